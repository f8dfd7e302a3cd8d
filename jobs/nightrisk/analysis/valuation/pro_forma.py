"""A book's bonds and derivatives on days before its date."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from nightrisk.analysis.valuation.carried import Carried, Priced
from nightrisk.analysis.valuation.market import Market
from riskcore.pricing.options import Option


def held_earlier(market: Market, carried: Sequence[Carried], own: int, row: int) -> list[Priced]:
    """The holdings of the market's row `own`, as held on an earlier `row`.

    Each keeps its size in money and its time to run, and an option its moneyness. An option's
    volatility is that day's, since its gamma and its decay would otherwise suit another market.
    """
    ratios = {}
    for factor, levels_pct in market.volatilities_pct.items():
        ratio = float(levels_pct[row] / levels_pct[own])
        ratios[factor] = 1.0 if np.isnan(ratio) else ratio
    earlier = []
    for each in carried:
        if isinstance(held := each.holdings[0], Option):
            ratio = ratios[held.volatility_factor or ""] ** held.power_on(each.days[0])
            held = replace(held, volatility_pct=(held.volatility_pct or 0.0) * ratio)
        if held:
            earlier.append(held)
    return earlier
