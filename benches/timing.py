"""Times whole processes, as a user meets them. Needs GNU time."""

import os
import subprocess
import time
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
PROGRAM = ROOT / "target/release/xq-rpda"
CACHE = ROOT / "target/benches"

# Runs of one command are repeated until they have taken this long, or are this many.
ENOUGH_SECONDS = 1.5
MOST_RUNS = 9
# A command on one core is stopped after so many seconds.
LIMIT = 5


@dataclass
class Run:
    seconds: float
    mebibytes: float
    output: str
    finished: bool

    @property
    def count(self) -> int | None:
        """The sum of the numbers that end the output's lines."""
        numbers = [line.rpartition(":")[2].strip() for line in self.output.splitlines()]
        return sum(map(int, numbers)) if numbers and all(map(str.isdigit, numbers)) else None


def measure(command: list[str], limit: float = 60, keep_output: bool = True) -> Run:
    """The quickest of several runs. One that reaches the limit, in seconds, is stopped there."""
    runs: list[Run] = []
    while len(runs) < MOST_RUNS and sum(run.seconds for run in runs) < ENOUGH_SECONDS:
        start = time.perf_counter()
        done = subprocess.run(
            ["/usr/bin/time", "-f", "%M", "timeout", str(limit), *command],
            stdout=subprocess.PIPE if keep_output else subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            text=True,
            check=False,
        )
        seconds = time.perf_counter() - start
        peak = int(done.stderr.split()[-1]) / 1024
        runs.append(Run(seconds, peak, done.stdout or "", done.returncode in (0, 1)))
    return min(runs, key=lambda run: run.seconds)


def on_one_core(command: list[str], keep_output: bool = True) -> Run:
    core = str(min(os.sched_getaffinity(0)))
    return measure(["taskset", "-c", core, *command], LIMIT, keep_output)


def milliseconds(run: Run) -> str:
    return f"{run.seconds * 1000:.0f} ms"


def header(*columns: str) -> None:
    row(*columns)
    print("|" + "---|" * len(columns))


def row(*cells: str) -> None:
    print("| " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |", flush=True)
