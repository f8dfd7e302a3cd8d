"""Writes sheets as an xlsx file: one heading row, typed cells, and text that is never a formula."""

import io
import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime
from decimal import Decimal
from typing import Any

import xlsxwriter

from nightrisk.errors import InputError
from nightrisk.reports.layout.columns import Column, field

MAX_ROWS = 1_048_575
_DATE, _MOMENT = "yyyy-mm-dd", "yyyy-mm-dd hh:mm:ss"
_HEAD = {"bold": True, "font_color": "white", "bg_color": "#14375e", "text_wrap": True}
_WIDEST = 90


@dataclass(frozen=True)
class Worksheet:
    name: str
    records: Sequence[Any]
    columns: Sequence[Column]


def write_workbook(sheets: Iterable[Worksheet]) -> bytes:
    """An xlsx file. The same sheets always give the same bytes."""
    book = xlsxwriter.Workbook(content := io.BytesIO(), {"in_memory": True})
    book.set_properties({"created": datetime(2000, 1, 1, tzinfo=UTC)})
    for sheet in sheets:
        if len(sheet.records) > MAX_ROWS:
            raise InputError(
                f"{sheet.name} has {len(sheet.records):,} rows, and a worksheet holds "
                f"{MAX_ROWS:,}. Ask for fewer, or use CSV."
            )
        _write_sheet(book, sheet)
    book.close()
    return content.getvalue()


def _write_sheet(book: Any, sheet: Worksheet) -> None:
    page = book.add_worksheet(re.sub(r"[^\w &()-]+", " ", sheet.name)[:31].strip() or "Sheet")
    dates: dict[type, object] = {
        date: book.add_format({"num_format": _DATE, "align": "left"}),
        datetime: book.add_format({"num_format": _MOMENT, "align": "left"}),
    }
    columns = [column for column in sheet.columns if column.sheet is not None]
    rows = [[column.read(record) for column in columns] for record in sheet.records]
    for at, column in enumerate(columns):
        sample = [row[at] for row in rows[:200] if row[at] is not None]
        is_number = bool(sample) and all(type(value) in (int, float) for value in sample)
        align = {"align": "right"} if is_number else {"align": "left", "indent": 1}
        style = book.add_format({"num_format": column.number_format, **align})
        page.set_column(at, at, _width(column.sheet_head, sample), style)
        _write(page, 0, at, column.sheet_head, book.add_format({**_HEAD, **align, "valign": "top"}))
    for line, row in enumerate(rows, start=1):
        for at, value in enumerate(row):
            _write(page, line, at, value, dates.get(type(value)))
    page.set_row(0, 46)
    page.freeze_panes(1, 1)
    if columns:
        page.autofilter(0, 0, len(rows), len(columns) - 1)
    page.set_landscape()
    page.fit_to_pages(1, 0)
    page.repeat_rows(0)


def _write(page: Any, line: int, at: int, value: object, style: object) -> None:
    if value is None:
        return
    if isinstance(value, bool):
        page.write_boolean(line, at, value, style)
    elif isinstance(value, int | float | Decimal) and math.isfinite(value):
        page.write_number(line, at, value, style)
    elif isinstance(value, datetime) and value.tzinfo:
        page.write_datetime(line, at, value.astimezone(UTC).replace(tzinfo=None), style)
    elif isinstance(value, date):
        page.write_datetime(line, at, value, style)
    else:
        text = str(value)
        # The writer takes text between these tags for ready-made XML, and would not escape it.
        is_markup = text.startswith("<r>") and text.endswith("</r>")
        page.write_string(line, at, text + " " * is_markup, style)


def _width(head: str, sample: Sequence[object]) -> int:
    lengths = [
        len(f"{value:,.2f}") if isinstance(value, float) else len(str(value)) for value in sample
    ]
    words = [len(word) for word in head.split()]
    return min(_WIDEST, 3 + max([9, len(head) // 2, *words, *lengths]))


def table_workbook(name: str, columns: Sequence[str], rows: Iterable[Sequence[object]]) -> bytes:
    fields = [field(head, at) for at, head in enumerate(columns)]
    return write_workbook([Worksheet(name, list(rows), fields)])
