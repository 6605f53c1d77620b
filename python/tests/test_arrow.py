"""Arrow batches and `read`, against the matches one by one, and in each data frame library."""

import datetime
import gzip
import io
import subprocess
import sys
import zipfile

import duckdb
import pandas
import polars
import pyarrow
import pytest

from xq_rpda import DocumentError, DocumentWarning, Query, read

DOCUMENT = (
    b'<r><a id="1" on="2024-02-29"><t>x</t><t>\xc3\xa9</t></a>'
    b'<a id="2"><p>1.5</p></a><a id="3"><t/></a></r>'
)


def rows(arrow):
    return pyarrow.table(arrow).to_pylist()


def test_batches_have_the_fields_of_the_matches():
    fields = {"id": "string(@id)", "t": "t", "n": "count(t)", "has": "boolean(p)"}
    query = Query("//a", fields=fields)
    assert rows(query.batches(DOCUMENT)) == [match.fields for match in query.iter(DOCUMENT)]
    (batch,) = query.batches(io.BytesIO(gzip.compress(DOCUMENT)), columns=["line", "xml"])
    last = {"line": 1, "xml": '<a id="3"><t/></a>', "id": "3", "t": [""], "n": 1, "has": False}
    assert (len(batch), pyarrow.record_batch(batch).to_pylist()[2]) == (3, last)
    assert rows(Query("//t").batches(DOCUMENT)) == [{"value": text} for text in ("x", "é", "")]


def test_a_fault_comes_after_the_batches_before_it():
    query, broken = Query("//a"), b"<r>" + b"<a>some text</a>" * 100_000
    batches, seen = query.batches(broken, name="bad.xml"), []
    with pytest.raises(DocumentError, match="bad.xml:1:"):
        seen.extend(map(len, batches))
    assert len(seen) == 2 and sum(seen) == 100_000
    with pytest.raises(pyarrow.ArrowException, match="DocumentError"):
        pyarrow.table(query.batches(b"<r><a/>"))


def test_read_has_a_list_only_where_a_value_repeats():
    assert rows(read(DOCUMENT, "/r/a", {"id": "@id", "t": "t", "p": "p"})) == [
        {"id": "1", "t": ["x", "é"], "p": None},
        {"id": "2", "t": [], "p": "1.5"},
        {"id": "3", "t": [""], "p": None},
    ]
    typed = read(DOCUMENT, "/r/a", ["xs:date(@on)", "xs:decimal(p)"])
    assert [str(kind) for kind in pyarrow.schema(typed).types] == [
        "date32[day]",
        "decimal128(38, 1)",
    ]
    assert rows(read(DOCUMENT, "/r/none", ["@id"])) == []


def test_read_finds_all_fields_and_their_types():
    first, second, _ = rows(read(DOCUMENT, "/r/a"))
    assert first == {"@id": 1, "@on": datetime.date(2024, 2, 29), "t": ["x", "é"], "p": None}
    assert second["p"] == 1.5


def test_read_takes_folders_archives_and_lists(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    long = "x" * 600_000
    (tmp_path / "a.xml.gz").write_bytes(gzip.compress(f'<r><a id="{long}"/></r>'.encode()))
    with zipfile.ZipFile("b.zip", "w") as archive:
        archive.writestr("c.xml", '<r><a id="c" late="1"/></r>')
    assert rows(read("a.xml.gz", "//a", ["@id"])) == [{"@id": long}]
    assert rows(read("b.zip", "//a", {"file": "@id"})) == [{"_file": "b.zip!/c.xml", "file": "c"}]
    assert read(["a.xml.gz", "b.zip"], "//a").column_names == ["file", "@id", "@late"]
    (tmp_path / "d.dat").write_text("<r>")
    with pytest.warns(DocumentWarning, match=r"passed over: 1 \(1 \.dat\)"):
        assert len(read(".", "//a")) == 2
    with pytest.raises(DocumentError, match="d.dat:1:"):
        read(".", "//a", globs=["*.dat"])
    with pytest.raises(FileNotFoundError):
        read("absent.xml", "//a")


def test_data_frames_take_both_kinds():
    table = read(DOCUMENT, "/r/a", {"n": "number(@id)"})
    assert table.to_pandas().equals(pandas.DataFrame({"n": [1.0, 2.0, 3.0]}))
    assert table.to_polars()["n"].sum() == 6
    assert duckdb.sql('select sum(n) from "table"').fetchall() == [(6,)]
    query = Query("/r/a", fields={"n": "number(@id)"})
    assert polars.DataFrame(query.batches(io.BytesIO(DOCUMENT)))["n"].sum() == 6
    assert duckdb.from_arrow(query.batches(DOCUMENT)).sum("n").fetchall() == [(6,)]


def test_pyarrow_is_not_needed():
    script = (
        "import sys; sys.modules['pyarrow'] = None; import xq_rpda;"
        "print(xq_rpda.read(b'<a k=\"7\"/>', '/a').to_polars().item())"
    )
    assert subprocess.check_output([sys.executable, "-I", "-c", script]) == b"7\n"
