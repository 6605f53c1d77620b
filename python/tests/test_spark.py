"""Real Spark, with two executors in processes of their own, against the rows of `scan`."""

import gzip
import os
import random
import runpy
import sys
from pathlib import Path

import pyspark
import pytest
from pyspark.sql import SparkSession

QUERIES = """
query dangling = //ref[not(@to = //item/@id)]
  field to = string(@to)
query dear = //item[price > 90]
  field tags = tag
  field price = number(price)
  field tagged = boolean(tag)
"""


@pytest.fixture(scope="module")
def spark(tmp_path_factory):
    scratch = tmp_path_factory.mktemp("spark")
    environment = {
        "SPARK_HOME": os.path.dirname(pyspark.__file__),
        "SPARK_LOCAL_IP": "127.0.0.1",
        "SPARK_LOCAL_HOSTNAME": "127.0.0.1",
        "SPARK_SCALA_VERSION": "2.13",
        "PYSPARK_PYTHON": sys.executable,
    }
    with pytest.MonkeyPatch.context() as patch:
        for name, value in environment.items():
            patch.setenv(name, value)
        patch.chdir(scratch)
        session = (
            SparkSession.builder.master("local-cluster[2,1,1024]")
            .config("spark.driver.host", "127.0.0.1")
            .config("spark.driver.bindAddress", "127.0.0.1")
            .config("spark.ui.enabled", "false")
            .config("spark.task.maxFailures", "1")
            .config("spark.scheduler.minRegisteredResourcesRatio", "1")
            .config("spark.cores.max", "2")
            .getOrCreate()
        )
        yield session
        session.stop()


@pytest.fixture(scope="module")
def corpus(tmp_path_factory):
    folder, chance = tmp_path_factory.mktemp("corpus"), random.Random(1)
    for number in range(30):
        items = "".join(
            f'<item id="i{n}"><price>{chance.randrange(100)}</price>'
            f"{'<tag>é &amp; ü</tag>' * chance.randrange(3)}</item>\n"
            f'<ref to="i{chance.randrange(9000)}"/>'
            for n in range(9000 if number == 7 else chance.randrange(20))
        )
        content = f"<list>{items}</list>".encode()
        file = folder / f"good/{number % 3}/{number}.xml{'' if number % 4 else '.gz'}"
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_bytes(content if number % 4 else gzip.compress(content))
    (folder / "bad.xml").write_text("<list><item><price>99</price></item>\n<item></list>")
    (folder / "all.q").write_text(QUERIES)
    return folder


def reading(spark, query, **options):
    return spark.read.format("xq-rpda").option("query", query).options(**options)


def as_scan_writes(row):
    record = row.asDict()
    assert record.pop("_corrupt_record", None) is None
    fields = {name: record.pop(name) for name in ("to", "tags", "price", "tagged")}
    return record | {"fields": {name: cell for name, cell in fields.items() if cell is not None}}


def test_the_rows_are_those_of_scan(spark, corpus, records):
    frame = reading(spark, QUERIES, maxPartitionBytes="256k").load(str(corpus / "good"))
    assert frame.schema.simpleString() == (
        "struct<file:string,query:string,line:bigint,column:bigint,kind:string,path:string,"
        "value:string,to:string,tags:array<string>,price:double,tagged:boolean,"
        "_corrupt_record:string>"
    )
    expected = records("scan", corpus / "all.q", corpus / "good")
    assert len(expected) > 500
    assert [as_scan_writes(row) for row in frame.collect()] == expected
    assert 2 < frame.rdd.getNumPartitions() < 30
    # The driver is among them.
    assert spark.sparkContext._jsc.sc().getExecutorMemoryStatus().size() == 3


def test_bad_files_follow_the_mode(spark, corpus, records):
    paths = [str(corpus / "bad.xml"), str(corpus / "good/2")]
    query = str(corpus / "all.q")
    before, fault, *rest = reading(spark, query).load(paths).collect()
    assert [as_scan_writes(row) for row in [before, *rest]] == records("scan", query, *paths)
    assert (fault.file, fault.path) == (paths[0], None)
    assert fault._corrupt_record.startswith(f"{paths[0]}:2:")
    dropped = reading(spark, query, mode="DROPMALFORMED").load(paths).collect()
    assert [as_scan_writes(row) for row in dropped] == records("scan", query, paths[1])
    with pytest.raises(Exception, match="DocumentError: .*bad.xml:2:"):
        reading(spark, query, mode="FAILFAST").load(paths).collect()


def test_one_file_is_read_by_several_tasks(spark, corpus):
    def read(**options):
        fields = '{"id": "string(@id)", "tag": "tag"}'
        reader = reading(spark, "/list/item", fields=fields, mode="FAILFAST", **options)
        return reader.schema("id string, tag array<string>").load(str(corpus / "good/1/7.xml"))

    split = read(splitFiles="true", minPartitions="3")
    assert split.rdd.getNumPartitions() == 3
    assert split.collect() == read().collect()


def test_the_manuals_example(spark, capsys, tmp_path):
    page = Path("docs/spark.md").read_text()
    code, output = (page.split(f"```{kind}\n")[1].split("```")[0] for kind in ("python", "text"))
    script = tmp_path / "example.py"
    script.write_text(code.replace('"corpora/', f'"{Path.cwd().as_uri()}/corpora/'))
    runpy.run_path(str(script), {"spark": spark})
    assert capsys.readouterr().out.strip() == output.strip()
