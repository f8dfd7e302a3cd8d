"""Hypothetical P&L: a forecast's frozen exposures at the next close's prices, with dividends.

P&L is Σ exposure·(exp(y/100) − 1). A return that was not observed adds nothing on that day: the
move lands when the price resumes.
"""

from dataclasses import replace

import numpy as np

from nightrisk.analysis.snapshot import Snapshot
from nightrisk.analysis.valuation.listings import NO_SECTOR
from nightrisk.domain.backtest import Forecast
from nightrisk.domain.issues import DataIssue, IssueKind
from nightrisk.domain.risk import HoldingPnl
from riskcore.arrays import Floats
from riskcore.market.panel import ReturnPanel

VISIBLE_PCT, MATERIAL_PCT = 0.01, 0.1  # of NAV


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


def revised_holdings(snapshot: Snapshot, previous: Forecast) -> tuple[DataIssue, ...]:
    """Says so if the day's P&L would differ on the previous book as it is now known."""
    book = next((each for each in snapshot.earlier if each.day == previous.as_of), None)
    if book is None:
        return ()
    exposures = dict(zip(book.tickers, book.exposures.tolist(), strict=True))
    revised = replace(previous, nav=book.valuation.nav, exposures=exposures)
    shown_pct, revised_pct = (outcome_pct(snapshot.panel, each) for each in (previous, revised))
    if shown_pct is None or revised_pct is None or abs(revised_pct - shown_pct) < VISIBLE_PCT:
        return ()
    detail = (
        f"The day's P&L of {shown_pct:+.2f}% is that of the holdings first recorded for "
        f"{previous.as_of}, whose VaR it tests. On those now known it is {revised_pct:+.2f}%."
    )
    is_material = abs(revised_pct - shown_pct) >= MATERIAL_PCT
    return (DataIssue("", IssueKind.REVISED_HOLDINGS, detail, is_material),)


def _simple_returns(panel: ReturnPanel, forecast: Forecast) -> Floats | None:
    day = np.datetime64(forecast.pnl_date)
    row = int(np.searchsorted(panel.dates, day))
    column = {ticker: index for index, ticker in enumerate(panel.tickers)}
    if day not in panel.dates[row : row + 1] or not forecast.exposures.keys() <= column.keys():
        return None
    returns_pct = panel.returns_pct[row, [column[ticker] for ticker in forecast.exposures]]
    return np.expm1(np.nan_to_num(returns_pct) / 100)
