"""Queries, their options, their matches and their errors."""

import math
import pickle
from pathlib import Path

import pytest
from lxml import etree

from xq_rpda import DocumentError, DocumentWarning, Query, QueryError

KEYS = ("query", "file", "line", "column", "kind", "path", "value", "fields")


def texts(query, source):
    return [match.text for match in query.iter(source)]


@pytest.mark.parametrize(
    ("queries", "document"),
    [("dangling", "library"), ("catalogue", "catalogue"), ("warnings", "feed")],
)
def test_matches_are_those_of_eval(records, queries, document):
    queries, document = f"queries/{queries}.q", f"corpora/{document}.xml"
    matches = Query.from_file(queries).iter(document)
    found = [{key: getattr(match, key) for key in KEYS} for match in matches]
    assert found
    assert found == records("eval", queries, document)


@pytest.mark.parametrize("xpath", ["//item[price > 40]", "//item[name = preceding::item/name]"])
def test_elements_are_those_of_lxml(xpath):
    document = Path("corpora/catalogue.xml").read_bytes()
    parser = etree.XMLParser(attribute_defaults=True, no_network=True)
    expected = [element.get("id") for element in etree.fromstring(document, parser).xpath(xpath)]
    assert expected
    assert [etree.fromstring(m.xml).get("id") for m in Query(xpath).iter(document)] == expected


def test_fields_have_their_types():
    fields = {"all": "b", "none": "c", "first": "string(b)", "sum": "sum(b)", "any": "b = 2"}
    query = Query("/a", fields=fields)
    (match,) = query.iter(b"<a><b>1</b><b>2</b></a>")
    assert match.fields == {"all": ["1", "2"], "none": [], "first": "1", "sum": 3.0, "any": True}
    assert list(match.fields) == query.field_names == list(fields)
    assert match["sum"] == 3
    assert repr(match) == "<Match element '/a[1]'>"
    with pytest.raises(KeyError):
        match["other"]


def test_a_scalar_is_one_match():
    results = [next(Query(q).iter(b"<a/>")) for q in ("count(/a)", "/a = 1", "name(*)", "0 div 0")]
    assert [(m.kind, m.value, m.text) for m in results[:3]] == [
        ("number", 1.0, "1"),
        ("boolean", False, "false"),
        ("string", "a", "a"),
    ]
    assert math.isnan(results[3].value)
    assert (results[0].path, results[0].line) == (None, None)


def test_options_reach_the_library(tmp_path):
    document = b'<r xmlns="urn:r"><a k="1">x</a><a k="2">y</a></r>'
    assert texts(Query("//p:a", namespaces={"p": "urn:r"}), document) == ["x", "y"]
    assert texts(Query("//a", default_namespace="urn:r"), document) == ["x", "y"]
    chosen = Query("//a[@k = $k]", ignore_namespaces=True, variables={"k": "2"})
    assert texts(chosen, document) == ["y"]
    assert texts(Query("query a = //a\nquery b = //b", only="b"), b"<a>1<b>2</b></a>") == ["2"]
    assert texts(Query("/a", multiple=True), b"<a>1</a><a>2</a>") == ["1", "2"]
    assert texts(Query("/a", encoding="windows-1251"), b"<a>\xc4\xe0</a>") == ["Да"]
    with pytest.warns(UserWarning, match=r"read as text \(2 repairs\)"):
        assert texts(Query("/a", recover=True), b"<a>R&D & Q</a>") == ["R&D & Q"]
    (tmp_path / "a.dtd").write_text('<!ENTITY e "é">')
    with_dtd = Query("/a", dtd=tmp_path / "a.dtd")
    assert texts(with_dtd, b'<!DOCTYPE a SYSTEM "x"><a>&e;</a>') == ["é"]


def test_a_part_that_was_left_out_is_an_error():
    (match,) = Query("/a", parts=["text"]).iter(b"<a>x</a>")
    assert match.text == match.value == "x"
    for name in ("xml", "path", "line", "column"):
        with pytest.raises(AttributeError, match="parts"):
            getattr(match, name)
    assert len(list(Query("//a", parts=[]).iter(b"<a><a/></a>"))) == 2


def test_the_tree_answers_what_does_not_stream():
    query = Query("(/a | id('k'))/namespace::p")
    assert not query.streams
    assert Query("//a").streams
    assert texts(query, b'<a xmlns:p="urn:p"/>') == ["urn:p"]
    assert query.count(b'<a xmlns:p="urn:p"/>') == 1


def test_a_query_pickles_without_its_file(tmp_path):
    (tmp_path / "late.q").write_text("//a[@k = $k]")
    pickled = pickle.dumps(Query.from_file(tmp_path / "late.q", variables={"k": "1"}))
    (tmp_path / "late.q").unlink()
    assert [m.query for m in pickle.loads(pickled).iter(b'<a k="1"><a/></a>')] == ["late"]


def test_a_wrong_query_has_its_place():
    with pytest.raises(QueryError) as caught:
        Query("//a[\n contians(., 'x')]")
    error = pickle.loads(pickle.dumps(caught.value))
    assert (error.file, error.line, error.column) == (None, 2, 2)
    assert "contains" in error.help
    assert str(error).startswith("2:2: ")


def test_a_fault_comes_after_the_matches_before_it():
    matches = Query("//a").iter(b"<r><a>1</a>\n <a>2</b></r>", name="bad.xml")
    assert next(matches).text == "1"
    with pytest.raises(DocumentError) as caught:
        next(matches)
    assert (caught.value.file, caught.value.line) == ("bad.xml", 2)
    assert list(matches) == []


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda: Query("queries/dangling.q"), QueryError, "Query.from_file"),
        (lambda: Query(Path("queries/dangling.q")), TypeError, "Query.from_file"),
        (lambda: Query.from_file("absent.q"), FileNotFoundError, "absent.q"),
        (lambda: Query("/a", dtd="absent.dtd"), FileNotFoundError, "absent.dtd"),
        (lambda: Query("/a", namespace={}), TypeError, "namespace"),
        (lambda: Query("/a", parts=["txt"]), ValueError, "no part 'txt'"),
        (lambda: Query("/a", parts="text"), TypeError, "takes a list"),
        (lambda: Query("/a[@k = $k]"), QueryError, "variables="),
        (lambda: Query("(" * 100_000), QueryError, "nest"),
        (lambda: Query("/a").count(b"<a/><a/>"), DocumentError, "multiple=True"),
        (lambda: Query("/a").count(b"<a>&</a>"), DocumentError, "recover=True"),
        (lambda: Query("/p:a").count(b"<a/>"), DocumentError, "namespaces="),
        (lambda: Query("/a").count(b""), DocumentError, "1:1"),
    ],
)
def test_mistakes_are_named(call, error, words):
    with pytest.raises(error, match=words):
        call()


@pytest.mark.filterwarnings("error")
def test_a_missed_default_namespace_is_a_warning_for_that_document_alone():
    query = Query("//entry")
    with pytest.warns(DocumentWarning, match="default_namespace='http://www.w3.org/2005/Atom'"):
        assert query.count("corpora/feed.xml") == 0
    assert query.count(b"<other/>") == 0


def test_an_entity_that_is_left_out_is_a_warning():
    document = b'<!DOCTYPE a [<!ENTITY e SYSTEM "elsewhere.xml">]><a>1&e;2</a>'
    with pytest.warns(DocumentWarning) as caught:
        assert texts(Query("/a"), document) == ["12"]
    assert (caught[0].message.line, caught[0].filename) == (1, __file__)
