"""A bond or derivative, carried by its model from the book's date to later closes."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from typing import TypeAlias

from nightrisk.domain.terms import Contract
from riskcore.arrays import Floats, Ints
from riskcore.pricing.bonds import Bond
from riskcore.pricing.forwards import FxForward
from riskcore.pricing.futures import Future
from riskcore.pricing.options import Option

Priced: TypeAlias = Future | FxForward | Bond | Option


@dataclass(frozen=True, eq=False)
class Carried:
    """`at_mark` has the market of the book's date, and `holdings` that of each of `days`.

    A holding is None once it has ended. `paid` is what it has paid out by each day, by currency:
    cash that the positions do not show yet. Its prices are in `currency`, a whole one, of which
    the row's own figures are `unit`.
    """

    contract: Contract
    currency: str
    marked_on: date
    at_mark: Priced
    days: tuple[date, ...]
    holdings: tuple[Priced | None, ...]
    paid: Mapping[str, Floats] = field(default_factory=dict)
    is_marked: bool = False
    unit: float = 1.0

    @property
    def underlying(self) -> str | None:
        return self.at_mark.underlying if isinstance(self.at_mark, Future | Option) else None

    def on(self, places: Ints) -> "Carried":
        """On some of its days."""
        return replace(
            self,
            days=tuple(self.days[place] for place in places),
            holdings=tuple(self.holdings[place] for place in places),
            paid={currency: amounts[places] for currency, amounts in self.paid.items()},
        )

    def price(self, index: int) -> float | None:
        """For one unit, or a bond's clean price for 100. A forward has none."""
        held, day = self.holdings[index], self.days[index]
        if isinstance(held, Bond):
            return held.clean_price(day)
        if isinstance(held, Option):
            return held.price(day)
        return held.price if isinstance(held, Future) else None
