"""Checks of arguments that would otherwise be misread in silence."""

import os
from collections.abc import Iterable
from typing import TypeAlias, TypeVar

from ._errors import QueryError

Path: TypeAlias = str | os.PathLike[str]
T = TypeVar("T")


def listed(items: Iterable[T], name: str) -> list[T]:
    """A string is iterable too, letter by letter."""
    if isinstance(items, str | os.PathLike):
        raise TypeError(f"`{name}` takes a list: write [{items!r}]")
    return list(items)


def query_text(text: str, alternative: str) -> str:
    """`queries/late.q` is valid XPath, but hardly meant as that."""
    if not isinstance(text, str):
        raise TypeError(f"expected the text of a query; for a file, call `{alternative}`")
    if os.path.splitext(text)[1] and os.path.isfile(text):
        advice = f"call `{alternative}`, or write `({text})` if it is meant as XPath"
        raise QueryError(f"`{text}` is the name of a file", help=advice)
    return text
