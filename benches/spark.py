"""Times the Spark data source beside Spark's own XML source, on generated catalogues.

Both get a schema, so neither infers one, and both must give the same sums. Needs the wheel, built
with the release profile and installed with its extra `spark`, and Java.
"""

import argparse
import json
import os
import sys
import tempfile
import time
from pathlib import Path

from pyspark.sql import DataFrame, Row, SparkSession, functions

from iterparse import write_files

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


def compare(spark: SparkSession, label: str, folder: Path, only_sales: bool, runs: int) -> None:
    """The best of some runs, from the listing of the files to the result."""
    best, results = [], []
    for source in (ours, built_in):
        seconds = []
        for _ in range(runs):
            start = time.perf_counter()
            results.append(sums(source(spark, folder, only_sales)))
            seconds.append(time.perf_counter() - start)
        best.append(min(seconds))
    if any(result != results[0] for result in results):
        raise SystemExit(f"{label}: the sums differ: {results}")
    print(f"| {label} | {best[0]:.1f} s | {best[1]:.1f} s | {best[1] / best[0]:.1f}× |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--items", type=int, default=1_000_000)
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--cores", type=int, default=2)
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
    spark.stop()


if __name__ == "__main__":
    main()
