"""Settles whether a column's 01/02/2024 is in January or in February."""

import re
from collections.abc import Iterable, Mapping
from datetime import date, timedelta
from itertools import pairwise

from nightrisk.sources.files.date_text import (
    CERTAIN,
    DAY_FIRST,
    MONTH_FIRST,
    YEAR_FIRST,
    is_late_in_utc,
    readings,
)
from nightrisk.sources.files.file_names import date_from_name
from nightrisk.sources.files.sheets import InputSheet
from nightrisk.sources.files.words import quoted

_FRIDAY, _SATURDAY, _SUNDAY = 4, 5, 6
Options = Mapping[str, Mapping[str, date]]  # each text's date under each order
_SAVED_WITHIN = timedelta(days=7)
_AMERICAN_TIME = re.compile(r"\d:\d\d ?[AaPp]\.?[Mm]\.? (?:[ECMP]|[EP][SD])T\b")
_USE_ISO = "Write the dates like 2024-01-31."


def settle_dates(
    sheet: InputSheet, column: str, lines: Mapping[str, int], other_cells: Iterable[str] = ()
) -> tuple[list[date], str]:
    """The date of each text in `lines`, which are in the file's order, and how they were read.

    In order: a day above 12, here or in `other_cells`; the date in the file's name, for a file of
    one date; the setting; being in sequence; running day by day and skipping weekends; custom.
    """
    options = {text: readings(text, serials=True) for text in lines}
    orders = _possible_orders(sheet, column, lines, options)
    if len(orders) == 0:
        return _exchange_days(lines, [found[CERTAIN] for found in options.values()])
    days = {
        order: [found.get(CERTAIN) or found[order] for found in options.values()]
        for order in orders
    }
    _check_not_half_converted(sheet, column, lines, options)
    evident = _evident_order(days)
    if evident != YEAR_FIRST:  # too rare to be in doubt about, unless it alone makes sense
        days = {order: each for order, each in days.items() if order != YEAR_FIRST} or days
    if evident == YEAR_FIRST or len(set(map(tuple, days.values()))) == 1:
        order = YEAR_FIRST if evident == YEAR_FIRST else next(iter(days))
        return days[order], order

    text, one, other = next(
        each for each in zip(lines, days[DAY_FIRST], days[MONTH_FIRST], strict=True)
        if each[1] != each[2]
    )  # fmt: skip
    proven = _order_of(other_cells) or _order_of_name(sheet, days)
    if chosen := proven or sheet.options.date_order or evident or _customary_order(sheet, text):
        return days[chosen], chosen
    remedy = (
        'Set files.date_order to "day-first" or "month-first"'
        " (for `nightrisk check`, use --date-order)."
    )
    raise sheet.fault(lines[text], column, f"{quoted(text)} could be {one} or {other}", remedy)


def _possible_orders(
    sheet: InputSheet, column: str, lines: Mapping[str, int], options: Options
) -> list[str]:
    """The orders under which every text is a date. None if no text needs one."""
    orders: list[str] = []
    decisive = ""
    for text, found in options.items():
        if not found:
            raise sheet.fault(lines[text], column, f"{quoted(text)} is not a date", _USE_ISO)
        if CERTAIN in found:
            continue
        remaining = [order for order in orders or found if order in found]
        if not remaining:
            earlier = f"{quoted(decisive)} in {sheet.place(lines[decisive])}"
            cause = f"{quoted(text)} and {earlier} put the day and the month in different orders"
            raise sheet.fault(lines[text], column, cause, _USE_ISO)
        if remaining != orders:
            orders, decisive = remaining, text
    return orders


def _check_not_half_converted(
    sheet: InputSheet, column: str, lines: Mapping[str, int], options: Options
) -> None:
    """Refuses a column in which a spreadsheet swapped the dates it could, and left the rest."""
    converted = [found[CERTAIN] for found in options.values() if CERTAIN in found]
    left = {text: found for text, found in options.items() if CERTAIN not in found}
    if (
        len(converted) > 1
        and all(day.day <= 12 for day in converted)
        and not any(DAY_FIRST in found and MONTH_FIRST in found for found in left.values())
        and not in_sequence([next(iter(found.values())) for found in options.values()])
    ):
        text = next(iter(left))
        cause = (
            f"{quoted(text)} is text, while dates up to the 12th of a month were converted,"
            " so a spreadsheet has probably swapped their days and months"
        )
        raise sheet.fault(lines[text], column, cause, "Use the file as it was first exported.")


def _evident_order(days: Mapping[str, list[date]]) -> str | None:
    for test in (_skips_weekends, in_sequence):
        passed = [order for order, each in days.items() if len(each) >= 4 and test(each)]
        if len(passed) == 1:
            return passed[0]
    return None


def in_sequence(days: list[date]) -> bool:
    return days in (sorted(days), sorted(days, reverse=True))


def _skips_weekends(days: list[date]) -> bool:
    gaps = [(later - day).days for day, later in pairwise(sorted(set(days)))]
    on_weekdays = all(day.weekday() < _SATURDAY for day in days)
    return on_weekdays and gaps.count(1) > len(gaps) / 2 and any(gap in (3, 4) for gap in gaps)


def _order_of(cells: Iterable[str]) -> str | None:
    found = {frozenset(readings(cell)) - {YEAR_FIRST} for cell in cells}
    proven = [order for order in (DAY_FIRST, MONTH_FIRST) if frozenset([order]) in found]
    return proven[0] if len(proven) == 1 else None


def _order_of_name(sheet: InputSheet, days: Mapping[str, list[date]]) -> str | None:
    """The order that puts the dates within days of the one in the file's name."""
    if not (saved := date_from_name(sheet.path.name)):
        return None
    near = (o for o, each in days.items() if all(abs(saved - day) <= _SAVED_WITHIN for day in each))
    return next(near, None)


def _customary_order(sheet: InputSheet, text: str) -> str | None:
    """Dotted dates start with the day, and one beside an American time of day with the month."""
    if re.match(r"\s*\d+\.", text):
        return DAY_FIRST
    titles = (" ".join(cells) for _, cells in sheet.head)
    is_american = any(text in title and _AMERICAN_TIME.search(title) for title in titles)
    return MONTH_FIRST if is_american else None


def _exchange_days(texts: Iterable[str], days: list[date]) -> tuple[list[date], str]:
    """An eastern exchange's midnights, converted to UTC, fall from Sunday to Thursday."""
    late = [is_late_in_utc(text) for text in texts]
    weekdays = {day.weekday() for day, is_late in zip(days, late, strict=True) if is_late}
    if _SUNDAY not in weekdays or weekdays & {_FRIDAY, _SATURDAY}:
        return days, "as written"
    moved = [day + timedelta(is_late) for day, is_late in zip(days, late, strict=True)]
    return moved, "local midnights written in UTC, so moved to the next day"
