"""Documents with made-up content, in two shapes that no Debian package has at a useful size."""

import random
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import accumulate, count
from pathlib import Path

SIZE = 60 * 10**6
SYLLABLES = [head + vowel for head in "bdfgklmnprstv" for vowel in ("a", "e", "i", "o", "ur")]


class Text:
    """Seeded words, of which a few are common and most are rare."""

    def __init__(self) -> None:
        self.random = random.Random(1)
        lengths = self.random.choices([1, 2, 3, 4], k=8000)
        self.vocabulary = ["".join(self.random.choices(SYLLABLES, k=n)) for n in lengths]
        self.weights = list(accumulate(1 / (rank + 2) for rank in range(len(lengths))))

    def words(self, fewest: int, most: int) -> str:
        length = self.random.randint(fewest, most)
        return " ".join(self.random.choices(self.vocabulary, cum_weights=self.weights, k=length))

    def number(self, least: int, most: int) -> int:
        return self.random.randint(least, most)

    def several(self, fewest: int, most: int, make: Callable[[], str]) -> str:
        return "".join(make() for _ in range(self.number(fewest, most)))


def citation(text: Text, serial: int) -> str:
    """Deep, with long lists, markup inside its sentences, and characters as references."""

    def author() -> str:
        accent = "&#xe9;" * (text.number(0, 9) == 0)
        return f"""
          <Author ValidYN="Y">
            <LastName>{text.words(1, 1).title()}{accent}</LastName>
            <ForeName>{text.words(1, 2).title()}</ForeName>
          </Author>"""

    def section() -> str:
        aside = text.random.choice(["", "", " CO<sub>2</sub>", " (<i>p</i> &lt; 0.05)", " 5 µg"])
        label = text.random.choice(["AIM", "METHODS", "RESULTS"])
        body = f"{text.words(10, 40)}{aside}, {text.words(5, 30)}."
        return f'\n          <AbstractText Label="{label}">{body}</AbstractText>'

    def heading() -> str:
        codes = f'UI="D{text.number(1, 99_999):06}" MajorTopicYN="{text.random.choice("NNY")}"'
        return f"""
        <MeshHeading>
          <DescriptorName {codes}>{text.words(1, 3)}</DescriptorName>
        </MeshHeading>"""

    return f"""  <PubmedArticle>
    <MedlineCitation Status="MEDLINE">
      <PMID Version="1">{serial}</PMID>
      <Article>
        <Journal>
          <Title>{text.words(2, 5)}</Title>
          <PubDate><Year>{text.number(1970, 2025)}</Year></PubDate>
        </Journal>
        <ArticleTitle>{text.words(6, 16)}.</ArticleTitle>
        <Abstract>{text.several(1, 3, section)}
        </Abstract>
        <AuthorList>{text.several(1, 8, author)}
        </AuthorList>
      </Article>
      <MeshHeadingList>{text.several(2, 10, heading)}
      </MeshHeadingList>
    </MedlineCitation>
    <ArticleIdList>
      <ArticleId IdType="pubmed">{serial}</ArticleId>
      <ArticleId IdType="doi">10.{text.number(1000, 9999)}/{serial}</ArticleId>
    </ArticleIdList>
  </PubmedArticle>
"""


def order(text: Text, serial: int) -> str:
    """As a shop exports it: CR LF, CDATA, and a namespace that each record declares again."""

    def line() -> str:
        return f"""
  <line sku="{text.number(10**6, 10**7)}">
    <name><![CDATA[{text.words(2, 5)} & {text.words(1, 2)}]]></name>
    <quantity>{text.number(1, 12)}</quantity>
    <price currency="EUR">{text.number(100, 50_000) / 100:.2f}</price>
  </line>"""

    status = text.random.choice(["sent", "sent", "paid", "returned"])
    return f"""<order xmlns:a="urn:example:address" id="{serial}" status="{status}">
  <date>2025-{text.number(1, 12):02}-{text.number(1, 28):02}</date>
  <a:address>
    <a:street>{text.number(1, 200)}, {text.words(1, 3)}</a:street>
    <a:city>{text.words(1, 1).title()}</a:city>
  </a:address>
  <note><![CDATA[<p class="note">{text.words(0, 25)}</p>]]></note>{text.several(1, 6, line)}
</order>
""".replace("\n", "\r\n")


@dataclass
class Generated:
    name: str
    root: str
    record: Callable[[Text, int], str]

    def pieces(self) -> Iterator[bytes]:
        text, size = Text(), 0
        yield f'<?xml version="1.0" encoding="UTF-8"?>\n<{self.root}>\n'.encode()
        for serial in count(1):
            piece = self.record(text, serial).encode()
            yield piece
            size += len(piece)
            if size >= SIZE:
                break
        yield f"</{self.root}>\n".encode()

    def fetch(self, cache: Path) -> Path:
        target = cache / self.name
        if not target.exists():
            target.write_bytes(b"".join(self.pieces()))
        return target


CITATIONS = Generated("citations.xml", "PubmedArticleSet", citation)
ORDERS = Generated("orders.xml", "orders", order)
