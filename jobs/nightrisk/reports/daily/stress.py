"""Page 4: losses in bad times, and how long it would take to get out."""

from datetime import date

from matplotlib.axes import Axes

from nightrisk.domain.breakdowns import closable_pct
from nightrisk.domain.phrases import count
from nightrisk.domain.risk import HEADLINE_CONFIDENCE
from nightrisk.domain.stress import worst_scenario
from nightrisk.domain.wording import BLANK, abridged, measure, number, percent, period
from nightrisk.reports.layout import charts
from nightrisk.reports.layout.blocks import (
    Chart,
    Column,
    PageSection,
    Panel,
    Row,
    Table,
    band,
    bar_column,
    bars,
    label_column,
    strong,
    text_column,
)
from nightrisk.reports.view import ReportView

KINDS = {"replay": "Replay", "worst_window": "Own worst", "shock": "Shock"}
LIQUIDITY_DAYS = (1, 5, 20)
MOST_HORIZONS = 5


def stress_page(view: ReportView) -> PageSection | None:
    results = view.results
    if not (results.stress or results.periods or results.liquidity):
        return None
    bands = [
        band(_scenarios(view)),
        band(_correlation(view), _stressed_es(view), shares=(1.9, 1)),
        band(_periods(view)),
        band(*_liquidity(view)),
        band(_volatility(view), is_optional=True),
    ]
    return PageSection("stress", "Stress", _lead(view), bands)


def _lead(view: ReportView) -> str:
    if not (worst := worst_scenario(view.results.stress)):
        return "No historical episode or shock could be applied to this book."
    if worst.loss <= 0:
        return "Today’s holdings lose money in none of the scenarios."
    return (
        f"The worst scenario is “{abridged(worst.scenario, 60)}”: a loss of "
        f"{view.cash(worst.loss)}, or {view.of_nav(worst.loss)} of NAV, over "
        f"{count(worst.horizon_days, 'trading day')}."
    )


def _scenarios(view: ReportView) -> Panel | None:
    scenarios = sorted(
        (each for each in view.results.stress if each.kind in KINDS), key=lambda each: -each.loss
    )
    if not scenarios:
        return None
    rows: list[Row] = [
        [
            each.scenario,
            KINDS[each.kind],
            period(each.start_date, each.end_date),
            str(each.horizon_days),
            number(each.proxied_pct, 1) if each.proxied_pct else BLANK,
            view.money(each.loss),
            number(view.pct(each.loss)),
            bar,
        ]
        for each, bar in zip(scenarios, bars([each.loss for each in scenarios]), strict=True)
    ]
    columns = [
        text_column("Scenario"),
        label_column("Kind"),
        label_column("Dates"),
        Column("Days"),
        Column("Proxied", "% of gross"),
        Column("Loss", view.currency),
        Column("Loss", "% of NAV"),
        bar_column(),
    ]
    caption = "on today’s holdings, worst first; a negative loss is a gain"
    return Panel("Historical replays and shocks", Table(columns, rows, most=16), caption)


def _correlation(view: ReportView) -> Panel | None:
    stresses = [each for each in view.results.stress if each.kind == "correlation"]
    if not stresses:
        return None
    horizons = sorted({each.horizon_days for each in stresses})
    horizons = sorted({horizons[0], *horizons[1 - MOST_HORIZONS :]})
    cases: dict[str, dict[int, float]] = {
        "As forecast (official)": {
            each.horizon_days: each.var
            for each in view.results.risk
            if each.is_official and each.confidence == HEADLINE_CONFIDENCE
        }
    }
    for each in stresses:
        variant = "held" if each.variant == "constant" else "reverting"
        cases.setdefault(f"{each.scenario}, {variant}", {})[each.horizon_days] = each.loss
    worst = max(list(cases)[1:], key=lambda name: cases[name].get(horizons[-1], 0.0))
    rows = []
    for name, losses in cases.items():
        row = [name, *(number(view.pct(losses[h])) if h in losses else BLANK for h in horizons)]
        rows.append(strong(row) if name == worst else row)
    columns = [text_column("Every pair starts at"), *(Column(count(h, "day")) for h in horizons)]
    note = (
        "Volatilities are unchanged. “Reverting” lets correlation drift back as the DCC model "
        "expects. The worst case is in bold."
    )
    return Panel("Correlation stress", Table(columns, rows), "99% VaR, % of NAV", note)


def _stressed_es(view: ReportView) -> Panel | None:
    figures = [each for each in view.results.stress if each.kind == "stressed_es"]
    if not figures:
        return None
    rows = [
        [
            measure(each.confidence or HEADLINE_CONFIDENCE, each.horizon_days),
            view.money(each.loss),
            number(view.pct(each.loss)),
        ]
        for each in figures
    ]
    columns = [label_column("Measure"), Column(view.currency), Column("% of NAV")]
    dates = period(figures[0].start_date, figures[0].end_date)
    note = f"Historical ES of today’s holdings in their worst year on record, {dates}."
    return Panel("Stressed ES", Table(columns, rows), note=note)


def _periods(view: ReportView) -> Panel | None:
    if not view.results.periods:
        return None
    rows = [
        [
            each.period.capitalize(),
            period(each.start_date, each.end_date),
            number(each.volatility_pct),
            number(each.average_correlation),
            number(each.average_covariance),
            number(each.var_pct),
        ]
        for each in view.results.periods
    ]
    columns = [
        label_column("Volatility"),
        label_column("Dates"),
        Column("Daily volatility", "% of NAV"),
        Column("Correlation", "average pair"),
        Column("Covariance", "average pair, %²"),
        Column("VaR, 1-day 99%", "% of NAV"),
    ]
    caption = "today’s holdings in their stormiest, median and calmest seven days"
    return Panel("Volatility periods", Table(columns, rows), caption)


def _volatility(view: ReportView) -> Panel | None:
    series = next((each for each in view.series("volatility") if each.label == "dcc"), None)
    if series is None or not view.results.periods:
        return None
    line = charts.ChartLine(
        "", [date.fromisoformat(day) for day in series.x], series.y, charts.BLUE
    )

    def draw(axes: Axes) -> None:
        line.draw(axes, 0.8)
        first, last = line.days[0].toordinal(), line.days[-1].toordinal()
        for each in view.results.periods:
            middle = sum(charts.ordinals([each.start_date, each.end_date])) / 2
            is_late = middle > (first + last) / 2
            axes.plot(
                middle, each.volatility_pct, "o", color=charts.NAVY, markersize=4, clip_on=False
            )
            axes.annotate(
                each.period.capitalize(),
                (middle, each.volatility_pct),
                (-5 if is_late else 5, -8 if each.period == "low" else -1),
                textcoords="offset points",
                ha="right" if is_late else "left",
                color=charts.NAVY,
                bbox={"facecolor": "white", "linewidth": 0, "pad": 0.6, "alpha": 0.85},
            )
        charts.include_zero(axes)
        charts.label_dates(axes)

    rows = sum(each.kind in KINDS for each in view.results.stress) + 5 * bool(
        view.results.liquidity
    )
    chart = Chart(draw, charts.height_beside(rows, 98, 28))
    return Panel("Volatility of today’s holdings", chart, "daily, % of NAV")


def _liquidity(view: ReportView) -> list[Panel]:
    """The share of the book that can be closed in so many days, and the slowest holdings."""
    if not view.results.liquidity:
        return [Panel("Days to liquidate", "Not estimated: the prices carry no trading volume.")]
    slowest = sorted(view.results.liquidity, key=lambda each: -each.days_to_liquidate)
    exposures = {each.ticker: each.exposure or 0.0 for each in view.results.positions}
    known = closable_pct(view.results, float("inf"))
    shares = {
        f"Within {count(days, 'day')}": closable_pct(view.results, days) for days in LIQUIDITY_DAYS
    }
    shares["Longer"] = known - closable_pct(view.results, LIQUIDITY_DAYS[-1])
    shares["Volume unknown"] = max(0.0, 100 - known)
    profile = Table(
        [label_column("Closed in full"), Column("% of gross"), bar_column(width_pct=50)],
        [
            [name, number(value, 1), bar]
            for (name, value), bar in zip(shares.items(), bars(list(shares.values())), strict=True)
        ],
    )
    holdings = Table(
        [text_column("Holding"), Column(f"Exposure, {view.currency}"), Column("Trading days")],
        [
            [
                each.ticker,
                view.money(exposures.get(each.ticker)),
                days_text(each.days_to_liquidate),
            ]
            for each in slowest[:5]
        ],
    )
    caption = f"trading {percent(100 * view.settings.risk.volume_share, 0)} of daily volume"
    return [Panel("Days to liquidate", profile, caption), Panel("Slowest to close", holdings)]


def days_text(days: float) -> str:
    return number(days) if days >= 0.005 else "<0.01"
