"""Reads each row of a table of holdings as one lot."""

import math
from collections import defaultdict
from dataclasses import dataclass, replace

from nightrisk.domain.books import Holding
from nightrisk.errors import InputError
from nightrisk.sources.files.decimal_mark import not_a_number
from nightrisk.sources.files.holding_kinds import asset_class, is_cash_name, kind_of
from nightrisk.sources.files.numbers import is_missing, is_number, parse_number, without_percent
from nightrisk.sources.files.position_header import AMOUNTS, Header
from nightrisk.sources.files.position_tables import Table
from nightrisk.sources.files.sheets import Row, Sheet
from nightrisk.sources.files.words import (
    CURRENCIES,
    currency_code,
    currency_in,
    plain,
    quoted,
    ticker,
    tidy,
)

_SHORT = {"short", "s", "sh", "sell", "sold", "sell short", "short sell", "verkauf", "vente"}
_LONG = {"long", "l", "b", "buy", "bought", "cover", "buy to cover", "kauf", "achat"}
_SHORT_SECTIONS = {"short", "shorts", "short positions", "short stocks", "securities sold short"}


@dataclass(frozen=True)
class Lot:
    """`when` is the text of its date and the line that has it. Its weight is still as written."""

    line: int
    holding: Holding
    when: tuple[str, int] | None
    is_percent: bool


@dataclass(frozen=True)
class _Cells:
    """One row, read through its header."""

    sheet: Sheet
    header: Header
    line: int
    cells: list[str]
    mark: str

    def text(self, name: str) -> str:
        cell = self.header.cell(self.cells, name)
        return "" if not cell or (is_missing(cell) and cell.strip().upper() != "NA") else tidy(cell)

    def fault(self, name: str, cause: str, remedy: str) -> InputError:
        return self.sheet.fault(self.line, self.header.heading(name), cause, remedy)

    def amount(self, name: str) -> float | None:
        if is_missing(cell := self.header.cell(self.cells, name)):
            return None
        number = parse_number(without_percent(cell) if name == "weight" else cell, self.mark)
        if number is None or abs(number) > 1e18:
            raise self.fault(name, *not_a_number(cell, f"a {name}", self.mark))
        return number + 0.0  # never minus zero

    def currency(self, name: str) -> str | None:
        if (text := self.text(name)) in ("", "$", "NA"):
            return None
        if not (code := currency_code(text)):
            raise self.fault(name, f"{quoted(text)} is not a currency", "Use a code such as USD.")
        return code


def read_lots(sheet: Sheet, table: Table, mark: str) -> tuple[list[Lot], list[Row]]:
    """The lots, and the rows that turn out to be unlabelled totals."""
    header = table.header
    # A bare "Type" is often the account's, cash or margin. It is an asset class if it names others.
    types = {asset_class(header.cell(cells, "type")) for _, cells in table.rows}
    class_column = "class" if "class" in header.columns or types <= {"", "cash"} else "type"
    lots, totals = [], []
    sums: dict[str, float] = defaultdict(float)
    for row, section, title in zip(table.rows, table.sections, table.titles, strict=True):
        sheet.check_width(row, len(header.headings))
        cells = _Cells(sheet, header, row[0], _realigned(header, row[1]), mark)
        amounts = {name: number for name in AMOUNTS if (number := cells.amount(name)) is not None}
        label = cells.text("ticker") or cells.text("description")
        if label in ("", "SUM") and _adds_up(amounts, sums):
            totals.append(row)
            continue
        if not label:
            raise cells.fault("ticker", "the ticker is missing", "Fill it in, or remove the row.")
        if not amounts:
            name = next(name for name in AMOUNTS if name in header.columns)
            cause = f"{quoted(label)} has no {name}"
            raise cells.fault(name, cause, "Fill it in, with 0 for none, or remove the row.")
        for name, number in amounts.items():
            sums[name] += number
        stated = asset_class(cells.text(class_column) or section)
        holding = _holding(cells, _signed(cells, amounts, section), stated)
        if "date" in header.columns and not cells.text("date") and not title:
            when = ("", row[0])
        else:
            when = (cells.text("date"), row[0]) if cells.text("date") else title
        lots.append(Lot(row[0], holding, when, "%" in cells.text("weight")))
    if all(lot.when and not lot.when[0] for lot in lots):  # a date column left wholly empty
        lots = [replace(lot, when=None) for lot in lots]
    return lots, totals


def _realigned(header: Header, cells: list[str]) -> list[str]:
    """Statements may give cash no description, and start its numbers one column early."""
    is_cash = is_cash_name(ticker(header.cell(cells, "ticker")))
    if not is_cash or not is_number(header.cell(cells, "description")):
        return cells
    place = header.columns["description"]
    return [*cells[:place], "", *cells[place:]]


def _adds_up(amounts: dict[str, float], sums: dict[str, float]) -> bool:
    return any(
        name in sums and math.isclose(number, sums[name], rel_tol=1e-6)
        for name, number in amounts.items()
    )


def _signed(cells: _Cells, amounts: dict[str, float], section: str) -> dict[str, float]:
    """Negative for a short, whether a minus, a side or a section's heading says so."""
    side = plain(cells.text("side"))
    if side and side not in _SHORT | _LONG:
        cause = f"{quoted(cells.text('side'))} is neither long nor short"
        raise cells.fault("side", cause, "Write long, short, buy or sell.")
    first, number = next(iter(amounts.items()))
    if side in _LONG and number < 0:
        cause = f"the {first} is negative, but the side is {quoted(cells.text('side'))}"
        raise cells.fault(first, cause, "Correct one of the two.")
    says_short = "short" in (plain(cells.text("type")), plain(cells.text("stance")))
    if number < 0 or side in _SHORT or says_short or plain(section) in _SHORT_SECTIONS:
        return {name: -abs(number) + 0.0 for name, number in amounts.items()}
    return amounts


def _holding(cells: _Cells, amounts: dict[str, float], stated: str) -> Holding:
    symbol, description = cells.text("ticker").upper(), cells.text("description")
    quantity, value = amounts.get("quantity"), amounts.get("value")
    currency = cells.currency("quote_currency") or cells.currency("currency")
    kind = kind_of(
        symbol,
        description,
        stated,
        currency=currency,
        price=parse_number(cells.header.cell(cells.cells, "price"), cells.mark),
        is_valued=value is not None or quantity is None,
        has_term=bool(cells.text("term")),
    )
    if kind == "listed" and (quantity or 0) > 0 > (value or 0):
        cause = f"{symbol} has a positive quantity but a negative value"
        raise cells.fault("quantity", cause, "Give a short position a negative quantity.")
    if kind == "cash" and not currency:
        named = [word for word in plain(symbol).upper().split() if word in CURRENCIES]
        currency = currency_code(named[0]) if named else currency_in(cells.text("quantity"))

    if value is not None:
        heading, text = cells.header.heading("value"), cells.text("value")
        value_currency = currency_in(text) or currency_in(heading) or cells.currency("currency")
        if not value_currency or value_currency == currency:
            pass
        elif kind == "other" or (not currency and (kind == "cash" or quantity is None)):
            currency = value_currency
        elif quantity is not None:
            value = None  # a holding has one currency, and this value is in another
        else:
            cause = f"the value is in {value_currency}, but {symbol} is in {currency}"
            raise cells.fault("value", cause, f"Give its quantity, or its value in {currency}.")
    if kind == "cash":
        quantity, value = None, quantity if value is None else value
    return Holding(
        ticker=symbol or description.upper(),
        kind=kind,
        quantity=quantity,
        value=value,
        weight=amounts.get("weight") if quantity is None and value is None else None,
        currency=currency,
        sector=cells.text("sector") or None,
        proxy=cells.text("proxy").upper() or None,
        description=description,
    )
