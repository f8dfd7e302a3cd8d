"""One row of a table of holdings, read through its header, and the lot that it holds."""

from dataclasses import dataclass

from nightrisk.domain.books import Holding
from nightrisk.errors import InputError
from nightrisk.sources.files.decimal_mark import not_a_number
from nightrisk.sources.files.numbers import is_missing, parse_number, without_percent
from nightrisk.sources.files.position_header import Header
from nightrisk.sources.files.sheets import InputSheet, cell_at
from nightrisk.sources.files.words import currency_in, tidy


@dataclass(frozen=True, slots=True)
class HoldingRow:
    """A row's cells by role. `marks` has the decimal mark of each role that holds numbers."""

    sheet: InputSheet
    header: Header
    line: int
    cells: list[str]
    marks: dict[str, str]
    section: str = ""  # the last heading above it, such as "Bonds"

    def text(self, name: str) -> str:
        if not (cell := self.header.cell(self.cells, name)):
            return ""
        is_ticker = name in ("ticker", "proxy") and cell.strip().isalpha()  # such as NA or NAN
        return tidy(cell) if is_ticker or not is_missing(cell) else ""

    def texts(self, name: str) -> list[str]:
        """The cells of every column with that role."""
        cells = (cell_at(self.cells, index) for index in self.header.all_columns.get(name, ()))
        return ["" if is_missing(cell) else tidy(cell) for cell in cells]

    def fault(self, name: str, cause: str, remedy: str) -> InputError:
        return self.sheet.fault(self.line, self.header.heading(name), cause, remedy)

    def number(self, name: str) -> float | None:
        """The number in a cell, or None if it holds anything else."""
        if name not in self.marks or not (cell := self.header.cell(self.cells, name)):
            return None
        number = parse_number(without_percent(cell) if name == "weight" else cell, self.marks[name])
        return None if number is None or abs(number) > 1e18 else number + 0.0  # never minus zero

    def amount(self, name: str) -> float | None:
        """The number in a cell, or None if it is empty. Anything else is a fault."""
        number, cell = self.number(name), self.header.cell(self.cells, name)
        if number is None and not is_missing(cell):
            raise self.fault(name, *not_a_number(cell, f"a {name}", self.marks[name]))
        return number

    def currency(self, name: str) -> str | None:
        return self.sheet.currency(self.line, self.header.heading(name), self.text(name))

    def currency_of(self, name: str) -> str | None:
        """The currency that an amount or its heading names, as in "€1,200" or "Value (EUR)"."""
        return currency_in(self.text(name)) or currency_in(self.header.heading(name))


@dataclass(frozen=True, slots=True)
class Lot:
    """One row's holding, its weight still as written. `amounts` are the row's own, signed."""

    row: HoldingRow
    holding: Holding
    amounts: dict[str, float]
    value_currency: str | None
    when: tuple[str, int] | None  # the text of its date, and the line that has it

    @property
    def date_text(self) -> str:
        return self.when[0] if self.when else ""

    @property
    def size(self) -> float:
        """The first of its quantity, value and weight."""
        return next(iter(self.amounts.values()))

    @property
    def priced(self) -> float:
        """Quantity × price × multiplier, or 0 if the row lacks one of the first two."""
        holding = self.holding
        return (holding.quantity or 0) * (holding.price or 0) * (holding.multiplier or 1)

    @property
    def value_ratio(self) -> float | None:
        """The row's value over `priced`, if it has both."""
        priced = self.priced
        return self.amounts["value"] / priced if priced and "value" in self.amounts else None
