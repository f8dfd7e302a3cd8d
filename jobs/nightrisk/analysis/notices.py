"""What a reader must act on or know first, in plain words."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date

from nightrisk.analysis.backtest.tests import zone_of_real_days
from nightrisk.analysis.limits.use import ROUNDING
from nightrisk.domain.backtest import BacktestDay, TrackRecord
from nightrisk.domain.backtest_rules import official_test
from nightrisk.domain.breakdowns import headline_contributions
from nightrisk.domain.issues import DataIssue
from nightrisk.domain.limits import LimitUse, Notice
from nightrisk.domain.phrases import count
from nightrisk.domain.results import Results

MOST_DATA_NOTICES = 4
_URGENCY = ("breach", "warning", "info")
_CAUSES = {
    "data": "restated data or changed settings",
    "prices": "price moves",
    "volatility": "higher volatility",
    "correlation": "changed correlation",
    "refit": "the model's refit",
    "trades": "trades",
}


def notices_for(
    as_of: date,
    results: Results,
    backtest: Sequence[BacktestDay],
    breached_since: Mapping[str, date],
    others: Sequence[Notice],
) -> tuple[Notice, ...]:
    """Most urgent first."""
    notices = [
        *_limit_notices(as_of, results.limits, breached_since),
        *others,
        *_backtest_notices(as_of, results, backtest),
        *_data_notices(results.issues),
    ]
    return tuple(sorted(notices, key=lambda notice: _URGENCY.index(notice.level)))


def late_exceptions(
    as_of: date, backtest: Sequence[BacktestDay], record: TrackRecord
) -> Iterator[Notice]:
    """Exceptions to earlier nights' VaR whose P&L was not known until tonight."""
    awaited = {each.as_of for each in record.unsettled if each.origin != "reconstructed"}
    for day in backtest:
        if day.forecast.as_of in awaited and day.pnl_date < as_of and day.is_exception:
            yield Notice(
                "info" if day.forecast.is_pro_forma else "warning",
                f"The P&L of {day.pnl_date} is now known. Its loss of {-day.pnl_pct:.2f}% exceeded "
                f"its 99% VaR of {day.headline.var_pct:.2f}%.",
            )


def breach_cause(results: Results) -> str:
    """For the register: what raised VaR most that day, and the holding that adds most to it."""
    if not (shares := headline_contributions(results)):
        return "No holding carries modelled risk."
    largest = max(shares, key=lambda share: share.component_var)
    driver = f"{largest.ticker} adds most to one-day VaR."
    if sum(change.amount for change in results.var_change) <= 0:
        return driver
    cause = max(results.var_change, key=lambda change: change.amount).cause
    return f"VaR rose mainly through {_CAUSES[cause]}. {driver}"


def _limit_notices(
    as_of: date, uses: Sequence[LimitUse], breached_since: Mapping[str, date]
) -> Iterator[Notice]:
    for use in sorted(uses, key=lambda use: -use.used_pct):
        reading = f"{use.value:.2f}% against {use.max:g}%, {use.used_pct:.0f}% of the limit"
        opened = breached_since.get(use.name, as_of)
        if use.status == "breach":
            age, action = "", "Acknowledge it, and reduce the risk."
            if opened != as_of:
                age, action = f" since {opened}", "Only a night within the limit closes it."
            yield Notice("breach", f"Limit “{use.name}” is in breach{age}: {reading}. {action}")
            continue
        if use.name in breached_since:
            yield Notice("info", f"The breach of “{use.name}” that opened on {opened} is closed.")
        if use.status == "warning" and use.value >= use.warn * (1 - ROUNDING):
            yield Notice("warning", f"Limit “{use.name}” is past its warning level: {reading}.")
    for name in sorted(breached_since.keys() - {use.name for use in uses}):
        yield Notice(
            "warning",
            f"The breach of “{name}” from {breached_since[name]} is still open, but that limit is "
            "no longer set. Set it again: only a run within it closes the breach.",
        )


def _backtest_notices(
    as_of: date, results: Results, backtest: Sequence[BacktestDay]
) -> Iterator[Notice]:
    """An exception is no breach, and one on a pro forma day is no warning."""
    if not backtest:
        return
    day = backtest[-1]
    var_pct = day.headline.var_pct
    if day.pnl_date == as_of and day.is_exception:
        yield Notice(
            "info" if day.forecast.is_pro_forma else "warning",
            f"The day's loss of {-day.pnl_pct:.2f}% exceeded its 99% VaR of {var_pct:.2f}%. "
            "A correct model has such an exception on one day in a hundred.",
        )
    if (test := official_test(results)) and test.zone != "green":
        yield Notice(
            "warning" if test.zone == "red" == zone_of_real_days(backtest) else "info",
            f"The backtest is in the {test.zone} zone, with "
            f"{count(test.exceptions, 'exception')} in {count(test.days, 'day')}. "
            "Review the model.",
        )


def _data_notices(issues: Sequence[DataIssue]) -> Iterator[Notice]:
    warnings = [issue for issue in issues if issue.is_warning]
    for issue in warnings[:MOST_DATA_NOTICES]:
        yield Notice("warning", issue.sentence)
    if (more := len(warnings) - MOST_DATA_NOTICES) > 0:
        yield Notice("warning", f"Further data warnings: {more}. The workbook lists them all.")
