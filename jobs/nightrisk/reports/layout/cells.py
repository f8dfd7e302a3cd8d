"""What a table's cell can hold: text, a badge, bars, or a shade."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

Tone: TypeAlias = Literal["", "ok", "info", "warning", "breach", "muted", "strong"]
BarColour: TypeAlias = Literal["dark", "light", "warning", "breach"]


@dataclass(frozen=True)
class Bar:
    """A bar inside a cell. Positions run from 0 to 1; `marks` are thin vertical rules."""

    start: float
    end: float
    colour: BarColour = "dark"
    marks: tuple[float, ...] = ()


@dataclass(frozen=True)
class Cell:
    """`is_tag` sets a status word as a badge. `shade` runs from -1 to 1, for a heat map."""

    text: str = ""
    tone: Tone = ""
    is_tag: bool = False
    bars: tuple[Bar, ...] = ()
    shade: float | None = None

    @property
    def has_long_word(self) -> bool:
        """Whether a word may have to be broken, lest it push its table off the page."""
        return any(len(word) > 20 for word in self.text.split())


def tag(tone: Tone, text: str = "") -> Cell:
    """A status as a badge."""
    return Cell(text or ("NOTE" if tone == "info" else tone.upper()), tone, is_tag=True)


def bars(values: Sequence[float], *, dark_below_zero: bool = False) -> list[Cell]:
    """A bar for each value, from a common zero. Those on the harmless side are light."""
    low, high = min([0.0, *values]), max([0.0, *values])
    span = (high - low) or 1.0
    zero = -low / span
    cells = []
    for value in values:
        start, end = sorted((zero, (value - low) / span))
        is_dark = (value < 0) == dark_below_zero
        marks = (zero,) if low < 0 else ()
        cells.append(Cell(bars=(Bar(start, end, "dark" if is_dark else "light", marks),)))
    return cells


def gauge(low_pct: float, high_pct: float, warn_pct: float, status: Tone, scale_pct: float) -> Cell:
    """A range of limit use as a bar, with rules at the warning level and the limit."""
    start, end = (min(max(used / scale_pct, 0.0), 0.98) for used in (low_pct, high_pct))
    marks = (warn_pct / scale_pct, 100 / scale_pct)
    colour: BarColour = status if status == "warning" or status == "breach" else "light"
    return Cell(bars=(Bar(start, max(end, start + 0.02), colour, marks),))


def paired_bars(pairs: Sequence[tuple[float, float]]) -> list[Cell]:
    """A light bar above a dark one for each pair, all on one scale."""
    values = [value for pair in pairs for value in pair]
    spans = [cell.bars[0] for cell in bars(values)]
    return [
        Cell(bars=(Bar(one.start, one.end, "light"), Bar(two.start, two.end, "dark")))
        for one, two in zip(spans[::2], spans[1::2], strict=True)
    ]
