"""The size of a derivative, which counts in gross exposure and never in NAV."""

import math

import numpy as np

from nightrisk.analysis.valuation.contracts import FUTURE_SUFFIX
from nightrisk.config.portfolio import Instrument
from nightrisk.domain.books import Holding
from riskcore.arrays import Floats

_SAME_AMOUNT = 0.05


def is_future(declared: Instrument, holding: Holding) -> bool:
    """Whether a row counts contracts. A value or weight in `GC=F` is a plain exposure to it."""
    if holding.quantity is None:
        return False
    if (declared.symbol or holding.ticker).endswith(FUTURE_SUFFIX):
        return True
    return declared.multiplier is not None and not _is_premium(declared.multiplier, holding)


def is_derivative(declared: Instrument, holding: Holding) -> bool:
    """A `symbol` overrules a row that merely looks like one, and gives no size."""
    if declared.treat_as == "cash":
        return False
    if declared.notional is not None or is_future(declared, holding):
        return True
    if holding.is_derivative:
        return bool(not declared.symbol or holding.multiplier or holding.notional)
    return declared.treat_as == "unmodelled" and holding.notional is not None


def stated_notional(declared: Instrument, holding: Holding) -> float | None:
    """In the row's currency: its own, or the declared one, or contracts × multiplier × price."""
    if holding.notional is not None:
        return holding.notional
    if declared.notional is not None:
        return -abs(declared.notional) if (holding.quantity or 0) < 0 else declared.notional
    units = future_units(declared, holding)
    return None if units is None or holding.price is None else units * holding.price


def future_units(declared: Instrument, holding: Holding) -> float | None:
    """Contracts × multiplier, or None if the row is no future or has no multiplier."""
    multiplier = holding.multiplier or declared.multiplier
    if not (multiplier and is_future(declared, holding)):
        return None
    return (holding.quantity or 0) * multiplier


def value_in_nav(declared: Instrument, holding: Holding, value: Floats, notional: Floats) -> Floats:
    """A derivative's premium or open profit: its row's `value`, unless that gives its size.

    It is NaN for a future that lacks a multiplier and is not declared unmodelled, or where neither
    the value nor the size is known.
    """
    is_sized = ~np.isnan(notional)
    if is_future(declared, holding):
        if not (is_sized.any() or declared.treat_as or future_units(declared, holding)):
            return np.full(len(value), np.nan)
        if not holding.is_derivative:  # the file lists it as it would a share
            return np.zeros(len(value))
    is_notional = np.isclose(np.abs(value), np.abs(notional), rtol=0.25, atol=0)
    return np.where(is_notional | (is_sized & np.isnan(value)), 0.0, value)


def _is_premium(multiplier: float, holding: Holding) -> bool:
    """An option is worth contracts × multiplier × price, which says nothing of its size."""
    priced = (holding.quantity or 0) * multiplier * (holding.price or 0)
    if not (holding.is_derivative and holding.value):
        return False
    return holding.price is None or math.isclose(holding.value, priced, rel_tol=_SAME_AMOUNT)
