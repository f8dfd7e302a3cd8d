"""Hypothetical P&L: a forecast's frozen exposures at the next close's prices, with dividends.

P&L is Σ exposure·(exp(y/100) − 1). A return that was not observed adds nothing on that day: the
move lands when the price resumes.
"""

import numpy as np

from nightrisk.analysis.books.listings import NO_SECTOR
from nightrisk.analysis.snapshot import Snapshot
from nightrisk.domain.backtest import Forecast
from nightrisk.domain.risk import HoldingPnl
from riskcore.arrays import Floats
from riskcore.market.panel import ReturnPanel


def outcome_pct(panel: ReturnPanel, forecast: Forecast) -> float | None:
    """In percent of the forecast's NAV; None if the panel lacks the date or a ticker."""
    returns = _simple_returns(panel, forecast)
    if returns is None:
        return None
    return float(100 * (np.array(list(forecast.exposures.values())) @ returns) / forecast.nav)


def holding_pnl(snapshot: Snapshot, previous: Forecast) -> tuple[HoldingPnl, ...]:
    """The parts of `outcome_pct` by ticker, or nothing where that is None.

    `return_pct` is a simple return. A holding since sold is labelled from the latest earlier book.
    """
    returns = _simple_returns(snapshot.panel, previous)
    if returns is None:
        return ()
    labels = {
        position.ticker: (position.sector, position.currency)
        for book in (*snapshot.earlier[-1:], snapshot.book)
        for position in book.positions
    }
    unlabelled = (NO_SECTOR, snapshot.settings.currency)
    return tuple(
        HoldingPnl(ticker, *labels.get(ticker, unlabelled), exposure, 100 * move, exposure * move)
        for (ticker, exposure), move in sorted(
            zip(previous.exposures.items(), returns.tolist(), strict=True)
        )
    )


def _simple_returns(panel: ReturnPanel, forecast: Forecast) -> Floats | None:
    day = np.datetime64(forecast.pnl_date)
    row = int(np.searchsorted(panel.dates, day))
    column = {ticker: index for index, ticker in enumerate(panel.tickers)}
    if day not in panel.dates[row : row + 1] or not forecast.exposures.keys() <= column.keys():
        return None
    returns_pct = panel.returns_pct[row, [column[ticker] for ticker in forecast.exposures]]
    return np.expm1(np.nan_to_num(returns_pct) / 100)
