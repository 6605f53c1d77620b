"""The README's chart: a bar for each query."""

from html import escape

WIDTH, LABELS, LINE, TOP = 820, 430, 24, 40
FONT = 'font-family="sans-serif" font-size="13"'
TITLE = "Times faster than the quickest of pugixml, simdxml, xmllint and Saxon, on one core"


def draw(ratios: list[tuple[str, float]]) -> str:
    scale = (WIDTH - LABELS - 60) / max(ratio for _, ratio in ratios)
    height = TOP + LINE * len(ratios) + 24
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{height}" {FONT}>',
        f'<rect width="{WIDTH}" height="{height}" fill="white"/>',
        f'<text x="12" y="22" font-weight="bold">{TITLE}</text>',
    ]
    for index, (query, ratio) in enumerate(ratios):
        y, length = TOP + index * LINE, round(ratio * scale)
        parts += [
            f'<text x="{LABELS - 8}" y="{y + 13}" text-anchor="end">{escape(query)}</text>',
            f'<rect x="{LABELS}" y="{y}" width="{length}" height="{LINE - 7}" fill="#3572a5"/>',
            f'<text x="{LABELS + length + 6}" y="{y + 13}">{ratio:.1f}×</text>',
        ]
    even = LABELS + round(scale)
    parts += [
        f'<path d="M{even} {TOP - 4}V{height - 24}" stroke="black" stroke-dasharray="3"/>',
        f'<text x="{even}" y="{height - 8}" text-anchor="middle">as fast</text>',
    ]
    return "\n".join([*parts, "</svg>", ""])
