"""Outlines, and tables written to files."""

import gzip
import io
from pathlib import Path

import pytest

from xq_rpda import DocumentError, Query, outline

DOCUMENT = b'<r><a k="x" n="1"/><a k="x" n="2"><b>late</b></a></r>'


def test_an_outline_of_a_compressed_file_object() -> None:
    paths = outline(io.BytesIO(gzip.compress(DOCUMENT)))
    assert [path.path for path in paths] == ["/r", "/r/a", "/r/a/@k", "/r/a/@n", "/r/a/b"]
    assert (paths[3].type, paths[3].examples, paths[4].least) == ("integer", ["1", "2"], 0)


def test_an_export_takes_the_format_of_its_extension(tmp_path: Path) -> None:
    Query("//a").export(DOCUMENT, tmp_path / "all.tsv", all_fields=True)
    assert (tmp_path / "all.tsv").read_text() == "@k\t@n\tb\nx\t1\t\nx\t2\tlate\n"
    Query("//a", fields={"k": "@k", "n": "@n"}).export(DOCUMENT, tmp_path / "sum.csv", sums=["n"])
    assert (tmp_path / "sum.csv").read_text() == "count,k,n\n2,x,3\n"


def test_a_failed_export_leaves_the_file_alone(tmp_path: Path) -> None:
    (output := tmp_path / "out.csv").write_text("old")
    with pytest.raises(DocumentError):
        Query("//a").export(DOCUMENT[:-2], output)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_an_exception_of_the_file_passes_through() -> None:
    class Failing:
        def read(self, size: int, /) -> bytes:
            raise KeyError(size)

    with pytest.raises(KeyError):
        outline(Failing())


def test_a_match_can_be_indented() -> None:
    assert next(Query("/r").iter(b"<r><a/></r>")).pretty_xml == "<r>\n  <a/>\n</r>"
