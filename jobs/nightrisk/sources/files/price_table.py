"""Reads the rows under a price table's header into each instrument's bars."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import dropwhile, islice

import numpy as np
from numpy.typing import NDArray

from nightrisk.errors import InputError, file_error
from nightrisk.sources.files import limits
from nightrisk.sources.files.bars import FileBars
from nightrisk.sources.files.date_order import settle_dates
from nightrisk.sources.files.date_text import is_date
from nightrisk.sources.files.decimal_mark import settle_mark
from nightrisk.sources.files.numbers import is_number
from nightrisk.sources.files.price_columns import Layout, QuoteColumns
from nightrisk.sources.files.price_rows import LINES, Scanner
from nightrisk.sources.files.sheets import InputSheet, Row, cell_at
from nightrisk.sources.files.words import (
    currency_in,
    looks_like_ticker,
    plain,
    quoted,
    role,
    ticker,
)
from riskcore.arrays import Dates

BLOCK_CELLS = 100_000
Rows = NDArray[np.intp]  # places among a scanner's rows
_DAY_ZERO = np.datetime64("0001-01-01") - 1


@dataclass(frozen=True)
class PriceTable:
    """One sheet's prices. An instrument with a bad price has a fault instead of bars."""

    bars: list[FileBars]
    faults: dict[str, InputError]
    notes: list[str]
    left_out: list[str]


def scan_table(
    sheet: InputSheet, layout: Layout, kind: type[Scanner] = Scanner
) -> tuple[list[tuple[Scanner, Dates]], list[str]]:
    """A scanner for each column of dates, with its dates; and notes on how they were read."""
    priced = {i: layout.headings[i] for quote in layout.quotes for i in quote.price_columns}
    mark = settle_mark(sheet, _body(sheet, layout), priced)
    by_date_column = defaultdict(list)
    for quote in layout.quotes:
        by_date_column[quote.date].append(quote)
    scanners = [kind(sheet, layout, quotes, mark) for quotes in by_date_column.values()]

    rows = _full_rows(sheet, layout)
    while block := list(islice(rows, max(BLOCK_CELLS // len(layout.headings), 50))):
        for scanner in scanners:
            scanner.add(block)
    scanned, orders = [], set()
    for scanner in (each for each in scanners if each.date_lines):
        heading = layout.headings[scanner.quotes[0].date]
        days, order = settle_dates(sheet, heading, scanner.date_lines)
        scanned.append((scanner, _DAY_ZERO + np.array([day.toordinal() for day in days])))
        orders.add(order)
    return scanned, ["dates " + " and ".join(sorted(orders)), f'decimal mark "{mark}"']


def read_price_table(sheet: InputSheet, layout: Layout) -> PriceTable:
    scanned, how = scan_table(sheet, layout)
    scanners = [scanner for scanner, _ in scanned]
    faults: dict[str, InputError] = {}
    bars = [each for scanner, dates in scanned for each in _instruments(scanner, dates, faults)]
    if not bars and not faults:
        for scanner in scanners:
            for fault in scanner.faults.values():
                raise fault
        remedy = "Export it again. If its cells are formulas, open and save it in a spreadsheet."
        raise file_error(sheet.name, "it holds no prices", remedy)

    notes = [layout.shape, *how]
    if not layout.is_wide:
        first = layout.quotes[0]
        columns = (quoted(layout.headings[index]) for index in first.price_columns)
        notes.append("prices from " + ", returns from ".join(columns))
    notes.append(f"prices start in {sheet.place(sheet.head[len(layout.above)][0])}")
    left_out = dict.fromkeys(each for scanner in scanners for each in scanner.left_out)
    return PriceTable(bars, faults, notes, list(left_out))


def _body(sheet: InputSheet, layout: Layout) -> Iterator[Row]:
    start = sheet.head[len(layout.above)][0]
    return dropwhile(lambda row: row[0] < start, sheet.rows())


def _full_rows(sheet: InputSheet, layout: Layout) -> Iterator[Row]:
    """Rows as wide as the header. A lost or an extra separator would shift prices sideways."""
    width, date = len(layout.headings), layout.quotes[0].date

    def is_dated(cells: list[str]) -> bool:
        return is_date(cell_at(cells, date), serials=True)

    short = sum(len(cells) < width and is_dated(cells) for _, cells in sheet.head)
    may_be_short = not sheet.separator or short > 1  # some programs drop empty cells at the end
    for row in _body(sheet, layout):
        line, cells = row
        if len(cells) > width and any(cells[width:]) and is_dated(cells):
            sheet.check_width(row, width)
        elif len(cells) < width:
            if not may_be_short and is_dated(cells) and sum(map(is_number, cells)):
                cause = f"it has {len(cells)} cells, but the header has {width}"
                remedy = "Add the missing separators, or export the file again if it is cut short."
                raise sheet.fault(line, "", cause, remedy)
            row = line, cells + [""] * (width - len(cells))
        yield row


def _instruments(
    scanner: Scanner, days: Dates, faults: dict[str, InputError]
) -> Iterator[FileBars]:
    """The bars of each sound instrument. Those with a bad price are added to `faults`."""
    scanner.finish()
    columns = scanner.columns
    dates = days[columns[scanner.quotes[0].date]]
    for quote in scanner.quotes:
        heading = scanner.layout.headings[quote.close]
        is_ticker = heading.isupper() and looks_like_ticker(heading) and role(heading) != "remark"
        is_priced = any(np.isfinite(columns[index]).any() for index in quote.price_columns)
        if not is_priced and not (is_ticker and (quote.close, "") in scanner.faults):
            scanner.left_out.append(f"column {quoted(heading)}, which holds no prices")
            continue
        for symbol, rows in rows_by_symbol(scanner, quote):
            key = "" if quote.ticker is None else symbol
            # A bad adjusted close is mended from the close, if there is one.
            given = [i for i in quote.price_columns if not np.isnan(columns[i][rows]).all()]
            if given and (fault := scanner.faults.get((given[0], key))):
                faults.setdefault(symbol, fault)
            elif given:
                yield _bars(scanner, quote, symbol, rows, dates, given)


def rows_by_symbol(scanner: Scanner, quote: QuoteColumns) -> Iterator[tuple[str, Rows]]:
    columns = scanner.columns
    if quote.ticker is None:
        yield quote.symbol, np.arange(len(columns[LINES]))
        return
    order = np.argsort(columns[quote.ticker], kind="stable")
    codes, starts = np.unique(columns[quote.ticker][order], return_index=True)
    if len(codes) > limits.MAX_INSTRUMENTS:
        raise limits.too_large(scanner.sheet.name, limits.MAX_INSTRUMENTS, "instruments")
    for code, rows in zip(codes, np.split(order, starts[1:]), strict=True):
        priced = rows[np.isfinite(columns[quote.close][rows])]
        if not (symbol := ticker(scanner.texts[code])) and len(priced):
            line, heading = columns[LINES][priced[0]], scanner.layout.headings[quote.ticker]
            raise scanner.sheet.fault(line, heading, "the ticker is missing", "Fill it in.")
        yield symbol, rows


def _bars(
    scanner: Scanner, quote: QuoteColumns, symbol: str, rows: Rows, dates: Dates, used: list[int]
) -> FileBars:
    """One instrument's bars, from the first and last of the `used` columns of prices."""
    columns = scanner.columns
    splits = {}
    if quote.split is not None:
        ratios = columns[quote.split][rows]
        splits = {
            dates[i].item(): float(columns[quote.split][i])
            for i in rows[(ratios > 0) & (ratios != 1)]
        }
    has_close, has_adjusted = (np.isfinite(columns[i][rows]) for i in (used[0], used[-1]))
    for line in columns[LINES][rows[has_adjusted & ~has_close]]:
        scanner.left_out.append(f"{scanner.sheet.place(line)}: {symbol} lacks its close")
    rows = rows[has_close]
    adjusted = columns[used[-1]][rows]
    adjusted[np.isinf(adjusted) | (adjusted <= 0)] = np.nan
    headings = scanner.layout.headings
    heading = headings[used[0]]
    is_adjusted = used[-1] != quote.close or role(heading) == "adjusted"
    split_heading = "" if quote.split is None else plain(headings[quote.split])
    return FileBars(
        symbol=symbol,
        currency=_currency(scanner, quote, symbol, rows),
        dates=dates[rows],
        close=columns[used[0]][rows],
        adjusted=adjusted if is_adjusted else None,
        volume=np.full(len(rows), np.nan) if quote.volume is None else columns[quote.volume][rows],
        splits=splits,
        is_from_yahoo=split_heading.endswith("stock splits"),
        sheet=scanner.sheet,
        heading=heading,
        lines=columns[LINES][rows],
    )


def _currency(scanner: Scanner, quote: QuoteColumns, symbol: str, rows: Rows) -> str | None:
    """An instrument's currency: from its column, the header, or a sign on its first price."""
    found, lines = None, scanner.columns[LINES][rows]
    if quote.currency is not None:
        heading = scanner.layout.headings[quote.currency]
        codes, firsts = np.unique(scanner.columns[quote.currency][rows], return_index=True)
        for first, code in sorted(zip(firsts, codes, strict=True)):
            currency = scanner.sheet.currency(lines[first], heading, scanner.texts[code])
            if currency and found not in (None, currency):
                cause = f"{symbol} is in {currency} here, but in {found} above"
                raise scanner.sheet.fault(lines[first], heading, cause, "Keep it in one currency.")
            found = currency or found
    cells = dict(scanner.sheet.head).get(lines[0], [])
    return found or quote.stated_currency or currency_in(cell_at(cells, quote.close))
