"""What a portfolio holds, as its positions file says."""

from dataclasses import dataclass
from datetime import date
from typing import Literal

from nightrisk.domain.terms import Terms

CASH = "CASH"
NO_SECTOR = "Unclassified"


@dataclass(frozen=True)
class Holding:
    """One instrument, with its lots summed. Negative amounts are short.

    `listed` is a stock or fund. `cash` includes money-market funds. `other` is a bill, bond or
    derivative, modelled only from its `terms`. Quantity wins over value where it can be priced.
    `value` is in `currency`, or the portfolio's if that is None. `weight` is a fraction of NAV.

    `price` is the row's own mark for one unit, in `currency`; a bond's is per 100 of face value.
    `multiplier` is the units in one contract. `notional` is a derivative's signed size in
    `currency`, or None if unknown. A future's `value` is only what counts in NAV.
    """

    ticker: str
    kind: Literal["listed", "cash", "other"] = "listed"
    quantity: float | None = None
    value: float | None = None
    weight: float | None = None
    currency: str | None = None
    sector: str | None = None
    proxy: str | None = None
    description: str = ""
    price: float | None = None
    multiplier: float | None = None
    notional: float | None = None
    is_derivative: bool = False
    terms: Terms | None = None


@dataclass(frozen=True)
class Book:
    """The complete holdings at the close of `day`."""

    day: date
    holdings: tuple[Holding, ...]
