"""FX forwards: two payments on one day, each discounted on its own currency's curve."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from riskcore.errors import DataError
from riskcore.pricing.cash_flows import CashFlows, Leg, present_values
from riskcore.pricing.curves import ZeroCurve
from riskcore.pricing.instrument import (
    DAYS_A_YEAR,
    HOME,
    Clock,
    Fx,
    require_finite,
    require_positive,
    require_running,
)

MAX_STRIKE_RATIO = 10  # to the spot rate; beyond it, the quote is upside down or in other units


@dataclass(frozen=True)
class FxForward:
    """Receive the signed `amount` of the currency `fx`, and pay `strike` of `against` for each.

    A leg with no curve is not discounted. One that expires within a horizon is delivered, and
    the two currencies are then held as cash.
    """

    name: str
    amount: float
    strike: float
    expiry: date
    fx: Fx
    against: Fx = HOME
    curve: ZeroCurve | None = None
    against_curve: ZeroCurve | None = None

    def __post_init__(self) -> None:
        require_finite(self.name, amount=self.amount)
        require_positive(self.name, strike=self.strike)
        if self.fx.factor == self.against.factor:
            raise DataError(
                f"{self.name} exchanges a currency for itself. Name the other one as `against`."
            )

    def check(self, day: date) -> None:
        require_running(self.name, self.expiry, day)
        spot = self.fx.rate / self.against.rate
        if not spot / MAX_STRIKE_RATIO < self.strike < spot * MAX_STRIKE_RATIO:
            raise DataError(
                f"{self.name} has a strike of {self.strike:g}, but the rate is {spot:.4g}. "
                "Give the strike as units of `against` for one of its currency."
            )

    def factors(self, day: date) -> Iterable[str | None]:
        yield from (self.fx.factor, self.against.factor)
        for curve in filter(None, (self.curve, self.against_curve)):
            yield from curve.factors_to((self.expiry - day).days / DAYS_A_YEAR)

    def scaled(self, multiple: float) -> "FxForward":
        return replace(self, amount=self.amount * multiple)

    def after(self, moves: Mapping[str, float], clock: Clock, days: int) -> "FxForward":
        return replace(
            self,
            amount=0.0 if self.expiry < clock.after(days).as_of else self.amount,
            fx=self.fx.after(moves),
            against=self.against.after(moves),
            curve=self.curve and self.curve.after(moves),
            against_curve=self.against_curve and self.against_curve.after(moves),
        )

    @classmethod
    def batch(
        cls, holdings: Sequence["FxForward"], clock: Clock, column: Mapping[str, int]
    ) -> "FxForwards":
        return FxForwards(holdings, clock, column)


class FxForwards(CashFlows):
    """A forward's notional is its foreign leg at today's rate, and its delta that leg's value.

    Where both legs are foreign, it is the leg of `amount`.
    """

    def __init__(
        self, forwards: Sequence[FxForward], clock: Clock, column: Mapping[str, int]
    ) -> None:
        pairs = [_legs(place, forward, clock.as_of) for place, forward in enumerate(forwards)]
        super().__init__([leg for pair in pairs for leg in pair], len(forwards), clock, column)
        foreign = [first if first.fx.factor else second for first, second in pairs]
        self.notionals = np.array([leg.amounts[0] * leg.fx.rate for leg in foreign])
        self.delta_equivalents = np.array([_value(leg) for leg in foreign])
        self._dv01s = [
            sum(1e-4 * _value(leg) * leg.days[0] / DAYS_A_YEAR for leg in pair if leg.curve)
            for pair in pairs
        ]

    def sensitivities(self) -> list[dict[str, float]]:
        pairs = zip(self.delta_equivalents.tolist(), self._dv01s, strict=True)
        return [{"delta": delta, "dv01": float(dv01)} for delta, dv01 in pairs]


def _legs(place: int, forward: FxForward, day: date) -> tuple[Leg, Leg]:
    days = np.array([max((forward.expiry - day).days, 0)])
    received = np.array([forward.amount], dtype=np.float64)
    return (
        Leg(place, days, received, forward.fx, forward.curve),
        Leg(place, days, -forward.strike * received, forward.against, forward.against_curve),
    )


def _value(leg: Leg) -> float:
    return float(present_values(leg.amounts, leg.days / DAYS_A_YEAR, leg.curve)[0]) * leg.fx.rate
