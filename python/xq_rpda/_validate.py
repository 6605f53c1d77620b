"""Schematron rules, run over documents."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Literal

from . import _native
from ._arguments import Path, listed


@dataclass(frozen=True)
class Violation:
    """An assertion that failed, or a report that succeeded. What it does not have is `None`."""

    file: str | None
    line: int
    column: int
    path: str
    kind: Literal["assert", "report"]
    id: str | None
    role: str | None
    flag: str | None
    test: str
    message: str
    diagnostics: dict[str, str]
    properties: dict[str, str]


def _violation(data: dict[str, Any]) -> Violation:
    for notes in ("diagnostics", "properties"):
        data[notes] = {note["id"]: note["text"] for note in data[notes]}
    return Violation(**data)


class Rules:
    """A Schematron file, or the rules in an XSD or RELAX NG schema, compiled once.

    Any number of threads may use it at once. `phase` is an id, "#ALL" or "#DEFAULT"; `variables`
    take the place of the schema's; in the folders of `allow_files`, a document may name files.
    """

    def __init__(
        self,
        path: Path,
        /,
        *,
        phase: str | None = None,
        variables: Mapping[str, str] = {},
        allow_files: Iterable[Path] = (),
    ) -> None:
        folders = listed(allow_files, "allow_files")
        self._rules = _native.Rules(path, phase, list(variables.items()), folders)

    def validate(self, document: Path | bytes, /) -> list[Violation]:
        """The findings in a file, or in a document's bytes, without the GIL.

        A malformed document raises `DocumentError`, and an error in a rule `QueryError`.
        """
        if isinstance(document, bytes):
            findings = self._rules.validate_bytes(document)
        else:
            findings = self._rules.validate_file(document)
        return [_violation(data) for data in json.loads(findings)]
