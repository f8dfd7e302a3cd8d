"""Settles whether 1.234 is a little over one, or over a thousand."""

import re
from collections.abc import Iterable, Mapping

from nightrisk.sources.files.numbers import Exact, is_number, parse_number, possible_marks
from nightrisk.sources.files.sheets import InputSheet, Row
from nightrisk.sources.files.words import quoted


def settle_mark(sheet: InputSheet, rows: Iterable[Row], columns: Mapping[int, str]) -> str:
    """The decimal mark of `columns`, which maps their places to their headings.

    In order: the first of their numbers that can be read only one way; the table's other numbers,
    if they agree; the setting; the habits of comma-separated files. Otherwise it is a fault.
    """
    doubts: list[tuple[int, str, str]] = []
    elsewhere: set[str] = set()
    has_bare_integer = False
    for count, (line, cells) in enumerate(rows):
        for index, cell in enumerate(cells):
            if isinstance(cell, Exact):
                continue
            if "." not in cell and "," not in cell:
                has_bare_integer |= index in columns and cell.strip("-+()$ ").isdigit()
            elif index in columns:
                if len(marks := possible_marks(cell)) == 1:
                    return marks
                if marks and len(doubts) < 100:
                    doubts.append((line, columns[index], cell))
            elif count < 1000 and len(marks := possible_marks(cell)) == 1:
                elsewhere.add(marks)
    ends_in_zero = [bool(re.search(r"0\D*$", cell)) for _, _, cell in doubts]
    # Semicolons and 3.500 suggest a decimal comma as strongly as a 35.00 elsewhere denies it.
    if (
        elsewhere
        and doubts
        and sheet.separator == ";"
        and all(ends_in_zero)
        and "." in doubts[0][2]
    ):
        elsewhere.add(",")
    if len(elsewhere) == 1:
        return elsewhere.pop()
    if sheet.options.decimal or not doubts:
        return sheet.options.decimal or "."

    line, column, cell = doubts[0]
    # Nobody writes 1.200 for a decimal beside a plain 500.
    is_grouped = has_bare_integer and any(ends_in_zero)
    if sheet.separator == "," and all(("," in doubt[2]) == is_grouped for doubt in doubts):
        return "."
    readings = " or ".join(f"{parse_number(cell.replace('%', ''), mark):g}" for mark in ".,")
    remedy = 'Set files.decimal to "." or "," (for `nightrisk check`, use --decimal).'
    raise sheet.fault(line, column, f"{quoted(cell)} could mean {readings}", remedy)


def not_a_number(cell: str, what: str, mark: str) -> tuple[str, str]:
    """The cause and the remedy for a cell that `parse_number` refused."""
    if is_number(cell) and "%" not in cell:
        cause = f'{quoted(cell)} does not fit the decimal mark "{mark}" of the other numbers'
        return cause, "Write all the numbers in one style."
    return f"{quoted(cell)} is not {what}", "Correct or empty the cell."
