"""The share of one thread's work that more threads cannot take over, and what follows from it.

Needs perf, and the files that `benches/run` fetches.
"""

import argparse
import subprocess
import tempfile
from pathlib import Path
from xml.parsers import expat

from peers import ours
from timing import CACHE, PROGRAM, header, row
from workloads import WORKLOADS

SIZE = 300 * 10**6
REPEATS = 3
CORES = (2, 8, 32)


def enlarge(file: Path, larger: Path) -> None:
    """Repeats the content of the document element."""
    data, starts = file.read_bytes(), []
    parser = expat.ParserCreate()
    parser.StartElementHandler = lambda *_: starts.append(parser.CurrentByteIndex)
    parser.Parse(data[: 1 << 20])
    first, last = starts[1], data.rindex(b"</")
    with larger.open("wb") as output:
        output.writelines(
            [data[:first], *[data[first:last]] * (SIZE // len(data) + 1), data[last:]]
        )


def first_thread_time(command: list[str], profile: Path) -> int:
    """In samples. Waking a thread counts; the other threads' own work does not."""
    record = ["perf", "record", "-q", "-e", "cpu-clock", "-c", "200000", "-o", str(profile)]
    script = ["perf", "script", "-i", str(profile), "-F", "pid,tid"]
    counts = []
    for _ in range(REPEATS):
        subprocess.run([*record, *command], stdout=subprocess.DEVNULL, check=False)
        samples = (ids.split("/") for ids in subprocess.check_output(script, text=True).split())
        counts.append(sum(process == thread for process, thread in samples))
    return min(counts)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--program", type=Path, default=PROGRAM)
    program = parser.parse_args().program
    header("Query", "Output", "Serial share", *(f"{cores} cores" for cores in CORES))
    with tempfile.TemporaryDirectory() as folder:
        larger, profile = Path(folder, "larger.xml"), Path(folder, "profile")
        for workload in WORKLOADS:
            enlarge(workload.fetch(CACHE), larger)
            cases = [(query, "--count") for query in workload.queries]
            for query, output in [*cases, (workload.records, "--format=xml")]:
                *command, _ = ours(program, workload, query, output)
                alone, among_many = (
                    first_thread_time([*command, f"--threads={threads}", str(larger)], profile)
                    for threads in (1, max(CORES))
                )
                share = among_many / alone
                gains = (f"{1 / (share + (1 - share) / cores):.1f}×" for cores in CORES)
                row(f"`{query}`", f"`{output}`", f"{share:.1%}", *gains)


if __name__ == "__main__":
    main()
