"""Holdings from CSV files and workbooks, whether typed by hand or exported by a broker."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from nightrisk.config.files import FilesSection
from nightrisk.domain.books import Book, Holding
from nightrisk.domain.issues import DataIssue, IssueKind
from nightrisk.errors import file_error
from nightrisk.sources.files.books import SheetBooks, read_books, sum_lots
from nightrisk.sources.files.content import matching_files
from nightrisk.sources.files.sheets import InputSheet, open_sheets


@dataclass(frozen=True)
class Positions:
    """The files' books. `dated` rises by date; `undated` is None if every holding has a date."""

    dated: tuple[Book, ...]
    undated: tuple[Holding, ...] | None
    issues: tuple[DataIssue, ...] = ()


def read_positions(folder: Path, patterns: Sequence[str], options: FilesSection) -> Positions:
    paths = matching_files(folder, patterns)
    return join_books([each for path in paths for each in sheet_books(open_sheets(path, options))])


def sheet_books(sheets: list[InputSheet]) -> list[SheetBooks]:
    """What the sheets of one file hold; at least one book."""
    if found := [books for sheet in sheets if (books := read_books(sheet))]:
        return found
    remedy = (
        "It needs a header with ticker and one of quantity, value or weight, and rows below."
        " A list of transactions is not read."
    )
    raise file_error(sheets[0].path, "no holdings were found", remedy)


def join_books(found: Sequence[SheetBooks]) -> Positions:
    sources: dict[date | None, list[SheetBooks]] = defaultdict(list)
    for each in found:
        for day in each.books:
            sources[day].append(each)
    issues = [issue for each in found for issue in each.issues]
    books = {day: _one_book(day, sheets, issues) for day, sheets in sources.items()}
    dated = tuple(Book(day, books[day]) for day in sorted(filter(None, books)))
    return Positions(dated, books.get(None), tuple(dict.fromkeys(issues)))


def _one_book(
    day: date | None, sources: list[SheetBooks], issues: list[DataIssue]
) -> tuple[Holding, ...]:
    """One day's holdings. A copy counts once, accounts add up, and anything between is refused."""
    distinct: dict[frozenset[Holding], SheetBooks] = {}
    for each in sources:
        distinct.setdefault(frozenset(each.books[day]), each)
    holders: dict[str, SheetBooks] = {}
    for each in distinct.values():
        for holding in each.books[day]:
            other = each if holding.kind == "cash" else holders.setdefault(holding.ticker, each)
            if other is not each:
                when = f"on {day}" if day else "without a date"
                cause = f"it differs from {other.sheet.name}, yet both hold {holding.ticker} {when}"
                remedy = "Keep one, give them different dates, or put both accounts in one table."
                raise file_error(each.sheet.name, cause, remedy)
    if len(sources) > 1:
        names = ", ".join(f"{each.sheet.path.name} {each.sheet.tab}".strip() for each in sources)
        how = (
            "were added together"
            if len(distinct) == len(sources)
            else "repeat each other, and the repeats were counted once"
        )
        issues.append(DataIssue("", IssueKind.FILES_COMBINED, f"The holdings in {names} {how}."))
    lots = [holding for each in distinct.values() for holding in each.books[day]]
    return sum_lots(sources[0].sheet.name, lots)
