"""What a row holds: the parts of a match, its fields, and the fault of a bad file."""

from collections.abc import Callable
from dataclasses import dataclass
from operator import attrgetter
from typing import Any

from pyspark.sql import types

from .._native import Match
from .._query import Part, Query
from .options import Options

_STRING, _LONG = types.StringType(), types.LongType()
_FIELD_TYPES: dict[str, types.DataType] = {
    "node-set": types.ArrayType(_STRING),
    "string": _STRING,
    "number": types.DoubleType(),
    "boolean": types.BooleanType(),
}

# A column's type, the attribute of a match that fills it, and the part which that needs.
_OWN: dict[str, tuple[types.DataType, str, Part | None]] = {
    "file": (_STRING, "file", None),
    "query": (_STRING, "query", None),
    "line": (_LONG, "line", "location"),
    "column": (_LONG, "column", "location"),
    "kind": (_STRING, "kind", None),
    "path": (_STRING, "path", "path"),
    "value": (_STRING, "text", "text"),
    "xml": (_STRING, "xml", "xml"),
}


@dataclass(frozen=True)
class Column:
    #: The cell of a match.
    cell: Callable[[Match], Any]
    part: Part | None = None
    #: The cell of a bad file's row, from the file's name and its fault.
    fault_cell: Callable[[str, str], str | None] = lambda file, fault: None


def _field_types(query: Query) -> dict[str, types.DataType]:
    fields: dict[str, str] = {}
    for name, kind in query._compiled.field_types():
        if fields.setdefault(name, kind) != kind:
            raise ValueError(
                f"the field '{name}' is a {fields[name]} in one query and a {kind} in another; "
                "a column has one type, so rename one, or choose a query with the option 'only'"
            )
    return {name: _FIELD_TYPES[kind] for name, kind in fields.items()}


def default_schema(options: Options) -> types.StructType:
    """A field takes the place of a part of the same name."""
    fields = _field_types(options.query())
    taken = {name.lower() for name in fields} | {"xml"}
    columns = {name: own[0] for name, own in _OWN.items() if name not in taken} | fields
    if options.mode == "PERMISSIVE":
        columns.setdefault(options.corrupt_column, _STRING)
    return types.StructType([types.StructField(name, kind) for name, kind in columns.items()])


def _field(name: str, only_first: bool) -> Column:
    def cell(match: Match) -> Any:
        try:
            return match[name]
        except KeyError:
            return None

    return Column((lambda match: (cell(match) or [None])[0]) if only_first else cell)


def columns_of(schema: types.StructType, options: Options) -> list[Column]:
    """A schema chooses columns by name. A node-set that it calls a string gives its first node."""
    fields = _field_types(options.query())
    if options.corrupt_column in fields:
        raise ValueError(f"a field is named '{options.corrupt_column}', like the column of faults")
    columns = []
    for wanted in schema.fields:
        name, given = wanted.name, wanted.dataType
        if name in fields:
            only_first = given == _STRING and fields[name] == _FIELD_TYPES["node-set"]
            kind, column = _STRING if only_first else fields[name], _field(name, only_first)
        elif name == options.corrupt_column:
            kind, column = _STRING, Column(lambda match: None, None, lambda file, fault: fault)
        elif name == "file":
            kind, column = _STRING, Column(attrgetter(name), None, lambda file, fault: file)
        elif name in _OWN:
            kind, attribute, part = _OWN[name]
            column = Column(attrgetter(attribute), part)
        else:
            known = ", ".join({**_OWN, **fields, options.corrupt_column: None})
            raise ValueError(f"there is no column '{name}'; the columns are {known}")
        if given.simpleString() != kind.simpleString():
            raise ValueError(
                f"the column '{name}' is {kind.simpleString()}, not {given.simpleString()}; "
                "cast it after the read, or use `number(...)` in the field"
            )
        if not wanted.nullable:
            raise ValueError(f"the column '{name}' must be nullable")
        columns.append(column)
    return columns
