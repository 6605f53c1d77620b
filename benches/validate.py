"""Schematron on one core, beside Saxon-HE (the `saxonche` package of this Python).

It takes a rule file, the stylesheet that its keepers publish for it, and folders of documents.
Both programs must fire the same ids in the same files.
"""

import argparse
import json
import os
import sys
from pathlib import Path

from timing import PROGRAM, ROOT, header, measure, milliseconds, row


def compare(rules: Path, stylesheet: Path, folder: Path) -> list[str]:
    options = ["--threads=1", "--format=json"]
    own = measure([str(PROGRAM), "validate", *options, str(rules), str(folder)])
    saxon = ROOT / "benches/peers/saxon_validate.py"
    peer = measure([sys.executable, str(saxon), str(stylesheet), str(folder)], limit=600)
    fired = [f"{each['file']} {each['id']}" for each in map(json.loads, own.output.splitlines())]
    if not (own.finished and peer.finished) or sorted(fired) != sorted(peer.output.splitlines()):
        raise SystemExit(f"{folder}: a program failed, or their findings differ")
    return [
        f"{len(fired):,}",
        milliseconds(own),
        f"{own.mebibytes:.0f}",
        milliseconds(peer),
        f"{peer.mebibytes:.0f}",
        f"{peer.seconds / own.seconds:.1f}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rules", type=Path)
    parser.add_argument("stylesheet", type=Path)
    parser.add_argument("folders", type=Path, nargs="+")
    args = parser.parse_args()
    os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
    header("Documents", "Findings", "Time", "MiB", "Saxon-HE", "MiB", "Ratio")
    for folder in args.folders:
        row(folder.name, *compare(args.rules, args.stylesheet, folder))


if __name__ == "__main__":
    main()
