"""Dates a sheet's lots, and tells the dates of books from those of quotes or trades."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import date
from itertools import pairwise

from nightrisk.domain.issues import DataIssue, IssueKind
from nightrisk.errors import InputError
from nightrisk.sources.files.date_order import in_sequence, settle_dates
from nightrisk.sources.files.date_text import dates_in
from nightrisk.sources.files.file_names import date_from_name
from nightrisk.sources.files.holding_rows import Lot
from nightrisk.sources.files.named_columns import column_lines
from nightrisk.sources.files.position_tables import HoldingsTable
from nightrisk.sources.files.sheets import InputSheet
from nightrisk.sources.files.words import is_marked, plain, quoted, ticker

_QUOTES_SPAN_DAYS = 7
_TERM_DATE = re.compile(r"(?i)(?:\b(?:exp|due)\w*\.?|\d%) (\S+)")
# A file made overnight is of the day before, but a valuation made in working hours is live.
_LIVE_STAMP = re.compile(r"(?i)generated\b.* (?!12:\S* AM)((0?9|1\d|2[0-3]):\d\d|\d+:\S+ PM)")


def by_day(
    sheet: InputSheet, tables: list[HoldingsTable], lots: list[Lot], notes: list[str]
) -> dict[date | None, list[Lot]]:
    """The lots by date: from a column, else a title, else a name, else a valuation's stamp."""
    lines: dict[str, int] = {}
    for lot in lots:
        if lot.when:
            lines.setdefault(*lot.when)
    if not lines:
        if day := date_from_name(sheet.tab) or date_from_name(sheet.path.name):
            notes.append("dated by its name")
        elif day := _stamp(sheet, tables[-1]):
            notes.append("dated by the time of its valuation")
        return {day: lots} if lots else {}
    heading = tables[0].header.heading("date")
    for lot in lots:
        if not lot.when:
            cause = "this holding has no date, but others have"
            remedy = f"Give every row its date, or ignore the column:{column_lines(date='')}."
            raise sheet.fault(lot.row.line, heading, cause, remedy)
    days, order = settle_dates(sheet, heading, lines, _other_cells(sheet, tables))
    notes.append(f"dated by {quoted(heading) if heading else 'its title'}, {order}")
    day_of = dict(zip(lines, days, strict=True))
    found: dict[date | None, list[Lot]] = defaultdict(list)
    for lot in lots:
        found[day_of[lot.when[0]] if lot.when else None].append(lot)
    return found


def _other_cells(sheet: InputSheet, tables: list[HoldingsTable]) -> Iterator[str]:
    """Texts that may show the order of day and month. An expiry in a name yields to the setting."""
    for cell in (cell for table in tables for _, cells in table.rows[:200] for cell in cells):
        yield cell
        yield from () if sheet.options.date_order else _TERM_DATE.findall(cell)


def _stamp(sheet: InputSheet, table: HoldingsTable) -> date | None:
    """The date of a footer such as "Generated at 01/18/2019 10:23 AM", under priced rows."""
    line, (text, *_) = table.footer
    if "price" in table.header.columns and _LIVE_STAMP.match(text) and (dates := dates_in(text)):
        with suppress(InputError):
            return settle_dates(sheet, "", {dates[0]: line})[0][0]
    return None


def tickers_by_date(table: HoldingsTable, name: str) -> list[set[str]]:
    """The tickers beside each text of the column with that role."""
    found = defaultdict(set)
    for _, cells in table.rows:
        found[table.header.cell(cells, name)].add(ticker(table.header.cell(cells, "ticker")))
    return list(found.values())


def are_snapshots(books: Sequence[set[str]]) -> bool:
    """Whether most dates repeat most of the tickers of the date before, and several of them."""
    repeats = [len(a & b) > max(1, len(a) / 2, len(b) / 2) for a, b in pairwise(books)]
    return sum(repeats) > len(repeats) / 2


def date_issues(
    sheet: InputSheet, table: HoldingsTable, books: dict[date | None, list[Lot]]
) -> list[DataIssue]:
    """A warning if the dates may not be those of books, and a fault if they surely are not."""
    header, days = table.header, sorted(filter(None, books))
    heading, ignored = header.heading("date"), header.heading("trade_date")
    is_lots = plain(ignored).startswith("trade")
    if (
        ignored
        and not heading
        and not is_lots
        and are_snapshots(tickers_by_date(table, "trade_date"))
    ):
        detail = (
            f"The dates under {quoted(ignored)} in {sheet.path.name} repeat the same holdings, yet"
            " all were added together. If each is a book, name that column under [files.columns]."
        )
        return [DataIssue("", IssueKind.DOUBTFUL_DATES, detail, is_warning=True)]
    if len(days) < 2 or is_marked(heading):
        return []
    is_priced = "price" in header.columns
    held = [
        {lot.holding.ticker for lot in books[day]}
        for day in days
        if is_priced or day == days[0] or any(lot.holding.kind != "cash" for lot in books[day])
    ]  # a book that was sold to cash shares nothing with its neighbours
    are_apart = sum(a.isdisjoint(b) for a, b in pairwise(held)) > (len(held) - 1) / 2
    day_of = {lot.row.line: day for day in days for lot in books[day]}
    are_quotes = are_apart and (
        is_priced
        or not in_sequence([day_of[line] for line in sorted(day_of)])
        or ((days[-1] - days[0]).days <= _QUOTES_SPAN_DAYS and len(set(map(len, held))) > 1)
    )
    if heading and (are_quotes or ("fee" in header.columns and not are_snapshots(held))):
        cause = "the dates share few holdings, so they seem to be those of quotes or transactions"
        remedy = (
            "A list of transactions is not read. If each date is a complete book, write"
            f" date = {quoted(heading)} below. If the rows are one book, ignore the column:"
            f"{column_lines(date='')}."
        )
        raise sheet.fault(header.line, heading, cause, remedy)
    detail = (
        f"The dates in {sheet.path.name} share few holdings, so they may be dates of purchase."
        ' Each was taken as a complete book. If that is wrong, set date = "" under [files.columns].'
    )
    return [DataIssue("", IssueKind.DOUBTFUL_DATES, detail, is_warning=True)] if are_apart else []
