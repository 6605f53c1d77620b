"""Dumps whose records are all attributes: short ones as in OpenStreetMap, and long ones full of
escaped markup as in Stack Exchange. The content is made up."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import count
from pathlib import Path

from generated import Text

#: So many different records are made, and then come again under new numbers.
DISTINCT = 20_000


@dataclass
class Shape:
    root: str
    record: str
    #: Those to extract. The first is the record's number.
    attributes: list[str]
    #: What follows that attribute.
    rest: Callable[[Text], str]

    @property
    def records(self) -> str:
        return f"/{self.root}/{self.record}"


def stamp(text: Text) -> str:
    return f"20{text.number(10, 25)}-{text.number(1, 12):02}-{text.number(1, 28):02}T12:00:00"


def node(text: Text) -> str:
    lat, lon = (text.random.uniform(-80, 80) for _ in range(2))
    start = f'user="{text.words(1, 1)}" timestamp="{stamp(text)}Z" lat="{lat:.7f}" lon="{lon:.7f}"'
    if text.number(0, 4):
        return f"{start}/>"
    tags = text.several(1, 3, lambda: f'<tag k="{text.words(1, 1)}" v="{text.words(1, 3)}"/>')
    return f"{start}>{tags}</node>"


def post(text: Text) -> str:
    def paragraph() -> str:
        return f"&lt;p&gt;{text.words(5, 40)} &lt;b&gt;{text.words(1, 3)}&lt;/b&gt;&lt;/p&gt;&#xA;"

    body = text.several(1, 6, paragraph)
    return f'CreationDate="{stamp(text)}" Score="{text.number(-3, 40)}" Body="{body}"/>'


SHAPES = {
    "osm": Shape("osm", "node", ["id", "lat", "lon", "timestamp", "user"], node),
    "posts": Shape("posts", "row", ["Id", "CreationDate", "Score", "Body"], post),
}


def write(name: str, file: Path, size: int) -> None:
    shape, text = SHAPES[name], Text()
    rests = [shape.rest(text) for _ in range(DISTINCT)]
    start = f"  <{shape.record} {shape.attributes[0]}="
    with file.open("w", encoding="utf-8") as out:
        size -= out.write(f'<?xml version="1.0" encoding="UTF-8"?>\n<{shape.root}>\n')
        for serial in count():
            size -= out.write(f'{start}"{serial}" {rests[serial % DISTINCT]}\n')
            if size <= 0:
                break
        out.write(f"</{shape.root}>\n")
