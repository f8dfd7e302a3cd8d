"""From the text of one cell to the value of a key of `[instruments]`."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from functools import lru_cache
from typing import Any

from pydantic import ValidationError

from nightrisk.config.portfolio import Instrument
from nightrisk.sources.files.date_text import CERTAIN, DAY_FIRST, MONTH_FIRST, readings
from nightrisk.sources.files.numbers import is_number, parse_number
from nightrisk.sources.files.words import quoted

DATES = ("expiry", "maturity", "dated_date")
NUMBERS = ("strike", "multiplier", "notional", "price")
_PERCENTAGES = ("coupon", "dividend_yield", "duration")
_PERCENTAGE = re.compile(r"(?:(\d*?) ?(\d)[/⁄]([1-9]\d?)|(-?\d*[.,]?\d+(?:[Ee][-+]?\d\d?)?)) ?(%?)")


class TermError(ValueError):
    """A cell that cannot be right, with the cause and the remedy."""

    def __init__(self, key: str, text: str, cause: str, remedy: str) -> None:
        self.cause, self.remedy = f"the {key.replace('_', ' ')} {quoted(text)} {cause}", remedy
        super().__init__(f"{self.cause}. {remedy}")


@dataclass(frozen=True)
class Spelling:
    """How a table writes its dates and numbers. Either is None where nothing settles it."""

    date_order: str | None
    decimal: str | None


def proven_order(texts: Iterable[str]) -> str | None:
    """The order that some of the dates need, if no other needs the opposite."""
    orders = {frozenset(readings(text)) & {DAY_FIRST, MONTH_FIRST} for text in set(texts)}
    proven = [order for each in orders if len(each) == 1 for order in each]
    return proven[0] if len(proven) == 1 else None


def is_level(key: str, text: str) -> bool:
    """Whether a cell has today's volatility or spread, as exports do, and not a series' name."""
    return key in ("volatility", "spread") and is_number(text.rstrip("%"))


@lru_cache(maxsize=16_384)
def term_value(key: str, text: str, spelling: Spelling) -> Any:
    """The cell's value, checked as the configuration's would be. Raises TermError."""
    given: object = text
    if key in DATES:
        given = _day(key, text, spelling.date_order)
    elif key in NUMBERS:
        given = _number(key, text, spelling.decimal)
    elif key == "frequency":
        given = re.sub(r"[.,]0+$", "", text)
    elif key in ("real_moves", "false_moves", "splits"):
        parts = re.split(r"[ ;,]+", text)
        given = dict(part.partition("=")[::2] for part in parts) if key == "splits" else parts
    elif key in _PERCENTAGES:
        percent = _percentage(key, text)
        given = f"{percent}%" if key == "coupon" and "%" in text else percent
    try:
        return getattr(Instrument.model_validate({key: given}), key)
    except ValidationError as error:
        rule = re.sub(r"^(Input|Value error,|String) ", "", error.errors()[0]["msg"])
        raise TermError(key, text, rule, "Correct it.") from None


def _day(key: str, text: str, order: str | None) -> date:
    """Two digits of an end's year are of this century, as a bond may run for a hundred years."""
    found = readings(text, serials=True)
    days = {each: found[each] for each in (CERTAIN, DAY_FIRST, MONTH_FIRST) if each in found}
    if not days:
        raise TermError(key, text, "is not a date", "Write it like 2034-11-15.")
    order = order or (DAY_FIRST if re.match(r"\d+\.", text) else None)
    if len(set(days.values())) > 1 and order is None:
        cause = f"could be {days[DAY_FIRST]} or {days[MONTH_FIRST]}"
        raise TermError(key, text, cause, 'Set files.date_order to "day-first" or "month-first".')
    day = days.get(order or CERTAIN) or next(iter(days.values()))
    is_short = key != "dated_date" and day.year < 2000 and not re.search(r"\d{4}", text)
    return day.replace(year=day.year + 100) if is_short else day


def _number(key: str, text: str, decimal: str | None) -> float:
    numbers = {each for mark in decimal or ".," if (each := parse_number(text, mark)) is not None}
    if not numbers:
        raise TermError(key, text, "is not a number", "Correct it.")
    if len(numbers) > 1:
        cause = f"could be {min(numbers):g} or {max(numbers):g}"
        raise TermError(key, text, cause, 'Set files.decimal to "." or ",".')
    return numbers.pop()


def _percentage(key: str, text: str) -> float:
    """4.25, 4,25% or 4 1/4. None is in the thousands, so either mark is the decimal one."""
    if not (found := _PERCENTAGE.fullmatch(text)):
        raise TermError(key, text, "is not a number", "Write it in percent, like 4.25.")
    whole, numerator, denominator, decimal, _ = found.groups()
    if decimal:
        return float(decimal.replace(",", "."))
    return int(whole or 0) + int(numerator) / int(denominator)
