"""Times the Python package beside `lxml.etree.iterparse`, on generated catalogues.

Each run is a process of its own, for its peak memory, and both sides must give the same rows.
Needs the wheel, built with the release profile, and lxml.
"""

import argparse
import multiprocessing
import random
import re
import tempfile
import time
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

Row = tuple[str, ...]
Job = Callable[[list[str]], Iterator[Row]]

WORDS = ("oak", "steel", "linen", "glass", "kettle", "crème", "stool", "lamp", "tray", "fine")


def catalogue(count: int, chance: random.Random) -> str:
    def words(number: int) -> str:
        return " ".join(chance.choices(WORDS, k=number))

    items = "".join(
        f' <item id="i{n}" status="{"sale" if chance.random() < 0.01 else "stock"}">\n'
        f"  <name>{words(3)}</name>\n  <price>{chance.randrange(10_000) / 100}</price>\n"
        f"  <description>{words(25)}</description>\n"
        f"  <tags><tag>{words(1)}</tag><tag>{words(1)}</tag></tags>\n"
        f'  <needs item="i{chance.randrange(count + count // 100 + 1)}"/>\n </item>\n'
        for n in range(count)
    )
    return f"<catalogue>\n{items}</catalogue>\n"


def write_files(folder: Path, files: int, items: int) -> list[str]:
    folder.mkdir()
    chance, paths = random.Random(1), [folder / f"{number:06}.xml" for number in range(files)]
    for path in paths:
        path.write_text(catalogue(items, chance), encoding="utf-8")
    return list(map(str, paths))


def ours(xpath: str, fields: dict[str, str], paths: list[str]) -> Iterator[Row]:
    from xq_rpda import Query

    query = Query(xpath, fields={name: f"string({x})" for name, x in fields.items()}, parts=[])
    for path in paths:
        for match in query.iter(path):
            yield tuple(match.fields.values())


def items(path: str) -> Iterator[Any]:
    """lxml's idiom for flat memory."""
    from lxml import etree

    for _, item in etree.iterparse(path, tag="item"):
        yield item
        item.clear()
        while item.getprevious() is not None:
            del item.getparent()[0]


FIELDS = {"id": "@id", "name": "name", "price": "price"}


def row(item: Any) -> Row:
    return item.get("id"), item.findtext("name"), item.findtext("price")


def our_records(paths: list[str]) -> Iterator[Row]:
    return ours("//item", FIELDS, paths)


def lxml_records(paths: list[str]) -> Iterator[Row]:
    return (row(item) for path in paths for item in items(path))


def our_few(paths: list[str]) -> Iterator[Row]:
    return ours("//item[@status = 'sale']", FIELDS, paths)


def lxml_few(paths: list[str]) -> Iterator[Row]:
    return (row(item) for path in paths for item in items(path) if item.get("status") == "sale")


def our_dangling(paths: list[str]) -> Iterator[Row]:
    return ours("//needs[not(@item = //item/@id)]", {"item": "@item"}, paths)


def lxml_dangling(paths: list[str]) -> Iterator[Row]:
    for path in paths:
        ids, needed = set(), []
        for item in items(path):
            ids.add(item.get("id"))
            needed.append(item.find("needs").get("item"))
        yield from ((need,) for need in needed if need not in ids)


def run(job: Job, paths: list[str]) -> tuple[float, float, int, int]:
    """Seconds, seconds of CPU, KiB at the peak, and a checksum of the rows."""
    start, cpu, checksum = time.perf_counter(), time.process_time(), 0
    for cells in job(paths):
        checksum = zlib.crc32("\t".join(cells).encode(), checksum)
    seconds, cpu = time.perf_counter() - start, time.process_time() - cpu
    # Unlike `getrusage`, this does not inherit the parent's peak.
    (peak,) = re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())
    return seconds, cpu, int(peak), checksum


def compare(label: str, jobs: tuple[Job, Job], paths: list[str], runs: int) -> None:
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        best = [min(pool.apply(run, (job, paths)) for _ in range(runs)) for job in jobs]
    if best[0][3] != best[1][3]:
        raise SystemExit(f"{label}: the rows differ")
    cells = [f"{wall:.2f} s, {cpu:.2f} s CPU, {peak / 1024:.0f} MiB" for wall, cpu, peak, _ in best]
    print(f"| {label} | {' | '.join(cells)} | {best[1][0] / best[0][0]:.1f}× |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--items", type=int, default=300_000)
    parser.add_argument("--runs", type=int, default=3)
    args = parser.parse_args()
    print("| Job | xq-rpda | lxml | Ratio |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        large = write_files(Path(folder, "large"), 1, args.items)
        small = write_files(Path(folder, "small"), args.items // 20, 10)
        size = f"{Path(large[0]).stat().st_size / 1e6:.0f} MB"
        records = (our_records, lxml_records)
        compare(f"{size}: three fields of every record", records, large, args.runs)
        compare(f"{size}: of one record in 100", (our_few, lxml_few), large, args.runs)
        compare(f"{size}: dangling references", (our_dangling, lxml_dangling), large, args.runs)
        compare(f"{len(small):,} files of 10 records: every record", records, small, args.runs)


if __name__ == "__main__":
    main()
