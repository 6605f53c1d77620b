"""Schematron from Python, and the results of XSLT functions beside Saxon's."""

from pathlib import Path
from xml.etree import ElementTree
from xml.sax.saxutils import quoteattr

import pytest
from saxonche import PySaxonProcessor

import xq_rpda

ROOT = Path(__file__).parents[2]
XSL = "http://www.w3.org/1999/XSL/Transform"


def test_findings_have_their_places_and_messages():
    rules = xq_rpda.Rules(ROOT / "queries/loans.sch", variables={"today": "2026-01-01"})
    library = ROOT / "corpora/library.xml"
    (finding,) = rules.validate(library)
    assert (finding.file, finding.line, finding.id) == (str(library), 20, "known-book")
    assert [found.message for found in rules.validate(library.read_bytes())] == [finding.message]
    with pytest.raises(xq_rpda.DocumentError):
        rules.validate(b"<a>")
    with pytest.raises(xq_rpda.QueryError, match="FORG0001"):
        xq_rpda.Rules(ROOT / "queries/loans.sch", variables={"today": "never"}).validate(library)


def test_functions_and_keys_agree_with_saxon():
    rules, shop = ROOT / "tests/validate/functions.sch", ROOT / "tests/validate/shop.xml"
    text = rules.read_text()
    declarations = text[text.index("<xsl:key") : text.index("<pattern>")]
    selects = [value.get("select") for value in ElementTree.parse(rules).iterfind(".//{*}report/*")]
    lines = "".join(f"<xsl:value-of select={quoteattr(s)}/><xsl:text>|</xsl:text>" for s in selects)
    stylesheet = (
        f'<xsl:stylesheet version="2.0" xmlns:xsl="{XSL}" xmlns:f="urn:f"'
        ' xmlns:xs="http://www.w3.org/2001/XMLSchema"><xsl:output method="text"/>'
        f'{declarations}<xsl:template match="/shop">{lines}</xsl:template></xsl:stylesheet>'
    )
    processor = PySaxonProcessor(license=False).new_xslt30_processor()
    compiled = processor.compile_stylesheet(stylesheet_text=stylesheet)
    due = compiled.transform_to_string(source_file=str(shop)).split("|")[:-1]
    got = [found.message.split(" = ")[1] for found in xq_rpda.Rules(rules).validate(shop)]
    assert got == due and len(got) == 11
