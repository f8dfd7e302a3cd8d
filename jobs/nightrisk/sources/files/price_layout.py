"""Finds where a price table's header ends and its data starts, and which shape it has."""

import fnmatch
from dataclasses import replace
from pathlib import PurePath

from nightrisk.sources.files import limits
from nightrisk.sources.files.date_text import is_date
from nightrisk.sources.files.numbers import is_number
from nightrisk.sources.files.price_columns import (
    Layout,
    by_fields,
    by_tickers,
    names_fields,
    padded,
    without_header,
)
from nightrisk.sources.files.sheets import InputSheet, Row, cell_at
from nightrisk.sources.files.words import columns_for, role

_HEADER_DEPTH = 6


def find_layout(sheet: InputSheet) -> Layout | None:
    """The sheet's layout, or None if it has no column of dates with numbers beside it."""
    if not (start := _first_data_row(sheet.head)):
        return None
    first, date_column = start
    above, data = sheet.head[:first], sheet.head[first:]
    width = max(len(cells) for _, cells in sheet.head)
    rows = [padded(cells, width) for _, cells in above[-_HEADER_DEPTH:]]
    numeric = _numeric_columns(data, date_column)
    if not any(row[index] for row in rows for index in range(width) if index != date_column):
        layout = without_header(sheet, above, date_column, numeric)
    elif fields := next((row for row in reversed(rows) if names_fields(row, numeric)), None):
        layout = by_fields(sheet, above, rows, fields, date_column)
    else:
        layout = by_tickers(sheet, above, rows, date_column)
    if len(layout.quotes) == 1 and layout.quotes[0].ticker is None and (symbol := _ticker(sheet)):
        shape = "one instrument, named by files.tickers"
        layout = replace(layout, shape=shape, quotes=[replace(layout.quotes[0], symbol=symbol)])
    quotes, headings = layout.quotes, layout.headings
    if len(quotes) > limits.MAX_INSTRUMENTS:
        raise limits.too_large(sheet.name, limits.MAX_INSTRUMENTS, "instruments")
    if len(quotes) * sheet.row_count > limits.MAX_PRICES:
        raise limits.too_large(sheet.name, limits.MAX_PRICES, "prices")
    while len(headings) > date_column + 1 and not headings[-1]:
        headings = headings[:-1]
    return replace(layout, headings=headings) if quotes else None


def _ticker(sheet: InputSheet) -> str:
    """The ticker that `[files.tickers]` gives for the sheet's or the file's name, or a pattern."""
    names = {name.casefold() for name in (sheet.tab, sheet.path.name, sheet.path.stem) if name}
    given = {PurePath(key).name.casefold(): each for key, each in sheet.options.tickers.items()}
    matches = [key for key in given if key in names or fnmatch.filter(names, key)]
    return given[min(matches, key=lambda key: key not in names)] if matches else ""


def _first_data_row(head: list[Row]) -> tuple[int, int] | None:
    """The first dated row's place in `head`, and its date column, headed as such if any is."""
    for place, (_, cells) in enumerate(head):
        columns = columns_for("date", cells) or columns_for("trade_date", cells)
        if not columns or any(map(is_date, cells[:20])):
            continue
        for below, (_, later) in enumerate(head[place + 1 : place + _HEADER_DEPTH], place + 1):
            if is_date(cell_at(later, columns[0]), serials=True):
                priced = (i for i in range(place + 1, below) if _has_price(head[i][1], columns[0]))
                return next(priced, below), columns[0]
    for place, (_, cells) in enumerate(head):
        dates = [index for index, cell in enumerate(cells[:3]) if is_date(cell)]
        if dates and (dates[0] == 0 or any(map(is_number, cells[dates[0] + 1 :]))):
            following = head[min(place + 1, len(head) - 1)][1]
            if len(cells) > 1 and is_date(cell_at(following, dates[0])):
                return place, dates[0]
    return None


def _has_price(cells: list[str], date_column: int) -> bool:
    """Whether a row under the header is data with a faulty date, and not tickers such as 7203."""
    label = cell_at(cells, date_column)
    numbers = [cell for cell in cells if is_number(cell)]
    return not role(label) and any(label or not cell.isdigit() for cell in numbers)


def _numeric_columns(data: list[Row], date_column: int) -> set[int]:
    found: set[int] = set()
    for _, cells in data[:20]:
        found.update([i for i, c in enumerate(cells) if c and i not in found and is_number(c)])
    return found - {date_column}
