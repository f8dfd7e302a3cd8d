"""From a sheet's lots to its books: checked, in known units, and with one holding a ticker."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date

from nightrisk.domain.books import Holding
from nightrisk.domain.issues import DataIssue, IssueKind
from nightrisk.domain.terms import Terms
from nightrisk.errors import InputError, file_error
from nightrisk.sources.files.accounts import account_issues, of_accounts
from nightrisk.sources.files.book_dates import by_day, date_issues
from nightrisk.sources.files.contract_names import named_apart
from nightrisk.sources.files.decimal_mark import settle_mark
from nightrisk.sources.files.holding_rows import HoldingRow, Lot
from nightrisk.sources.files.lot_terms import checked_by_value
from nightrisk.sources.files.lots import read_lots
from nightrisk.sources.files.named_columns import as_positions
from nightrisk.sources.files.position_header import AMOUNTS, Header
from nightrisk.sources.files.position_tables import Division, HoldingsTable, divide
from nightrisk.sources.files.reconcile import reconcile_values, repeated_rows, wrong_totals
from nightrisk.sources.files.sheets import InputSheet
from nightrisk.sources.files.sides import with_side
from nightrisk.sources.files.words import plain, quoted

MAX_GROSS_FRACTION = 5  # weights that add to more, ignoring signs, are hardly fractions
MIN_GROSS_PERCENT = 20
_NOTED = ("ticker", *AMOUNTS, "price", "multiplier", "notional", "currency", "side", "account")


@dataclass(frozen=True)
class SheetBooks:
    """The books of one sheet, by date. Holdings without a date are under None.

    `issues` concern the whole sheet, and `book_issues` one book. `accounts` are all that it names.
    """

    sheet: InputSheet
    books: dict[date | None, tuple[Holding, ...]]
    notes: list[str]
    left_out: list[str]
    issues: list[DataIssue]
    book_issues: dict[date | None, list[DataIssue]]
    accounts: list[str]


def read_books(
    sheet: InputSheet, accounts: Sequence[str] = (), *, as_trades: bool = False
) -> SheetBooks | None:
    """The books of those accounts, or of all. None if no header names a ticker and an amount."""
    sheet = as_positions(sheet)
    division = divide(sheet, as_trades=as_trades)
    if not (tables := [table for table in division.tables if table.rows]):
        return None
    lots, totals = _lots_and_totals(sheet, division, tables, as_trades=as_trades)
    if not lots:
        return None
    first = lots[0].row
    used = [name for name in _NOTED if name in first.header.columns]
    notes = [", ".join(f"{name} from {quoted(first.header.heading(name))}" for name in used)]
    notes.append(f'decimal mark "{first.marks["value"]}"')
    days = by_day(sheet, tables, of_accounts(lots, accounts), notes)
    issues = [
        DataIssue(
            "",
            IssueKind.TABLE_LEFT_OUT,
            f"A further table in {sheet.path.name} was not read ({sheet.describe(row)}).",
            is_warning=True,
        )
        for row in division.strays
    ]
    issues += [] if as_trades else date_issues(sheet, tables[0], days)
    wrong = {lot.date_text: issue for lot, issue in wrong_totals(lots, totals)}
    books, book_issues = {}, {}
    for day, written in days.items():
        held, mismatches = reconcile_values(named_apart(written))
        held = list(map(checked_by_value, held))
        books[day] = sum_lots(sheet.name, _with_fractions(held, notes))
        netted = account_issues(held, is_chosen=bool(accounts))
        unmet = [wrong[text] for text in wrong.keys() & {lot.date_text for lot in held}]
        book_issues[day] = [*mismatches, *unmet, *repeated_rows(held), *netted]
    left_out = [sheet.describe(row) for row in sorted(division.left_out)]
    named = dict.fromkeys(name for lot in lots for name in lot.row.texts("account") if name)
    notes = list(dict.fromkeys(notes))
    return SheetBooks(sheet, books, notes, left_out, issues, book_issues, list(named))


def _lots_and_totals(
    sheet: InputSheet, division: Division, tables: list[HoldingsTable], *, as_trades: bool
) -> tuple[list[Lot], list[HoldingRow]]:
    """The tables' lots and total rows. Rows that are neither are added to the `division`."""
    lots: list[Lot] = []
    totals: list[HoldingRow] = []
    marks: dict[tuple[str, ...], dict[str, str]] = {}
    for table in tables:
        table.header = header = with_side(sheet, table, as_trades=as_trades)
        if (headings := tuple(header.headings)) not in marks:
            marks[headings] = _marks(sheet, tables, header)
        found, unused = read_lots(sheet, table, marks[headings])
        if _lists_again(table, tables[0], found, lots):
            division.strays.append((header.line, header.headings))
            division.left_out += table.rows
        else:
            lots += found
            totals += [HoldingRow(sheet, header, *row, marks[headings]) for row in table.totals]
            division.left_out += unused
    return lots, totals


def _marks(sheet: InputSheet, tables: list[HoldingsTable], header: Header) -> dict[str, str]:
    """The decimal mark of each column of numbers. One that leaves its own open has none."""
    rows = [row for each in tables if each.header.headings == header.headings for row in each.rows]

    def settle(names: Sequence[str]) -> dict[str, str]:
        columns = {header.columns[n]: header.heading(n) for n in names if n in header.columns}
        return dict.fromkeys(names, settle_mark(sheet, rows, columns))

    marks = settle((*AMOUNTS, "notional", "multiplier"))
    for name in header.columns.keys() & {"price", "strike", "face", "factor"}:
        with suppress(InputError):
            marks[name] = settle((*AMOUNTS, "price", name))[name]
    return marks


def _lists_again(
    table: HoldingsTable, first: HoldingsTable, found: list[Lot], earlier: list[Lot]
) -> bool:
    """Whether a table shows earlier tickers under other columns, and so is no second account."""
    if set(map(plain, table.header.headings)) == set(map(plain, first.header.headings)):
        return False
    held = {lot.holding.ticker for lot in earlier if lot.holding.kind != "cash"}
    return any(lot.holding.ticker in held for lot in found)


def _with_fractions(lots: list[Lot], notes: list[str]) -> list[Holding]:
    """The holdings. Weights are percent if a sign or the heading says so, or their size does."""
    weighted = [lot for lot in lots if lot.holding.weight]
    if not weighted:
        return [lot.holding for lot in lots]
    weights = [lot.holding.weight or 0.0 for lot in weighted]
    net, gross = math.fsum(weights), math.fsum(map(abs, weights))
    bare = [lot for lot in weighted if "%" not in lot.row.text("weight")]
    adds_to_one = abs(net - 1) < 0.02 and gross < MIN_GROSS_PERCENT
    is_headed_percent = "pct" in plain(weighted[0].row.header.heading("weight"))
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
        raise bare[0].row.fault("weight", cause, remedy)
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
        price=lots[0].price if len({lot.price for lot in lots}) == 1 else None,
        multiplier=lots[0].multiplier if len({lot.multiplier for lot in lots}) == 1 else None,
        notional=total([lot.notional for lot in lots]),
        terms=_joined([lot.terms for lot in lots if lot.terms]),
    )
    if (holding.quantity, holding.value, holding.weight) == (None, None, None):
        cause = f"the lots of {holding.ticker} mix quantities, values or weights"
        raise file_error(name, cause, "Give them all in the same column.")
    return holding


def _joined(stated: list[Terms]) -> Terms | None:
    """Each term from the first lot that has it. One that cannot be priced speaks for all."""
    if unpriced := [terms for terms in stated if terms.unsupported or terms.fault]:
        return unpriced[0]
    pairs = (pair for terms in reversed(stated) for pair in vars(terms).items())
    return Terms(**{key: value for key, value in pairs if value is not None}) if stated else None
