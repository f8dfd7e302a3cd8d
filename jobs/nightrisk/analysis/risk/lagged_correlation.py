"""Disclosing the multi-day risk that is missed when markets close hours apart."""

from collections.abc import Sequence

from nightrisk.analysis.factors import factor_currencies
from nightrisk.analysis.snapshot import ValuedBook
from nightrisk.analysis.valuation.listings import instrument
from nightrisk.config.portfolio import RunSettings
from nightrisk.domain.exchanges import symbol_calendar
from nightrisk.domain.issues import DataIssue, IssueKind
from nightrisk.domain.limits import LimitUse
from riskcore.forecast.joint import JointModel
from riskcore.measures.lagged import lagged_variance_ratio
from riskcore.pricing.portfolio import factor_deltas


def lagged_correlation(
    settings: RunSettings, model: JointModel, book: ValuedBook, uses: Sequence[LimitUse]
) -> tuple[DataIssue, ...]:
    """It is there every night, so it warns only where it may be hiding a breach."""
    markets, days = _markets(settings, book), max(settings.risk.horizons)
    if len(set(markets)) < 2 or days == 1:
        return ()
    risks = factor_deltas(book.portfolio) * model.volatility[-1]
    ratio, error = lagged_variance_ratio(model.z, risks, markets, days)
    change = ratio**0.5 - 1
    effect = f"{'raise' if change >= 0 else 'lower'} {days}-day risk by about {abs(change):.0%}"
    if abs(change) < 0.005:
        effect = f"change {days}-day risk by under 1%"
    hidden = _would_breach(settings, uses, change)
    if abs(ratio - 1) <= 2 * error:
        effect, hidden = f"{effect}, which is within the noise of the estimate", []
    elif hidden:
        effect += f", and could breach “{'” and “'.join(hidden)}”"
    detail = (
        "The holdings trade in markets that close at different times, so one market's move can "
        "reach another a day later. The multi-day figures leave that out. Counting it would "
        f"{effect}."
    )
    return (DataIssue("", IssueKind.LAGGED_CORRELATION, detail, is_warning=bool(hidden)),)


def _would_breach(settings: RunSettings, uses: Sequence[LimitUse], change: float) -> list[str]:
    multiday = {limit.name for limit in settings.limit if limit.horizon_days > 1}
    return [
        use.name
        for use in uses
        if use.name in multiday and use.value <= use.max < use.value * (1 + change)
    ]


def _markets(settings: RunSettings, book: ValuedBook) -> list[str]:
    """The calendar of each risk factor's own market."""
    markets = []
    for factor, currency in factor_currencies(book).items():
        declared = instrument(settings, factor)
        markets.append(declared.calendar or symbol_calendar(declared.symbol or factor, currency))
    return markets
