"""Compiled queries."""

import os
import tempfile
from collections.abc import Iterable, Mapping
from typing import Any, Literal, Protocol, Self, TypeAlias, TypedDict, Unpack

from . import _native
from ._arguments import Path, listed, query_text

Part: TypeAlias = Literal["location", "path", "text", "xml"]


class Readable(Protocol):
    def read(self, size: int, /) -> bytes: ...


Source: TypeAlias = Path | bytes | bytearray | Readable


class Options(TypedDict, total=False):
    namespaces: Mapping[str, str]
    default_namespace: str | None
    ignore_namespaces: bool
    variables: Mapping[str, str]
    fields: Mapping[str, str]
    only: str | None
    multiple: bool
    recover: bool
    encoding: str | None
    xpath: Literal["1.0", "3.1"] | None
    allow_files: Iterable[Path]
    dtd: Path | None
    parts: Iterable[Part]


def _settle(
    *,
    namespaces: Mapping[str, str] = {},
    default_namespace: str | None = None,
    ignore_namespaces: bool = False,
    variables: Mapping[str, str] = {},
    fields: Mapping[str, str] = {},
    only: str | None = None,
    multiple: bool = False,
    recover: bool = False,
    encoding: str | None = None,
    xpath: Literal["1.0", "3.1"] | None = None,
    allow_files: Iterable[Path] = (),
    dtd: Path | None = None,
    parts: Iterable[Part] = ("location", "path", "text", "xml"),
) -> dict[str, Any]:
    """Every option, as plain data that pickles."""
    if xpath not in (None, "1.0", "3.1"):
        raise ValueError(f"the versions of XPath are '1.0' and '3.1', not {xpath!r}")
    return {
        "namespaces": list(namespaces.items()),
        "default_namespace": default_namespace,
        "ignore_namespaces": ignore_namespaces,
        "variables": list(variables.items()),
        "fields": list(fields.items()),
        "only": only,
        "multiple": multiple,
        "recover": recover,
        "encoding": encoding,
        "xpath": xpath,
        "allow_files": [os.path.abspath(path) for path in listed(allow_files, "allow_files")],
        "dtd": None if dtd is None else os.path.abspath(dtd),
        "parts": listed(parts, "parts"),
    }


class Query:
    """One XPath expression, or the named queries of a `.q` text, compiled once.

    Any number of threads may use it at once, and it can be pickled. The options are:

    - `namespaces`: prefixes and their URIs. One that is not bound takes the document element's.
    - `default_namespace`: the namespace of unprefixed element names. Otherwise they are in none.
    - `ignore_namespaces`: match by local name.
    - `variables`: names, without `$`, and their strings.
    - `fields`: names, and expressions that have the match as their context.
    - `only`: the one named query to take.
    - `multiple`: each input is any number of documents, one after another.
    - `recover`: read on past damage, with a `DocumentWarning` for each kind of repair.
    - `encoding`: the encoding of every document, whatever it declares.
    - `xpath`: "1.0" or "3.1", for that standard exactly.
    - `allow_files`: the folders in which a document may name files for `doc` and its like.
    - `dtd`: a local DTD that gives entities and attribute defaults.
    - `parts`: which of "location", "path", "text" and "xml" a match has. Fewer are quicker.
    """

    def __init__(self, query: str, /, **options: Unpack[Options]) -> None:
        text = query_text(query, "Query.from_file")
        self.__setstate__((text.encode(), None, _settle(**options)))

    @classmethod
    def from_file(cls, path: Path, /, **options: Unpack[Options]) -> Self:
        """Compiles a `.q` file."""
        with open(path, "rb") as file:
            return cls._of_content(file.read(), os.fspath(path), options)

    @classmethod
    def _of_content(cls, content: bytes, path: str | None, options: Options) -> Self:
        query = cls.__new__(cls)
        query.__setstate__((content, path, _settle(**options)))
        return query

    def iter(self, source: Source, /, *, name: str | None = None) -> _native.Matches:
        """The matches in document order, read as they are asked for and without the GIL.

        The source is a path, a binary file or the document's bytes, compressed or not. `name`
        stands for it in matches and errors. A fault raises `DocumentError`, after the matches
        that come before it.
        """
        return self._compiled.iter(source, name)

    def batches(
        self, source: Source, /, *, name: str | None = None, columns: Iterable[str] | None = None
    ) -> _native.Batches:
        """The matches as Arrow record batches, read as they are asked for.

        The fields are the last columns. `columns` names those before them, from "query", "line",
        "column", "kind", "path", "value" and "xml"; by default they are those of a CSV table.
        """
        parts = None if columns is None else listed(columns, "columns")
        return _native.Extraction(self._compiled, parts).batches(source, name)

    def count(self, source: Source, /, *, name: str | None = None) -> int:
        """How many matches there are. Much quicker than counting `iter`."""
        return self._compiled.count(source, name)

    def export(
        self,
        source: Source,
        output: Path,
        /,
        *,
        format: Literal["csv", "tsv", "json", "nested", "parquet"] | None = None,
        all_fields: bool = False,
        tally: bool = False,
        sums: Iterable[str] = (),
        header: bool = True,
        raw_cells: bool = False,
    ) -> None:
        """Writes the matches as `eval -o` does. The file is replaced only if nothing fails.

        Without a format, the output's extension is one. `sums` names the columns that a tally adds.
        """
        options = {
            "format": format or os.path.splitext(output)[1][1:].lower(),
            "all_fields": all_fields,
            "tally": tally,
            "sums": listed(sums, "sums"),
            "header": header,
            "raw_cells": raw_cells,
        }
        target = os.path.realpath(output)
        if os.path.exists(target) and not os.path.isfile(target):
            return self._compiled.export(source, output, options)
        with tempfile.TemporaryDirectory(prefix=".xq-rpda-", dir=os.path.dirname(target)) as folder:
            self._compiled.export(source, draft := os.path.join(folder, "draft"), options)
            os.replace(draft, target)

    @property
    def streams(self) -> bool:
        """Whether a run takes one pass, rather than building each document's tree."""
        return self._compiled.streams()

    @property
    def field_names(self) -> list[str]:
        """The fields of all the queries, each once."""
        return list(dict(self._compiled.field_types()))

    def __getstate__(self) -> tuple[bytes, str | None, dict[str, Any]]:
        return self._origin

    def __setstate__(self, origin: tuple[bytes, str | None, dict[str, Any]]) -> None:
        self._origin = origin
        self._compiled = _native.Query(*origin)

    def __repr__(self) -> str:
        content, path, _ = self._origin
        return f"<Query {path or content.decode()!r}>"
