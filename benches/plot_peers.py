"""Draws docs/peers.svg from the table of hashes in docs/performance.md."""

from html import escape
from pathlib import Path

DOCS = Path(__file__).resolve().parent.parent / "docs"
LEFT, UNIT, TOP, STEP = 330, 340, 44, 24


def rows() -> list[tuple[str, str, float]]:
    """The work, the fastest peer and the ratio of each cell that has a ratio."""
    section = (DOCS / "performance.md").read_text().split("\n## Hashes\n")[1].split("\n## ")[0]
    lines = [line for line in section.splitlines() if line.startswith("|")]
    header, _, *body = [[cell.strip(" `") for cell in line.split("|")[1:-1]] for line in lines]
    return [
        (f"{name}, {case}", peer, float(ratio))
        for name, _, peer, *ratios in body
        for case, ratio in zip(header[3:], ratios)
        if ratio
    ]


def text(left: float, top: float, words: str, anchor: str, colour: str = "#333") -> str:
    return f'<text x="{left:.0f}" y="{top:.0f}" text-anchor="{anchor}" fill="{colour}">{escape(words)}</text>'


def main() -> None:
    bars = rows()
    bottom = TOP + STEP * len(bars)
    size = f'width="800" height="{bottom + 28}"'
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" {size} font-family="sans-serif" font-size="13">',
        f'<rect {size} fill="white"/>',
        text(400, 22, "saltspring's time as a share of the peer's (shorter is faster)", "middle"),
    ]
    for index, (work, peer, ratio) in enumerate(bars):
        top = TOP + STEP * index
        parts += [
            text(LEFT - 8, top + 13, work, "end"),
            f'<rect x="{LEFT}" y="{top}" width="{UNIT}" height="18" fill="#e4e4e4"/>',
            f'<rect x="{LEFT}" y="{top}" width="{UNIT * ratio:.0f}" height="18" fill="#1f5fa8"/>',
            text(LEFT + UNIT * ratio - 5, top + 13, f"{ratio:.2f}", "end", "white"),
            text(LEFT + UNIT * max(ratio, 1) + 8, top + 13, peer, "start"),
        ]
    parts += [text(LEFT + UNIT * share, bottom + 12, f"{share:g}", "middle") for share in (0, 0.5, 1)]
    (DOCS / "peers.svg").write_text("\n".join([*parts, "</svg>\n"]))


if __name__ == "__main__":
    main()
