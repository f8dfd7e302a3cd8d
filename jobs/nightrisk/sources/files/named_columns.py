"""`[files.columns]`: applies it to a sheet's headers, and proposes it in a refusal."""

import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

from nightrisk.config.files import POSITION_COLUMNS, PRICE_COLUMNS
from nightrisk.sources.files.date_text import is_date
from nightrisk.sources.files.numbers import is_missing, is_number
from nightrisk.sources.files.sheets import InputSheet, Row, cell_at
from nightrisk.sources.files.term_headings import term_columns
from nightrisk.sources.files.words import looks_like_ticker, marked, plain, quoted, role, tidy

# The roles of heading that a key replaces. Its own comes first.
_ROLES = {
    "adj_close": ("adjusted",),
    "name": ("description",),
    "type": ("class", "type"),
    "currency": ("currency", "quote_currency"),
    "side": ("side", "is_short"),
    "price": ("price", "close"),
}
_FITS: dict[str, Callable[[str], bool]] = {
    "date": is_date,
    "ticker": lambda cell: looks_like_ticker(tidy(cell)) and not is_number(cell),
    "account": lambda cell: not is_number(cell) and not is_date(cell),
    "quantity": is_number,
    "close": is_number,
}
_OTHERWISE = {"quantity": "or value, or weight", "close": "or quantity or value, in positions"}
_MAX_HEADINGS_SHOWN = 30


def as_positions(sheet: InputSheet) -> InputSheet:
    return _with_columns(sheet, POSITION_COLUMNS, lambda cell: is_number(cell) or is_date(cell))


def as_prices(sheet: InputSheet) -> InputSheet:
    """Prices cannot do without dates, so `date = ""` leaves theirs alone."""
    keys = [key for key in PRICE_COLUMNS if key != "date" or sheet.options.columns.get(key)]
    return _with_columns(sheet, keys, is_date)


def _with_columns(
    sheet: InputSheet, keys: Sequence[str], is_data: Callable[[str], bool]
) -> InputSheet:
    """The sheet with named headings marked. A header without the named heading reads as usual."""
    named = {key: text for key, text in sheet.options.columns.items() if key in keys}
    if not named:
        return sheet
    headers = (cells for _, cells in sheet.head if not any(map(is_data, cells)))
    renamed = {old: new for cells in headers for old, new in _renamed(cells, named).items()}
    spellings = frozenset(renamed)

    def rows() -> Iterator[Row]:
        for line, cells in sheet.rows():
            is_header = not spellings.isdisjoint(cells) and not any(map(is_data, cells))
            yield line, [renamed.get(cell, cell) for cell in cells] if is_header else cells

    return replace(sheet, rows=rows)


def _renamed(header: list[str], named: Mapping[str, str]) -> dict[str, str]:
    chosen: dict[str, str] = {}
    displaced: dict[str, str] = {}
    for key, heading in named.items():
        roles = _ROLES.get(key, (key,))
        found = {cell: marked(cell, roles[0]) for cell in header if is_heading(cell, heading)}
        if found or not heading:
            instead = "trade_date" if key == "date" and not heading else "ignored"
            displaced |= {cell: marked(cell, instead) for cell in header if _is_for(cell, roles)}
        chosen |= found
    return displaced | chosen


def _is_for(heading: str, roles: tuple[str, ...]) -> bool:
    return role(heading) in roles or roles[0] in term_columns([heading])


def is_heading(cell: str, heading: str) -> bool:
    return bool(heading) and tidy(cell).casefold() == tidy(heading).casefold()


def column_lines(**headings: str) -> str:
    """The lines of configuration that name those columns, to stand within a sentence."""
    pairs = {key: json.dumps(text, ensure_ascii=False) for key, text in headings.items()}
    lines = [
        f"{key} = {text}" + (f"  # {_OTHERWISE[key]}" if key in _OTHERWISE else "")
        for key, text in pairs.items()
    ]
    options = " ".join(f"--column {key}={text}" for key, text in pairs.items())
    return "\n".join(["\n\n[files.columns]", *lines, f"\n(for `nightrisk check`, {options})"])


def column_advice(sheet: InputSheet, *keys: str) -> str:
    """The headings found, and the likeliest of them for each of `keys` that no heading gives."""
    place = max(
        range(len(sheet.head)), key=lambda at: _header_merit(sheet.head[at : at + 2]), default=0
    )
    headings = [tidy(cell) for cell in sheet.head[place][1]]
    below = [cells for _, cells in sheet.head[place + 1 : place + 20]]
    shown = [quoted(text) for text in headings if text]
    found = ", ".join(shown[:_MAX_HEADINGS_SHOWN] + ["..."] * (len(shown) > _MAX_HEADINGS_SHOWN))
    guesses: dict[str, str] = {}
    for key in (key for key in keys if key not in map(role, headings)):
        merits = {
            text: _merit(key, text, [cell_at(cells, index) for cells in below])
            for index, text in enumerate(headings)
            if text and text not in guesses.values()
        }
        if merits and max(merits.values())[0]:
            guesses[key] = max(merits, key=merits.__getitem__)
    advice = f" Name the right ones, as in:{column_lines(**guesses)}." if guesses else ""
    return f"The headings in {sheet.place(sheet.head[place][0])} are {found}.{advice}"


def _header_merit(rows: list[Row]) -> int:
    """The count of texts in a row, if it has no number and the next row has."""
    return sum(
        sum(map(bool, cells))
        for (_, cells), (_, below) in pairwise(rows)
        if not any(map(is_number, cells)) and any(map(is_number, below))
    )


def _merit(key: str, heading: str, cells: list[str]) -> tuple[bool, ...]:
    """Whether a column could be the `key`, and then how well its heading and cells suit it."""
    cells = [cell for cell in cells if not is_missing(cell)]
    fits = sum(map(_FITS[key], cells)) > len(cells) / 2
    words = {role(word) for word in plain(heading).split()}
    is_whole = all("." not in cell and "," not in cell for cell in cells)
    return (
        (fits or (key == "ticker" and not any(map(is_number, cells)) and bool(cells)))
        and role(heading) in ("", "description"),
        key in words or (key == "close" and "price" in words),
        fits,
        is_whole == (key != "close"),
        len(set(cells)) > 1,
    )
