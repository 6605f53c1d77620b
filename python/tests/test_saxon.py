"""Runs generated stylesheets under Saxon: nothing that `lint` calls dead may fire.

Each template, loop and branch stands on a line of its own, and says so in a message when it fires.
`XQ_RPDA_CASES` and `XQ_RPDA_SEED` make the search longer.
"""

import contextlib
import os
import random
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from saxonche import PySaxonApiError, PySaxonProcessor

CASES = int(os.environ.get("XQ_RPDA_CASES", "16"))
SEED = int(os.environ.get("XQ_RPDA_SEED", "0"))

SCHEMA = """<schema xmlns="http://www.w3.org/2001/XMLSchema">
<element name="doc"><complexType><sequence><element name="title"><simpleType>
<restriction base="string"><minLength value="1"/></restriction></simpleType></element>
<element name="p" minOccurs="0" maxOccurs="unbounded"><complexType mixed="true">
<sequence><element name="em" type="string" minOccurs="0"/></sequence><attribute name="k"/>
</complexType></element></sequence></complexType></element></schema>"""
DOCUMENTS = [
    "<doc><title> </title></doc>",
    "<doc xmlns:n='urn:n'><title>a</title> <p k='a'>1<em>A</em></p><p k='1'/><p><em/></p></doc>",
]
HEAD = (
    '<xsl:stylesheet version="3.0" xmlns:xsl="http://www.w3.org/1999/XSL/Transform"'
    ' xmlns:f="urn:f" {}>'
)
COLLATION = "http://www.w3.org/2005/xpath-functions/collation/html-ascii-case-insensitive"

# Lists of XPath, with `;` between the items.
PATTERNS = """/; doc; p; title; em; x; y; x/y; /x; /y; doc/x; p/x; *; node(); @k; @j; text(); /text();
    document-node(); document-node()/doc; document-node(element(x)); .; .[self::attribute()];
    p[@k]; p[not(..)]; x[not(..)]; title[not(text())]; .[. = 1]; namespace-node(); *[2]; /*[2]"""
SELECTIONS = """*; node(); @*, *; .; p; x; $v; $v; $v/*; $v//node(); $n; $n; $n/*; $n[2]; $n[1]/*; $g; $g/*;
    f:id($v); f:id(*); f:tree(); $atoms; (0, .); namespace::*; doc('../other.xml')/*;
    reverse(*); copy-of(*); root($v[1]); if (p) then p else $v; for $i in $n return $i/*; $v ! *;
    key('k', '1'); [$v]?*; for-each($v, f:id#1); $v | *"""
TESTS = """x; y; p; em; @j; @k; not(..); not(/*); /x and /y; /text(); /*[2]; not(parent::*); ..; self::x;
    not(self::*) and *[2]; not(text()); not(title/text()); title = ''; title; not(title);
    @k = 'a' and @k = 'A'; contains(@k, 'A') and @k = 'a'; not(.); . = 0 and not(.); $n/x; $n/@j;
    $v/y; $g/x; $n[not(..)]; $v[/x and /y]; $n[2]/self::p; name(..) = '' and ../*[2]; $c = @k;
    $c = 'a' and @k = $c and @k = '1'; ancestor::document-node(); not(ancestor-or-self::document-node());
    .. and not(self::* or self::text() or self::attribute() or self::comment()
    or self::processing-instruction()); following-sibling::y; key('k', '1')/self::x"""
VALUES = [
    "><x j='1'><y/></x>",
    "><x/>t<y/>",
    ">t",
    " as='element()*'><x><y/></x><p/>",
    " as='attribute()'><xsl:attribute name='j'/>",
    " as='item()*'><xsl:sequence select='.'/>",
    "><xsl:copy-of select='*'/>",
    " select='*'>",
    " select='*'>",
    " select='.'>",
    " select='..'>",
]
MODES = ["#unnamed", "m1", "m2", "m3"]


class Stylesheet:
    """A main module and an included one. Calls lead only to later modes, so every run ends."""

    def __init__(self, seed: int) -> None:
        self.random = random.Random(seed)
        self.lines: list[str] = []
        self.files: dict[str, str] = {}
        self.tunnel = self.chance(" tunnel='yes'", 0.3)
        for self.name in ("main.xsl", "part.xsl"):
            self.module()

    def pick(self, choices: str) -> str:
        return " ".join(self.random.choice(choices.split(";")).split())

    def chance(self, text: str, share: float) -> str:
        return text if self.random.random() < share else ""

    def line(self, text: str) -> None:
        """`FIRES` and `FAILS` become the messages for this line."""
        for word in ("FIRES", "FAILS"):
            place = f"{word} {self.name} {len(self.lines) + 1}"
            text = text.replace(word, f"<xsl:message>{place}</xsl:message>")
        self.lines.append(text)

    def value(self, element: str, name: str, more: str = "") -> str:
        return f"<xsl:{element} name='{name}'{more}{self.random.choice(VALUES)}</xsl:{element}>"

    def module(self) -> None:
        self.lines = [HEAD.format(self.chance(f'default-collation="{COLLATION}"', 0.1))]
        if self.name == "main.xsl":
            self.line("<xsl:include href='part.xsl'/>" + self.value("variable", "g"))
            self.line(self.chance("<xsl:strip-space elements='*'/>", 0.3))
            self.line("<xsl:key name='k' match='*' use='@k | @j'/>")
            self.line("<xsl:param name='atoms' select='0, 1'/>")
            self.line("<xsl:variable name='c' select=\"'a'\"/>")
            self.line("<xsl:function name='f:tree'><x><y/></x></xsl:function>")
            self.line("<xsl:function name='f:id'><xsl:param name='a'/><xsl:sequence select='$a'/>")
            self.line("</xsl:function>")
            self.template("match='/' priority='9'", 0)
        else:
            for level in range(1, len(MODES)):
                self.template(f"name='t{level}'", level)
        for _ in range(7):
            level = self.random.randrange(len(MODES))
            mode = self.random.choice(["mode", "mode", "default-mode"])
            rule = f'match="{self.pick(PATTERNS)}" priority="{self.random.random():.6f}"'
            self.template(f'{rule} {mode}="{MODES[level]}"', level)
        self.files[self.name] = "\n".join([*self.lines, "</xsl:stylesheet>"])

    def template(self, attributes: str, level: int) -> None:
        self.line(f"<xsl:template {attributes}><xsl:param name='n' select='.'{self.tunnel}/>FIRES")
        self.line(self.value("variable", "v"))
        self.body(level, 2)
        if attributes.startswith("match"):
            self.line("<xsl:if test='. instance of node()'><xsl:apply-templates mode='#current'/>")
            self.line("</xsl:if>")
        self.line("</xsl:template>")

    def body(self, level: int, depth: int) -> None:
        for _ in range(self.random.randint(2, 4)):
            self.line("<xsl:try>")
            self.instruction(level, depth)
            self.line("<xsl:catch/></xsl:try>")

    def instruction(self, level: int, depth: int) -> None:
        kind, later = self.random.random(), self.random.randint(level + 1, len(MODES))
        select = f'select="{self.pick(SELECTIONS)}"'
        passed = self.chance(self.value("with-param", "n", self.tunnel), 0.4)
        if kind < 0.2 and depth:
            loop = self.random.choice(["for-each", "iterate"])
            self.line(f"<xsl:{loop} {select}>FIRES")
            self.body(level, depth - 1)
            self.line(f"</xsl:{loop}>")
        elif kind < 0.4 and later < len(MODES):
            mode = f"{self.random.choice(['mode', 'default-mode'])}='{MODES[later]}'"
            self.line(f"<xsl:apply-templates {select} {mode}>{passed}</xsl:apply-templates>")
        elif kind < 0.5 and later < len(MODES):
            self.line(f"<xsl:call-template name='t{later}'>{passed}</xsl:call-template>")
        else:
            branches = "FIRES</xsl:when><xsl:otherwise>FAILS</xsl:otherwise>"
            self.line(f'<xsl:choose><xsl:when test="{self.pick(TESTS)}">{branches}</xsl:choose>')


def claims(record: dict[str, Any]) -> Iterator[str]:
    """The messages that a record says are never sent."""
    place = f"{Path(record['file']).name} {record['line']}"
    if record["verdict"] == "unsatisfiable":
        yield f"FIRES {place}"
    for finding in record["findings"]:
        is_whole = finding["end_column"] - finding["column"] == len(record["expression"])
        if is_whole and "always holds" in finding["message"]:
            yield f"FAILS {place}"


def messages(saxon: PySaxonProcessor, stylesheet: Path) -> set[str]:
    sent: set[str] = set()
    for document in DOCUMENTS:
        # Saxon finds type errors in some stylesheets, which then show nothing.
        with contextlib.suppress(PySaxonApiError):
            compiler = saxon.new_xslt30_processor()
            executable = compiler.compile_stylesheet(stylesheet_file=str(stylesheet))
            executable.set_save_xsl_message(True)
            executable.transform_to_string(xdm_node=saxon.parse_xml(xml_text=document))
            sent.update(message.string_value for message in executable.get_xsl_messages() or [])
    return sent


def test_nothing_that_is_called_dead_fires(
    records: Callable[..., list[dict[str, Any]]], tmp_path: Path
) -> None:
    (tmp_path / "doc.xsd").write_text(SCHEMA)
    (tmp_path / "other.xml").write_text("<x j='1'><y/></x>")
    saxon, fired, dead, wrong = PySaxonProcessor(license=False), 0, 0, []
    for seed in range(SEED, SEED + CASES):
        folder, files = tmp_path / str(seed), Stylesheet(seed).files
        folder.mkdir()
        for name, text in files.items():
            (folder / name).write_text(text)
        sent = messages(saxon, folder / "main.xsl")
        options = ["--schema", tmp_path / "doc.xsd", "--deny", "redundant-test"]
        never: set[str] = set()
        for record in records("lint", folder / "main.xsl", *options) if sent else []:
            line = files[Path(record["file"]).name].splitlines()[record["line"] - 1]
            if "xsl:param" not in line[: record["column"]] and "FIRES" in line:
                never.update(claims(record))
        wrong += [f"{folder}: {claim}" for claim in sorted(never & sent)]
        fired, dead = fired + len(sent), dead + len(never)
    assert not wrong
    assert min(fired, dead) > 3 * CASES
