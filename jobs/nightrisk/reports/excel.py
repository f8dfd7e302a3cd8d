"""The daily workbook, which holds the long tables, and any other table as a workbook."""

from collections.abc import Iterable, Sequence

from nightrisk.config.portfolio import RunSettings
from nightrisk.domain.results import RecordedNight
from nightrisk.reports.digest import Digest
from nightrisk.reports.sheets import night_sheets
from nightrisk.reports.workbook import Field, Sheet, write_workbook


def daily_workbook(night: RecordedNight, settings: RunSettings) -> bytes:
    """Figures are unrounded. A sheet for which the run has no rows is left out."""
    return write_workbook(sheet for sheet in night_sheets(Digest(night, settings)) if sheet.rows)


def table_workbook(name: str, columns: Sequence[str], rows: Iterable[Sequence[object]]) -> bytes:
    return write_workbook([Sheet(name, [Field(column) for column in columns], list(rows))])
