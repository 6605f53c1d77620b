"""Times `xq-rpda lint` on a thousand generated queries, and on DocBook's stylesheets.

The queries take their names from a DTD, so that most are alive under it. Needs GNU time, and
Debian's docbook-xml and docbook-xsl.
"""

import argparse
import json
import random
import re
import tempfile
from collections import Counter
from pathlib import Path

from timing import PROGRAM, header, measure, row

DOCBOOK = Path("/usr/share/xml/docbook")
DOCBOOK_DTD = DOCBOOK / "schema/dtd/4.5/docbookx.dtd"
QUERIES = 1000

# Each element with some of its children, and some of its attributes.
VOCABULARIES = {
    "book": """
        book: part chapter appendix title @id @lang; part: chapter title @id @label;
        chapter: section para title table @id @label; appendix: section para title @id;
        section: section para title itemizedlist table @id @role; table: title tgroup @id @frame;
        tgroup: thead tbody @cols; thead: row @valign; tbody: row @role; row: entry @role;
        entry: para emphasis @morerows; itemizedlist: listitem title @mark; listitem: para @id;
        para: emphasis link xref footnote @role; footnote: para @id @label;
        title: emphasis @role; emphasis: link @role; link: emphasis @linkend @type; xref: @linkend
    """,
    "article": """
        article: front body back @article-type; front: article-meta @id; body: sec p @id;
        article-meta: contrib-group pub-date abstract @id; contrib-group: contrib aff @content-type;
        contrib: name xref @contrib-type @id; name: surname @name-style; surname: @initials;
        aff: label @id; label: italic @alt; pub-date: year @pub-type; year: @content-type;
        abstract: p sec @abstract-type; sec: sec p title fig @id @sec-type; fig: label @id;
        title: italic @id; p: italic xref fig @content-type; italic: xref @specific-use;
        xref: italic @rid @ref-type; back: ref-list sec @id; ref-list: ref title @id;
        ref: label mixed-citation @id; mixed-citation: year name @publication-type
    """,
}


class Writer:
    """Paths with conditions of every kind that the linter decides."""

    def __init__(self, root: str) -> None:
        self.chance = random.Random(1)
        entries = (entry.split(":") for entry in VOCABULARIES[root].split(";"))
        self.inside = {name.strip(): members.split() for name, members in entries}

    def member(self, element: str, attribute: bool) -> str:
        members = [name for name in self.inside[element] if name.startswith("@") == attribute]
        return self.chance.choice(members or ["."])

    def condition(self, element: str, depth: int) -> str:
        pick = self.chance.choice
        child, attribute = self.member(element, False), self.member(element, True)
        other, number = pick(list(self.inside)), self.chance.randrange(1, 5)
        if depth and self.chance.random() < 0.5:
            first, second = (self.condition(element, depth - 1) for _ in range(2))
            return pick([f"{first} and {second}", f"({first} or {second})", f"not({first})"])
        kinds = [
            child,
            f"{attribute} = 'v{number}'",
            f"{child} > {number * 10}",
            f"starts-with({attribute}, 'a')",
            f"contains({child}, 'word')",
            f"count({child}) > {number}",
            f"{pick(['ancestor', 'descendant', 'preceding', 'following-sibling'])}::{other}",
            f"{attribute} = //{other}/{self.member(other, True)}",
            f"position() = {number}",
        ]
        return pick(kinds)

    def query(self) -> str:
        element = self.chance.choice(list(self.inside))
        path = f"//{element}[{self.condition(element, 2)}]"
        child = self.member(element, False)
        if child != "." and self.chance.random() < 0.6:
            path += f"/{child}[{self.condition(child, 1)}]"
        return path


def report(label: str, *arguments: str | Path) -> None:
    command = [str(PROGRAM), "lint", "--format=json", *map(str, arguments)]
    run = measure(command)
    if not run.finished:
        raise SystemExit(f"{label}: lint failed")
    records = [json.loads(line) for line in run.output.splitlines()]
    verdicts = Counter(record["verdict"] for record in records)
    counts = [verdicts[name] for name in ("satisfiable", "unsatisfiable", "unknown")]
    findings = sum(len(record["findings"]) for record in records)
    plain = measure([re.sub("=json$", "=human", word) for word in command], keep_output=False)
    times = (f"{each.seconds:.1f} s" for each in (plain, run))
    row(label, *(f"{count:,}" for count in (*counts, findings)), *times)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jats", type=Path, help="the JATS archiving DTD, for one more row")
    jats = parser.parse_args().jats
    schemas = [("no schema", "article", None), ("DocBook 4.5", "book", DOCBOOK_DTD)]
    schemas += [("JATS", "article", jats)] if jats else []
    header("Input", "Satisfiable", "Unsatisfiable", "Unknown", "Findings", "Human", "JSON")
    with tempfile.TemporaryDirectory() as folder:
        for label, root, dtd in schemas:
            writer, file = Writer(root), Path(folder, "queries.q")
            file.write_text("".join(f"query q{n} = {writer.query()}\n" for n in range(QUERIES)))
            options = [f"--schema={dtd}", f"--root={root}"] if dtd else []
            report(f"{QUERIES:,} queries, {label}", file, *options)
    folders = [DOCBOOK / "stylesheet/docbook-xsl" / name for name in ("html", "fo", "common")]
    report("docbook-xsl (`html`, `fo`, `common`), DocBook 4.5", *folders, "--schema", DOCBOOK_DTD)


if __name__ == "__main__":
    main()
