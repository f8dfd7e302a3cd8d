"""Prices from CSV files and workbooks: wide, long, or one instrument in each."""

from collections.abc import Sequence
from pathlib import Path

from nightrisk.config.files import FilesSection
from nightrisk.domain.prices import PriceSeries
from nightrisk.errors import file_error
from nightrisk.sources.files.bars import join_bars
from nightrisk.sources.files.content import matching_files
from nightrisk.sources.files.position_header import holds_positions
from nightrisk.sources.files.price_layout import find_layout
from nightrisk.sources.files.price_table import PriceTable, read_price_table
from nightrisk.sources.files.sheets import InputSheet, open_sheets


def read_prices(
    folder: Path, patterns: Sequence[str], options: FilesSection
) -> dict[str, PriceSeries]:
    """Every instrument in the matching files. Files may share one if their closes agree."""
    paths = matching_files(folder, patterns)
    tables = (
        table for path in paths for table in price_tables(open_sheets(path, options)).values()
    )
    return join_bars(bars for table in tables for bars in table.bars)


def price_tables(sheets: list[InputSheet]) -> dict[str, PriceTable]:
    """The tables of one file, by the name of their sheet; at least one."""
    candidates = [sheet for sheet in sheets if not holds_positions(sheet)] or sheets
    tables = {
        sheet.tab: read_price_table(sheet, layout)
        for sheet in candidates
        if (layout := find_layout(sheet))
    }
    if not tables:
        remedy = "It needs a header such as date,AAPL,MSFT or date,ticker,close, with rows below."
        raise file_error(sheets[0].path, "no column of dates with prices was found", remedy)
    return tables
