"""What a row holds: the parts of a match, its fields, and the fault of a bad file."""

from collections.abc import Mapping
from typing import Any

import pyarrow
import pyarrow.compute
from pyspark.sql import types
from pyspark.sql.pandas.types import from_arrow_type, to_arrow_schema

from .._native import Extraction
from .._query import Query
from .options import Options

_STRING, _LONG = types.StringType(), types.LongType()

_OWN: dict[str, types.DataType] = {
    "file": _STRING,
    "query": _STRING,
    "line": _LONG,
    "column": _LONG,
    "kind": _STRING,
    "path": _STRING,
    "value": _STRING,
    "xml": _STRING,
}


def _field_types(query: Query) -> dict[str, types.DataType]:
    kinds: dict[str, str] = {}
    for name, kind in query._compiled.field_types():
        if kinds.setdefault(name, kind) != kind:
            raise ValueError(
                f"the field '{name}' is a {kinds[name]} in one query and a {kind} in another; "
                "a column has one type, so rename one, or choose a query with the option 'only'"
            )
    empty = pyarrow.record_batch(Extraction(query._compiled, []).builder([]).finish())
    return {field.name: from_arrow_type(field.type) for field in empty.schema}


def default_schema(options: Options) -> types.StructType:
    """A field takes the place of a part of the same name."""
    fields = _field_types(options.query())
    taken = {name.lower() for name in fields} | {"xml"}
    if options.split_files:
        taken |= {"line", "column", "path"}
    columns = {name: kind for name, kind in _OWN.items() if name not in taken} | fields
    if options.mode == "PERMISSIVE":
        columns.setdefault(options.corrupt_column, _STRING)
    return types.StructType([types.StructField(name, kind) for name, kind in columns.items()])


class Columns:
    """A schema chooses columns by name. A list that it gives an item's type gives its first item."""

    def __init__(self, query: Query, schema: types.StructType, corrupt_column: str) -> None:
        fields = _field_types(query)
        if corrupt_column in fields:
            raise ValueError(f"a field is named '{corrupt_column}', like the column of faults")
        known = {**_OWN, **fields, corrupt_column: _STRING}
        self.first_only: list[str] = []
        for wanted in schema.fields:
            name, given = wanted.name, wanted.dataType
            if (kind := known.get(name)) is None:
                raise ValueError(f"there is no column '{name}'; the columns are {', '.join(known)}")
            if isinstance(kind, types.ArrayType) and given == kind.elementType:
                self.first_only.append(name)
            elif given.simpleString() != kind.simpleString():
                raise ValueError(
                    f"the column '{name}' is {kind.simpleString()}, not {given.simpleString()}; "
                    "cast it after the read, or use `number(...)` in the field"
                )
            if not wanted.nullable:
                raise ValueError(f"the column '{name}' must be nullable")

        by_query = Extraction(query._compiled, []).fields_by_query()
        #: For a field that some queries lack, the queries that have it.
        self._owners = {
            name: owners
            for name in fields
            if len(owners := [query for query, own in by_query if name in own]) < len(by_query)
        }
        asked = {name for name in schema.names if name not in fields and name != corrupt_column}
        asked |= {"query"} if self._owners else set()
        #: The columns that the search gives before the fields.
        self.parts = [name for name in _OWN if name in asked and name != "file"]
        self._places = {name: index for index, name in enumerate([*self.parts, *fields])}
        self._query, self._schema = query, to_arrow_schema(schema)
        self._corrupt_column = corrupt_column

    def extraction(self) -> Extraction:
        return Extraction(self._query._compiled, self.parts)

    def batch(self, found: pyarrow.RecordBatch, runs: Mapping[int, str]) -> pyarrow.RecordBatch:
        """`runs` has the row after each run of one file's rows, and that file."""

        def column(name: str, kind: Any) -> Any:
            if name in self._owners:
                queries = found.column(self.parts.index("query"))
                is_owner = pyarrow.compute.is_in(queries, pyarrow.array(self._owners[name]))
                cells = found.column(self._places[name])
                return pyarrow.compute.if_else(is_owner, cells, pyarrow.scalar(None, cells.type))
            if name in self._places:
                return found.column(self._places[name])
            if name == self._corrupt_column:
                return pyarrow.nulls(len(found), kind)
            edges = zip([0, *runs], runs.items(), strict=False)
            files = [pyarrow.repeat(file, end - start) for start, (end, file) in edges]
            return pyarrow.concat_arrays(files)

        cells = [column(field.name, field.type).cast(field.type) for field in self._schema]
        return pyarrow.record_batch(cells, schema=self._schema)

    def fault(self, file: str, fault: str) -> pyarrow.RecordBatch:
        """The row of a bad file."""
        cells = {"file": None if "file" in self._places else file, self._corrupt_column: fault}
        return pyarrow.record_batch(
            [pyarrow.array([cells.get(field.name)], field.type) for field in self._schema],
            schema=self._schema,
        )
