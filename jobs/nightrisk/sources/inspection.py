"""How one file is read, for `nightrisk check`."""

from dataclasses import dataclass
from pathlib import Path

from nightrisk.config.files import FilesSection
from nightrisk.domain.prices import PriceSeries
from nightrisk.errors import file_error
from nightrisk.sources.files.bars import join_bars
from nightrisk.sources.files.position_header import holds_positions
from nightrisk.sources.files.price_columns import BLOOMBERG_NAME
from nightrisk.sources.files.price_layout import find_layout
from nightrisk.sources.files.sheets import InputSheet, open_sheets
from nightrisk.sources.position_files import Positions, join_books, sheet_books
from nightrisk.sources.price_files import price_tables


@dataclass(frozen=True, eq=False)
class Inspection:
    """A file's content, `notes` on how it was read, and the rows and columns `left_out`."""

    content: dict[str, PriceSeries] | Positions
    notes: tuple[str, ...]
    left_out: tuple[str, ...]


def inspect_file(path: Path, options: FilesSection) -> Inspection:
    """Reads the file as a run would: as positions if it has their header, else as prices."""
    sheets = open_sheets(path, options)
    content: dict[str, PriceSeries] | Positions
    if any(map(holds_positions, sheets)):
        books = sheet_books(sheets)
        content = join_books(books)
        read = {each.sheet.tab: (each.notes, each.left_out) for each in books}
    elif any(map(find_layout, sheets)):
        tables = price_tables(sheets)
        series = join_bars(bars for table in tables.values() for bars in table.bars)
        content = {_as_usually_written(symbol): each for symbol, each in series.items()}
        read = {tab: (table.notes, table.left_out) for tab, table in tables.items()}
    else:
        remedy = (
            "Prices need a column of dates, under a header such as date,AAPL,MSFT."
            " Positions need a header with ticker and one of quantity, value or weight."
        )
        first = sheets[0].describe(sheets[0].head[0])
        raise file_error(path, f"it holds neither prices nor positions ({first})", remedy)
    return Inspection(content, *_remarks(sheets, read))


def _remarks(
    sheets: list[InputSheet], read: dict[str, tuple[list[str], list[str]]]
) -> tuple[tuple[str, ...], tuple[str, ...]]:
    notes, left_out = [sheets[0].form], []
    for sheet in sheets:
        prefix = f"sheet {sheet.tab}: " if sheet.tab else ""
        said, unused = read.get(sheet.tab, ([], ["all of it"]))
        notes += [prefix + note for note in said]
        left_out += [prefix + each for each in unused]
    return tuple(notes), tuple(left_out)


def _as_usually_written(symbol: str) -> str:
    """SPX Index, not SPX INDEX. Holdings match either, since letter case does not count."""
    found = BLOOMBERG_NAME.fullmatch(symbol)
    return f"{found[1]} {found[2].title()}" if found else symbol
