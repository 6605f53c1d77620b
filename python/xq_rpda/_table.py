"""Records to a data frame, in one line."""

import importlib
import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, cast

from . import _native
from ._arguments import Path, listed
from ._query import Query, Source


class Table:
    """Rows in Arrow's layout. pandas, Polars, DuckDB and pyarrow take them without a copy."""

    def __init__(self, native: _native.Table) -> None:
        self._native = native

    def __len__(self) -> int:
        return self._native.rows()

    @property
    def column_names(self) -> list[str]:
        return self._native.column_names()

    def __arrow_c_schema__(self) -> object:
        return self._native.schema()

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return self._native.stream()

    def to_arrow(self) -> Any:
        """A `pyarrow.Table`."""
        return importlib.import_module("pyarrow").table(self)

    def to_pandas(self, **options: Any) -> Any:
        """A `pandas.DataFrame`. This needs pyarrow, whose `Table.to_pandas` gets the options."""
        return self.to_arrow().to_pandas(**options)

    def to_polars(self) -> Any:
        """A `polars.DataFrame`."""
        return importlib.import_module("polars").DataFrame(self)

    def __repr__(self) -> str:
        return f"<Table of {len(self)} rows: {', '.join(self.column_names)}>"


def read(
    source: Source | Sequence[Path],
    records: str,
    fields: Mapping[str, str] | Iterable[str] | None = None,
    *,
    globs: Iterable[str] = (),
    **options: Any,
) -> Table:
    """A row for each match of `records`, and a column for each field.

    The source is what `Query.iter` takes, a folder, an archive, or a list of paths. The last three
    add a column `file`, and `globs` are those of `scan --glob`. A field in a list is named by its
    expression. Without `fields`, each attribute and each element with text is a column, of the type
    that its values suggest. Only a column that repeats in some row holds lists.

    The other options are those of `Query`. The first fault of any file raises `DocumentError`.
    """
    if not isinstance(fields, Mapping | None):
        fields = {xpath: xpath for xpath in listed(fields, "fields")}
    query = Query(records, fields=fields or {}, **options)
    paths: list[Path] | None = None
    with_file = False
    if isinstance(source, list | tuple):
        paths, with_file = list(source), True
    elif isinstance(source, str | os.PathLike) and (
        os.path.isfile(source) or os.path.isdir(source)
    ):
        paths, with_file = [source], _native.is_collection(source)
    extraction = _native.Extraction(query._compiled, None, with_file, fields is None)
    if paths is None:
        return Table(extraction.read(cast(Source, source)))
    return Table(extraction.scan(paths, listed(globs, "globs")))
