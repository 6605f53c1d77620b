"""Everyday XPath 3.1 on one core, beside Saxon-HE (the `saxonche` package of this Python).

It takes dblp.xml and the Posts.xml of a Stack Exchange dump, or files of their shapes. Wherever
Saxon finishes, both must write the same lines. Where it does not, the ratio is a lower bound.
"""

import argparse
import os
import sys
from dataclasses import dataclass
from pathlib import Path

from timing import PROGRAM, ROOT, header, measure, row


@dataclass
class Job:
    query: str
    field: str | None = None


JOBS = {
    "dblp": {
        "`string-join` in a field": Job("/dblp/*", "string-join(author, '; ')"),
        "distinct words": Job("count(distinct-values(//title/tokenize(.)))"),
        "maximum": Job("max(//year)"),
        "date filter": Job("/dblp/*[xs:date(@mdate) >= xs:date('2020-01-01')]/@key"),
        "look-up": Job("count(for $a in //article return //inproceedings[ee = $a/ee]/title)"),
        "totals by group": Job(
            "for $y in distinct-values(//year) return $y || ' ' || count(/dblp/*[year = $y])"
        ),
    },
    "posts": {
        "`string-join` in a field": Job("//row", "string-join((@Id, @Score, @Title), '; ')"),
        "distinct words": Job(r"count(distinct-values(//row/tokenize(@Tags, '\|')))"),
        "maximum": Job("max(//row/@Score)"),
        "date filter": Job(
            "//row[xs:dateTime(@CreationDate) >= xs:dateTime('2020-01-01T00:00:00')]/@Id"
        ),
        "look-up": Job("sum(for $a in //row return //row[@Id = $a/@ParentId]/@Score)"),
        "totals by group": Job(
            "for $s in distinct-values(//row/@Score) "
            "return $s || ' ' || sum(//row[@Score = $s]/@PostTypeId)"
        ),
    },
}


def compare(program: Path, job: Job, file: Path, limit: float) -> list[str]:
    ours = [str(program), "eval", "--threads=1", "-e", job.query, str(file)]
    if job.field:
        ours += ["--format=tsv", "--no-header", f"--field=value={job.field}"]
    query = f"{job.query} ! {job.field}" if job.field else job.query
    saxon = [sys.executable, str(ROOT / "benches/peers/saxon_items.py"), query, str(file)]
    own, peer = measure(ours), measure(saxon, limit)
    if not own.finished or (peer.finished and peer.output != own.output):
        raise SystemExit(f"{query}: {own.output[:80]!r}, and Saxon has {peer.output[:80]!r}")
    bound = "" if peer.finished else "over "
    return [
        f"{own.seconds * 1000:.0f} ms",
        f"{own.mebibytes:.0f}",
        f"{bound}{peer.seconds * 1000:.0f} ms",
        f"{peer.mebibytes:.0f}",
        f"{bound}{peer.seconds / own.seconds:.1f}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for shape in JOBS:
        parser.add_argument(shape, type=Path)
    parser.add_argument("--program", type=Path, default=PROGRAM)
    parser.add_argument("--limit", type=float, default=30, help="for Saxon, in seconds")
    args = parser.parse_args()
    os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
    header("File", "Job", "Time", "MiB", "Saxon-HE", "MiB", "Ratio")
    for shape, jobs in JOBS.items():
        for name, job in jobs.items():
            row(shape, name, *compare(args.program, job, getattr(args, shape), args.limit))


if __name__ == "__main__":
    main()
