"""Columns of records, each defined once for the page and for the workbook."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from operator import attrgetter, itemgetter
from typing import Any, Literal, TypeAlias

from nightrisk.domain.wording import BLANK, abridged, number, one_line
from nightrisk.reports.layout.cells import Cell, bars

Source: TypeAlias = str | int | Callable[[Any], Any]  # a dotted attribute, an index or a function

# A worksheet's number formats.
GENERAL = "General"
MONEY = "#,##0.00"
WHOLE = "#,##0"
TWO = "0.00"
FOUR = "0.0000"
SHARE = "0.00%"
LEVEL = "0.0%"


def _plain(value: Any) -> Any:
    return BLANK if value is None else value if isinstance(value, Cell) else str(value)


@dataclass(frozen=True)
class Column:
    """One value of each record, which `source` reads.

    On a page, `show` words the value, or `draw` turns all the values into bars. Only `text` wraps,
    and it is cut at `characters`. A column of no `kind` is not printed. Rows that are cut are
    added up in a column that `is_summed`.

    A worksheet has the value itself, under "head (unit)" unless `sheet` gives another heading, or
    is None to leave the column out. Users' scripts rely on those headings.
    """

    head: str
    source: Source
    unit: str = ""
    kind: Literal["number", "text", "label", "bar", "heat"] | None = "number"
    show: Callable[[Any], Cell | str] = _plain
    draw: Callable[[Sequence[Any]], Sequence[Cell]] | None = None
    characters: int = 60
    width_pct: float | None = None
    is_summed: bool = False
    sheet: str | None = ""
    number_format: str = GENERAL

    @cached_property
    def read(self) -> Callable[[Any], Any]:
        return reader(self.source)

    @property
    def sheet_head(self) -> str:
        return self.sheet or (f"{self.head} ({self.unit})" if self.unit else self.head)

    def cells(self, records: Sequence[Any]) -> Sequence[Cell]:
        values = [self.read(record) for record in records]
        return self.draw(values) if self.draw else [self.cell(value) for value in values]

    def cell(self, value: Any) -> Cell:
        shown = self.show(value)
        cell = Cell(shown) if isinstance(shown, str) else shown
        return replace(cell, text=abridged(one_line(cell.text), self.characters))


text = partial(Column, kind="text")
label = partial(Column, kind="label")


def reader(source: Source) -> Callable[[Any], Any]:
    if isinstance(source, str):
        return attrgetter(source)
    return itemgetter(source) if isinstance(source, int) else source


def figure(
    head: str,
    source: Source,
    unit: str = "",
    decimals: int = 2,
    *,
    signed: bool = False,
    **options: Any,
) -> Column:
    """A number that is printed with so many `decimals`."""
    show = partial(number, decimals=decimals, signed=signed)
    number_format = FOUR if decimals > 2 else TWO
    return replace(Column(head, source, unit, show=show, number_format=number_format), **options)


def fraction(
    head: str, source: Source, unit: str = "", decimals: int = 2, **options: Any
) -> Column:
    """A fraction that is printed in percent."""
    column = Column(head, source, unit, show=lambda x: number(100 * x, decimals), **options)
    return replace(column, number_format=SHARE)


def bar(source: Source, head: str = "", width_pct: float = 20, **options: Any) -> Column:
    """A bar for each value, all on one scale."""
    column = Column(head, source, kind="bar", draw=bars, width_pct=width_pct, sheet=None)
    return replace(column, **options)


def field(head: str, source: Source, number_format: str = GENERAL) -> Column:
    """A column that only the workbook has."""
    return Column(head, source, kind=None, number_format=number_format)


def through(part: Source, columns: Sequence[Column]) -> list[Column]:
    """The same columns, read from that part of each record. A part that is None gives blanks."""
    read_part = reader(part)

    def read(column: Column, record: Any) -> Any:
        found = read_part(record)
        return None if found is None else column.read(found)

    return [replace(column, source=partial(read, column)) for column in columns]
