"""Turns a price table's rows into arrays, a block at a time so that text never piles up."""

import re
from itertools import chain
from operator import itemgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nightrisk.errors import InputError
from nightrisk.sources.files import limits
from nightrisk.sources.files.date_text import is_date
from nightrisk.sources.files.decimal_mark import not_a_number
from nightrisk.sources.files.numbers import is_number, parse_number, parse_numbers
from nightrisk.sources.files.price_columns import DATE_ROLES, Layout, QuoteColumns
from nightrisk.sources.files.sheets import InputSheet, Row
from nightrisk.sources.files.words import is_total, plain, quoted, role, ticker, tidy

LINES = -1  # stands for a column that holds each row's line number
_STATISTIC = re.compile("average|avg|mean|median|min|max|highest|lowest|count|rows|change|differ")
_MULTIPLES = {"K": 1e3, "M": 1e6, "B": 1e9}


class _Codes(dict[str, int]):
    """Numbers each distinct text in order of appearance, so that it is interpreted only once."""

    def __missing__(self, text: str) -> int:
        self[text] = len(self)
        return self[text]


class Scanner:
    """Gathers the columns of the instruments that share one date column."""

    def __init__(
        self, sheet: InputSheet, layout: Layout, quotes: list[QuoteColumns], mark: str
    ) -> None:
        self.sheet, self.layout, self.quotes, self.mark = sheet, layout, quotes, mark
        self.date_lines: dict[str, int] = {}
        self._labels = _Codes()
        self.faults: dict[tuple[int, str], InputError] = {}  # by column and ticker cell
        self.left_out: list[str] = []
        self.columns: dict[int, NDArray[Any]] = {}  # numbers, or the codes of dates and labels
        self.texts: list[str] = []  # the label of each code
        self._dates = _Codes()
        self._blocks: list[list[NDArray[Any]]] = []
        self._kinds = (
            [LINES],
            [quotes[0].date],
            [index for quote in quotes for index in quote.price_columns],
            [quote.volume for quote in quotes if quote.volume is not None],
            [quote.split for quote in quotes if quote.split is not None],
            [i for quote in quotes for i in (quote.ticker, quote.currency) if i is not None],
        )

    def add(self, block: list[Row]) -> None:
        _, (date,), prices, volumes, splits, labels = self._kinds
        block = [row for row in block if row[1][date] in self.date_lines or self._is_dated(row)]
        if not block:
            return
        arrays: list[NDArray[Any]] = [
            np.array([line for line, _ in block], dtype=np.int32),
            np.array([self._dates[cells[date]] for _, cells in block], dtype=np.int32),
            self._prices(block, prices),
            self._volumes(cells_of(block, volumes)),
            self._splits(block, splits),
            np.array([self._labels[cell] for cell in cells_of(block, labels)], dtype=np.int32),
        ]
        self._blocks.append([array.reshape(len(block), -1) for array in arrays])
        if len(self._labels) > 2 * limits.MAX_INSTRUMENTS:  # labels include currencies
            raise limits.too_large(self.sheet.name, limits.MAX_INSTRUMENTS, "instruments")

    def _is_dated(self, row: Row) -> bool:
        """Whether a row has a date. Any with a price needs one, except headers and totals."""
        line, cells = row
        date, headings = self.quotes[0].date, self.layout.headings
        if is_date(cells[date], serials=True):
            self.date_lines[cells[date]] = line
            return True
        words = _words(cells)
        is_header = any(words == _words(above) for _, above in self.layout.above)
        has_price = any(is_number(cells[quote.close]) for quote in self.quotes)
        is_unsplit = re.match(r"\s*\d+([-/.])\d+\1\d+[,;\t|]", cells[0])
        is_summary = (not cells[date] and any(map(is_total, cells[:5]))) or any(
            is_total(cell) or _STATISTIC.match(plain(cell))
            for index, cell in ((0, cells[0]), (date, cells[date]))
            if index != self.quotes[0].ticker
        )
        starts_table = role(cells[date]) in (*DATE_ROLES, "ticker") and len(words) > 1
        if starts_table and not is_header:
            cause = "a second table, with other columns or another ticker, starts here"
            raise self.sheet.fault(line, "", cause, "Put each table in a file of its own.")
        if (has_price or is_unsplit) and not (is_header or is_summary):
            cause = f"{quoted(cells[date])} is not a date" if cells[date] else "the date is missing"
            remedy = "Write it like 2024-01-31, or remove the row."
            raise self.sheet.fault(line, headings[date], cause, remedy)
        if words and not any(map(is_date, cells)):
            self.left_out.append(self.sheet.describe(row))
        return False

    def _prices(self, block: list[Row], columns: list[int]) -> NDArray[np.float64]:
        """The block's prices. A fault is kept for later, since nobody may hold its instrument."""
        prices = parse_numbers(cells_of(block, columns), self.mark).reshape(len(block), -1)
        tickers = self.quotes[0].ticker
        for row, place in zip(*np.nonzero(np.isinf(prices) | (prices <= 0)), strict=True):
            (line, cells), column = block[row], columns[place]
            if (key := (column, "" if tickers is None else ticker(cells[tickers]))) in self.faults:
                continue
            cause, remedy = not_a_number(cells[column], "a price", self.mark)
            if prices[row, place] <= 0:
                cause = f"{quoted(cells[column])} is not a positive price"
                remedy = "Correct the cell, or empty it if there was no price."
            self.faults[key] = self.sheet.fault(line, self.layout.headings[column], cause, remedy)
        return prices

    def _volumes(self, cells: list[str]) -> NDArray[np.float64]:
        """The volumes. They only inform liquidity, so one that cannot be read is unknown."""
        volumes = parse_numbers(cells, self.mark)
        for place in np.flatnonzero(np.isinf(volumes)):
            text = cells[place].strip()
            number = parse_number(text[:-1], self.mark) or np.nan
            volumes[place] = number * _MULTIPLES.get(text[-1].upper(), np.nan)
        return np.where(volumes >= 0, volumes, np.nan)

    def _splits(self, block: list[Row], columns: list[int]) -> NDArray[np.float64]:
        cells = cells_of(block, columns)
        ratios = parse_numbers(cells, self.mark)
        for place in np.flatnonzero(np.isinf(ratios) | (ratios < 0)):
            parts = re.split(r"[- ]*(?::|/|for)[- ]*", cells[place])
            new, old = (parse_number(part, self.mark) or 0 for part in (parts[0], parts[-1]))
            if len(parts) != 2 or min(new, old) <= 0:
                row, column = divmod(int(place), len(columns))
                cause = f"{quoted(cells[place])} is not a split ratio"
                remedy = "Write new shares for old, like 4 or 4:1."
                heading = self.layout.headings[columns[column]]
                raise self.sheet.fault(block[row][0], heading, cause, remedy)
            ratios[place] = new / old
        return ratios

    def finish(self) -> None:
        """Joins the blocks into `columns`."""
        for columns, blocks in zip(self._kinds, zip(*self._blocks, strict=True), strict=True):
            self.columns.update(zip(columns, np.concatenate(blocks).T, strict=True))
        self.texts = list(self._labels)
        self._blocks.clear()


def _words(cells: list[str]) -> list[str]:
    return [tidy(cell).casefold() for cell in cells if cell.strip()]


def cells_of(block: list[Row], columns: list[int]) -> list[str]:
    """The block's cells in those columns, row after row."""
    if len(columns) < 2:
        return [cells[column] for column in columns for _, cells in block]
    return list(chain.from_iterable(map(itemgetter(*columns), map(itemgetter(1), block))))
