"""A program written against the first release. It uses every public item, and must pass as it is."""

import io
import pickle

import pytest

import xq_rpda
from xq_rpda import (
    Comparison,
    DocumentError,
    DocumentWarning,
    Error,
    Finding,
    Linter,
    Match,
    Matches,
    Proof,
    Query,
    QueryError,
    Record,
    Report,
)

DOCUMENT = b"<a xmlns='urn:d' xmlns:p='urn:p' p:k='1'>&e;</a>"


def test_queries(tmp_path):
    (dtd := tmp_path / "a.dtd").write_text("<!ENTITY e 't'>")
    (file := tmp_path / "a.q").write_text("query one = /a[@p:k = $v]\nquery two = /b")
    query = Query.from_file(
        file,
        namespaces={"p": "urn:p"},
        default_namespace="urn:d",
        ignore_namespaces=False,
        variables={"v": "1"},
        fields={"nodes": "@p:k", "text": "string()", "number": "count(*)", "truth": "true()"},
        only="one",
        multiple=True,
        dtd=dtd,
        parts=["location", "path", "text", "xml"],
    )
    assert query.streams and query.field_names == ["nodes", "text", "number", "truth"]
    assert pickle.loads(pickle.dumps(query)).count(DOCUMENT * 2, name="a.xml") == 2
    with query.iter(io.BytesIO(DOCUMENT), name="a.xml") as matches:
        found = next(matches)
        assert isinstance(matches, Matches) and isinstance(found, Match)
        matches.close()
    assert (found.query, found.file, found.kind) == ("one", "a.xml", "element")
    assert (found.line, found.column, found.path) == (1, 1, "/a[1]")
    assert (found.text, found.value, found["text"]) == ("t", "t", "t")
    assert found.xml == '<a xmlns="urn:d" xmlns:p="urn:p" p:k="1">t</a>'
    assert found.fields == {"nodes": ["1"], "text": "t", "number": 0.0, "truth": True}
    assert type(next(Query("count(*)").iter(b"<a/>")).value) is float
    assert isinstance(xq_rpda.__version__, str)


def test_errors():
    with pytest.raises(QueryError) as raised:
        Query("contians(., 'a')")
    error = raised.value
    assert isinstance(error, Error) and "there is no function" in error.message
    assert (error.file, error.line, error.column) == (None, 1, 1)
    assert error.help == "did you mean `contains`?"
    with pytest.raises(DocumentError):
        Query("/a").count(b"<a>")
    with pytest.warns(DocumentWarning):
        list(Query("/a").iter(b"<a xmlns='urn:d'/>"))


def test_linting(tmp_path):
    (dtd := tmp_path / "a.dtd").write_text("<!ELEMENT a (b?)><!ELEMENT b EMPTY>")
    (file := tmp_path / "a.q").write_text("/a[not(c)]")
    options = {
        "schemas": [dtd],
        "roots": ["a"],
        "catalogs": [],
        "namespaces": {},
        "default_namespace": None,
        "variables": {},
        "allow": ["always-true"],
        "deny": ["dead-path"],
        "budget": 100_000,
    }
    linter = Linter(**options)
    for report in [
        linter.lint("/a[not(c)]"),
        linter.lint_files([file]),
        xq_rpda.lint("/a[not(c)]", **options),
        xq_rpda.lint_files([file], **options),
    ]:
        assert isinstance(report, Report) and not report.clean and not report.errors
        ((record,), (finding,)) = report.records, report.findings
        assert (record.line, record.column, record.expression) == (1, 1, "/a[not(c)]")
        assert (record.verdict, record.witness, record.reason) == ("satisfiable", "<a/>", None)
        assert (finding.rule, finding.severity, finding.file) == ("dead-path", "error", record.file)
        assert (finding.line, finding.column, finding.end_line, finding.end_column) == (1, 8, 1, 9)
        assert finding.message in str(finding) and "c" in finding.proved_empty.xpath
    due = Comparison("contained", None, None, None, "not-contained", "<a/>", "/a[1]", False)
    assert linter.compare("/a[b]", "/a") == xq_rpda.compare("/a[b]", "/a") == due
    finding = Finding("dead-path", "error", "m", None, "f", 1, 1, 1, 2, Proof("/c", {}))
    record = Record("f", 1, 1, "q", "/c", "unknown", None, "r", [finding])
    assert Report([record], []).findings == [finding]
