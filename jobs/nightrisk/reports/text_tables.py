"""Tables as CSV that a spreadsheet can open safely."""

import csv
import io
from collections.abc import Iterable, Sequence

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def table_csv(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """A table as CSV. Text that would be read as a formula gets a leading apostrophe."""
    return "".join(_line(row) for row in (columns, *rows))


def _line(row: Sequence[object]) -> str:
    # The writer quotes only the line breaks of its own terminator, so it must keep both kinds.
    csv.writer(line := io.StringIO(), lineterminator="\r\n").writerow(map(_inert, row))
    return line.getvalue().removesuffix("\r\n") + "\n"


def _inert(value: object) -> object:
    return f"'{value}" if isinstance(value, str) and value.startswith(_FORMULA_STARTS) else value
