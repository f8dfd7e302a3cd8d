"""All of a portfolio's options as arrays: their values, their Greeks and their P&L."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from riskcore.arrays import Floats
from riskcore.pricing.instrument import DAYS_A_YEAR, NO_COLUMN, Clock, Deltas, columns_of
from riskcore.pricing.option_scenarios import OptionArrays, revalue, unsolved_boundaries

if TYPE_CHECKING:
    from riskcore.pricing.options import Option

BUMP_PCT = 0.01


class Options:
    """An option's notional is the worth of the units that it is written on, signed as it is held.

    Its delta-equivalent is S·∂V/∂S. The Greeks are central differences of the scenarios' own
    formula. One that expires after n of a horizon's h trading days settles in cash, on √(n/h) of
    the move: that has the spread of the move up to its expiry.
    """

    def __init__(
        self, options: Sequence["Option"], clock: Clock, column: Mapping[str, int]
    ) -> None:
        def each(field: str) -> Floats:
            return np.array([getattr(option, field) for option in options], dtype=np.float64)

        self._clock = clock
        self._days_left = np.array([max((o.expiry - clock.as_of).days, 0) for o in options])
        self._drag = each("dividend_drag_pct") / 100
        self._columns = np.array(
            [
                columns_of((option.underlying for option in options), column),
                columns_of((option.fx.factor for option in options), column),
                columns_of((option.volatility_factor for option in options), column),
            ]
        )
        units = each("contracts") * each("multiplier") * [option.fx.rate for option in options]
        spots, strikes, is_american = each("spot"), each("strike"), each("is_american") > 0
        self._today = OptionArrays(
            sign=each("sign"),
            moneyness=np.log(spots / strikes),
            years=self._days_left / DAYS_A_YEAR,
            rate=each("rate_pct") / 100,
            payout=each("payout_pct") / 100,
            volatility=each("volatility_pct") / 100,
            is_american=is_american,
            basis=each("basis") / strikes,
            size=units * strikes,
            price_loading=np.where(self._days_left > 0, 0.01, 0.0),
            volatility_loading=np.array([o.power_on(clock.as_of) / 100 for o in options]),
            boundaries=unsolved_boundaries(is_american),
        )
        self._horizons = {0: self._today}
        self.notionals = units * spots

        bumps = BUMP_PCT * np.array([[0, 0], [1, 0], [-1, 0], [0, 1], [0, -1]])
        self.values, up, down, wilder, calmer = self._bumped(self._today, bumps).copy()
        step = BUMP_PCT / 100
        self.delta_equivalents = (up - down) / (2 * step)
        self._gammas = (up - 2 * self.values + down) / step**2 - self.delta_equivalents
        self._log_vegas = (wilder - calmer) / (2 * step)

    def deltas(self) -> Iterable[Deltas]:
        holdings = np.arange(len(self.values))
        underlyings, currencies, volatilities = self._columns
        yield Deltas(holdings, underlyings, self.delta_equivalents)
        yield Deltas(holdings, currencies, self.values - self.delta_equivalents)
        yield Deltas(holdings, volatilities, 100 * self._today.volatility_loading * self._log_vegas)

    def pnl(self, moves: Floats, days: int) -> Floats:
        return revalue(self._horizon(days), self._columns, moves, self.values, False)[:, 0]

    def pnl_by_holding(self, moves: Floats, days: int) -> Floats:
        return revalue(self._horizon(days), self._columns, moves, self.values, True)

    def sensitivities(self) -> list[dict[str, float]]:
        volatilities_pct = 100 * self._today.volatility
        measures = {
            "delta": self.delta_equivalents,
            "gamma": self._gammas / 100,
            "vega": self._log_vegas / volatilities_pct,
            "theta": self._bumped(self._aged(1), np.zeros((1, 2)))[0] - self.values,
            "implied_volatility_pct": volatilities_pct,
        }
        rows = np.column_stack(list(measures.values())).tolist()
        return [dict(zip(measures, row, strict=True)) for row in rows]

    def _bumped(self, arrays: OptionArrays, bumps_pct: Floats) -> Floats:
        """Values once every spot and every volatility has moved by a row of `bumps_pct`."""
        count = len(self._days_left)
        columns = np.repeat([[0], [NO_COLUMN], [1]], count, axis=1)
        whole = arrays._replace(volatility_loading=np.full(count, 0.01))
        return revalue(whole, columns, bumps_pct, np.zeros(count), by_holding=True)

    def _aged(self, elapsed_days: int) -> OptionArrays:
        """With less time to run, at the same spot."""
        passed = np.minimum(self._days_left, elapsed_days)
        return self._today._replace(
            years=(self._days_left - passed) / DAYS_A_YEAR,
            basis=self._today.basis * (1 - passed / np.maximum(self._days_left, 1)),
            boundaries=unsolved_boundaries(self._today.is_american),
        )

    def _horizon(self, days: int) -> OptionArrays:
        if days not in self._horizons:
            aged = self._aged(self._clock.calendar_days(days))
            tomorrow = np.datetime64(self._clock.as_of) + 1
            lived = np.minimum(np.busday_count(tomorrow, tomorrow + self._days_left), days)
            if self._clock.as_of.weekday() >= 4 and self._clock.gap_days == 1:  # open at weekends
                lived = np.minimum(self._days_left, days)
            self._horizons[days] = aged._replace(
                moneyness=aged.moneyness - self._drag * (self._today.years - aged.years),
                price_loading=np.where(aged.years > 0, 1.0, np.sqrt(lived / days)) / 100,
            )
        return self._horizons[days]
