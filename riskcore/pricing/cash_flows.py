"""Fixed payments on zero curves: the arithmetic of bonds and of FX forwards.

A payment c, due in t years, is worth c·exp(−(z(t) + s)·t) in its currency. After h years it is
due in t − h, on the moved curve; one that fell due meanwhile is cash in its currency.

A scenario multiplies each present value by exp(−(Δz(t) + Δs)·t). Between key tenors that is a
smooth function of t, so it is computed at a few Chebyshev nodes and interpolated. Thousands of
payments then cost some sixty exponentials a scenario, with an error below 1e-9 of their value.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from riskcore.arrays import Floats, Ints
from riskcore.pricing.curves import ZeroCurve, interpolation_weights
from riskcore.pricing.instrument import DAYS_A_YEAR, NO_COLUMN, Clock, Deltas, Fx, columns_of

NODES = 10
MAX_SPAN_YEARS = 10

_NODES = chebyshev.chebpts1(NODES)
_TO_NODES = np.linalg.inv(chebyshev.chebvander(_NODES, NODES - 1))


class Leg(NamedTuple):
    """One holding's payments in one currency, `days` from today. With no curve, rates are zero."""

    holding: int
    days: Ints
    amounts: Floats
    fx: Fx
    curve: ZeroCurve | None
    spread_pct: float = 0.0
    spread_factor: str | None = None


def present_values(
    amounts: Floats, years: Floats, curve: ZeroCurve | None, spread_pct: Floats | float = 0.0
) -> Floats:
    rates_pct = spread_pct + (curve.rate_pct(years) if curve else 0.0)
    return np.asarray(amounts * np.exp(-rates_pct / 100 * years))


@dataclass(frozen=True, eq=False)
class _Horizon:
    """A group at a later date: its value is `values` + expm1(moves·`exponents`)·`weights`."""

    values: Floats  # (holdings,), if nothing moves
    exponents: Floats  # (factors, nodes)
    weights: Floats  # (nodes, holdings)


class _Group:
    """Legs that share a curve, a spread factor and a currency, and so move alike."""

    def __init__(self, legs: Sequence[Leg], column: Mapping[str, int]) -> None:
        first, sizes = legs[0], [len(leg.days) for leg in legs]
        self.holdings, owners = np.unique([leg.holding for leg in legs], return_inverse=True)
        self._owners = np.repeat(owners, sizes)
        self._days = np.concatenate([leg.days for leg in legs])
        self._amounts = np.concatenate([leg.amounts for leg in legs]) * first.fx.rate
        self._spreads_pct = np.repeat([leg.spread_pct for leg in legs], sizes)
        self._curve, self._has_spread = first.curve, first.spread_factor is not None
        years = self._days / DAYS_A_YEAR
        rates = first.curve.factors_to(years.max()) if first.curve else ()
        self._keys = first.curve.keys[: len(rates)] if first.curve else ()
        self._columns = columns_of(filter(None, [*rates, first.spread_factor]), column)
        self._currency = column[first.fx.factor] if first.fx.factor else NO_COLUMN
        self._present = present_values(self._amounts, years, self._curve, self._spreads_pct)
        self.values = self._by_holding(self._present)
        self.money_durations = self._by_holding(self._present * years)
        self._horizons: dict[int, _Horizon] = {}

    def deltas(self) -> Iterator[Deltas]:
        yield Deltas(self.holdings, np.full_like(self.holdings, self._currency), self.values)
        exponents = self._exponents(self._days / DAYS_A_YEAR)
        for place, exponent in zip(self._columns, exponents, strict=True):
            amounts = 100 * self._by_holding(self._present * exponent)
            yield Deltas(self.holdings, np.full_like(self.holdings, place), amounts)

    def pnl(self, moves: Floats, elapsed_days: int, by_holding: bool) -> Floats:
        """(holdings, scenarios), or their sum as (1, scenarios)."""
        if elapsed_days not in self._horizons:
            self._horizons[elapsed_days] = self._horizon(elapsed_days)
        later = self._horizons[elapsed_days]
        parts = later.weights.T, (later.values - self.values)[:, None], self.values[:, None]
        weights, carry, values = parts if by_holding else (x.sum(0, keepdims=True) for x in parts)
        changes = moves[:, self._columns] @ later.exponents
        pnl = weights @ np.expm1(changes, out=changes).T
        pnl += carry
        if self._currency != NO_COLUMN:
            pnl += (values + pnl) * np.expm1(moves[:, self._currency] / 100)
        return np.asarray(pnl)

    def _horizon(self, elapsed_days: int) -> _Horizon:
        years = np.maximum(self._days - elapsed_days, 0) / DAYS_A_YEAR
        present = present_values(self._amounts, years, self._curve, self._spreads_pct)
        edges = np.union1d(
            self._keys, np.arange(0, years.max() + MAX_SPAN_YEARS + 1, MAX_SPAN_YEARS)
        )
        spans, span_of = np.unique(np.searchsorted(edges[1:], years), return_inverse=True)
        middles, halves = (edges[spans + 1] + edges[spans]) / 2, np.diff(edges)[spans] / 2
        places = (years - middles[span_of]) / halves[span_of]
        shares = chebyshev.chebvander(places, NODES - 1) @ _TO_NODES
        count = len(self.holdings)
        cells = (span_of[:, None] * NODES + np.arange(NODES)) * count + self._owners[:, None]
        at_risk = shares * np.where(years > 0, present, 0.0)[:, None]
        weights = np.zeros(len(spans) * NODES * count)
        np.add.at(weights, cells.ravel(), at_risk.ravel())
        nodes = (middles[:, None] + halves[:, None] * _NODES).ravel()
        return _Horizon(
            self._by_holding(present), self._exponents(nodes), weights.reshape(-1, count)
        )

    def _exponents(self, years: Floats) -> Floats:
        """∂ln(present value)/∂move of payments due in `years`, as (factors, payments)."""
        rates = list(interpolation_weights(years, self._keys))
        loadings = rates + [np.ones(len(years))] * self._has_spread
        return np.reshape(loadings, (-1, len(years))) * -years / 100

    def _by_holding(self, amounts: Floats) -> Floats:
        return np.asarray(np.bincount(self._owners, amounts, len(self.holdings)), np.float64)


class CashFlows:
    """The part of a `Batch` that follows from its legs.

    `money_durations` are each holding's Σ t·PV: its loss for a unit rise in all its rates.
    """

    def __init__(
        self, legs: Sequence[Leg], holdings: int, clock: Clock, column: Mapping[str, int]
    ) -> None:
        alike = defaultdict(list)
        for leg in legs:
            if len(leg.days):
                alike[leg.curve, leg.spread_factor, leg.fx].append(leg)
        self._groups = [_Group(each, column) for each in alike.values()]
        self._clock = clock
        self.values, self.money_durations = np.zeros(holdings), np.zeros(holdings)
        for group in self._groups:
            self.values[group.holdings] += group.values
            self.money_durations[group.holdings] += group.money_durations

    def deltas(self) -> Iterator[Deltas]:
        for group in self._groups:
            yield from group.deltas()

    def pnl(self, moves: Floats, days: int) -> Floats:
        pnl = np.zeros(len(moves))
        for group in self._groups:
            pnl += group.pnl(moves, self._clock.calendar_days(days), by_holding=False)[0]
        return pnl

    def pnl_by_holding(self, moves: Floats, days: int) -> Floats:
        pnl = np.zeros((len(self.values), len(moves)))
        for group in self._groups:
            pnl[group.holdings] += group.pnl(moves, self._clock.calendar_days(days), True)
        return pnl.T
