"""The columns of a file of levels. It is read as prices are, but any number is allowed."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from nightrisk.config.files import FilesSection
from nightrisk.errors import InputError, file_error
from nightrisk.sources.files.decimal_mark import not_a_number
from nightrisk.sources.files.named_columns import as_prices, column_advice
from nightrisk.sources.files.numbers import parse_numbers, without_percent
from nightrisk.sources.files.price_layout import find_layout
from nightrisk.sources.files.price_rows import LINES, Scanner, cells_of
from nightrisk.sources.files.price_table import rows_by_symbol, scan_table
from nightrisk.sources.files.sheets import InputSheet, Row, open_sheets
from nightrisk.sources.files.words import plain, role, ticker
from riskcore.arrays import Dates, Floats

_NAME_HEADINGS = ("tenor", "term", "maturity", "series", "series id")  # of a long table
_UNIT = re.compile(r"[ _(\[]+(?:IN )?(?:(?P<bp>BPS?|BASIS POINTS)|%|PCT|PERCENT)[)\]]?$")


@dataclass(frozen=True, eq=False)
class LevelColumn:
    """One tenor or series of one sheet, in the sheet's order. A bad cell gives it a `fault`.

    `has_unit` if its cells have a % sign or its heading names basis points, which are converted.
    """

    name: str
    sheet: InputSheet
    heading: str
    dates: Dates
    values_pct: Floats
    lines: NDArray[np.int32]
    has_unit: bool
    fault: InputError | None

    def from_source(self, name: str) -> "LevelColumn":
        """The column, with messages that name a download instead of its file."""
        return replace(self, sheet=replace(self.sheet, path=Path(name)))

    def refusal(self, at: int, cause: str, remedy: str) -> InputError:
        return self.sheet.fault(int(self.lines[at]), self.heading, cause, remedy)


@dataclass(frozen=True)
class LevelTable:
    """One sheet's columns, with `notes` on how it was read and the rows `left_out`."""

    sheet: InputSheet
    columns: list[LevelColumn]
    notes: list[str]
    left_out: list[str]


class _LevelScanner(Scanner):
    """Zero and negative numbers are levels, and a % sign is allowed."""

    def _prices(self, block: list[Row], columns: list[int]) -> Floats:
        cells = [
            without_percent(cell) if "%" in cell else cell for cell in cells_of(block, columns)
        ]
        levels = parse_numbers(cells, self.mark).reshape(len(block), -1)
        names = self.quotes[0].ticker
        for row, place in zip(*np.nonzero(np.isinf(levels)), strict=True):
            (line, texts), column = block[row], columns[place]
            if (key := (column, "" if names is None else ticker(texts[names]))) not in self.faults:
                advice = not_a_number(without_percent(texts[column]), "a number", self.mark)
                self.faults[key] = self.sheet.fault(line, self.layout.headings[column], *advice)
        return levels


def level_tables(path: Path, options: FilesSection) -> list[LevelTable]:
    """The tables of one file; at least one."""
    sheets = [as_prices(_with_names(sheet)) for sheet in open_sheets(path, options)]
    tables = []
    for sheet in sheets:
        if layout := find_layout(sheet):
            scanned, notes = scan_table(sheet, layout, _LevelScanner)
            columns = [each for scanner, days in scanned for each in _columns(scanner, days)]
            left_out = [each for scanner, _ in scanned for each in scanner.left_out]
            tables.append(LevelTable(sheet, columns, notes, left_out))
    if not any(table.columns for table in tables):
        remedy = (
            "It needs a header such as date,3M,10Y or date,VIX, with rows below."
            f" {column_advice(sheets[0], 'date')}"
        )
        raise file_error(path, "no column of dates with levels was found", remedy)
    return tables


def _with_names(sheet: InputSheet) -> InputSheet:
    """A long table's column of tenors or series stands where a price table has its tickers."""
    headers = (cells for _, cells in sheet.head if "date" in map(role, cells[:5]))
    names = [cell for cell in next(headers, []) if plain(cell) in _NAME_HEADINGS]
    columns = sheet.options.columns | ({"ticker": names[0]} if names else {})
    return replace(sheet, options=sheet.options.model_copy(update={"columns": columns}))


def _columns(scanner: Scanner, days: Dates) -> Iterator[LevelColumn]:
    scanner.finish()
    sheet, dates = scanner.sheet, days[scanner.columns[scanner.quotes[0].date]]
    for quote in scanner.quotes:
        heading, values = scanner.layout.headings[quote.close], scanner.columns[quote.close]
        unit = _UNIT.search(heading.upper())
        per_point = 100 if unit and unit["bp"] else 1
        for name, all_rows in rows_by_symbol(scanner, quote):
            if not len(rows := all_rows[np.isfinite(values[all_rows])]):
                continue
            lines = scanner.columns[LINES][rows]
            has_sign = (
                "%" in next(row for line, row in sheet.rows() if line == lines[0])[quote.close]
            )
            yield LevelColumn(
                name=_UNIT.sub("", name),
                sheet=sheet,
                heading=heading,
                dates=dates[rows],
                values_pct=values[rows] / per_point,
                lines=lines,
                has_unit=has_sign or per_point > 1,
                fault=scanner.faults.get((quote.close, "" if quote.ticker is None else name)),
            )
