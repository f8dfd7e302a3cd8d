"""Reads each row of a table of holdings as one lot."""

import math
import re
from dataclasses import dataclass
from itertools import accumulate

from nightrisk.domain.books import Holding
from nightrisk.errors import InputError
from nightrisk.sources.files import limits
from nightrisk.sources.files.decimal_mark import not_a_number
from nightrisk.sources.files.holding_kinds import asset_class, is_cash_name, kind_of
from nightrisk.sources.files.numbers import is_missing, is_number, parse_number, without_percent
from nightrisk.sources.files.position_header import AMOUNTS, Header
from nightrisk.sources.files.position_tables import HoldingsTable
from nightrisk.sources.files.sheets import InputSheet, Row
from nightrisk.sources.files.words import (
    CURRENCIES,
    currency_code,
    currency_in,
    is_total,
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
    """One row's holding, its weight still as written. `when` is its date's text and line."""

    line: int
    holding: Holding
    when: tuple[str, int] | None
    is_percent: bool


@dataclass(frozen=True)
class _Cells:
    """One row, read through its header."""

    sheet: InputSheet
    header: Header
    line: int
    cells: list[str]
    mark: str

    def text(self, name: str) -> str:
        cell = self.header.cell(self.cells, name)
        is_ticker = name in ("ticker", "proxy") and cell.strip().isalpha()  # such as NA or NAN
        return tidy(cell) if is_ticker or not is_missing(cell) else ""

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
        return self.sheet.currency(self.line, self.header.heading(name), self.text(name))


def read_lots(sheet: InputSheet, table: HoldingsTable, mark: str) -> tuple[list[Lot], list[Row]]:
    """The lots, and the rows that turn out to be unlabelled totals."""
    header = table.header
    # A bare "Type" is often the account's, cash or margin. It is an asset class if it names others.
    types = {asset_class(header.cell(cells, "type")) for _, cells in table.rows}
    class_column = "class" if "class" in header.columns or types <= {"", "cash"} else "type"
    lots, totals = [], []
    above: list[dict[str, float]] = []
    for row, (section, title) in zip(table.rows, table.contexts, strict=True):
        sheet.check_width(row, len(header.headings))
        cells = _Cells(sheet, header, row[0], _realigned(header, row[1]), mark)
        amounts = {name: number for name in AMOUNTS if (number := cells.amount(name)) is not None}
        label = cells.text("ticker") or cells.text("description")
        if (not label or is_total(label)) and _adds_up(amounts, above):
            totals.append(row)
            continue
        if not label:
            raise cells.fault("ticker", "the ticker is missing", "Fill it in, or remove the row.")
        if re.fullmatch(r"\d+[.,]\d+(E\+\d+)?", label):
            remedy = "Retype it as text, or line the row up with the header."
            raise cells.fault("ticker", f"{quoted(label)} is a number, not a ticker", remedy)
        if not amounts:
            name = next(name for name in AMOUNTS if name in header.columns)
            cause = f"{quoted(label)} has no {name}"
            raise cells.fault(name, cause, "Fill it in, with 0 for none, or remove the row.")
        above.append(amounts)
        stated = asset_class(cells.text(class_column) or section)
        holding = _holding(cells, _signed(cells, amounts, section), stated)
        when = (cells.text("date"), row[0]) if cells.text("date") else title
        lots.append(Lot(row[0], holding, when, "%" in cells.text("weight")))
    return lots, totals


def _realigned(header: Header, cells: list[str]) -> list[str]:
    """The row, mended if it is cash whose numbers start one column early, in the description."""
    is_cash = is_cash_name(ticker(header.cell(cells, "ticker")))
    if not is_cash or not is_number(header.cell(cells, "description")):
        return cells
    place = header.columns["description"]
    return [*cells[:place], "", *cells[place:]]


def _adds_up(amounts: dict[str, float], above: list[dict[str, float]]) -> bool:
    """Whether one of the amounts is the sum, to rounding, of some rows just above it."""
    nearest = above[: -limits.MAX_INSTRUMENTS : -1]
    return any(
        math.isclose(number, total, rel_tol=1e-4)
        for name, number in amounts.items()
        for count, total in enumerate(accumulate(row.get(name, 0.0) for row in nearest), start=1)
        if count > 1 or len(above) == 1 or name != "quantity"  # two equal lots are no total
    )


def _signed(cells: _Cells, amounts: dict[str, float], section: str) -> dict[str, float]:
    """The amounts, negative for a short, whether a minus, a side or a section says so."""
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


def _value_currency(cells: _Cells) -> str | None:
    """The currency of the row's value, as in "€1,200" or "Value (EUR)", or else the row's own."""
    stated = currency_in(cells.text("value")) or currency_in(cells.header.heading("value"))
    return stated or cells.currency("currency")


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

    value_currency = _value_currency(cells) if value is not None else None
    if value_currency not in (None, currency):
        if kind == "other" or (not currency and (kind == "cash" or quantity is None)):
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
