"""Times `xq_rpda.read` into pandas beside `pandas.read_xml` with `iterparse`, on generated dumps.

Both give the attributes of every record as text, and the frames must be equal. Needs the wheel,
built with the release profile, and pandas, pyarrow and lxml.
"""

import argparse
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas
import xq_rpda

from shapes import SHAPES, write
from timing import header, row


def best(read: Callable[[], Any], runs: int) -> tuple[float, Any]:
    seconds = []
    for _ in range(runs):
        start = time.perf_counter()
        frame = read()
        seconds.append(time.perf_counter() - start)
    return min(seconds), frame


def compare(name: str, file: Path, runs: int) -> None:
    shape = SHAPES[name]
    fields = {attribute: f"@{attribute}" for attribute in shape.attributes}
    wanted = {shape.record: shape.attributes}
    ours, own = best(lambda: xq_rpda.read(file, shape.records, fields).to_pandas(), runs)
    # Without `converters`, pandas would take a user called "nan" for a missing value.
    text = {"converters": dict.fromkeys(fields, str)}
    theirs, peer = best(lambda: pandas.read_xml(file, iterparse=wanted, **text), runs)
    if own.values.tolist() != peer[list(fields)].values.tolist():
        raise SystemExit(f"{name}: the cells differ")
    label = f"{name}, {file.stat().st_size / 1e6:.0f} MB: {len(fields)} fields of {len(own):,} rows"
    row(label, f"{ours:.2f} s", f"{theirs:.2f} s", f"{theirs / ours:.1f}×")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", type=int, default=80_000_000)
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument(
        "--dumps", type=Path, help="a folder with an osm.xml and a posts.xml to use"
    )
    args = parser.parse_args()
    header("Job", "xq-rpda", "pandas.read_xml", "Ratio")
    with tempfile.TemporaryDirectory() as folder:
        for name in SHAPES:
            file = Path(args.dumps or folder, f"{name}.xml")
            if not args.dumps:
                write(name, file, args.size)
            compare(name, file, args.runs)


if __name__ == "__main__":
    main()
