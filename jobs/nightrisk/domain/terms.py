"""The terms of bonds and derivatives: as a row states them, and complete enough to price."""

from dataclasses import dataclass, field
from datetime import date
from typing import Literal, TypeAlias

ContractType: TypeAlias = Literal["future", "fx_forward", "bond", "option"]
Right: TypeAlias = Literal["call", "put"]
Exercise: TypeAlias = Literal["european", "american"]
DayCount: TypeAlias = Literal["actual/actual", "30/360", "30E/360", "actual/360", "actual/365"]
Frequency: TypeAlias = Literal[1, 2, 4, 12]


@dataclass(frozen=True)
class Terms:
    """What a positions row says of its instrument, under the names of the keys in `[instruments]`.

    `currency` is the instrument's own, where the holding's is that of a value in another.
    `written` is the row's ticker, where the holding's name has terms added to it.
    `root` is what an option's symbol starts with, which stands in for a missing `underlying`.
    `unsupported` names what the row seems to be, if no `type` covers that, such as "a swap".
    `fault` is the cause and remedy of a cell that cannot be right. `place` is the file and line.
    """

    type: ContractType | None = None
    issuer: str | None = None
    underlying: str | None = None
    expiry: date | None = None
    strike: float | None = None
    right: Right | None = None
    exercise: Exercise | None = None
    volatility: str | None = None
    dividend_yield: float | None = None
    on_future: bool | None = None
    coupon: float | None = None
    maturity: date | None = None
    dated_date: date | None = None
    frequency: Frequency | None = None
    day_count: DayCount | None = None
    curve: str | None = None
    spread: str | None = None
    callable: bool | None = None
    against: str | None = None
    currency: str | None = None
    root: str | None = None
    written: str | None = None
    unsupported: str | None = None
    fault: str | None = None
    place: str | None = field(default=None, compare=False)


@dataclass(frozen=True)
class FutureContract:
    """`currency` is None if it is the underlying's. `price` is the mark on the book's date."""

    place: str
    contracts: float
    underlying: str
    multiplier: float
    expiry: date | None
    currency: str | None
    price: float | None


@dataclass(frozen=True)
class ForwardContract:
    """Buys `amount` of `currency` on `expiry`, for `strike` units of `against` each."""

    place: str
    amount: float
    currency: str
    against: str
    strike: float
    expiry: date


@dataclass(frozen=True)
class BondContract:
    """`price` is clean, for 100 of `face`, on the book's date. `spread` names a series."""

    place: str
    face: float
    currency: str
    coupon_pct: float
    maturity: date
    frequency: Frequency
    day_count: DayCount
    curve: str
    spread: str | None
    price: float | None
    is_callable: bool
    dated_date: date | None = None


@dataclass(frozen=True)
class OptionContract:
    """`price` is for one unit, on the book's date. `volatility` names a series.

    `currency` is None if it is the underlying's, and `dividend_yield_pct` if its prices must tell.
    """

    place: str
    contracts: float
    underlying: str
    multiplier: float
    right: Right
    strike: float
    expiry: date
    is_american: bool
    is_on_future: bool
    volatility: str | None
    dividend_yield_pct: float | None
    currency: str | None
    price: float | None


Contract: TypeAlias = FutureContract | ForwardContract | BondContract | OptionContract


@dataclass(frozen=True)
class Unpriced:
    """Why a bond or derivative stays unmodelled, in sentences that give the place and the remedy.

    `is_mistake` if its terms are missing or impossible, and not merely of a kind with no model.
    """

    reason: str
    is_mistake: bool
