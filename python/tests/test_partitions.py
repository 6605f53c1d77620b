"""The data source's planning and reading, without a Spark session."""

import bz2
import gzip
import json
import ntpath
import random
from types import SimpleNamespace

import pyarrow
import pytest
from pyarrow import fs
from pyspark import cloudpickle
from pyspark.sql import types

from xq_rpda import DocumentError, QueryError
from xq_rpda.spark import XqRpdaDataSource, files
from xq_rpda.spark.files import Place, documents, group, locate

SPLIT = {"splitFiles": "true", "mode": "FAILFAST"}


def reader(path, schema=None, **options):
    source = XqRpdaDataSource({"path": str(path), "query": "//a"} | options)
    return cloudpickle.loads(cloudpickle.dumps(source.reader(schema or source.schema())))


def read(*arguments, **options):
    planned = reader(*arguments, **options)
    batches = [batch for partition in planned.partitions() for batch in planned.read(partition)]
    return pyarrow.Table.from_batches(batches).to_pylist() if batches else []


def schema(**columns):
    return types.StructType([types.StructField(name, kind) for name, kind in columns.items()])


@pytest.fixture
def tree(tmp_path):
    for name in ("b/2.XML", "b/1.xml", "b.xml", "a b.xml", ".git/x.xml", "c/3.dat", "c/4.xml.gz"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text("<a/>")
    return tmp_path


@pytest.mark.parametrize("globs", [[], ["*.dat"], ["!b"]])
def test_a_folder_gives_the_files_of_scan_in_its_order(records, tree, globs):
    listed = records("scan", "-l", "-e", "/a", tree, *(f"--glob={glob}" for glob in globs))
    assert listed
    assert [file.name for file in documents(str(tree), globs, True)] == [r["file"] for r in listed]


def test_paths_may_be_uris_patterns_or_relative(tree, monkeypatch):
    def names(path, recursive=True):
        return [file.name for file in documents(path, [], recursive)]

    monkeypatch.chdir(tree)
    assert names("b/") == ["b/1.xml", "b/2.XML"]
    assert names(".", recursive=False) == ["./a b.xml", "./b.xml"]
    assert names("*/[13].*") == ["b/1.xml", "c/3.dat"]
    assert names(f"file://{tree}/a *") == [f"file://{tree}/a b.xml"]
    assert names(f"file:{tree}/c/3.dat") == [f"file://{tree}/c/3.dat"]
    with pytest.raises(FileNotFoundError, match="x.*: no such file"):
        names("x*")


def test_what_a_job_leaves_beside_its_output_is_not_read(tmp_path):
    for name in ("_SUCCESS", "_temporary/0/a.xml", "_k=1/b.xml", "c.xml", "d.xml._COPYING_"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text("<a/>")
    for path in (f"{tmp_path}/*", str(tmp_path)):
        found = [file.name for file in documents(path, [], True)]
        assert found == [f"{tmp_path}/_k=1/b.xml", f"{tmp_path}/c.xml"]
    assert len(documents(f"{tmp_path}/_S*", [], True)) == 1


def test_a_uri_keeps_its_whole_path(tmp_path):
    for name in ("a#1.xml", "a", "b1.xml", "100%.xml"):
        (tmp_path / name).write_text("<a/>")
    for asked, name in (("a#1.xml", "a#1.xml"), ("b?.xml", "b1.xml"), ("100%.xml", "100%.xml")):
        (file,) = documents(f"file://{tmp_path}/{asked}", [], True)
        assert file.path == f"{tmp_path}/{name}"


def test_patterns_of_windows(monkeypatch):
    class Drive:
        def get_file_info(self, asked):
            kinds = {"C:/": fs.FileType.Directory, "C:/in": fs.FileType.Directory}
            kinds["C:/in/a.xml"] = fs.FileType.File
            if isinstance(asked, fs.FileSelector):
                inside = [path for path in kinds if path != "C:/"]
                inside = [path for path in inside if ntpath.dirname(path) == asked.base_dir]
                return [fs.FileInfo(path, kinds[path]) for path in inside]
            if "*" in asked:
                raise OSError("the syntax of the name is incorrect")
            return fs.FileInfo(asked, kinds.get(asked, fs.FileType.NotFound))

    monkeypatch.setattr(files, "os", SimpleNamespace(path=ntpath, sep="\\"))
    monkeypatch.setattr(fs, "LocalFileSystem", Drive)
    assert [file.name for file in documents(r"C:\i*\*.xml", [], True)] == ["C:/in/a.xml"]


def test_any_split_gives_the_same_rows_or_fails(tmp_path):
    chance, failures = random.Random(1), 0
    options = {"mode": "FAILFAST", "fields": json.dumps({"k": "@k", "b": "p:b"})}
    columns = schema(k=types.StringType(), b=types.StringType())
    for case in range(24):
        trap = ["", "", "<!-- <a k='no'/> -->", "<![CDATA[<a k='no'/>]]>"][case % 4]
        records = (f"<a k='{n}'><p:b>&e;{'x' * chance.randrange(40)}</p:b></a>" for n in range(30))
        text = f"<!DOCTYPE r [<!ENTITY e 'é'>]><r xmlns:p='urn:p'>{trap.join(records)}</r>".encode()
        file = tmp_path / f"{case}.xml"
        streams = (bz2.compress(text[at : at + 300]) for at in range(0, len(text), 300))
        file.write_bytes(text if case % 3 else b"".join(streams))
        split = options | SPLIT | {"maxPartitionBytes": str(chance.randint(40, 400))}
        assert len(reader(file, columns, **split).partitions()) > 1
        try:
            assert read(file, columns, **split) == read(file, columns, **options)
        except DocumentError as error:
            assert trap and "record boundary" in str(error)
            failures += 1
    assert failures > 3


def test_groups_keep_the_order_and_the_bounds():
    chance, system = random.Random(1), locate(".").system
    for _ in range(500):
        sizes = [chance.choice([0, 1, 5, 40, 300]) for _ in range(chance.randint(1, 30))]
        files = [Place(system, f"{n}.xml", "", size) for n, size in enumerate(sizes)]
        fewest = chance.randint(1, 8)
        groups = group(files, 100, fewest, 0)
        assert [file for some in groups for file in some] == files
        assert len(groups) >= min(fewest, len(files))
        assert all(len(some) == 1 or sum(file.size for file in some) <= 100 for some in groups)


def test_groups_are_even_and_weigh_compression_and_opening():
    def lengths(name, size, open_cost=0):
        files = [Place(locate(".").system, name, name, size)] * 12
        return [len(some) for some in group(files, 100, 1, open_cost)]

    assert lengths("a.xml", 5) == [12]
    assert lengths("a.xml", 10) == [6, 6]
    assert lengths("a.xml.gz", 5) == [2] * 6
    assert lengths("a.xml", 0, open_cost=25) == [4] * 3


def test_a_large_file_is_dropped_whole_or_kept_up_to_its_fault(tmp_path):
    body = "<r>" + "<a>some text to make it large</a>" * 10_000
    (tmp_path / "1.xml").write_text(body)
    (tmp_path / "2.xml.gz").write_bytes(gzip.compress(f"{body}</r>".encode()))
    kept = read(tmp_path)
    assert [n for n, row in enumerate(kept) if row["_corrupt_record"]] == [10_000]
    assert len(kept) == 20_001
    dropped = read(tmp_path, mode="dropMalformed")
    assert [row["file"] for row in dropped] == [f"{tmp_path}/2.xml.gz"] * 10_000
    with pytest.raises(DocumentError, match="1.xml:1:"):
        read(tmp_path, mode="FAILFAST")


def test_a_batch_is_bounded_in_bytes(tmp_path):
    for number in range(6):
        (tmp_path / f"{number}.xml").write_text(f"<a>{'x' * (6 << 20)}</a>")
    planned = reader(tmp_path)
    (partition,) = planned.partitions()
    assert [batch.num_rows for batch in planned.read(partition)] == [3, 3]


@pytest.mark.parametrize("mode", ["PERMISSIVE", "DROPMALFORMED"])
def test_a_file_that_has_vanished_is_not_a_malformed_one(tree, mode):
    strict, lenient = (reader(tree / "b", mode=mode, ignoreMissingFiles=f) for f in ("", "true"))
    (partition,) = strict.partitions()
    (tree / "b/1.xml").unlink()
    with pytest.raises(FileNotFoundError):
        list(strict.read(partition))
    assert [batch.num_rows for batch in lenient.read(partition)] == [1]


def test_a_schema_chooses_columns_and_a_field_hides_a_part(tmp_path):
    (tmp_path / "a.xml").write_text('<a kind="k"><b>1</b><b>2</b></a>')
    fields = '{"b": "b", "c": "c", "kind": "string(@kind)", "Sum": "sum(b)"}'
    (row,) = read(tmp_path, fields=fields)
    assert (row["b"], row["c"], row["kind"], row["Sum"]) == (["1", "2"], [], "k", 3.0)
    text = types.StringType()
    assert read(tmp_path, schema(b=text, c=text, xml=text), fields=fields) == [
        {"b": "1", "c": None, "xml": '<a kind="k"><b>1</b><b>2</b></a>'}
    ]


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"query": "//a["}, QueryError, "1:4"),
        ({"query": "absent.q"}, FileNotFoundError, "absent.q"),
        ({"query": "query a = /a\nfield f = b\nquery b = /b\nfield f = 1"}, ValueError, "one type"),
        ({"splitFiles": "true"}, ValueError, "FAILFAST"),
        (SPLIT | {"schema": schema(path=types.StringType())}, ValueError, "without 'path'"),
        (SPLIT | {"query": "//a[@r = //@id]"}, QueryError, "looks out of a record"),
        (SPLIT | {"multiple": "true"}, ValueError, "not 'multiple'"),
        ({"mode": "lax"}, ValueError, "the modes are"),
        ({"defaultNamspace": "urn:x"}, ValueError, "did you mean 'defaultNamespace'"),
        ({"fields": "a=b"}, ValueError, "JSON object"),
        ({"multiple": "yes"}, ValueError, "true or false"),
        ({"maxPartitionBytes": "0"}, ValueError, "a number from 1"),
        ({"pathGlobFilter": "*.none"}, ValueError, "no document"),
        ({"schema": schema(title=types.StringType())}, ValueError, "no column 'title'"),
        ({"schema": schema(line=types.StringType())}, ValueError, "bigint, not string"),
    ],
)
def test_mistakes_are_named(tree, options, error, words):
    with pytest.raises(error, match=words):
        read(tree, **options)
