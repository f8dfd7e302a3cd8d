"""Hypothetical P&L: a forecast's frozen holdings at the next close's prices, with dividends."""

from dataclasses import replace

import numpy as np

from nightrisk.analysis.snapshot import Snapshot
from nightrisk.domain.backtest import Forecast
from nightrisk.domain.books import NO_SECTOR
from nightrisk.domain.issues import DataIssue, IssueKind
from nightrisk.domain.risk import HoldingPnl
from riskcore.arrays import Floats
from riskcore.market.panel import MOST_UNPRICED, ReturnPanel
from riskcore.pricing.portfolio import factor_exposures, holding_deltas

VISIBLE_PCT, MATERIAL_PCT = 0.01, 0.1  # of NAV
REVISED_SIZE = 0.10
NO_EXPOSURE = 1e-6  # such as a worthless option's delta, on which there is no return


def unpriced_factors(panel: ReturnPanel, forecast: Forecast) -> dict[str, float]:
    """The factors that have no return on the forecast's day, by their share of its gross exposure.

    A market's holiday is no such day. Nor is a pro forma day before a holding was listed.
    """
    portfolio = forecast.portfolio
    missing = panel.unobserved(portfolio.factors, forecast.pnl_date)
    if missing and forecast.is_pro_forma:
        unlisted = set(panel.unobserved(missing, forecast.pnl_date, days=len(panel.dates)))
        missing = [each for each in missing if each not in unlisted or each not in panel.tickers]
    if not missing:
        return {}
    sizes = dict(zip(portfolio.factors, factor_exposures(portfolio).tolist(), strict=True))
    gross, largest_first = sum(sizes.values()), sorted(missing, key=lambda each: -sizes[each])
    return {each: sizes[each] / gross for each in largest_first if sizes[each]}


def outcome_pct(panel: ReturnPanel, forecast: Forecast) -> float | None:
    """In percent of the forecast's NAV; None if it is not known."""
    moves = _known_moves(panel, forecast)
    return None if moves is None else float(100 * forecast.portfolio.pnl(moves) / forecast.nav)


def _known_moves(panel: ReturnPanel, forecast: Forecast) -> Floats | None:
    """None if the panel lacks the date or a factor, or more than a small part is unpriced."""
    moves = panel.realised(forecast.portfolio.factors, forecast.pnl_date)
    if moves is None or sum(unpriced_factors(panel, forecast).values()) > MOST_UNPRICED:
        return None
    return moves


def holding_pnl(snapshot: Snapshot, previous: Forecast) -> tuple[HoldingPnl, ...]:
    """The parts of `outcome_pct` by ticker, or nothing where that is None.

    `return_pct` is a simple return. A holding since sold is labelled from the latest earlier book.
    """
    portfolio = previous.portfolio
    moves = _known_moves(snapshot.panel, previous)
    if moves is None or not portfolio.holdings:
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
        move = pnl / exposure if abs(exposure) > NO_EXPOSURE else own_moves.get(ticker, 0.0)
        rows.append(HoldingPnl(ticker, *labels.get(ticker, unlabelled), exposure, 100 * move, pnl))
    return tuple(rows)


def revised_holdings(snapshot: Snapshot, previous: Forecast) -> tuple[DataIssue, ...]:
    """Says so if the day's P&L would differ on the previous book as it is now known."""
    book = next((each for each in snapshot.earlier if each.day == previous.as_of), None)
    if book is None:
        return ()
    revised = replace(previous, nav=book.valuation.nav, portfolio=book.portfolio)
    shown_pct, revised_pct = (outcome_pct(snapshot.panel, each) for each in (previous, revised))
    gap_pct = 0.0 if shown_pct is None or revised_pct is None else abs(revised_pct - shown_pct)
    if gap_pct < MATERIAL_PCT and (
        detail := _resized(previous, revised, snapshot.settings.currency)
    ):
        return (DataIssue("", IssueKind.REVISED_HOLDINGS, detail, is_warning=True),)
    if gap_pct < VISIBLE_PCT:
        return ()
    detail = (
        f"The day's P&L of {shown_pct:+.2f}% is that of the holdings first recorded for "
        f"{previous.as_of}, whose VaR it tests. On those now known it is {revised_pct:+.2f}%."
    )
    return (DataIssue("", IssueKind.REVISED_HOLDINGS, detail, gap_pct >= MATERIAL_PCT),)


def _resized(recorded: Forecast, revised: Forecast, currency: str) -> str | None:
    """A change of `nav`, of a unit or of a stored book, which a quiet day's P&L would not show."""
    gross = (float(np.abs(each.portfolio.notionals).sum()) for each in (recorded, revised))
    sizes = {"NAV": (recorded.nav, revised.nav), "modelled exposure": tuple(gross)}
    for name, (old, new) in sizes.items():
        if abs(new - old) > REVISED_SIZE * old:
            return (
                f"The {name} of {recorded.as_of} was recorded as {old:,.0f} {currency}, but the "
                f"inputs now make it {new:,.0f}. Check the positions, prices and settings. The "
                "day's P&L is that of the holdings first recorded, whose VaR it tests."
            )
    return None
