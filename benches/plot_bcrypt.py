"""Draws docs/bcrypt-strength.svg from the results of `cargo bench --bench encoders`."""

import json
import math
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
STRENGTHS = range(4, 15)
SERIES = [("single", 1, "#1f5fa8", "one at a time"), ("four", 4, "#c2571a", "in batches of four")]


def milliseconds(series: str, strength: int) -> float:
    estimates = ROOT / "target/criterion/bcrypt" / series / str(strength) / "new/estimates.json"
    return float(json.loads(estimates.read_text())["median"]["point_estimate"]) / 1e6


def x(strength: float) -> float:
    return 70 + (strength - STRENGTHS[0]) * 54


def y(time: float) -> float:
    return 270 - math.log10(time) * 72


def text(left: float, top: float, words: object, anchor: str = "middle", colour: str = "#333") -> str:
    return f'<text x="{left:.0f}" y="{top:.0f}" text-anchor="{anchor}" fill="{colour}">{words}</text>'


def main() -> None:
    parts = ['<rect width="640" height="360" fill="white"/>', text(340, 20, "bcrypt: time for each hash, on one core")]
    for time in 1, 10, 100, 1000:
        parts += [f'<path d="M66 {y(time):.0f}H620" stroke="#ddd"/>', text(60, y(time) + 4, f"{time} ms", "end")]
    parts += [text(x(strength), 330, strength) for strength in STRENGTHS] + [text(340, 350, "strength")]
    for index, (series, hashes, colour, label) in enumerate(SERIES):
        points = " ".join(f"{x(s):.0f},{y(milliseconds(series, s) / hashes):.1f}" for s in STRENGTHS)
        parts.append(f'<polyline points="{points}" fill="none" stroke="{colour}" stroke-width="2"/>')
        parts.append(text(80, 80 + 18 * index, label, "start", colour))
    head = '<svg xmlns="http://www.w3.org/2000/svg" width="640" height="360" font-family="sans-serif" font-size="13">'
    (ROOT / "docs/bcrypt-strength.svg").write_text("\n".join([head, *parts, "</svg>\n"]))


if __name__ == "__main__":
    main()
