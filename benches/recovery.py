"""Times `--recover` on a dump with a fault in every megabyte, beside the clean dump without it.

Usage: python3 benches/recovery.py
Fails if that takes more than 1.5 times as long, or finds other records.
"""

import random
import sys
import tempfile
from itertools import cycle
from pathlib import Path

from timing import PROGRAM, header, measure, row

MEGABYTES = 80
MOST_RATIO = 1.5
FAULTS = [
    b"\x1b[31m",
    b"R&D",
    b"caf\xe9 ",
    b"&nbsp;",
    b"&#55357;&#56832;",
    b"1 < 2",
    b"<br>",
    b"</p>",
    b'<a k="1" k="2"/>',
    b"<a k=1/>",
    b"<media:url/>",
    b"<!-- a -- b -->",
]
JOBS = {
    "Count": ["--count"],
    "Rows": ["--format=csv", "--field=id=@id", "--field=title=title"],
}


def record(number: int, rng: random.Random) -> bytes:
    words = " ".join(f"word{rng.randrange(5000)}" for _ in range(rng.randrange(3, 40)))
    return (
        f'<item id="{number}" score="{rng.randrange(100)}">\n  <title>{words[:30]}</title>\n'
        f"  <body>&lt;p&gt;{words}&lt;/p&gt;</body>\n</item>\n"
    ).encode()


def write(clean: Path, damaged: Path) -> None:
    rng, faults = random.Random(1), cycle(FAULTS)
    with clean.open("wb") as good, damaged.open("wb") as bad:
        good.write(b"<feed>\n")
        bad.write(b"<feed>\n")
        for _ in range(MEGABYTES):
            records, size = [], 0
            while size < 1_000_000:
                records.append(record(good.tell() + size, rng))
                size += len(records[-1])
            good.writelines(records)
            at = rng.randrange(len(records))
            records[at] = records[at].replace(b"</body>", next(faults) + b"</body>")
            bad.writelines(records)
        good.write(b"</feed>\n")
        bad.write(b"</feed>\n")


def main() -> None:
    worst = 0.0
    with tempfile.TemporaryDirectory() as folder:
        clean, damaged = Path(folder, "clean.xml"), Path(folder, "damaged.xml")
        write(clean, damaged)
        header("Job", "Threads", "Clean", "Damaged, with `--recover`", "Ratio")
        for name, flags in JOBS.items():
            for threads in (1, 2):
                command = [str(PROGRAM), "eval", f"-j{threads}", *flags, "-e", "/feed/item"]
                strict = measure([*command, str(clean)])
                lenient = measure([*command, "--recover", str(damaged)])
                if not (strict.finished and lenient.finished and strict.output == lenient.output):
                    sys.exit(f"{name}: the two runs differ")
                ratio = lenient.seconds / strict.seconds
                worst = max(worst, ratio)
                times = (f"{run.seconds:.3f} s" for run in (strict, lenient))
                row(name, str(threads), *times, f"{ratio:.2f}")
    sys.exit(worst > MOST_RATIO)


if __name__ == "__main__":
    main()
