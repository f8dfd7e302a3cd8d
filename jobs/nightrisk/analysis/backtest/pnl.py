"""Hypothetical P&L: a forecast's frozen holdings at the next close's prices, with dividends."""

from dataclasses import replace

import numpy as np

from nightrisk.analysis.snapshot import Snapshot
from nightrisk.analysis.valuation.listings import NO_SECTOR
from nightrisk.domain.backtest import Forecast
from nightrisk.domain.issues import DataIssue, IssueKind
from nightrisk.domain.risk import HoldingPnl
from riskcore.market.panel import ReturnPanel
from riskcore.pricing.portfolio import holding_deltas

VISIBLE_PCT, MATERIAL_PCT = 0.01, 0.1  # of NAV


def outcome_pct(panel: ReturnPanel, forecast: Forecast) -> float | None:
    """In percent of the forecast's NAV; None if the panel lacks the date or a factor."""
    moves = panel.realised(forecast.portfolio.factors, forecast.pnl_date)
    return None if moves is None else float(100 * forecast.portfolio.pnl(moves) / forecast.nav)


def holding_pnl(snapshot: Snapshot, previous: Forecast) -> tuple[HoldingPnl, ...]:
    """The parts of `outcome_pct` by ticker, or nothing where that is None.

    `return_pct` is a simple return. A holding since sold is labelled from the latest earlier book.
    """
    portfolio = previous.portfolio
    moves = snapshot.panel.realised(portfolio.factors, previous.pnl_date)
    if moves is None:
        return ()
    labels = {
        position.ticker: (position.sector, position.currency)
        for book in (*snapshot.earlier[-1:], snapshot.book)
        for position in book.positions
    }
    unlabelled = (NO_SECTOR, snapshot.settings.currency)
    own_moves = dict(zip(portfolio.factors, np.expm1(moves / 100).tolist(), strict=True))
    amounts = holding_deltas(portfolio).tolist(), portfolio.pnl_by_holding(moves).tolist()
    rows = []
    for ticker, exposure, pnl in sorted(zip(portfolio.holdings, *amounts, strict=True)):
        move = pnl / exposure if exposure else own_moves.get(ticker, 0.0)
        rows.append(HoldingPnl(ticker, *labels.get(ticker, unlabelled), exposure, 100 * move, pnl))
    return tuple(rows)


def revised_holdings(snapshot: Snapshot, previous: Forecast) -> tuple[DataIssue, ...]:
    """Says so if the day's P&L would differ on the previous book as it is now known."""
    book = next((each for each in snapshot.earlier if each.day == previous.as_of), None)
    if book is None:
        return ()
    revised = replace(previous, nav=book.valuation.nav, portfolio=book.portfolio)
    shown_pct, revised_pct = (outcome_pct(snapshot.panel, each) for each in (previous, revised))
    if shown_pct is None or revised_pct is None or abs(revised_pct - shown_pct) < VISIBLE_PCT:
        return ()
    detail = (
        f"The day's P&L of {shown_pct:+.2f}% is that of the holdings first recorded for "
        f"{previous.as_of}, whose VaR it tests. On those now known it is {revised_pct:+.2f}%."
    )
    is_material = abs(revised_pct - shown_pct) >= MATERIAL_PCT
    return (DataIssue("", IssueKind.REVISED_HOLDINGS, detail, is_material),)
