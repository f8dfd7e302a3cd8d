"""Which holdings the advice may trade, and the user's constraints in the optimiser's terms."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nightrisk.analysis.snapshot import Snapshot
from nightrisk.config.method import RebalanceSection
from nightrisk.domain.issues import DataIssue, IssueKind
from nightrisk.domain.risk import Position
from riskcore.allocation.constraints import Bound, Constraints
from riskcore.arrays import Bools, Floats
from riskcore.forecast.joint import JointModel
from riskcore.measures.beta import TRADING_DAYS
from riskcore.pricing.portfolio import factor_deltas


@dataclass(frozen=True, eq=False)
class Tradable:
    """The modelled holdings. Weights are fractions of NAV; `share_weights` are one share's."""

    tickers: tuple[str, ...]
    weights: Floats
    share_weights: Floats
    fixed_reasons: tuple[str | None, ...]

    @cached_property
    def free(self) -> Bools:
        return np.array([reason is None for reason in self.fixed_reasons])


def tradable(snapshot: Snapshot, model: JointModel) -> Tradable:
    book, settings = snapshot.book, snapshot.settings
    rows = _modelled_rows(snapshot)
    share_values = [_share_value(row, settings.currency) for row in rows]
    annual_pct = model.volatility[-1] * np.sqrt(TRADING_DAYS)
    is_calm = annual_pct < settings.rebalance.cash_like_volatility_pct
    return Tradable(
        tickers=book.portfolio.factors,
        weights=factor_deltas(book.portfolio) / book.valuation.nav,
        share_weights=np.array(share_values) / book.valuation.nav,
        fixed_reasons=tuple(map(_fixed_reason, rows, is_calm, share_values)),
    )


def constraints(snapshot: Snapshot, holdings: Tradable) -> Constraints:
    options = snapshot.settings.rebalance
    bounds = (*_holding_bounds(options, holdings), *_sector_bounds(snapshot))
    return Constraints(bounds, options.max_turnover)


def idle_bounds(snapshot: Snapshot, holdings: Tradable) -> Iterator[DataIssue]:
    """Bounds that apply to nothing: misspelt, or meant for another portfolio."""
    options = snapshot.settings.rebalance
    free = {ticker for ticker, can in zip(holdings.tickers, holdings.free, strict=True) if can}
    sectors = {row.sector.casefold() for row in snapshot.book.positions}
    idle = [ticker for ticker in options.bounds if ticker not in free]
    idle += [sector for sector in options.sector_bounds if sector.casefold() not in sectors]
    if idle:
        detail = (
            f"The rebalancing bounds on {', '.join(sorted(idle))} have no effect: the book holds "
            "nothing by that name that the advice may trade."
        )
        yield DataIssue("", IssueKind.REBALANCE_BOUND, detail)


def _modelled_rows(snapshot: Snapshot) -> list[Position]:
    by_ticker = {row.ticker: row for row in snapshot.book.positions}
    return [by_ticker[ticker] for ticker in snapshot.book.portfolio.factors]


def _share_value(row: Position, currency: str) -> float:
    """One share in the portfolio's currency, or zero if that is not known."""
    if row.quantity and row.exposure:
        return row.exposure / row.quantity
    return row.price if row.price and row.currency == currency else 0.0


def _fixed_reason(row: Position, is_calm: bool, share_value: float) -> str | None:
    reasons = {
        "cash": row.is_cash,
        "short": (row.exposure or 0.0) < 0,
        "stale": row.status == "stale",
        "proxied": row.status == "proxied",
        "cash-like": is_calm,
        "unpriced": share_value <= 0,
    }
    return next((reason for reason, applies in reasons.items() if applies), None)


def _holding_bounds(options: RebalanceSection, holdings: Tradable) -> Iterator[Bound]:
    """Bounds on each free holding. Its own replace the general ones."""
    for column in np.flatnonzero(holdings.free).tolist():
        ticker = holdings.tickers[column]
        if ticker in options.bounds:
            lowest, highest = options.bounds[ticker]
            yield Bound(f"bounds.{ticker} = [{lowest:g}, {highest:g}]", (column,), lowest, highest)
            continue
        if options.min_weight > 0:
            yield Bound(f"min_weight = {options.min_weight:g}", (column,), options.min_weight)
        if (most := options.max_weight) is not None:
            yield Bound(f"max_weight = {most:g}", (column,), highest=most)


def _sector_bounds(snapshot: Snapshot) -> Iterator[Bound]:
    """Bounds on a sector's net weight, fixed and unmodelled holdings included."""
    book, modelled = snapshot.book, _modelled_rows(snapshot)
    for sector, (lowest, highest) in snapshot.settings.rebalance.sector_bounds.items():
        rows = [row for row in book.positions if row.sector.casefold() == sector.casefold()]
        if not rows and lowest <= 0 <= highest:
            continue
        tickers = {row.ticker for row in rows}
        members = tuple(column for column, row in enumerate(modelled) if row.ticker in tickers)
        others = sum(
            row.exposure or 0.0 for row in rows if row.ticker not in book.portfolio.holdings
        )
        offset = others / book.valuation.nav
        name = f"sector_bounds.{sector} = [{lowest:g}, {highest:g}]"
        yield Bound(name, members, lowest - offset, highest - offset)
