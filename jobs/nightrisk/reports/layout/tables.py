"""Sizing a table: its column widths, and the height of each row. Lengths are in millimetres."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate, pairwise

from nightrisk.domain.wording import one_line
from nightrisk.reports.layout.blocks import Cell, Column, Row, Table
from nightrisk.reports.layout.typeface import shorten, text_width, wrap

# These mirror report.css.
POINTS = 8.2
SMALL_POINTS = 7.2
LINE = 3.6
HEAD_LINE = 3.2
RULE = 0.15
GUTTER = 2.6
PADDING = 0.5

MOST_PADDING = 1.35
_SLACK = 0.3
_AFTER_NUMBER = 2.4
_TAG_EXTRA = 2.0
_LEAST_BAR = 15.0
_LEAST_TEXT = 10.0


@dataclass(frozen=True)
class SizedRow:
    cells: tuple[Cell, ...]
    lines: int


@dataclass(eq=False)
class SizedTable:
    """The page's layout shrinks it to save room, or raises `padding` to fill the page."""

    table: Table
    width: float
    shown: int = 0
    padding: float = PADDING

    def __post_init__(self) -> None:
        count, most = len(self.table.rows), self.table.most
        self.shown = most if most and count > most + 1 else count
        self._rests: dict[int, SizedRow] = {}
        self._candidates = [_cells(row) for row in self.table.rows[: self.shown]]

    @property
    def rows(self) -> list[SizedRow]:
        rest = self.table.rest
        if not rest or self.shown == len(self.table.rows):
            return self._sized[: self.shown]
        if self.shown not in self._rests:
            self._rests[self.shown] = self._size(_cells(rest(self.shown)))
        return [*self._sized[: self.shown], self._rests[self.shown]]

    @property
    def uncounted(self) -> int:
        """Rows that are neither shown nor summed in a last row."""
        return 0 if self.table.rest else len(self.table.rows) - self.shown

    @cached_property
    def total(self) -> SizedRow | None:
        return self._size(_cells(self.table.total, bold=True)) if self.table.total else None

    @cached_property
    def head_lines(self) -> int:
        columns = self.table.columns
        return any(column.head for column in columns) + any(column.unit for column in columns)

    @property
    def can_shrink(self) -> bool:
        return self.table.keep is not None and self._fewer >= self.table.keep

    def shrink(self) -> None:
        self.shown = self._fewer

    @property
    def _fewer(self) -> int:
        """Hiding a single row saves nothing, because another must then stand for it."""
        return min(self.shown - 1, len(self.table.rows) - 2)

    @property
    def row_count(self) -> int:
        return self.shown + (self.shown < len(self.table.rows)) + (self.total is not None)

    @property
    def height(self) -> float:
        lines = sum(row.lines for row in self.rows) + bool(self.uncounted)
        lines += self.total.lines if self.total else 0
        return self._head + lines * LINE + self.row_count * (2 * self.padding + RULE)

    def rows_within(self, height: float) -> int:
        ends = accumulate(row.lines * LINE + 2 * self.padding + RULE for row in self.rows)
        return sum(self._head + end <= height for end in ends)

    @property
    def _head(self) -> float:
        return self.head_lines * HEAD_LINE + 1.0 if self.head_lines else 0.0

    @cached_property
    def widths(self) -> list[float]:
        """Figures get what they need, text shares the rest, and bars take what text leaves."""
        columns = self.table.columns
        needs = self._needs()
        texts = [at for at, column in enumerate(columns) if column.kind == "text"]
        widths = [0.0 if at in texts else need for at, need in enumerate(needs)]
        for done, at in enumerate(sorted(texts, key=needs.__getitem__)):
            share = (self.width - sum(widths)) / (len(texts) - done)
            widths[at] = min(needs[at], max(share, _LEAST_TEXT))
        spare = self.width - sum(widths)
        appetite = _appetites(columns)
        if spare < 0:
            return [width * self.width / sum(widths) for width in widths]
        return [w + spare * a / sum(appetite) for w, a in zip(widths, appetite, strict=True)]

    def _needs(self) -> list[float]:
        table = self.table
        rows = list(self._candidates)
        if table.rest and (least := table.keep or self.shown) < len(table.rows):
            rows.append(_cells(table.rest(least)))
        if table.total:
            rows.append(_cells(table.total, bold=True))
        needs = [
            _need(column, [row[at] for row in rows]) for at, column in enumerate(table.columns)
        ]
        for at, (left, right) in enumerate(pairwise(table.columns), start=1):
            if left.kind == "number" and right.kind in ("label", "text"):
                needs[at] += _AFTER_NUMBER
        return needs

    @cached_property
    def _sized(self) -> list[SizedRow]:
        return [self._size(cells) for cells in self._candidates]

    def _size(self, cells: Sequence[Cell]) -> SizedRow:
        fitted, lines = [], 1
        for cell, column, width in zip(cells, self.table.columns, self.widths, strict=True):
            if column.kind == "text":
                room, bold = width - GUTTER - _SLACK / 2, _is_bold(cell)
                cell = replace(cell, text=shorten(cell.text, room, POINTS, column.lines, bold=bold))
                lines = max(lines, len(wrap(cell.text, room, POINTS, bold=bold)))
            fitted.append(cell)
        return SizedRow(tuple(fitted), lines)


def _cells(row: Row, *, bold: bool = False) -> list[Cell]:
    cells = [
        Cell(each, "strong" if bold else "") if isinstance(each, str) else each for each in row
    ]
    return [replace(cell, text=one_line(cell.text)) for cell in cells]


def _is_bold(cell: Cell) -> bool:
    return cell.tone in ("strong", "warning", "breach")


def _need(column: Column, cells: Sequence[Cell]) -> float:
    if column.kind == "heat":
        return text_width("−0.00", SMALL_POINTS) + 2.2
    lengths = [
        text_width(cell.text, POINTS, bold=_is_bold(cell)) + _TAG_EXTRA * cell.is_tag
        for cell in cells
    ]
    heads = [text_width(text, SMALL_POINTS, bold=True) for text in (column.head, column.unit)]
    return max([*lengths, *heads, _LEAST_BAR * (column.kind == "bar")]) + GUTTER + _SLACK


def _appetites(columns: Sequence[Column]) -> list[float]:
    """Each column's share of the spare width."""
    shares = {"bar": 8.0, "heat": 4.0, "text": 1.5, "label": 1.0, "number": 1.0}
    return [
        0.0 if column.kind == "label" and not column.head else shares[column.kind]
        for column in columns
    ]
