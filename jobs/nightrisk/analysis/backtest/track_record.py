"""Settling stored forecasts against the latest prices."""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from nightrisk.analysis.backtest.pnl import outcome_pct
from nightrisk.domain.backtest import BacktestDay, Forecast, TrackRecord
from riskcore.market.panel import ReturnPanel

SAME_PNL_PCT = 1e-9


@dataclass(frozen=True)
class Settlement:
    """`days` is oldest first. `outcomes` has the new and the corrected P&L, by as-of date.

    `unknown` are the forecasts whose day has passed without the prices to settle them.
    """

    days: tuple[BacktestDay, ...]
    outcomes: dict[date, float]
    unknown: tuple[Forecast, ...]


def settle(panel: ReturnPanel, record: TrackRecord) -> Settlement:
    """P&L follows corrected prices; the forecast and the original P&L stay as they were."""
    days = {day.forecast.as_of: day for day in record.settled}
    outcomes = {}
    for as_of, forecast in record.forecasts.items():
        pnl_pct = outcome_pct(panel, forecast)
        known = days.get(as_of)
        if pnl_pct is None or (known and abs(known.pnl_pct - pnl_pct) <= SAME_PNL_PCT):
            continue
        outcomes[as_of] = pnl_pct
        days[as_of] = replace(known or BacktestDay(forecast, pnl_pct, pnl_pct), pnl_pct=pnl_pct)
    unknown = tuple(
        each
        for each in record.unsettled
        if each.as_of not in days and np.datetime64(each.pnl_date) in panel.dates
    )
    return Settlement(tuple(days[as_of] for as_of in sorted(days)), outcomes, unknown)
