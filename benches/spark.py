"""Times the Spark data source beside Spark's own XML source, on generated catalogues and dumps.

Both get a schema, so neither infers one, and both must give the same sums. Needs the wheel, built
with the release profile and installed with its extra `spark`, and Java.
"""

import argparse
import json
import os
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

from pyspark.sql import DataFrame, Row, SparkSession, functions

from iterparse import write_files
from shapes import SHAPES, write

FIELDS = {"_id": "string(@id)", "name": "string(name)", "price": "number(price)"}
SCHEMA = "_id string, name string, price double"


def ours(spark: SparkSession, folder: Path, only_sales: bool) -> DataFrame:
    query = "//item[@status = 'sale']" if only_sales else "//item"
    reader = spark.read.format("xq-rpda").schema(SCHEMA)
    return reader.options(query=query, fields=json.dumps(FIELDS)).load(str(folder))


def built_in(spark: SparkSession, folder: Path, only_sales: bool) -> DataFrame:
    reader = spark.read.format("xml").schema(f"{SCHEMA}, _status string").option("rowTag", "item")
    frame = reader.load(str(folder))
    return frame.where("_status = 'sale'") if only_sales else frame


def sums(frame: DataFrame) -> list[Row]:
    columns = ("1", "crc32(_id)", "crc32(name)", "cast(round(price * 100) as bigint)")
    return frame.agg(*(functions.sum(functions.expr(column)) for column in columns)).collect()


def race(label: str, sources: list[Callable[[], list[Row]]], runs: int) -> None:
    """The best of some runs, from the listing of the files to the result."""
    best, results = [], []
    for source in sources:
        seconds = []
        for _ in range(runs):
            start = time.perf_counter()
            results.append(source())
            seconds.append(time.perf_counter() - start)
        best.append(min(seconds))
    if any(result != results[0] for result in results):
        raise SystemExit(f"{label}: the sums differ: {results}")
    print(f"| {label} | {best[0]:.1f} s | {best[1]:.1f} s | {best[1] / best[0]:.1f}× |", flush=True)


def compare(spark: SparkSession, label: str, folder: Path, only_sales: bool, runs: int) -> None:
    def total(source: Callable[[SparkSession, Path, bool], DataFrame]) -> list[Row]:
        return sums(source(spark, folder, only_sales))

    race(label, [partial(total, ours), partial(total, built_in)], runs)


def compare_one_file(spark: SparkSession, name: str, file: Path, runs: int) -> None:
    """Spark's source calls an attribute `_name`."""
    shape = SHAPES[name]
    fields = {f"_{attribute}": f"@{attribute}" for attribute in shape.attributes}
    schema = ", ".join(f"{column} string" for column in fields)

    def split() -> DataFrame:
        reader = spark.read.format("xq-rpda").schema(schema).option("fields", json.dumps(fields))
        reader = reader.options(query=shape.records, mode="FAILFAST", splitFiles="true")
        return reader.load(str(file))

    def whole() -> DataFrame:
        reader = spark.read.format("xml").schema(schema).option("rowTag", shape.record)
        return reader.option("ignoreSurroundingSpaces", "false").load(str(file))

    def total(source: Callable[[], DataFrame]) -> list[Row]:
        columns = ["1", *(f"crc32({column})" for column in fields)]
        return source().agg(*(functions.sum(functions.expr(own)) for own in columns)).collect()

    size, tasks = file.stat().st_size / 1e9, split().rdd.getNumPartitions()
    label = f"{name}, one file of {size:.1f} GB in {tasks} tasks: {len(fields)} fields"
    race(label, [partial(total, split), partial(total, whole)], runs)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--items", type=int, default=1_000_000)
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--cores", type=int, default=2)
    parser.add_argument("--size", type=int, default=1_100_000_000, help="of each single file")
    parser.add_argument(
        "--dumps", type=Path, help="a folder with an osm.xml and a posts.xml to use"
    )
    args = parser.parse_args()
    os.environ.update(SPARK_LOCAL_IP="127.0.0.1", PYSPARK_PYTHON=sys.executable)
    spark = (
        SparkSession.builder.master(f"local[{args.cores}]")
        .config("spark.driver.host", "127.0.0.1")
        .config("spark.ui.enabled", "false")
        .config("spark.ui.showConsoleProgress", "false")
        .getOrCreate()
    )
    print("| Job | xq-rpda | Spark's XML source | Ratio |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        large, small = Path(folder, "large"), Path(folder, "small")
        size = sum(map(os.path.getsize, write_files(large, 8, args.items // 8)))
        files = len(write_files(small, args.items // 100, 10))
        label = f"8 files, {size / 1e6:.0f} MB"
        compare(spark, f"{label}: three fields of every record", large, False, args.runs)
        compare(spark, f"{label}: of one record in 100", large, True, args.runs)
        compare(spark, f"{files:,} files of 10 records: every record", small, False, args.runs)
        for name in SHAPES:
            file = Path(args.dumps or folder, f"{name}.xml")
            if not args.dumps:
                write(name, file, args.size)
            compare_one_file(spark, name, file, args.runs)
    spark.stop()


if __name__ == "__main__":
    main()
