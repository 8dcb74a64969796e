"""Figures and tables as Markdown, ready for docs/performance.md."""
import math
from typing import Sequence

# A figure that was not taken. It passes through arithmetic, and prints as a dash.
NONE = math.nan


def figure(value: float, unit: str = "") -> str:
    """Three significant digits, or all that stand before the point."""
    if math.isnan(value):
        return "–"
    decimals = max(0, 2 - math.floor(math.log10(abs(value)))) if value else 0
    return f"{value or 0:,.{decimals}f}{unit}"


def count(value: float) -> str:
    return "–" if math.isnan(value) else f"{value:,.0f}"


def duration(seconds: float) -> str:
    if seconds < 1e-3:
        return figure(seconds * 1e6, " µs")
    return figure(seconds * 1e3, " ms") if seconds < 1 else figure(seconds, " s")


def memory(kb: float) -> str:
    if kb < 1e3:
        return figure(kb, " kB")
    return figure(kb / 1e3, " MB") if kb < 1e6 else figure(kb / 1e6, " GB")


def ratio(a: float, b: float) -> float:
    return a / b if b else NONE


def times(factor: float) -> str:
    return figure(factor, "×")


def verdict(value: float, least: float = -math.inf, most: float = math.inf) -> str:
    if math.isnan(value):
        return "not measured"
    return "met" if least <= value <= most else "**missed**"


def paragraph(text: str) -> None:
    print(text, end="\n\n", flush=True)


def table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    lines = [header, ["---"] * len(header), *rows]
    paragraph("\n".join(f"| {' | '.join(line)} |" for line in lines))
