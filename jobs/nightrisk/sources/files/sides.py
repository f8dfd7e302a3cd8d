"""Finds the column that says long or short, buy or sell, and tells trades from positions."""

import re
from dataclasses import replace

from nightrisk.errors import InputError
from nightrisk.sources.files.book_dates import are_snapshots, tickers_by_date
from nightrisk.sources.files.holding_rows import HoldingRow
from nightrisk.sources.files.named_columns import column_lines
from nightrisk.sources.files.numbers import is_missing
from nightrisk.sources.files.position_header import Header
from nightrisk.sources.files.position_tables import HoldingsTable
from nightrisk.sources.files.sheets import InputSheet, cell_at
from nightrisk.sources.files.words import is_marked, plain, quoted, role

_TO = "( to (open|close|cover))?"
_SELL = f"(sell|sold|sale|sld|verkauf|verkoop|vente|venta|vendita){_TO}|you sold .*"
_BUY = f"(buy|bought|purchase|bot|kauf|koop|achat|compra|acquisto){_TO}|you bought .*"
_IS_TRADE = re.compile(f"{_SELL}|{_BUY}|b").fullmatch
_IS_SHORT = re.compile(f"{_SELL}|s|sh|ss|(sell |sold )?short( sell| sale)?").fullmatch
_IS_LONG = re.compile(f"{_BUY}|b|l|long|cover").fullmatch
_SHORT_LABELS = {"short", "shorts", "short positions", "short stocks", "securities sold short"}
_YES = {"y", "yes", "true", "1", "x", "short"}
_NO = {"", "n", "no", "false", "0", "long"}
_MAY_BE_SIDES = ("", "side", "type", "class", "transaction", "quantity")  # as "Position" may
# A lot's term is long or short, and an analyst says buy or sell.
_NO_SIDE = re.compile(r"term|period|duration|gain|tax|rating|recommend|analyst|consensus|signal")


def with_side(sheet: InputSheet, table: HoldingsTable, *, as_trades: bool) -> Header:
    """The table's header, with its column of sides. One that may be such a column is a fault."""
    header, known = table.header, table.header.columns.get("side")
    if is_marked(header.heading("side")) or sheet.options.columns.get("side") == "":
        return header
    for index, heading in enumerate(header.headings):
        if role(heading) not in _MAY_BE_SIDES or _NO_SIDE.search(plain(heading)):
            continue
        cells = {cell_at(cells, index) for _, cells in table.rows}
        words = {plain(cell) for cell in cells if cell[:1].isalpha() and not is_missing(cell)}
        are_sides = all(_IS_SHORT(word) or _IS_LONG(word) for word in words)
        trades = set(filter(_IS_TRADE, words))
        has_shorts = are_sides and any(map(_IS_SHORT, words))
        if as_trades and (trades - {"b"} or (has_shorts and known is None)):
            return replace(header, columns=header.columns | {"side": index})
        if (trades - {"b"} or (trades and has_shorts)) and _lists_trades(table, heading):
            raise _transactions(sheet, header, heading)
        if has_shorts and index != known and (known is None or trades):
            if role(heading) and known is None:
                return replace(header, columns=header.columns | {"side": index})
            remedy = (
                'If it gives each holding\'s side, say so as follows; if not, write side = "":'
                f"{column_lines(side=heading)}."
            )
            raise sheet.fault(header.line, heading, "this column may make rows short", remedy)
    return header


def _lists_trades(table: HoldingsTable, heading: str) -> bool:
    """Whether a table with buys and sells is of trades. A position's side may be "sell" too."""
    columns = table.header.columns
    if role(heading) not in ("side", "") or not columns.keys().isdisjoint(("fee", "trade_date")):
        return True
    if "date" not in columns:
        return False
    if "price" in columns or plain(heading) not in ("side", "direction"):
        return True
    books = tickers_by_date(table, "date")
    return len(books) > 1 and not are_snapshots(books)


def _transactions(sheet: InputSheet, header: Header, heading: str) -> InputError:
    cause = "these are buys and sells, and a list of transactions is not read as positions"
    remedy = (
        'Export the holdings instead. If this column gives no side, write side = "" below. If each'
        " row is a whole position and this is its side, say so with:"
        f"{column_lines(side=heading)}."
    )
    return sheet.fault(header.line, heading, cause, remedy)


def signed(row: HoldingRow, amounts: dict[str, float]) -> dict[str, float]:
    """The amounts, negative for a short, whether a minus, a side or a section says so."""
    side = plain(row.text("side"))
    if side and not (_IS_SHORT(side) or _IS_LONG(side)):
        cause = f"{quoted(row.text('side'))} is neither long nor short"
        raise row.fault("side", cause, "Write long, short, buy or sell.")
    if (flag := plain(row.text("is_short"))) not in _YES and flag not in _NO:
        remedy = f"Write yes or no, or ignore the column:{column_lines(side='')}."
        raise row.fault("is_short", f"{quoted(row.text('is_short'))} is neither yes nor no", remedy)
    first, number = next(iter(amounts.items()))
    if _IS_LONG(side) and number < 0:
        cause = f"the {first} is negative, but the side is {quoted(row.text('side'))}"
        raise row.fault(first, cause, "Correct one of the two.")
    labels = (plain(text) for text in (row.text("type"), row.text("class"), row.section))
    says_short = not _SHORT_LABELS.isdisjoint(labels) or flag in _YES
    if number < 0 or _IS_SHORT(side) or says_short or plain(row.text("stance")) == "short":
        return {name: -abs(number) + 0.0 for name, number in amounts.items()}
    return amounts
