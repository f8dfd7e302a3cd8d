"""Prices from CSV files and workbooks: wide, long, or one instrument in each."""

from collections.abc import Collection, Sequence
from pathlib import Path

from nightrisk.config.files import FilesSection
from nightrisk.errors import file_error
from nightrisk.sources.files.bars import FilePrices
from nightrisk.sources.files.content import matching_files
from nightrisk.sources.files.named_columns import as_prices, column_advice
from nightrisk.sources.files.position_header import holds_positions
from nightrisk.sources.files.price_layout import find_layout
from nightrisk.sources.files.price_table import PriceTable, read_price_table
from nightrisk.sources.files.sheets import InputSheet, open_sheets


def read_prices(folder: Path, patterns: Sequence[str], options: FilesSection) -> FilePrices:
    """Every instrument in the matching files. Files may share one if their closes agree."""
    paths = matching_files(folder, patterns)
    sheets = (open_sheets(path, options) for path in paths)
    return join_tables([table for each in sheets for table in price_tables(each).values()])


def join_tables(tables: Collection[PriceTable]) -> FilePrices:
    faults = {symbol: fault for table in tables for symbol, fault in table.faults.items()}
    return FilePrices((bars for table in tables for bars in table.bars), faults)


def price_tables(sheets: list[InputSheet]) -> dict[str, PriceTable]:
    """The tables of one file, by the name of their sheet; at least one."""
    candidates = [sheet for sheet in sheets if not holds_positions(sheet)] or sheets
    tables = {
        sheet.tab: read_price_table(sheet, layout)
        for sheet in map(as_prices, candidates)
        if (layout := find_layout(sheet))
    }
    if not tables:
        remedy = (
            "It needs a header such as date,AAPL,MSFT or date,ticker,close, with rows below."
            f" {column_advice(as_prices(sheets[0]), 'date')}"
        )
        raise file_error(sheets[0].path, "no column of dates with prices was found", remedy)
    return tables
