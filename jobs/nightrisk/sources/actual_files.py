"""`portfolio.actual_pnl`: what a fund really made each day, as its administrator reports it."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

from nightrisk.config.files import FilesSection
from nightrisk.domain.actual import ActualRow
from nightrisk.errors import file_error
from nightrisk.sources.files import limits
from nightrisk.sources.files.accounts import account_key
from nightrisk.sources.files.content import matching_files
from nightrisk.sources.files.date_order import settle_dates
from nightrisk.sources.files.date_text import is_date
from nightrisk.sources.files.decimal_mark import not_a_number, settle_mark
from nightrisk.sources.files.numbers import is_missing, is_number, parse_number, without_percent
from nightrisk.sources.files.sheets import InputSheet, Row, cell_at, open_sheets
from nightrisk.sources.files.words import columns_for, is_total, plain, quoted

MAX_ROWS = 200_000
_HEADINGS = {
    "pnl_pct": re.compile(r"(actual |daily |net )*(pnl|p l|p and l|return) pct( of nav)?"),
    "nav": re.compile(
        r"(nav|net asset value)( per)?( share| unit)?( [a-z]{3})?|(share|unit) price"
    ),
    "distribution": re.compile(r"(distribution|dividend)s?( per (share|unit))?"),
}


@dataclass(frozen=True)
class _Header:
    """The places of the columns. `figures` are by field of `ActualRow`."""

    line: int
    cells: list[str]
    date: int
    account: int | None
    figures: dict[str, int] = field(default_factory=dict)


def read_actual(
    folder: Path, patterns: Sequence[str], options: FilesSection, accounts: Collection[str] = ()
) -> list[ActualRow]:
    """One row for each date, oldest first. A column of accounts is matched with `accounts`."""
    found: dict[date, tuple[ActualRow, str]] = {}
    for path in matching_files(folder, patterns):
        tables = [(x, header) for x in open_sheets(path, options) if (header := _header(x))]
        if not tables:
            remedy = "Head its columns date and pnl_pct, or date and nav_per_share."
            raise file_error(path, "it has no columns of dates and actual P&L", remedy)
        for sheet, header in tables:
            for line, row in _rows(sheet, header, accounts):
                first, place = found.setdefault(row.day, (row, f"{path.name}, {sheet.place(line)}"))
                if first != row:
                    remedy = "Keep one, or if they are different funds, set portfolio.account."
                    raise sheet.fault(line, "", f"{row.day} differs from that in {place}", remedy)
    return [found[day][0] for day in sorted(found)]


def _header(sheet: InputSheet) -> _Header | None:
    for line, cells in sheet.head:
        figures = {
            name: place
            for name, pattern in _HEADINGS.items()
            for place, cell in reversed(list(enumerate(cells)))
            if pattern.fullmatch(plain(cell))
        }
        dates = columns_for("date", cells) or [
            place for place, cell in enumerate(cells) if "date" in plain(cell).split()
        ]
        if dates and figures.keys() & {"pnl_pct", "nav"}:
            if "pnl_pct" in figures:  # a NAV beside it may be the whole fund's
                figures = {"pnl_pct": figures["pnl_pct"]}
            account = next(iter(columns_for("account", cells)), None)
            return _Header(line, cells, dates[0], account, figures)
    return None


def _rows(
    sheet: InputSheet, header: _Header, accounts: Collection[str]
) -> Iterator[tuple[int, ActualRow]]:
    body = _body(sheet, header, accounts)
    lines = {cells[header.date]: line for line, cells in reversed(body)}
    lines = dict(sorted(lines.items(), key=lambda pair: pair[1]))
    days = dict(zip(lines, settle_dates(sheet, header.cells[header.date], lines)[0], strict=True))
    bare = [(line, [without_percent(cell) for cell in cells]) for line, cells in body]
    mark = settle_mark(sheet, bare, {at: header.cells[at] for at in header.figures.values()})
    for line, cells in bare:
        figures = {}
        for name, place in header.figures.items():
            if is_missing(cell := cell_at(cells, place)):
                continue
            if (value := parse_number(cell, mark)) is None:
                raise sheet.fault(line, header.cells[place], *not_a_number(cell, "a number", mark))
            if value <= {"pnl_pct": -100, "nav": 0, "distribution": -1e-12}[name]:
                remedy = "Give P&L in percent of NAV, as -1.25, and NAV per share above zero."
                raise sheet.fault(line, header.cells[place], f"{quoted(cell)} is too low", remedy)
            figures[name] = value
        if figures.keys() - {"distribution"}:
            yield line, ActualRow(days[cells[header.date]], **figures)


def _body(sheet: InputSheet, header: _Header, accounts: Collection[str]) -> list[Row]:
    """The dated rows. Notes, totals and repeated headers have no date, and no figure of a day."""
    if sheet.row_count > MAX_ROWS:
        raise limits.too_large(sheet.name, MAX_ROWS, "rows")
    wanted, body = set(map(account_key, accounts)), []
    for line, cells in (row for row in sheet.rows() if row[0] > header.line):
        text = cell_at(cells, header.date)
        if is_date(text, serials=True):
            sheet.check_width((line, cells), len(header.cells))
            at = header.account
            if at is None or not wanted or account_key(cell_at(cells, at)) in wanted:
                body.append((line, cells))
        elif not any(map(is_total, cells)) and any(
            is_number(without_percent(cell_at(cells, at))) for at in header.figures.values()
        ):
            cause, remedy = f"{quoted(text)} is not a date", "Write it like 2026-03-31."
            raise sheet.fault(line, header.cells[header.date], cause, remedy)
    if not body:
        whose = f" for the account {', '.join(accounts)}" * (header.account is not None)
        raise file_error(sheet.name, f"it has no dated rows{whose}", "Export it again.")
    return body
