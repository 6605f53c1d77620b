"""Proofs that queries and rules are dead, and that one query contains another."""

import dataclasses
import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias, TypedDict, Unpack

from . import _native
from ._arguments import Path, listed, query_text
from ._errors import QueryError

Containment: TypeAlias = Literal["contained", "not-contained", "unknown"]


@dataclass(frozen=True)
class Proof:
    """An expression that is proved to select nothing."""

    xpath: str
    namespaces: dict[str, str]


@dataclass(frozen=True)
class Finding:
    """One mistake, and the place of the part at fault."""

    rule: str
    severity: Literal["warning", "error"]
    message: str
    help: str | None
    file: str
    line: int
    column: int
    end_line: int
    end_column: int
    proved_empty: Proof | None

    def __str__(self) -> str:
        return f"{self.file}:{self.line}:{self.column}: {self.rule}: {self.message}"


@dataclass(frozen=True)
class Record:
    """One expression. A satisfiable one has a `witness` document, an unknown one a `reason`."""

    file: str
    line: int
    column: int
    query: str | None
    expression: str
    verdict: Literal["satisfiable", "unsatisfiable", "unknown"]
    witness: str | None
    reason: str | None
    findings: list[Finding]
    parameters: dict[str, str] = dataclasses.field(default_factory=dict)
    """The parameters that the witness needs, where their defaults will not do, in XPath."""
    schema_set_aside: bool = False


@dataclass(frozen=True)
class Report:
    """A record for each expression, and the errors of what could not be read."""

    records: list[Record]
    errors: list[QueryError | OSError]

    @property
    def findings(self) -> list[Finding]:
        """Those of all the records."""
        return [finding for record in self.records for finding in record.findings]

    @property
    def clean(self) -> bool:
        """Whether everything was read, and nothing was found."""
        return not self.errors and not self.findings


@dataclass(frozen=True)
class Comparison:
    """Whether the first query is contained in the second, and the reverse.

    Where one is not, `node` is the path of a node in the document `witness` that only it selects.
    """

    verdict: Containment
    witness: str | None
    node: str | None
    reason: str | None
    reverse: Containment
    reverse_witness: str | None
    reverse_node: str | None
    equivalent: bool


def _known(kind: Any, data: dict[str, Any]) -> dict[str, Any]:
    names = (field.name for field in dataclasses.fields(kind))
    return {name: data[name] for name in names if name in data}


def _finding(data: dict[str, Any]) -> Finding:
    proof = data["proved_empty"] and Proof(**_known(Proof, data["proved_empty"]))
    return Finding(**_known(Finding, data | {"proved_empty": proof}))


def _report(records: str, errors: list[QueryError | OSError]) -> Report:
    def record(data: dict[str, Any]) -> Record:
        findings = [_finding(finding) for finding in data["findings"]]
        return Record(**_known(Record, data | {"findings": findings}))

    return Report([record(data) for data in json.loads(records)], errors)


class Options(TypedDict, total=False):
    schemas: Iterable[Path]
    roots: Iterable[str]
    catalogs: Iterable[Path]
    namespaces: Mapping[str, str]
    default_namespace: str | None
    variables: Mapping[str, str]
    allow: Iterable[str]
    deny: Iterable[str]
    budget: int | None


class Linter:
    """What counts as a document, and which rules are on. It loads each schema once.

    A document counts if any of the `schemas` (DTD or XSD) accepts it, with any of the `roots` as
    its element's local name. `allow` and `deny` name rules; `budget` is in steps for one question.
    """

    def __init__(
        self,
        *,
        schemas: Iterable[Path] = (),
        roots: Iterable[str] = (),
        catalogs: Iterable[Path] = (),
        namespaces: Mapping[str, str] = {},
        default_namespace: str | None = None,
        variables: Mapping[str, str] = {},
        allow: Iterable[str] = (),
        deny: Iterable[str] = (),
        budget: int | None = None,
    ) -> None:
        options = {
            "schemas": listed(schemas, "schemas"),
            "roots": listed(roots, "roots"),
            "catalogs": listed(catalogs, "catalogs"),
            "namespaces": list(namespaces.items()),
            "default_namespace": default_namespace,
            "variables": list(variables.items()),
            "allow": listed(allow, "allow"),
            "deny": listed(deny, "deny"),
            "budget": budget,
        }
        self._linter = _native.Linter(options)

    def lint(self, query: str, /) -> Report:
        """Lints one XPath expression, or a `.q` text. What cannot be read raises its error."""
        report = _report(*self._linter.source(query_text(query, "lint_files")))
        if report.errors:
            raise report.errors[0]
        return report

    def lint_files(self, paths: Iterable[Path], /) -> Report:
        """Lints `.q`, `.rpda`, Schematron and XSLT files, and XSDs with Schematron, in parallel.

        One that cannot be read is among the report's `errors`, and the rest are still linted.
        """
        files = listed(paths, "paths")
        if not files:
            raise ValueError("there is no file to lint")
        return _report(*self._linter.files(files))

    def compare(self, first: str, second: str, /) -> Comparison:
        """Is every node that the first expression selects also selected by the second?"""
        texts = (query_text(text, "xq-rpda compare") for text in (first, second))
        return Comparison(**_known(Comparison, json.loads(self._linter.compare(*texts))))


def lint(query: str, /, **options: Unpack[Options]) -> Report:
    """`Linter(**options).lint(query)`.

    >>> lint("//item[@price > 50 and @price < 5]").records[0].verdict
    'unsatisfiable'
    """
    return Linter(**options).lint(query)


def lint_files(paths: Iterable[Path], /, **options: Unpack[Options]) -> Report:
    """`Linter(**options).lint_files(paths)`."""
    return Linter(**options).lint_files(paths)


def compare(first: str, second: str, /, **options: Unpack[Options]) -> Comparison:
    """`Linter(**options).compare(first, second)`.

    >>> compare("//item[@price > 50]", "//item[@price]").verdict
    'contained'
    """
    return Linter(**options).compare(first, second)
