"""From a sheet's lots to its books: dates, the unit of weights, and one holding a ticker."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from itertools import pairwise

from nightrisk.domain.books import Holding
from nightrisk.domain.issues import DataIssue, IssueKind
from nightrisk.errors import file_error
from nightrisk.sources.files.date_order import settle_dates
from nightrisk.sources.files.decimal_mark import settle_mark
from nightrisk.sources.files.file_names import date_from_name
from nightrisk.sources.files.lots import Lot, read_lots
from nightrisk.sources.files.position_header import AMOUNTS
from nightrisk.sources.files.position_tables import HoldingsTable, divide
from nightrisk.sources.files.sheets import InputSheet
from nightrisk.sources.files.words import plain, quoted

MAX_GROSS_FRACTION = 5  # weights that add to more, ignoring signs, are hardly fractions
MIN_GROSS_PERCENT = 20


@dataclass(frozen=True)
class SheetBooks:
    """The books of one sheet, by date. Holdings without a date are under None."""

    sheet: InputSheet
    books: dict[date | None, tuple[Holding, ...]]
    notes: list[str]
    left_out: list[str]
    issues: list[DataIssue]


def read_books(sheet: InputSheet) -> SheetBooks | None:
    """The sheet's books, or None if no header names a ticker and an amount above some rows."""
    division = divide(sheet)
    if not (tables := [table for table in division.tables if table.rows]):
        return None
    first = tables[0].header
    lots: list[Lot] = []
    marks: dict[tuple[str, ...], str] = {}
    for table in tables:
        headings = tuple(table.header.headings)
        if headings not in marks:
            marks[headings] = _mark(sheet, tables, table)
        found, totals = read_lots(sheet, table, marks[headings])
        if _lists_again(table, tables[0], found, lots):
            division.strays.append((table.header.line, table.header.headings))
            totals = table.rows
        else:
            lots += found
        division.left_out += totals

    used = [name for name in ("ticker", *AMOUNTS, "currency", "side") if name in first.columns]
    notes = [", ".join(f"{name} from {quoted(first.heading(name))}" for name in used)]
    notes.append(f'decimal mark "{marks[tuple(first.headings)]}"')
    by_day = _by_day(sheet, tables, lots, notes)
    books = {
        day: sum_lots(sheet.name, _with_fractions(sheet, first.heading("weight"), each, notes))
        for day, each in by_day.items()
    }
    issues = [
        DataIssue(
            "",
            IssueKind.TABLE_LEFT_OUT,
            f"A further table in {sheet.path.name} was not read ({sheet.describe(row)}).",
            is_warning=True,
        )
        for row in division.strays
    ]
    left_out = [sheet.describe(row) for row in sorted(division.left_out)]
    issues += _purchase_date_issues(sheet, books)
    return SheetBooks(sheet, books, list(dict.fromkeys(notes)), left_out, issues) if books else None


def _mark(sheet: InputSheet, tables: list[HoldingsTable], table: HoldingsTable) -> str:
    header = table.header
    columns = {header.columns[n]: header.heading(n) for n in AMOUNTS if n in header.columns}
    rows = (row for each in tables if each.header.headings == header.headings for row in each.rows)
    return settle_mark(sheet, rows, columns)


def _lists_again(
    table: HoldingsTable, first: HoldingsTable, found: list[Lot], earlier: list[Lot]
) -> bool:
    """Whether a table shows earlier tickers under other columns, and so is no second account."""
    if set(map(plain, table.header.headings)) == set(map(plain, first.header.headings)):
        return False
    held = {lot.holding.ticker for lot in earlier if lot.holding.kind != "cash"}
    return any(lot.holding.ticker in held for lot in found)


def _by_day(
    sheet: InputSheet, tables: list[HoldingsTable], lots: list[Lot], notes: list[str]
) -> dict[date | None, list[Lot]]:
    """Dates come from a column, else from a title, else from the sheet's or the file's name."""
    lines: dict[str, int] = {}
    for lot in lots:
        if lot.when:
            lines.setdefault(*lot.when)
    if not lines:
        if day := date_from_name(sheet.tab) or date_from_name(sheet.path.name):
            notes.append("dated by its name")
        return {day: lots} if lots else {}
    heading = tables[0].header.heading("date")
    for lot in lots:
        if not lot.when:
            cause = "this holding has no date, but others have"
            raise sheet.fault(lot.line, heading, cause, "Give every row its date.")
    cells = (cell for table in tables for _, row in table.rows[:200] for cell in row)
    days, order = settle_dates(sheet, heading, lines, cells)
    notes.append(f"dated by {quoted(heading) if heading else 'its title'}, {order}")
    day_of = dict(zip(lines, days, strict=True))
    by_day: dict[date | None, list[Lot]] = defaultdict(list)
    for lot in lots:
        by_day[day_of[lot.when[0]] if lot.when else None].append(lot)
    return by_day


def _with_fractions(
    sheet: InputSheet, heading: str, lots: list[Lot], notes: list[str]
) -> list[Holding]:
    """Weights are percent if a sign or the heading says so, or if they are too large not to be."""
    weighted = [lot for lot in lots if lot.holding.weight]
    if not weighted:
        return [lot.holding for lot in lots]
    weights = [lot.holding.weight or 0.0 for lot in weighted]
    net, gross = math.fsum(weights), math.fsum(map(abs, weights))
    bare = [lot for lot in weighted if not lot.is_percent]
    adds_to_one = abs(net - 1) < 0.02 and gross < MIN_GROSS_PERCENT
    is_headed_percent = "pct" in plain(heading)
    if not bare or (len(bare) == len(weighted) and is_headed_percent and not adds_to_one):
        divisor = 100
    elif len(bare) < len(weighted) or is_headed_percent:
        divisor = 0
    elif gross >= MIN_GROSS_PERCENT:
        divisor = 100
    else:
        divisor = int(gross <= MAX_GROSS_FRACTION or adds_to_one)
    if not divisor:
        cause = f"{bare[0].holding.weight:g} could be a fraction or a percentage"
        remedy = "Write every weight with a percent sign, like 25%."
        raise sheet.fault(bare[0].line, heading, cause, remedy)
    notes.append("weights in percent" if divisor == 100 else "weights as fractions")
    return [
        replace(holding, weight=holding.weight and holding.weight / divisor)
        for holding in (lot.holding for lot in lots)
    ]


def sum_lots(name: str, lots: Sequence[Holding]) -> tuple[Holding, ...]:
    """One holding for each ticker; for cash, one for each currency too."""
    groups = defaultdict(list)
    for lot in _with_one_spelling(lots):
        groups[lot.ticker, lot.kind, lot.currency if lot.kind == "cash" else None].append(lot)
    return tuple(_summed(name, each) if len(each) > 1 else each[0] for each in groups.values())


def _with_one_spelling(lots: Sequence[Holding]) -> Iterator[Holding]:
    """Makes "Tech", "TECH" and "Tech." one sector, under its commonest spelling."""
    counts = Counter(lot.sector for lot in lots if lot.sector)
    ranked = sorted(counts, key=lambda name: (counts[name], name.istitle(), -len(name)))
    best = {plain(name): name for name in ranked}
    spelling = {name: best[plain(name)] for name in counts}
    for lot in lots:
        sector = lot.sector and spelling[lot.sector]
        yield lot if sector == lot.sector else replace(lot, sector=sector)


def _summed(name: str, lots: list[Holding]) -> Holding:
    def total(amounts: list[float | None]) -> float | None:
        return None if None in amounts else math.fsum(amount or 0.0 for amount in amounts)

    if len(currencies := sorted({lot.currency for lot in lots if lot.currency})) > 1:
        cause = f"{lots[0].ticker} is held in both {currencies[0]} and {currencies[1]}"
        raise file_error(name, cause, "Give each listing its own ticker.")
    holding = replace(
        lots[0],
        quantity=total([lot.quantity for lot in lots]),
        value=total([lot.value for lot in lots]),
        weight=total([lot.weight for lot in lots]),
        currency=next(iter(currencies), None),
        sector=next((lot.sector for lot in lots if lot.sector), None),
        proxy=next((lot.proxy for lot in lots if lot.proxy), None),
    )
    if (holding.quantity, holding.value, holding.weight) == (None, None, None):
        cause = f"the lots of {holding.ticker} mix quantities, values or weights"
        raise file_error(name, cause, "Give them all in the same column.")
    return holding


def _purchase_date_issues(
    sheet: InputSheet, books: dict[date | None, tuple[Holding, ...]]
) -> list[DataIssue]:
    """A warning if the dates seem to be those of purchases: books mostly repeat their tickers."""
    held = [{each.ticker for each in books[day]} for day in sorted(filter(None, books))]
    changes = [one.isdisjoint(other) for one, other in pairwise(held)]
    if sum(changes) <= len(changes) / 2:
        return []
    detail = (
        f"The dates in {sheet.path.name} share few holdings, so they may be dates of purchase."
        " Each date was taken as a complete book. If that is wrong, rename the date column."
    )
    return [DataIssue("", IssueKind.DOUBTFUL_DATES, detail, is_warning=True)]
