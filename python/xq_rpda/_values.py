"""Atomic values of XPath as Python's own types."""

import base64
import datetime
import decimal
import re
from collections.abc import Callable
from typing import Any

_DURATION = re.compile(r"(-?)P(?:(\d+)D)?(?:T(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?)?")


def _duration(text: str) -> datetime.timedelta:
    parts = _DURATION.fullmatch(text)
    if parts is None:
        raise ValueError(text)
    days, hours, minutes, seconds = (float(part or 0) for part in parts.groups()[1:])
    length = datetime.timedelta(days=days, hours=hours, minutes=minutes, seconds=seconds)
    return -length if parts[1] else length


_READERS: dict[str, Callable[[str], Any]] = {
    "xs:integer": int,
    "xs:nonNegativeInteger": int,
    "xs:nonPositiveInteger": int,
    "xs:positiveInteger": int,
    "xs:negativeInteger": int,
    "xs:unsignedLong": int,
    "xs:decimal": decimal.Decimal,
    "xs:date": datetime.date.fromisoformat,
    "xs:time": datetime.time.fromisoformat,
    "xs:dateTime": datetime.datetime.fromisoformat,
    "xs:dateTimeStamp": datetime.datetime.fromisoformat,
    "xs:dayTimeDuration": _duration,
    "xs:hexBinary": bytes.fromhex,
    "xs:base64Binary": base64.b64decode,
}


def typed(type_name: str, text: str) -> Any:
    """A value that Python has no type for, such as a date with a time zone, stays its text."""
    try:
        return _READERS.get(type_name, str)(text)
    except (ValueError, OverflowError):
        return text
