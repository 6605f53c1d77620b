"""The share of one thread's time that more threads cannot take over, and what follows from it.

Needs perf, and the files that `benches/run` fetches.
"""

import re
import subprocess
import tempfile
from pathlib import Path

from peers import ours
from timing import PROGRAM, header, row
from workloads import WORKLOADS

# What the threads that read ahead do: the kernel's reading, and the vector path.
SHARED = re.compile(r"xml::vector|simdutf8|copy_(page_)?to_iter|filemap_(get_)?read|pread")
REPEATS = 10
CORES = (2, 8, 32)


def serial_share(command: list[str], profile: Path) -> float:
    repeat = ["sh", "-c", f'for _ in $(seq {REPEATS}); do "$@"; done', "sh", *command]
    record = ["perf", "record", "-q", "-F", "5000", "-o", str(profile), *repeat]
    subprocess.run(record, capture_output=True, check=False)
    script = ["perf", "script", "-i", str(profile), "--comms", PROGRAM.name, "-F", "ip,sym"]
    samples = subprocess.check_output(script, text=True).splitlines()
    return sum(not SHARED.search(sample) for sample in samples) / len(samples)


def main() -> None:
    header("Query", "Serial share", *(f"{cores} cores" for cores in CORES))
    with tempfile.TemporaryDirectory() as folder:
        for workload in WORKLOADS:
            for query in workload.queries:
                command = ours(PROGRAM, workload, query, "--count", "--threads=1")
                share = serial_share(command, Path(folder, "profile"))
                # The serial part runs beside the rest, so only the longer of the two counts.
                gains = (f"{min(cores, 1 / share):.1f}×" for cores in CORES)
                row(f"`{query}`", f"{share:.0%}", *gains)


if __name__ == "__main__":
    main()
