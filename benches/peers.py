"""Times xq-rpda beside other tools, and checks that their answers agree."""

import argparse
import subprocess
import sys
import time
from pathlib import Path

from chart import draw
from extraction import extracting
from timing import CACHE, LIMIT, PROGRAM, ROOT, header, measure, milliseconds, on_one_core, row
from workloads import WORKLOADS, Workload

PEERS = ["pugixml", "simdxml", "xmllint", "Saxon"]


def ours(program: Path, workload: Workload, query: str, *options: str) -> list[str]:
    names = [f"--ns={p}={u}" if p else f"--default-ns={u}" for p, u in workload.namespaces.items()]
    return [str(program), "eval", *options, *names, "-e", query, str(workload.fetch(CACHE))]


def peer(name: str, workload: Workload, query: str) -> list[str] | None:
    file = str(workload.fetch(CACHE))
    bindings = [f"{prefix}={uri}" for prefix, uri in workload.namespaces.items()]
    return {
        "pugixml": [str(CACHE / "pugixml"), query, file],
        "simdxml": [str(CACHE / "bin/sxq"), "-c", "-W", "-t", "1", query, file],
        # Its --xpath cannot bind a namespace.
        "xmllint": None if bindings else ["xmllint", "--huge", "--xpath", f"count({query})", file],
        "Saxon": [sys.executable, str(ROOT / "benches/peers/saxon.py"), query, file, *bindings],
    }[name]


def counting(program: Path) -> list[tuple[str, float]]:
    """Gives each query's ratio to its quickest peer, where one finished."""
    header("File", "Query", "1 thread", "2 threads", "MiB", *PEERS)
    ratios = []
    for workload in WORKLOADS:
        for query in workload.queries:
            one = on_one_core(ours(program, workload, query, "--count", "--threads=1"))
            two = measure(ours(program, workload, query, "--count", "--threads=2"))
            cells, right = [], []
            for name in PEERS:
                command = peer(name, workload, query)
                run = on_one_core(command) if command else None
                if run is None or run.seconds >= LIMIT:
                    cells.append("–" if run is None else f"over {LIMIT / one.seconds:.0f}×")
                elif run.count == one.count:
                    right.append(run.seconds / one.seconds)
                    cells.append(f"{right[-1]:.1f}×")
                elif run.count is None:
                    cells.append("fails")
                elif name == "simdxml":
                    cells.append("other count")
                else:
                    raise SystemExit(f"{query}: {one.count} matches, and {name} has {run.count}")
            if two.count != one.count:
                raise SystemExit(f"{query}: {one.count} matches, and {two.count} on two threads")
            times = [milliseconds(one), milliseconds(two), f"{one.mebibytes:.0f}"]
            row(workload.name, f"`{query}`", *times, *cells)
            if right and "over" not in cells[0]:
                ratios.append((query, min(right)))
    return ratios


def printing(program: Path) -> None:
    header("File", "MB", "Records", "Count", "XML", "JSON", "quick-xml", "memchr")
    for workload in WORKLOADS:
        file = workload.fetch(CACHE)
        commands = [
            ours(program, workload, workload.records, "--threads=1", option)
            for option in ("--count", "--format=xml", "--format=json")
        ]
        floor = str(ROOT / "target/release/examples/floor")
        commands += [[floor, name, str(file)] for name in ("quick-xml", "memchr")]
        counted, *others = (on_one_core(command, keep_output=False) for command in commands)
        size = f"{file.stat().st_size / 1e6:.0f}"
        ratios = (f"{run.seconds / counted.seconds:.1f}×" for run in others)
        row(workload.name, size, f"`{workload.records}`", milliseconds(counted), *ratios)


def long_pipe(program: Path, gigabytes: int) -> None:
    """One match after many gigabytes, whose line must be right."""
    block = b'<a k="1"><v>some text</v></a>\n' * 100_000
    blocks = gigabytes * 10**9 // len(block) + 1
    command = [str(program), "eval", "--format=location", "-e", "//a[@k = 2]"]
    pipe, start = subprocess.PIPE, time.perf_counter()
    timed = ["/usr/bin/time", "-f", "%M", *command]
    with subprocess.Popen(timed, stdin=pipe, stdout=pipe, stderr=pipe) as process:
        assert process.stdin is not None
        process.stdin.writelines([b"<r>\n", *[block] * blocks])
        output, memory = process.communicate(b'<a k="2"/></r>')
    records = blocks * 100_000
    if output.decode() != f"<stdin>:{records + 2}:1: /r[1]/a[{records + 1}]\n":
        raise SystemExit(f"the match is misplaced: {output!r}")
    seconds = time.perf_counter() - start
    print(f"{gigabytes} GB through a pipe: {seconds:.1f} s, {int(memory) / 1024:.0f} MiB")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--program", type=Path, default=PROGRAM)
    parser.add_argument("--chart", type=Path, help="where to draw the ratios, as SVG")
    parser.add_argument("--gigabytes", type=int, default=10, help="of the long pipe")
    parser.add_argument("--rows-only", action="store_true", help="stop after the first table")
    args = parser.parse_args()
    rows = extracting(args.program)
    if args.rows_only:
        return
    print()
    counts = counting(args.program)
    if args.chart:
        groups = {
            "Records to CSV: times faster than pugixml, on one core": rows,
            "Counting: times faster than the quickest of " + ", ".join(PEERS): counts,
        }
        args.chart.write_text(draw(groups))
    print()
    printing(args.program)
    print()
    long_pipe(args.program, args.gigabytes)


if __name__ == "__main__":
    main()
