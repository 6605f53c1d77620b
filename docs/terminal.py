"""Draws docs/terminal.svg from what the program really prints.

Run from the project's root, with the path of a built `xq-rpda` as the argument.
"""

import html
import re
import shlex
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

COMMANDS = [
    "outline orders.xml.gz",
    "eval -e //order -f @id -f city -f 'total=sum(line/@price)' --format csv orders.xml.gz",
    "eval -e //order/ctiy orders.xml.gz",
]
COLUMNS, CELL, LINE, MARGIN = 100, 8.4, 17, 16
PLAIN, FAINT = "#d4d7dd", "#7f8794"
COLOURS = {31: "#ef7a85", 32: "#9ccc7c", 33: "#e8c37d", 34: "#6cb2f5", 35: "#cd8ae4", 36: "#62c0cb"}


def session(program: Path) -> Iterator[str]:
    for command in COMMANDS:
        yield f"\x1b[35m$\x1b[0m \x1b[1mxq-rpda {command}\x1b[0m"
        done = subprocess.run(
            [program, *shlex.split(command), "--color", "always"],
            cwd="corpora/samples",
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            check=False,
        )
        for line in done.stdout.splitlines():
            yield line if len(line) <= COLUMNS or "\x1b" in line else line[: COLUMNS - 1] + "…"


def words(line: str, row: int) -> Iterator[str]:
    """Each word has its own place, so that columns line up in any font."""
    column, colour, weight = 0, PLAIN, "normal"
    for codes, text in re.findall(r"(?:\x1b\[([\d;]*)m)?([^\x1b]*)", line):
        for code in map(int, filter(None, codes.split(";"))):
            colour = {0: PLAIN, 2: FAINT, 39: PLAIN, **COLOURS}.get(code, colour)
            weight = {0: "normal", 1: "bold"}.get(code, weight)
        for word in re.finditer(r"\S+", text):
            x, y = MARGIN + (column + word.start()) * CELL, MARGIN + (row + 0.8) * LINE
            style = f'fill="{colour}"' + ' font-weight="bold"' * (weight == "bold")
            yield f'<text x="{x:.1f}" y="{y:.1f}" {style}>{html.escape(word[0])}</text>'
        column += len(text)


def main() -> None:
    lines = list(session(Path(sys.argv[1]).resolve()))
    width, height = COLUMNS * CELL + 2 * MARGIN, len(lines) * LINE + 2 * MARGIN
    rows = "\n".join("".join(words(line, row)) for row, line in enumerate(lines))
    Path("docs/terminal.svg").write_text(
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width:.0f} {height}" width="{width:.0f}"\n'
        '  font-family="Menlo, DejaVu Sans Mono, Consolas, monospace" font-size="14">\n'
        f'<rect width="100%" height="100%" rx="8" fill="#1f232b"/>\n{rows}\n</svg>\n',
        encoding="utf-8",
    )


if __name__ == "__main__":
    main()
