"""What is in a document."""

import json
from dataclasses import dataclass
from typing import Literal, Unpack

from . import _native
from ._query import Options, Source, _settle


@dataclass(frozen=True)
class PathSummary:
    """One distinct path, as in the JSON of `xq-rpda outline`."""

    path: str
    namespace: str | None
    count: int
    least: int
    most: int
    type: Literal["integer", "decimal", "boolean", "date", "dateTime", "string"] | None
    examples: list[str]


def outline(source: Source, /, **options: Unpack[Options]) -> list[PathSummary]:
    """The paths of a document, as a tree in order of first appearance.

    Of the options of `Query`, those count that say how a document is read.
    """
    paths = json.loads(_native.outline(source, _settle(**options)))
    return [PathSummary(**path) for path in paths]
