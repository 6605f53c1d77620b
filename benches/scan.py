"""Times `xq-rpda scan` on many queries and on many small files, beside xmllint.

The corpora are generated into a temporary folder, and every count is checked. Needs GNU time,
tar and xmllint.
"""

import argparse
import random
import subprocess
import tempfile
import time
from pathlib import Path

KEYS = 1000


def items(count: int, chance: random.Random) -> tuple[str, list[int]]:
    """A document, and the key of each of its items."""
    keys = [chance.randrange(KEYS) for _ in range(count)]
    body = "".join(
        f'<item k="{key}"><name>Part {chance.getrandbits(32):x}</name><v>{n}</v></item>\n'
        for n, key in enumerate(keys)
    )
    return f"<list>\n{body}</list>\n", keys


def measure(label: str, command: list[str], expected: int, folder: Path, runs: int) -> None:
    """Prints a row with the best times and the largest memory."""
    seconds, work, peak = [], [], 0
    for _ in range(runs):
        start = time.perf_counter()
        timed = ["/usr/bin/time", "-f", "%U %S %M", *command]
        done = subprocess.run(timed, cwd=folder, capture_output=True, text=True, check=True)
        seconds.append(time.perf_counter() - start)
        user, system, memory = done.stderr.split()[-3:]
        work.append(float(user) + float(system))
        peak = max(peak, int(memory))
        count = sum(int(line.rpartition(":")[2]) for line in done.stdout.splitlines())
        if count != expected:
            raise SystemExit(f"{label}: counted {count}, expected {expected}")
    print(
        f"| {label} | {min(seconds):.2f} s | {min(work):.2f} s | {peak / 1024:.0f} MiB |",
        flush=True,
    )


def many_queries(scan: list[str], folder: Path, runs: int) -> None:
    text, keys = items(1_000_000, random.Random(1))
    (folder / "large.xml").write_text(text)
    size = f"{len(text) / 1e6:.0f} MB"
    for count in (1, 10, 100, 1000):
        queries = (f"query q{key} = //item[@k = '{key}']/v\n" for key in range(count))
        (folder / "all.q").write_text("".join(queries))
        expected = sum(key < count for key in keys)
        measure(
            f"{size}, queries: {count:,}", [*scan, "all.q", "large.xml"], expected, folder, runs
        )
    peer = ["xmllint", "--xpath", "count(/list/item[@k = '0']/v)", "large.xml"]
    measure(f"{size}, queries: 1, xmllint", peer, keys.count(0), folder, 1)


def many_files(scan: list[str], folder: Path, runs: int) -> None:
    chance, expected = random.Random(2), 0
    (folder / "small").mkdir()
    for number in range(100_000):
        text, keys = items(20, chance)
        (folder / f"small/{number:06}.xml").write_text(text)
        expected += keys.count(17)
    subprocess.run(["tar", "czf", "small.tar.gz", "small"], cwd=folder, check=True)
    query = "//item[@k = '17']/v"
    for label, path in (("a folder", "small"), ("a .tar.gz", "small.tar.gz")):
        measure(f"100,000 files in {label}", [*scan, "-e", query, path], expected, folder, runs)
    peer = [
        "find",
        "small",
        "-type",
        "f",
        "-exec",
        "xmllint",
        "--xpath",
        f"count({query})",
        "{}",
        "+",
    ]
    measure("100,000 files in a folder, xmllint", peer, expected, folder, 1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--program", type=Path, default=Path("target/release/xq-rpda"))
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--runs", type=int, default=5)
    args = parser.parse_args()
    scan = [str(args.program.resolve()), "scan", "--count", f"--threads={args.threads}"]
    print("| Input | Time | CPU time | Memory |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        many_queries(scan, Path(folder), args.runs)
        many_files(scan, Path(folder), args.runs)


if __name__ == "__main__":
    main()
