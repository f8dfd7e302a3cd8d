"""The dates that one cell could mean."""

import re
from collections.abc import Mapping
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta
from functools import lru_cache

from nightrisk.sources.files.words import plain, tidy

CERTAIN, DAY_FIRST, MONTH_FIRST, YEAR_FIRST = "certain", "day-first", "month-first", "year-first"

_MONTH_NAMES = (
    "january januar janvier enero gennaio januari janeiro janner",
    "february februar fevrier febrero febbraio februari fevereiro",
    "march marz maerz mrz mars marzo maart mrt marco",
    "april avril abril aprile",
    "may mai mayo maggio mei maio maj",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus augusti",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
_MONTHS = {
    name[:length]: number
    for number, names in enumerate(_MONTH_NAMES, start=1)
    for name in names.split()
    for length in (3, 4, len(name))
    if name[:length] != "jui"  # French for both June and July
}
_TIME = re.compile(
    r"(?:T|,? )(?P<hour>\d\d?):\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[AaPp]\.?[Mm]\.?)?"
    r" ?(?P<zone>Z|(?:UTC|GMT)?[-+]\d\d(?::?\d\d)?|[A-Z]{2,5})?$"
)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? |\(.\)$", re.IGNORECASE)
_NUMERIC = re.compile(r"(\d{1,4})([-/. ]) ?(\d\d?)\2 ?(\d{1,4})\.?", re.ASCII)
_IN_SENTENCE = re.compile(
    r"(?<![\d.])(?:\d{1,4}[-/.]\d\d?[-/.]\d{1,4}|(?:19|20)\d{6}"
    r"|\d\d?(?:st|nd|rd|th|\.)?[- /][^\W\d]{3,10}\.?[- /,]+\d{4}|\d\d?-[^\W\d]{3}-\d\d"
    r"|[^\W\d]{3,10}\.?[- ]\d\d?(?:st|nd|rd|th)?[-, ]+\d{4})(?!\d)"
)
_DECIMAL = re.compile(r"\d{1,4}[.,]\d+").fullmatch
_SERIAL_EPOCH = date(1899, 12, 30)


def readings(text: str, *, serials: bool = False) -> Mapping[str, date]:
    """The date under each order that gives one; under CERTAIN alone if the order is plain.

    A time of day and its offset are dropped, not converted: the date is the exchange's own.
    With `serials`, spreadsheet day numbers and Unix times count too.
    """
    return _readings(text, serials) if 5 <= len(text) <= 60 and not _DECIMAL(text) else {}


@lru_cache(maxsize=32_768)  # a folder of files repeats the same few thousand dates
def _readings(text: str, serials: bool) -> Mapping[str, date]:
    text = _WEEKDAY.sub("", _TIME.sub("", tidy(text)))
    text = re.sub(r"^(\d{4})[年년] ?(\d\d?)[月월] ?(\d\d?)[日일]$", r"\1-\2-\3", text)
    text = re.sub(r"^((?:19|20)\d\d)(\d\d)(\d\d)(?:\.0)?$", r"\1-\2-\3", text)
    if numeric := _NUMERIC.fullmatch(text):
        first, middle, last = numeric.group(1, 3, 4)
        if len(first) == 4:
            return _valid({CERTAIN: (first, middle, last)})
        orders = {DAY_FIRST: (last, middle, first), MONTH_FIRST: (last, first, middle)}
        return _valid(orders | ({YEAR_FIRST: (first, middle, last)} if len(last) == 2 else {}))
    if serials and re.fullmatch(r"[1-7]\d{4}([.,]\d+)?", text, re.ASCII):
        return {CERTAIN: _SERIAL_EPOCH + timedelta(int(text[:5]))}
    if serials and (moment := _unix_time(text)):
        return {CERTAIN: moment.date()}
    return _with_month_name(text)


def is_date(text: str, *, serials: bool = False) -> bool:
    return bool(readings(text, serials=serials))


def dates_in(sentence: str) -> list[str]:
    return [text for text in _IN_SENTENCE.findall(sentence[:500]) if is_date(text)]


@lru_cache(maxsize=32_768)
def is_late_in_utc(text: str) -> bool:
    """Whether a stamp is in UTC, at an hour when it is already midnight somewhere east."""
    if moment := _unix_time(text):
        return moment.hour >= 11
    time = _TIME.search(text)
    if not time or not re.fullmatch(r"Z|UTC|GMT|(UTC|GMT)?\+00(:?00)?", time["zone"] or ""):
        return False
    return int(time["hour"]) >= 11


def _unix_time(text: str) -> datetime | None:
    found = re.fullmatch(r"([3-9]\d{8}|[12]\d{9})(\d{3})?(\.0)?", text, re.ASCII)
    return datetime.fromtimestamp(int(found[1]), UTC) if found else None


def _with_month_name(text: str) -> dict[str, date]:
    parts = re.findall(r"[0-9]+|[^\W\d]+", plain(text))
    parts = [part for part in parts if part not in ("st", "nd", "rd", "th", "er", "de", "of")]
    months = [str(_MONTHS[part]) for part in parts if part in _MONTHS]
    numbers = [part for part in parts if part.isascii() and part.isdigit()]
    if (len(parts), len(months), len(numbers)) != (3, 1, 2):
        return {}
    year, day = numbers if len(numbers[0]) == 4 else reversed(numbers)
    return _valid({CERTAIN: (year, months[0], day)})


def _valid(orders: dict[str, tuple[str, str, str]]) -> dict[str, date]:
    found = {}
    for order, (year, month, day) in orders.items():
        century = (1900 if int(year) >= 60 else 2000) if len(year) == 2 else 0
        if 1800 <= century + int(year) < 2200 and len(day) <= 2:
            with suppress(ValueError):
                found[order] = date(century + int(year), int(month), int(day))
    return found
