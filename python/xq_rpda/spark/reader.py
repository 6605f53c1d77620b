"""Plans the partitions, and turns the matches of each into Arrow batches."""

import pickle
from collections.abc import Iterable, Iterator
from tempfile import SpooledTemporaryFile

import pyarrow
from pyspark.sql.datasource import DataSourceReader, InputPartition
from pyspark.sql.types import StructType

from .._errors import DocumentError
from .._native import Extraction
from .columns import Columns
from .files import Place, documents, group
from .options import Options
from .splits import Splitting

#: A file of this size is fetched whole, which spares the search a thread.
_SMALL_FILE = 256 << 10

#: The rows of a file that may yet be dropped go to disk past this size.
_HELD_BYTES = 32 << 20


class Reader(DataSourceReader):
    """It is made on the driver, and pickled to the executors with its query."""

    def __init__(self, options: Options, schema: StructType) -> None:
        self._options = options
        self._query = options.query()
        self._columns = Columns(self._query, schema, options.corrupt_column)
        self._splitting = None
        if options.split_files:
            self._splitting = Splitting(self._query, self._columns.parts, options)

    def partitions(self) -> list[InputPartition]:
        options = self._options
        files = [
            file
            for path in options.paths
            for file in documents(path, options.globs, options.recursive)
        ]
        if not files:
            raise ValueError("the paths hold no document; 'pathGlobFilter' chooses other names")
        if self._splitting:
            files = self._splitting.split(files)
        groups = group(files, options.partition_bytes, options.min_partitions, options.open_cost)
        return [InputPartition(files) for files in groups]

    def read(self, partition: InputPartition) -> Iterator[pyarrow.RecordBatch]:
        """Small files share a batch. A mode covers what a file holds: any failure to read it fails
        the task, to be retried."""
        columns, mode = self._columns, self._options.mode
        extraction = columns.extraction()
        builder = extraction.builder(columns.first_only)
        # For each run of rows in the builder, the row after it and its file.
        runs: dict[int, str] = {}

        def finish() -> Iterator[pyarrow.RecordBatch]:
            if runs:
                yield columns.batch(pyarrow.record_batch(builder.finish()), runs)
                runs.clear()

        for file in partition.value:
            rows = self._rows(extraction, file)
            try:
                for packed in _all_or_nothing(rows) if mode == "DROPMALFORMED" else rows:
                    runs.setdefault(builder.add(packed), file.name)
                    if builder.is_full():
                        yield from finish()
            except DocumentError as fault:
                if mode == "FAILFAST":
                    raise (file.split.explain(fault, file.name) if file.split else fault) from None
                if mode == "PERMISSIVE":
                    yield from finish()
                    yield columns.fault(file.name, str(fault))
        yield from finish()

    def _rows(self, extraction: Extraction, file: Place) -> Iterator[bytes]:
        try:
            stream = file.open()
        except FileNotFoundError:
            if self._options.ignore_missing:
                return
            raise
        with stream:
            if file.split:
                yield from extraction.packed(file.split.document(stream), file.name)
            else:
                source = stream.read() if file.size <= _SMALL_FILE else stream
                yield from extraction.packed(source, file.name)


def _all_or_nothing(pieces: Iterable[bytes]) -> Iterator[bytes]:
    with SpooledTemporaryFile(_HELD_BYTES) as held:
        count = 0
        for piece in pieces:
            pickle.dump(piece, held)
            count += 1
        held.seek(0)
        for _ in range(count):
            yield pickle.load(held)
