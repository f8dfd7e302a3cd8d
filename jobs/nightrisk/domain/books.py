"""What a portfolio holds, as its positions file says."""

from dataclasses import dataclass
from datetime import date
from typing import Literal

CASH = "CASH"


@dataclass(frozen=True)
class Holding:
    """One instrument, with its lots summed. Negative amounts are short.

    `listed` is a stock or fund. `cash` includes money-market funds. `other` is a bill, bond or
    derivative, which is never modelled. Quantity wins over value where the row can be priced.
    `value` is in `currency`, or the portfolio's if that is None. `weight` is a fraction of NAV.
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


@dataclass(frozen=True)
class Book:
    """The complete holdings at the close of `day`."""

    day: date
    holdings: tuple[Holding, ...]
