"""A night's recorded holdings, summed: by sector, by currency, and by how soon they can be sold."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Literal

from nightrisk.domain.books import NO_SECTOR
from nightrisk.domain.results import Results
from nightrisk.domain.risk import HEADLINE_CONFIDENCE, Contribution


@dataclass(frozen=True)
class GroupTotal:
    """A sector's or a currency's exposure, day's P&L and component of headline ES, in money.

    `short` is negative. A group that has only unmodelled holdings has no known P&L or ES.
    """

    name: str
    long: float
    short: float
    pnl: float | None
    es: float | None

    @property
    def exposure(self) -> float:
        return self.long + self.short


def headline_contributions(results: Results) -> list[Contribution]:
    """Each holding's share of the headline ES, largest first, so that hedges come last."""
    shares = (
        each
        for each in results.contributions
        if (each.horizon_days, each.confidence) == (1, HEADLINE_CONFIDENCE)
    )
    return sorted(shares, key=lambda each: -each.component_es)


def group_totals(results: Results, by: Literal["sector", "currency"]) -> list[GroupTotal]:
    """Each group's totals, the riskiest first. P&L goes to the group that held it yesterday.

    A future or option is exposed to its currency by its value, not by its delta-equivalent.
    """
    names = {each.ticker: getattr(each, by) or NO_SECTOR for each in results.positions}
    long, short, es, pnl = (defaultdict[str, float](float) for _ in range(4))
    for position in results.positions:
        is_by_value = by == "currency" and position.type in ("future", "option")
        amount = (position.in_nav if is_by_value else position.exposure) or 0.0
        long[names[position.ticker]] += max(amount, 0.0)
        short[names[position.ticker]] += min(amount, 0.0)
    for share in headline_contributions(results):
        es[names.get(share.ticker, NO_SECTOR)] += share.component_es
    for holding in results.pnl:
        pnl[getattr(holding, by) or NO_SECTOR] += holding.pnl
    known = {names[x.ticker] for x in results.positions if x.status != "unmodelled"} | pnl.keys()
    totals = [
        GroupTotal(x, long[x], short[x], *((pnl[x], es[x]) if x in known else (None, None)))
        for x in long | es | pnl
    ]
    return sorted(totals, key=lambda group: (-abs(group.es or 0), -abs(group.exposure)))


def closable_pct(results: Results, days: int | None) -> float:
    """The percent of gross exposure that can be closed in so many days, or whose volume is known.

    Release 0.1 stored no profile, so its nights count the holdings that can be closed in full.
    """
    for step in results.liquidity_profile:
        if days in (step.days, None):
            return step.liquid_pct if days else 100 - step.unknown_pct
    closed = {x.ticker for x in results.liquidity if days is None or x.days_to_liquidate <= days}
    exposure = sum(abs(each.exposure or 0) for each in results.positions if each.ticker in closed)
    return 100 * exposure / (results.valuation.gross_exposure or 1.0)
