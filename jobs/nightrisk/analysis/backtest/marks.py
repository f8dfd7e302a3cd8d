"""What new marks of bonds and options show that the risk factors did not."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from nightrisk.analysis.snapshot import Snapshot
from nightrisk.domain.backtest import Forecast
from nightrisk.domain.issues import DataIssue, IssueKind
from nightrisk.domain.risk import HoldingPnl
from riskcore.pricing.bonds import Bond
from riskcore.pricing.options import Option
from riskcore.pricing.portfolio import Portfolio
from riskcore.pricing.priced import priced_holdings

MATERIAL_PCT = 0.1  # of NAV


def with_unexplained(
    snapshot: Snapshot, previous: Forecast, rows: Sequence[HoldingPnl]
) -> tuple[HoldingPnl, ...]:
    """Each frozen holding at its new mark, less its value after the day's moves of the factors."""
    today = snapshot.book
    marked = _unit_values(today.portfolio)
    if not (rows and marked and _days_between_books(snapshot, previous)):
        return tuple(rows)
    moves = snapshot.panel.realised(previous.portfolio.factors, today.day)
    assert moves is not None  # or there would be no rows
    expected = _unit_values(previous.portfolio.after(moves))
    gaps = {
        name: units * (marked[name][1] - unit_value)
        for name, (units, unit_value) in expected.items()
        if name in marked
    }
    return tuple(replace(row, unexplained=gaps.get(row.ticker)) for row in rows)


def unexplained_issues(
    snapshot: Snapshot, previous: Forecast, rows: Sequence[HoldingPnl]
) -> Iterator[DataIssue]:
    """It warns beyond what VaR allows over the days since the marks before."""
    gaps = {row.ticker: row.unexplained for row in rows if row.unexplained}
    if not gaps:
        return
    total, largest = sum(gaps.values()), max(gaps, key=lambda name: abs(gaps[name]))
    total_pct, currency = 100 * total / previous.nav, snapshot.settings.currency
    allowed_pct = previous.headline.var_pct * math.sqrt(_days_between_books(snapshot, previous))
    is_large = abs(total_pct) > max(allowed_pct, MATERIAL_PCT)
    detail = (
        f"New marks show {total:+,.0f} {currency} ({total_pct:+.2f}% of NAV) that the risk "
        f"factors do not explain, and that the day's P&L leaves out. {largest} has the most, "
        f"{gaps[largest]:+,.0f}."
    )
    if is_large:
        detail += " That is beyond VaR: check the marks, and the series that each holding follows."
    if round(total):
        yield DataIssue("", IssueKind.UNEXPLAINED_PNL, detail, is_large)


def _days_between_books(snapshot: Snapshot, previous: Forecast) -> int:
    """Trading days from the book that was frozen to tonight's, and none if they are one."""
    frozen = next((book for book in snapshot.earlier if book.day == previous.as_of), None)
    if frozen is None or previous.is_pro_forma:
        return 0
    old, new = frozen.valuation.book_date, snapshot.book.valuation.book_date
    return max(sum(old < day <= new for day in snapshot.panel.dates.tolist()), int(old < new))


def _unit_values(portfolio: Portfolio) -> dict[str, tuple[float, float]]:
    """The quantity of each open bond and option, and the value of one unit of it."""
    units = {
        each.name: each.face if isinstance(each, Bond) else each.contracts
        for each in priced_holdings(portfolio)
        if isinstance(each, Bond | Option)
    }
    values = dict(zip(portfolio.holdings, portfolio.values.tolist(), strict=True))
    return {name: (held, values[name] / held) for name, held in units.items() if held}
