"""Plans the partitions, and turns the matches of each into Arrow batches."""

import pickle
from collections.abc import Iterable, Iterator
from itertools import islice
from tempfile import SpooledTemporaryFile
from typing import Any, TypeAlias

import pyarrow
from pyspark.sql.datasource import DataSourceReader, InputPartition
from pyspark.sql.pandas.types import to_arrow_schema
from pyspark.sql.types import StructType

from .._errors import DocumentError
from .._native import Match
from .columns import columns_of
from .files import Place, documents, group
from .options import Options

#: Some rows, column by column.
Rows: TypeAlias = list[list[Any]]

_ROWS_AT_ONCE = 256
_BATCH_ROWS = 8192
_BATCH_BYTES = 16 << 20

#: A file of this size is fetched whole, which spares the search a thread.
_SMALL_FILE = 256 << 10

#: The rows of a file that may yet be dropped go to disk past this size.
_HELD_BYTES = 32 << 20


class Reader(DataSourceReader):
    """It is made on the driver, and pickled to the executors with its compiled query."""

    def __init__(self, options: Options, schema: StructType) -> None:
        self._options = options
        self._schema = to_arrow_schema(schema)
        self._columns = columns_of(schema, options)
        self._query = options.query({column.part for column in self._columns if column.part})

    def partitions(self) -> list[InputPartition]:
        options = self._options
        files = [
            file
            for path in options.paths
            for file in documents(path, options.globs, options.recursive)
        ]
        if not files:
            raise ValueError("the paths hold no document; 'pathGlobFilter' chooses other names")
        groups = group(files, options.partition_bytes, options.min_partitions, options.open_cost)
        return [InputPartition(files) for files in groups]

    def read(self, partition: InputPartition) -> Iterator[pyarrow.RecordBatch]:
        pending: Rows = [[] for _ in self._columns]
        size = 0
        for file in partition.value:
            for rows in self._rows_by_mode(file):
                for cells, more in zip(pending, rows, strict=True):
                    cells += more
                size += _size(rows)
                if len(pending[0]) >= _BATCH_ROWS or size >= _BATCH_BYTES:
                    yield pyarrow.record_batch(pending, schema=self._schema)
                    pending, size = [[] for _ in self._columns], 0
        if pending[0]:
            yield pyarrow.record_batch(pending, schema=self._schema)

    def _rows_by_mode(self, file: Place) -> Iterator[Rows]:
        """A mode covers what a file holds. Any failure to read it fails the task, to be retried."""
        mode = self._options.mode
        try:
            rows = self._rows(file)
            yield from _all_or_nothing(rows) if mode == "DROPMALFORMED" else rows
        except DocumentError as fault:
            if mode == "FAILFAST":
                raise
            if mode == "PERMISSIVE":
                yield [[column.fault_cell(file.name, str(fault))] for column in self._columns]

    def _rows(self, file: Place) -> Iterator[Rows]:
        try:
            stream = file.open()
        except FileNotFoundError:
            if self._options.ignore_missing:
                return
            raise
        with stream:
            source = stream.read() if file.size <= _SMALL_FILE else stream
            with self._query.iter(source, name=file.name) as matches:
                for some in _slices(matches):
                    yield [list(map(column.cell, some)) for column in self._columns]


def _slices(matches: Iterator[Match]) -> Iterator[list[Match]]:
    """A fault comes after every match before it."""
    while True:
        some: list[Match] = []
        try:
            some.extend(islice(matches, _ROWS_AT_ONCE))
        except DocumentError:
            yield some
            raise
        if not some:
            return
        yield some


def _size(rows: Rows) -> int:
    """The characters of its strings."""
    size = 0
    for cells in rows:
        present = list(filter(None, cells))
        if present and isinstance(present[0], str):
            size += sum(map(len, present))
        elif present and isinstance(present[0], list):
            size += sum(len(text) for texts in present for text in texts)
    return size


def _all_or_nothing(slices: Iterable[Rows]) -> Iterator[Rows]:
    with SpooledTemporaryFile(_HELD_BYTES) as held:
        count = 0
        for rows in slices:
            pickle.dump(rows, held)
            count += 1
        held.seek(0)
        for _ in range(count):
            yield pickle.load(held)
