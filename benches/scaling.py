"""Each kind of query at one and at ten times the size, beside xmllint.

Linear time shows as a ratio of ten or less, and flat memory as two equal figures. Wherever xmllint
finishes, the counts must agree.
"""

import argparse
import tempfile
from collections.abc import Callable
from pathlib import Path

from timing import PROGRAM, header, measure, row

PEER_SECONDS = 3

WIDE = {
    "parent": "//k[. = 3]/..",
    "ancestor": "//k[ancestor::g[@odd]]",
    "preceding sibling": "//a[preceding-sibling::a/k = 3]",
    "following sibling": "//a[following-sibling::a/k = 3]",
    "preceding": "//a[preceding::k = 3]",
    "following": "//a[following::k = 3]",
    "join in a record": "//a[k = j]",
    "join with the parent": "//a[k = ../d]",
    "join with a scope": "//k[. = ancestor::g/d]",
    "key through a function": "//k[normalize-space(.) = //d]",
    "join with the document": "//a[@ref = //a/@id]",
    "dangling references": "//a[not(@ref = //a/@id)]",
    "duplicates": "//a[@ref = preceding::a/@ref]",
    "duplicates among siblings": "//a[k = following-sibling::a/k]",
    "inequality": "//a[k != following-sibling::a/k]",
    "running maximum": "//a[j < following::j]",
    "position": "//a[k > 1][2]",
    "last": "//a[last()]",
    "position among descendants": "//g/descendant::k[3]",
    "position in the document": "(//a)[position() mod 1000 = 0]",
    "previous sibling": "//a[preceding-sibling::*[1]/k = 3]",
    "next sibling": "//a/following-sibling::a[1]",
    "count and sum": "//g[count(a) > 5 and sum(a/k) > 50]",
    "strings": "//a[concat(name(), k) = 'a3']",
    "waiting for the end": "/r[z]/g/a",
}

DEEP = {
    "ancestor": "//a[ancestor::a/@ref = 3]",
    "count below": "//a[count(.//a) mod 2 = 0]",
    "string value": "//a[contains(., 'xy')]",
    "join with nested scopes": "//a[@ref = ancestor::a/@id]",
    "join below": "//a[@ref = .//a/@id]",
    "join of nested anchors": "//a[.//a/@id = .//a/@far]",
    "join of below and above": "//a[.//a/@ref = ancestor::a/@id]",
    "position below": "//a/descendant::a[position() > 1]",
    "count by two routes": "//a[count(.//a//a) mod 2 = 0]",
    "join with two far steps": "//a[@ref = ancestor::a/ancestor::a/@id]",
}

LONG = {
    "thousandth sibling": "//a[following-sibling::a[1000]/@part > 0]",
    "against the first": "/r/a[@ref > ../a[1]/@ref + 5]",
    "last hundred": "/r/a[position() > last() - 100]",
    "sum of fractions": "//a[sum(following-sibling::a/@part) > @id]",
    "join of two far sides": "//a[../a/@id = following::a/@ref]",
}


def wide(records: int) -> str:
    def record(n: int) -> str:
        return f'<a id="{n}" ref="{n * 7 // 8}"><k>{n % 7}</k><j>{n % 5}</j></a>'

    def group(first: int) -> str:
        odd = ' odd=""' if first % 40 else ""
        return f"<g{odd}><d>{first % 7}</d>{''.join(map(record, range(first, first + 20)))}</g>\n"

    return f"<r>{''.join(map(group, range(0, records, 20)))}<z/></r>"


def deep(depth: int) -> str:
    tags = (f'<a id="{n}" ref="{n * 7 // 8}" far="-{n + 1}">x' for n in range(depth))
    return "".join(tags) + "y" + "</a>" * depth


def long(siblings: int) -> str:
    def tag(n: int) -> str:
        return f'<a id="{n}" ref="{n * 7 // 8}" part="{n % 11 - 4}.1"/>'

    return f"<r>{''.join(map(tag, range(siblings)))}</r>"


def table(program: Path, queries: dict[str, str], make: Callable[[int], str], size: int) -> None:
    header("Kind", "Query", "Time", "At 10×", "Ratio", "MiB", "At 10×", "xmllint, at 1×")
    with tempfile.TemporaryDirectory() as folder:
        files = [Path(folder, f"{scale}.xml") for scale in (1, 10)]
        for file, scale in zip(files, (1, 10), strict=True):
            file.write_text(make(size * scale))
        for kind, query in queries.items():
            ours = [str(program), "eval", "--engine=stream", "--threads=1", "--count", "-e", query]
            small, large = (measure([*ours, str(file)]) for file in files)
            xmllint = ["xmllint", "--huge", "--xpath", f"count({query})", str(files[0])]
            peer = measure(xmllint, PEER_SECONDS)
            if not large.finished or (peer.count is not None and peer.count != small.count):
                raise SystemExit(f"{query}: {small.count} matches, and xmllint has {peer.count}")
            unfinished = f"over {PEER_SECONDS} s" if peer.seconds >= PEER_SECONDS else "fails"
            row(
                kind,
                f"`{query}`",
                *(f"{run.seconds * 1000:.0f} ms" for run in (small, large)),
                f"{large.seconds / small.seconds:.1f}",
                *(f"{run.mebibytes:.0f}" for run in (small, large)),
                unfinished if peer.count is None else f"{peer.seconds * 1000:.0f} ms",
            )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--program", type=Path, default=PROGRAM)
    program = parser.parse_args().program
    print("100,000 records in groups of 20:\n")
    table(program, WIDE, wide, 100_000)
    print("\n20,000 nested elements:\n")
    table(program, DEEP, deep, 20_000)
    print("\n20,000 siblings:\n")
    table(program, LONG, long, 20_000)


if __name__ == "__main__":
    main()
