"""Yesterday's holdings as they would stand tonight, had nothing been bought or sold."""

from dataclasses import replace
from datetime import date

import numpy as np

from nightrisk.analysis.snapshot import Snapshot, ValuedBook
from riskcore.pricing.bonds import Bond
from riskcore.pricing.instrument import Clock, PricedHolding
from riskcore.pricing.portfolio import Portfolio
from riskcore.pricing.priced import PricedPortfolio, priced_holdings


def untraded_portfolio(snapshot: Snapshot, yesterday: ValuedBook) -> Portfolio:
    """Yesterday's holdings at today's prices, on yesterday's factors.

    An unchanged book or quantity takes today's notional as it is, so that neither a dividend nor a
    weight held constant shows as a trade.
    """
    today, held = snapshot.book, yesterday.portfolio
    panel = snapshot.panel.through(today.day).select(held.factors)
    since = panel.returns_pct[panel.dates > np.datetime64(yesterday.day, "D")]
    drifted = held.after(np.nansum(since, axis=0), len(since))
    if isinstance(drifted, PricedPortfolio):
        drifted = _marked_today(drifted, yesterday, today)
    notionals = dict(zip(today.portfolio.holdings, today.portfolio.notionals, strict=True))
    if yesterday.valuation.book_date != today.valuation.book_date:
        unchanged = {
            ticker for ticker, _ in _quantities(yesterday).items() & _quantities(today).items()
        }
        notionals = {ticker: notionals[ticker] for ticker in notionals.keys() & unchanged}
    pairs = zip(drifted.holdings, drifted.notionals, strict=True)
    multiples = [notionals.get(ticker, size) / size if size else 1.0 for ticker, size in pairs]
    return drifted.scaled(np.array(multiples))


def open_notionals(portfolio: Portfolio) -> dict[str, float]:
    pairs = zip(portfolio.holdings, portfolio.notionals.tolist(), strict=True)
    return {holding: notional for holding, notional in pairs if notional}


def _marked_today(
    drifted: PricedPortfolio, yesterday: ValuedBook, today: ValuedBook
) -> PricedPortfolio:
    """A new mark is no trade, and nor is leaving the book on expiry or maturity."""
    clock = Clock(today.day, (today.next_day - today.day).days)
    if isinstance(today.portfolio, PricedPortfolio):
        clock = today.portfolio.clock
    current = {holding.name: holding for holding in priced_holdings(today.portfolio)}
    before, now, known = _quantities(yesterday), _quantities(today), {None, *drifted.factors}

    def tonight(holding: PricedHolding) -> PricedHolding:
        name, twin = holding.name, current.get(holding.name)
        if twin is None:
            return holding.scaled(0.0) if _last_day(holding) <= today.day else holding
        if now.get(name) == 0 or not known.issuperset(twin.factors(clock.as_of)):
            return holding
        return twin.scaled(before[name] / now[name]) if name in before and name in now else twin

    return replace(drifted, priced=tuple(map(tonight, drifted.priced)), clock=clock)


def _last_day(holding: PricedHolding) -> date:
    if isinstance(holding, Bond):
        return holding.terms.maturity
    return getattr(holding, "expiry", None) or date.max


def _quantities(book: ValuedBook) -> dict[str, float]:
    return {row.ticker: row.quantity for row in book.positions if row.quantity is not None}
