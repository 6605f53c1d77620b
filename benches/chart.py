"""The README's chart: groups of bars on one scale, each group under its title."""

from html import escape

WIDTH, LABELS, LINE, TITLE = 820, 430, 24, 40
FONT = 'font-family="sans-serif" font-size="13"'


def draw(groups: dict[str, list[tuple[str, float]]]) -> str:
    ratios = [ratio for bars in groups.values() for _, ratio in bars]
    scale = (WIDTH - LABELS - 60) / max(ratios)
    even, height = LABELS + round(scale), TITLE * len(groups) + LINE * len(ratios) + 24
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{height}" {FONT}>',
        f'<rect width="{WIDTH}" height="{height}" fill="white"/>',
    ]
    y = 0
    for title, bars in groups.items():
        parts.append(f'<text x="12" y="{y + 24}" font-weight="bold">{escape(title)}</text>')
        top = y = y + TITLE
        for label, ratio in bars:
            length = round(ratio * scale)
            parts += [
                f'<text x="{LABELS - 8}" y="{y + 13}" text-anchor="end">{escape(label)}</text>',
                f'<rect x="{LABELS}" y="{y}" width="{length}" height="{LINE - 7}" fill="#3572a5"/>',
                f'<text x="{LABELS + length + 6}" y="{y + 13}">{ratio:.1f}×</text>',
            ]
            y += LINE
        parts.append(f'<path d="M{even} {top - 4}V{y}" stroke="black" stroke-dasharray="3"/>')
    parts.append(f'<text x="{even}" y="{height - 8}" text-anchor="middle">as fast</text>')
    return "\n".join([*parts, "</svg>", ""])
