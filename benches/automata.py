"""Times `xq-rpda automaton` on long words, on formulas, and on more and more registers.

Every answer is checked: against the definition of the language, or by trying all assignments.
Needs GNU time.
"""

import argparse
import json
import random
import subprocess
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
VARIABLES = 16


def measure(label: str, command: list[str], key: str, expected: bool) -> None:
    """Prints a row with the processor time and the memory."""
    timed = ["/usr/bin/time", "-f", "%U %S %M", *command, "--format", "json"]
    done = subprocess.run(timed, capture_output=True, text=True, check=False)
    user, system, peak = done.stderr.split()[-3:]
    if "budget" in done.stderr:
        label += " (out of budget)"
    elif json.loads(done.stdout)[key] != expected:
        raise SystemExit(f"{label}: wrong answer")
    print(
        f"| {label} | {float(user) + float(system):.2f} s | {int(peak) / 1024:.0f} MiB |",
        flush=True,
    )


def mirror(automaton: list[str], folder: Path) -> None:
    chance = random.Random(1)
    for values in (50_000, 10):
        half = [f"b:{chance.randrange(values)}" for _ in range(49_999)]
        for last in ("a:first", "a:other"):
            (folder / "word").write_text(" ".join(["a:first", *half, *reversed(half), last]))
            verdict = "accepted" if last == "a:first" else "rejected"
            command = [
                *automaton,
                "accepts",
                str(ROOT / "examples/automata/mirror.rpda"),
                str(folder / "word"),
            ]
            measure(
                f"Example 1, 100,000 letters of {values:,} values, {verdict}",
                command,
                "accepted",
                last == "a:first",
            )


def formulas(automaton: list[str], folder: Path) -> None:
    chance, wanted = random.Random(2), [True, False]
    while wanted:
        clauses = [
            [chance.choice([v, -v]) for v in chance.sample(range(1, VARIABLES + 1), 3)]
            for _ in range(70)
        ]
        start = time.process_time()
        satisfiable = any(
            all(any((truth >> abs(v) - 1 & 1) == (v > 0) for v in clause) for clause in clauses)
            for truth in range(1 << VARIABLES)
        )
        seconds = time.process_time() - start
        if satisfiable not in wanted:
            continue
        wanted.remove(satisfiable)
        text = f"p cnf {VARIABLES} {len(clauses)}\n" + "".join(
            f"{a} {b} {c} 0\n" for a, b, c in clauses
        )
        for name, flags in (("formula.rpda", []), ("word", ["--word"])):
            built = subprocess.check_output(
                [*automaton, "build", "cnf", "-", *flags], input=text, text=True
            )
            (folder / name).write_text(built)
        label = f"3CNF, {VARIABLES} variables, {'satisfiable' if satisfiable else 'unsatisfiable'}"
        command = [*automaton, "accepts", str(folder / "formula.rpda"), str(folder / "word")]
        measure(label, command, "accepted", satisfiable)
        print(f"| {label}, every assignment tried in Python | {seconds:.2f} s | |")


def empty_automaton(registers: int, with_stack: bool) -> str:
    """Reaches every equality type, and keeps every register alive for a test that none passes."""
    numbers = range(1, registers + 1)
    rules = [f"q a load {i} -> q replace 1" for i in numbers]
    rules.append(f"q b [{' & '.join(f'x{i}' for i in numbers)} & !x1] -> end pop")
    if with_stack:
        rules += [f"q call -> inner push 1 {i}" for i in numbers]
        rules += ["inner a load 1 -> inner replace 1", "inner return -> back pop"]
        rules += [f"back a [top] load {i} -> q replace 1" for i in numbers]
    return "\n".join([f"registers {registers}", "start q", *rules])


def emptiness(automaton: list[str], folder: Path) -> None:
    for with_stack in (False, True):
        for registers in range(1, 9):
            (folder / "empty.rpda").write_text(empty_automaton(registers, with_stack))
            label = f"Emptiness, k = {registers}, {'with calls' if with_stack else 'no stack'}"
            measure(label, [*automaton, "empty", str(folder / "empty.rpda")], "empty", True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--program", default=str(ROOT / "target/release/xq-rpda"))
    automaton = [parser.parse_args().program, "automaton"]
    print("| Question | Processor time | Memory |\n|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        for benchmark in (mirror, formulas, emptiness):
            benchmark(automaton, Path(folder))


if __name__ == "__main__":
    main()
