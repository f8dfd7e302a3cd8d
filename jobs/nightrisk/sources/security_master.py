"""The security master: a table with a `ticker` column and any keys of `[instruments]`."""

import re
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from nightrisk.config.files import FilesSection
from nightrisk.config.portfolio import Instrument
from nightrisk.domain.debt_names import unsupported_debt
from nightrisk.errors import InputError, file_error
from nightrisk.sources.files import limits
from nightrisk.sources.files.content import matching_files
from nightrisk.sources.files.decimal_mark import settle_mark
from nightrisk.sources.files.holding_kinds import asset_class
from nightrisk.sources.files.numbers import is_missing
from nightrisk.sources.files.sheets import InputSheet, Row, cell_at, open_sheets
from nightrisk.sources.files.term_cells import (
    DATES,
    NUMBERS,
    Spelling,
    TermError,
    is_level,
    proven_order,
    term_value,
)
from nightrisk.sources.files.term_headings import term_columns
from nightrisk.sources.files.words import plain, role, ticker, tidy

_KEYS = {plain(key).replace(" ", ""): key for key in ("ticker", *Instrument.model_fields)}
_ROLE_KEYS = {"description": "name", "class": "type"} | {
    key: key for key in ("type", "currency", "sector", "proxy", "multiplier", "notional")
}
_SYMBOLS = ("symbol", "underlying", "proxy", "formerly")


@dataclass(frozen=True)
class MasterTable:
    """One sheet of the master. `columns` has the place of each key, and `rows` are by ticker."""

    sheet: InputSheet
    headings: list[str]
    columns: dict[str, int]
    spelling: Spelling
    rows: dict[str, list[Row]]

    @property
    def ignored(self) -> list[str]:
        used = set(self.columns.values())
        return [text for place, text in enumerate(self.headings) if text and place not in used]

    @property
    def may_hold_amounts(self) -> bool:
        """Whether an ignored column has only numbers, as amounts under a strange heading do."""
        rows = [cells for its_rows in self.rows.values() for _, cells in its_rows]
        return any(
            all(re.fullmatch(r"[\W\d]*\d[\W\d]*", cell_at(cells, place)) for cells in rows)
            for place in map(self.headings.index, self.ignored)
        )


def read_master(folder: Path, options: FilesSection) -> list[MasterTable]:
    """The tables in the files that `files.securities` names; at least one in each."""
    tables = []
    for path in matching_files(folder, options.securities):
        if not (found := master_tables(open_sheets(path, options))):
            remedy = (
                "It needs a header with ticker and keys of [instruments], such as symbol, and rows."
            )
            raise file_error(path, "no securities were found", remedy)
        tables += found
    return tables


def master_tables(sheets: Sequence[InputSheet]) -> list[MasterTable]:
    return [table for sheet in sheets if (table := _table(sheet))]


def master_entry(tables: Sequence[MasterTable], name: str) -> Instrument | None:
    """A ticker's keys. Its rows are checked only here, so another's bad cell stops nothing."""
    keys: dict[str, Any] = {}
    for table in tables:
        for row in table.rows.get(name, ()):
            for key, value in _keys(table, row).items():
                if keys.setdefault(key, value) != value:
                    cause = f"an earlier row gives {name} the {key} {keys[key]}"
                    heading = cell_at(table.headings, table.columns.get(key, 0))
                    raise table.sheet.fault(row[0], heading, cause, "Keep one of them.")
    return Instrument().model_copy(update=keys) if keys else None


def _columns(headings: list[str]) -> dict[str, int]:
    """A key's own name wins over any other heading for it."""
    usual = {_ROLE_KEYS.get(role(text), ""): at for at, text in reversed(list(enumerate(headings)))}
    exact = {_KEYS.get(plain(text).replace(" ", ""), ""): at for at, text in enumerate(headings)}
    found = usual | term_columns(headings) | exact
    return {key: place for key, place in found.items() if key in _KEYS.values()}


def _table(sheet: InputSheet) -> MasterTable | None:
    headers = ((line, list(map(tidy, cells))) for line, cells in sheet.head)
    found = ((*row, each) for row in headers if "ticker" in (each := _columns(row[1])))
    start, headings, columns = next((each for each in found if len(each[2]) > 1), (0, [], {}))
    if not columns:
        return None
    if sheet.row_count > limits.MAX_POSITION_ROWS:
        raise limits.too_large(sheet.name, limits.MAX_POSITION_ROWS, "rows of securities")
    body = [row for row in sheet.rows() if row[0] > start and list(map(tidy, row[1])) != headings]
    rows = defaultdict(list)
    for row in body:
        if (name := ticker(cell_at(row[1], columns["ticker"]))) not in ("", "TOTAL"):
            rows[name].append(row)
    days = (cell_at(cells, columns[key]) for key in DATES if key in columns for _, cells in body)
    decimal = None
    with suppress(InputError):
        numbers = {columns[key]: key for key in NUMBERS if key in columns}
        decimal = settle_mark(sheet, body, numbers)
    spelling = Spelling(proven_order(days) or sheet.options.date_order, decimal)
    return MasterTable(sheet, headings, columns, spelling, dict(rows)) if rows else None


def _keys(table: MasterTable, row: Row) -> dict[str, Any]:
    table.sheet.check_width(row, len(table.headings))
    texts = {
        key: tidy(cell)
        for key, place in table.columns.items()
        if key != "ticker" and not _is_empty(key, cell := cell_at(row[1], place))
    }
    label = texts.get("type", "")
    if unsupported_debt(label) or re.search(r"(?i)\b(warrant|cfd)s?\b", label):
        texts = {"treat_as": "unmodelled"} | {
            key: text for key, text in texts.items() if key not in ("type", "coupon", "maturity")
        }
    elif (kind := asset_class(label)) in ("bond", "option", "future"):
        is_fund = kind == "bond" and plain(label) != "bond" and "maturity" not in texts
        texts["type"] = "" if is_fund else kind
    elif kind != "derivative" and (kind or "expiry" not in texts or "right" in texts):
        texts["type"] = ""  # an export's word for a share, an index, or what its terms show
    values: dict[str, Any] = {}
    for key, text in texts.items():
        try:
            values |= {key: term_value(key, text, table.spelling)} if text else {}
        except TermError as error:
            heading = table.headings[table.columns[key]]
            raise table.sheet.fault(row[0], heading, error.cause, error.remedy) from None
    return values


def _is_empty(key: str, cell: str) -> bool:
    is_word = key in _SYMBOLS and cell.strip() in ("NA", "NAN")  # which are tickers too
    is_nought = key in ("strike", "multiplier", "frequency") and not cell.strip("0., ")
    return (is_missing(cell) and not is_word) or is_nought or is_level(key, tidy(cell))
