"""The option `splitFiles`: one large file for many tasks, by ranges of its bytes."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from .._native import Splitter
from .._query import Query
from .files import Place, Split, weight
from .options import Options


class Splitting:
    def __init__(self, query: Query, parts: Iterable[str], options: Options) -> None:
        """Refuses whatever would need a task to know the bytes before its own."""
        if options.mode != "FAILFAST":
            raise ValueError(
                "'splitFiles' needs the mode FAILFAST: a task that fails is how a wrong split shows"
            )
        if places := [part for part in parts if part in ("line", "column", "path")]:
            raise ValueError(
                f"'splitFiles' needs a schema without '{places[0]}', which counts from a file's start"
            )
        for name in ("multiple", "recover"):
            if options.flag(name, False):
                raise ValueError(
                    f"'splitFiles' needs one well-formed document a file, not '{name}'"
                )
        Splitter(query._compiled)
        self._query, self._options = query, options

    def split(self, files: list[Place]) -> list[Place]:
        options, splitter = self._options, Splitter(self._query._compiled)
        share = -(-sum(map(weight, files)) // options.min_partitions)
        most = max(1, min(options.partition_bytes, share))
        return [part for file in files for part in _parts(file, splitter, most)]


def _parts(file: Place, splitter: Splitter, most: int) -> Iterator[Place]:
    count, head = min(file.size, -(-weight(file) // most)), None
    if count > 1:
        with file.open() as stream:
            head = splitter.head(stream)
    if head is None:
        yield file
        return
    for index in range(count):
        start, end = (file.size * edge // count for edge in (index, index + 1))
        yield replace(file, size=end - start, split=Split(head, start, end))
