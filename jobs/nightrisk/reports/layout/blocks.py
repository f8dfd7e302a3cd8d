"""What a report is made of: sections hold bands, bands hold panels side by side.

Pages describe content with these values, and `report.css` sets them. Lengths are in millimetres.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

from matplotlib.axes import Axes

from nightrisk.domain.wording import abridged, one_line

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


Row: TypeAlias = Sequence[Cell | str]


@dataclass(frozen=True)
class Column:
    """Only `text` wraps, and is cut at `characters`. A `label` is set to the left on one line."""

    head: str = ""
    unit: str = ""
    kind: Literal["number", "text", "label", "bar", "heat"] = "number"
    characters: int = 60
    width_pct: float | None = None

    def cell(self, content: Cell | str) -> Cell:
        cell = Cell(content) if isinstance(content, str) else content
        return replace(cell, text=abridged(one_line(cell.text), self.characters))


@dataclass(frozen=True)
class Table:
    """A table that shows its first `most` rows.

    `rest(n)` is the row that stands for those from the nth on. Without it, a line counts them.
    """

    columns: Sequence[Column]
    rows: Sequence[Row]
    most: int | None = None
    rest: Callable[[int], Row] | None = None
    total: Row | None = None


@dataclass(frozen=True)
class Key:
    """One entry of a legend."""

    label: str
    colour: str
    shape: Literal["line", "dashed", "box", "dot"] = "line"


@dataclass(frozen=True)
class Chart:
    """`draw` plots on axes that are as wide as the panel, and `height` tall."""

    draw: Callable[[Axes], None]
    height: float
    legend: Sequence[Key] = ()


@dataclass(frozen=True)
class Tile:
    label: str
    value: str
    details: Sequence[str] = ()
    tone: Tone = ""


@dataclass(frozen=True)
class Tiles:
    tiles: Sequence[Tile]
    is_large: bool = True


@dataclass(frozen=True)
class Form:
    """Blank lines to fill in by hand: one for each role, or else numbered."""

    fields: Sequence[str]
    roles: Sequence[str] = ()


Body: TypeAlias = Table | Chart | Tiles | Form | str


@dataclass(frozen=True)
class Panel:
    """`caption` follows the title and gives unit, horizon and confidence; `note` is below."""

    title: str
    body: Body
    caption: str = ""
    note: str = ""


@dataclass(frozen=True)
class Band:
    """Stacks of panels side by side. An optional band is dropped if its page has no room for it."""

    stacks: tuple[tuple[Panel, ...], ...]
    shares: tuple[float, ...]
    is_optional: bool


@dataclass(frozen=True)
class PageSection:
    """`lead` says in plain words what the section shows."""

    key: str
    title: str
    lead: str
    bands: Sequence[Band]


def band(
    *stacks: Panel | Sequence[Panel | None] | None,
    shares: Sequence[float] = (),
    is_optional: bool = False,
) -> Band:
    """Missing panels are left out, and the others take their width."""
    filled = [
        tuple(panel for panel in (stack if isinstance(stack, Sequence) else [stack]) if panel)
        for stack in stacks
    ]
    kept = [pair for pair in zip(filled, shares or [1.0] * len(filled), strict=True) if pair[0]]
    return Band(tuple(stack for stack, _ in kept), tuple(share for _, share in kept), is_optional)


def text_column(head: str = "", characters: int = 60) -> Column:
    return Column(head, kind="text", characters=characters)


def label_column(head: str = "", unit: str = "") -> Column:
    return Column(head, unit, kind="label")


def bar_column(head: str = "", unit: str = "", width_pct: float = 20) -> Column:
    return Column(head, unit, kind="bar", width_pct=width_pct)


def tag(tone: Tone, text: str = "") -> Cell:
    return Cell(text or tone.upper(), tone, is_tag=True)


def strong(row: Sequence[Cell | str]) -> Row:
    return [Cell(cell, "strong") if isinstance(cell, str) else cell for cell in row]


def facts(pairs: Sequence[tuple[str, str]]) -> Table:
    return Table([text_column(), Column()], pairs)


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
