"""A fixed-rate bond's payments, accrued interest and street yield. Only this module uses QuantLib.

Prices are per 100 of face value, and a bond settles on the day given. Coupon dates run back from
maturity, unadjusted, and keep to month ends if the maturity is one.
"""

import math
from dataclasses import dataclass
from datetime import date, timedelta
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from riskcore.arrays import Floats, Ints, frozen
from riskcore.errors import DataError

DAY_COUNTS = ("actual/actual", "30/360", "30E/360", "actual/360", "actual/365")
FREQUENCIES = (1, 2, 4, 12)
MAX_COUPON_PCT = 100
LAST_YEAR = 2198  # QuantLib's dates end in 2199


class _Schedule(NamedTuple):
    bond: Any
    day_counter: Any
    ordinals: Ints
    amounts: Floats


@dataclass(frozen=True)
class BondTerms:
    """A bill or a strip has a coupon of zero. `frequency` is coupons a year.

    Interest runs from `dated_date`, so a new issue's first coupon may be short.
    """

    coupon_pct: float
    maturity: date
    frequency: int = 2
    day_count: str = "actual/actual"
    dated_date: date | None = None

    def __post_init__(self) -> None:
        if not 0 <= self.coupon_pct <= MAX_COUPON_PCT:
            raise DataError(
                f"A coupon of {self.coupon_pct:g} is impossible. Give it in percent a year."
            )
        if self.frequency not in FREQUENCIES:
            raise DataError(f"A bond pays 1, 2, 4 or 12 coupons a year, not {self.frequency}.")
        if self.day_count not in DAY_COUNTS:
            raise DataError(
                f"There is no day count {self.day_count!r}. Choose from {', '.join(DAY_COUNTS)}."
            )
        if self.dated_date and self.dated_date >= self.maturity:
            raise DataError(
                f"Interest cannot accrue from {self.dated_date} on a bond that matures on "
                f"{self.maturity}. Correct one of the dates."
            )
        if self.maturity.year > LAST_YEAR:
            raise DataError(
                f"A maturity of {self.maturity} is too far off. Give a perpetual its call date."
            )

    def payments(self, day: date) -> tuple[Ints, Floats]:
        """The days from `day` to each payment still to come, and its amount.

        A coupon due on `day` has been paid. A bond that matures on `day` is still owed its 100.
        """
        if day >= self.maturity:
            owed = int(day == self.maturity)
            return np.zeros(owed, dtype=np.int64), np.full(owed, 100.0)
        schedule = _schedule(self, _first_year(day))
        first = schedule.ordinals.searchsorted(day.toordinal(), side="right")
        return schedule.ordinals[first:] - day.toordinal(), schedule.amounts[first:]

    def accrued(self, day: date) -> float:
        """The interest earned since the last coupon."""
        if day >= self.maturity:
            return 0.0
        return float(_schedule(self, _first_year(day)).bond.accruedAmount(_date(day)))

    def yield_and_duration(self, clean_price: float, day: date) -> tuple[float, float]:
        """The yield to maturity in percent, and the modified duration in years.

        The yield compounds at the coupons' frequency, and is simple in the last period. A bill
        has its bond-equivalent yield.
        """
        import QuantLib as ql

        if day >= self.maturity:
            raise DataError(f"A bond that matures on {self.maturity} has no yield on {day}.")
        if not 0 < clean_price < math.inf:
            raise DataError(f"No yield gives a price of {clean_price:g}. Give one above zero.")
        if self._is_bill(day):
            return _bill_yield_and_duration(clean_price, (self.maturity - day).days / 365)
        bond, day_counter, ordinals, _ = _schedule(self, _first_year(day))
        is_last_period = (ordinals > day.toordinal()).sum() == 1
        basis = day_counter, ql.Simple if is_last_period else ql.Compounded, self.frequency
        price = ql.BondPrice(clean_price, ql.BondPrice.Clean)
        try:
            rate = ql.BondFunctions.bondYield(bond, price, *basis, _date(day))
            duration = ql.BondFunctions.duration(
                bond, rate, *basis, ql.Duration.Modified, _date(day)
            )
        except RuntimeError as error:
            raise DataError(
                f"No yield gives a price of {clean_price:g}. Give the clean price per 100."
            ) from error
        return 100 * rate, duration

    def _is_bill(self, day: date) -> bool:
        """A strip is quoted as the notes are, and matures as they do: mid-month or at its end."""
        is_strip = self.maturity.day == 15 or (self.maturity + timedelta(1)).day == 1
        is_short = (self.maturity - day).days <= 366
        is_treasury_style = (self.frequency, self.day_count) == (2, "actual/actual")
        return self.coupon_pct == 0 and is_short and is_treasury_style and not is_strip


def _bill_yield_and_duration(price: float, years: float) -> tuple[float, float]:
    """The US Treasury's investment rate: 100 = P·(1 + a·y)(1 + b·y), with a ≤ ½ and a + b years."""
    first, rest, gain = min(years, 0.5), max(years - 0.5, 0.0), 100 / price - 1
    rate = 2 * gain / (years + math.sqrt(years**2 + 4 * first * rest * gain))
    return 100 * rate, first / (1 + first * rate) + rest / (1 + rest * rate)


def _first_year(day: date) -> int:
    """A year whose start is over a period before `day`, and which years of days have in common."""
    return day.year // 4 * 4 - 2


def _date(day: date) -> Any:
    import QuantLib as ql

    return ql.Date(day.day, day.month, day.year)


@lru_cache(maxsize=8192)
def _schedule(terms: BondTerms, first_year: int) -> _Schedule:
    import QuantLib as ql  # slow to load, and a book of shares needs none

    maturity = _date(terms.maturity)
    # A company's bond of 28 February pays on 28 August; the Treasury's pays on the 31st.
    is_the_28th = terms.day_count == "30/360" and terms.maturity.day == 28
    at_month_ends = ql.Date.isEndOfMonth(maturity) and not is_the_28th
    day_counter = {
        "actual/actual": ql.ActualActual(ql.ActualActual.ISMA),
        "30/360": ql.Thirty360(ql.Thirty360.USA if at_month_ends else ql.Thirty360.BondBasis),
        "30E/360": ql.Thirty360(ql.Thirty360.European),
        "actual/360": ql.Actual360(),
        "actual/365": ql.Actual365Fixed(),
    }[terms.day_count]
    schedule = ql.Schedule(
        _date(max(date(first_year, 1, 1), terms.dated_date or date.min)),
        maturity,
        ql.Period(12 // terms.frequency, ql.Months),
        ql.NullCalendar(),
        ql.Unadjusted,
        ql.Unadjusted,
        ql.DateGeneration.Backward,
        at_month_ends,
    )
    bond = ql.FixedRateBond(
        0, 100.0, schedule, [terms.coupon_pct / 100], day_counter, ql.Unadjusted
    )
    *coupons, redemption = bond.cashflows()
    amounts = [coupon.amount() for coupon in coupons]
    amounts[-1] += redemption.amount()
    serials = np.array([coupon.date().serialNumber() for coupon in coupons], dtype=np.int64)
    ordinals = serials + terms.maturity.toordinal() - maturity.serialNumber()
    return _Schedule(bond, day_counter, ordinals, frozen(amounts))
