"""Divides a positions sheet into tables, and sets aside titles, totals and notes."""

import re
from dataclasses import dataclass, field

from nightrisk.sources.files import limits
from nightrisk.sources.files.date_text import dates_in, is_date
from nightrisk.sources.files.holding_kinds import asset_class
from nightrisk.sources.files.numbers import is_missing, is_number
from nightrisk.sources.files.position_header import AMOUNTS, Header, names_holdings, read_header
from nightrisk.sources.files.sheets import InputSheet, Row
from nightrisk.sources.files.words import (
    is_surely_total,
    is_total,
    looks_like_ticker,
    plain,
    role,
    tidy,
)

_AS_OF = re.compile(
    r"\b(as of|as at|as on|asof|stand|stichtag|per|au|valuation|holdings|positions|portfolio)\b"
    r"|^(report |statement )?(date|datum|fecha)\b"
)
_NOT_AS_OF = re.compile(r"\b(export|download|generat|creat|print|incept|launch|erstellt|since)")
_SUMMARY = re.compile(r"rows|count|records|net asset value|net assets|net liquidation( value)?")


@dataclass
class HoldingsTable:
    """The rows under one header. `contexts` has, for each, the last heading above it, such as
    "Bonds", and the last as-of date with its line. `footer` is the last row left out below it.
    """

    header: Header
    rows: list[Row] = field(default_factory=list)
    contexts: list[tuple[str, tuple[str, int] | None]] = field(default_factory=list)
    totals: list[Row] = field(default_factory=list)
    footer: Row = (0, [""])


@dataclass
class Division:
    """A sheet's parts. `strays` are the first rows of unknown tables, which may hold positions."""

    tables: list[HoldingsTable] = field(default_factory=list)
    left_out: list[Row] = field(default_factory=list)
    strays: list[Row] = field(default_factory=list)


def divide(sheet: InputSheet, *, as_trades: bool) -> Division:
    """The sheet's tables. Those of transactions are left out, unless trades are wanted."""
    if sheet.row_count > limits.MAX_POSITION_ROWS:
        raise limits.too_large(sheet.name, limits.MAX_POSITION_ROWS, "rows of positions")
    found = Division()
    table: HoldingsTable | None = None
    title, section, previous = None, "", 0
    for row in sheet.rows():
        line, cells = row
        if not any(map(str.strip, cells)):
            continue
        follows_gap, previous = line > previous + 1, line
        has_amount = table is not None and _has_amount(table.header, cells)
        if not has_amount and names_holdings(cells):
            header = read_header(sheet, row)
            table = (
                HoldingsTable(header) if as_trades or "transaction" not in header.columns else None
            )
            found.tables += [table] if table else []
            found.left_out += [] if table else [row]
        elif table and not has_amount and _starts_other_table(table.header, cells, follows_gap):
            table = None
            found.left_out.append(row)
            found.strays += [] if "transaction" in map(role, cells) else [row]
        elif table and _is_holding(table, cells, has_amount, follows_gap):
            table.rows.append(row)
            table.contexts.append((section, title))
        else:
            found.left_out.append(row)
            if table:
                table.footer = row
                is_sum = (
                    has_amount and any(map(is_total, cells)) and not _is_lot(table.header, cells)
                )
                table.totals += [row] if is_sum and not cells[0].startswith("#") else []
            title = _as_of(row) or title
            if len(texts := [cell for cell in cells if cell.strip()]) == 1 or has_amount:
                section = "" if has_amount else texts[0]
    return found


def _has_amount(header: Header, cells: list[str]) -> bool:
    return any(is_number(header.cell(cells, name)) for name in AMOUNTS if name in header.columns)


def _starts_other_table(header: Header, cells: list[str], follows_gap: bool) -> bool:
    texts = [cell for cell in cells if not is_missing(cell)]
    if any(is_number(cell) or is_date(cell) for cell in texts):
        return False
    if header.headings[1:2] == cells[1:2] == ["Header"]:  # each row starts with its section
        return True
    if looks_like_ticker(name := tidy(header.cell(cells, "ticker"))) and not role(name):
        return False
    known = sum(role(cell) not in ("", "account", "fee") for cell in texts)
    return follows_gap and (known >= 2 or (known == 1 and len(texts) >= 3))


def _is_holding(
    table: HoldingsTable, cells: list[str], has_amount: bool, follows_gap: bool
) -> bool:
    """Whether a row is a holding. One with no amount counts too, so that it is refused."""
    header = table.header
    name = tidy(header.cell(cells, "ticker"))
    if re.match(r"#(?![A-Z/0]+[!?]?$)", cells[0]):  # a comment, not an error such as #N/A
        return False
    if has_amount:
        return not _is_lot(header, cells) and not _is_total(header, name, cells)
    texts = [cell for cell in cells if not is_missing(cell)]
    if is_total(name) or (len(texts) == 1 and name != "CASH" and asset_class(name)):
        return False
    if looks_like_ticker(name):
        return True
    amounts = [header.cell(cells, each) for each in AMOUNTS]
    has_text = not all(is_missing(cell) or is_date(cell) for cell in amounts)
    is_in_body = bool(name) and not follows_gap and len(cells) >= len(header.headings)
    is_unsplit = len(texts) == 1 and re.match(r"[\w.=^-]{1,12}[,;\t|].*\d", texts[0])
    is_units = not table.rows and not re.search(r"\d", "".join(amounts)) and not name[:1].isupper()
    return bool(is_unsplit) or (is_in_body and has_text and not is_units)


def _is_lot(header: Header, cells: list[str]) -> bool:
    """Whether a row says that it repeats part of a summary row."""
    return plain(header.cell(cells, "detail")) == "lot"


def _is_total(header: Header, name: str, cells: list[str]) -> bool:
    """Whether a row is surely a total. For the ticker SUM or "Total SE", its amount decides."""
    if name:
        return name != "SUM" and (is_surely_total(name) or bool(_SUMMARY.fullmatch(plain(name))))
    description = header.cell(cells, "description")
    return any(is_surely_total(cell) if cell == description else is_total(cell) for cell in cells)


def _as_of(row: Row) -> tuple[str, int] | None:
    """The date of a title such as "Holdings as of 31 March 2024", and its line."""
    text = tidy(" ".join(row[1]))
    dates, words = set(dates_in(text)), plain(text[:500])
    if len(dates) == 1 and len(text) < 200 and _AS_OF.search(words):
        return None if _NOT_AS_OF.search(words) and "as of" not in words else (dates.pop(), row[0])
    return None
