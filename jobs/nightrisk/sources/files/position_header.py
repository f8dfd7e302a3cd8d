"""Recognises the header of a table of holdings."""

import re
from dataclasses import dataclass

from nightrisk.sources.files.numbers import is_number
from nightrisk.sources.files.sheets import InputSheet, Row, cell_at
from nightrisk.sources.files.words import columns_for, plain, quoted, role, tidy

AMOUNTS = ("quantity", "value", "weight")
_SCALE = re.compile(r"\b(x?1? ?000s?|k|m|mm|mn|mio|mln|bn|tsd|bps?|thousands?|[mb]illions?)\b")
_MAX_HEADINGS = 200  # a wider row is a row of tickers, some of which are bound to be words


@dataclass(frozen=True)
class Header:
    """A holdings table's header. `columns` maps a role, such as "quantity", to its place."""

    line: int
    headings: list[str]
    columns: dict[str, int]

    def heading(self, name: str) -> str:
        return self.cell(self.headings, name)

    def cell(self, cells: list[str], name: str) -> str:
        return cell_at(cells, self.columns.get(name, len(cells)))


def names_holdings(cells: list[str]) -> bool:
    roles = set(map(role, cells)) if len(cells) <= _MAX_HEADINGS else set()
    return "ticker" in roles and not roles.isdisjoint(AMOUNTS) and not any(map(is_number, cells))


def holds_positions(sheet: InputSheet) -> bool:
    """Whether a header names holdings. Price files that count shares also have highs and lows."""
    headers = (cells for _, cells in sheet.head if names_holdings(cells))
    return any([role(cell) for cell in cells].count("bar") < 3 for cells in headers)


def read_header(sheet: InputSheet, row: Row) -> Header:
    headings = [tidy(cell) for cell in row[1]]
    while not headings[-1]:
        headings.pop()
    found = {name: columns_for(name, headings) for name in set(map(role, headings)) - {""}}
    for name in ("ticker", next(name for name in AMOUNTS if name in found)):
        first, *others = (headings[index] for index in found[name])
        if others:
            cause = f"both {quoted(first)} and {quoted(others[0])} could be the {name}"
            raise sheet.fault(row[0], "", cause, "Remove or rename one of the two columns.")
    columns = {name: places[0] for name, places in found.items()}
    for heading in (headings[columns[name]] for name in AMOUNTS if name in columns):
        if _SCALE.search(plain(heading)):
            remedy = "Multiply its numbers out, and take the scale off the heading."
            raise sheet.fault(row[0], heading, "the amounts are not in single units", remedy)
    # Beside a better column of amounts, "Position" may say long or short.
    positions = [index for index, text in enumerate(headings) if plain(text) == "position"]
    if positions and columns.get("quantity") != positions[0]:
        columns["stance"] = positions[0]
    return Header(row[0], headings, columns)
