"""Page 4: losses in bad times, and how long it would take to get out."""

from dataclasses import replace
from operator import methodcaller

from matplotlib.axes import Axes

from nightrisk.domain.phrases import count
from nightrisk.domain.risk import HEADLINE_CONFIDENCE
from nightrisk.domain.stress import shocks_among, worst_replay
from nightrisk.domain.wording import abridged, measure, method_name, number, percent, period
from nightrisk.reports.daily.shocks import MOST_SHOCKS, reverse_panel, shock_name, shocks_panel
from nightrisk.reports.layout import charts
from nightrisk.reports.layout import columns as col
from nightrisk.reports.layout.blocks import Chart, PageSection, Panel, Table, band
from nightrisk.reports.view import ReportView

KINDS = {"replay": "Replay", "worst_window": "Own worst"}
LIQUIDITY_DAYS = (1, 5, 20)
MOST_HORIZONS = 5
DATES = [
    col.label("Dates", lambda each: period(each.start_date, each.end_date), sheet=None),
    col.field("From", "start_date"),
    col.field("To", "end_date"),
]
PERIOD_COLUMNS = [
    col.label("Volatility", "period", show=str.capitalize, sheet="Period"),
    *DATES,
    col.figure("Daily volatility", "volatility_pct", "% of NAV"),
    col.figure("Average correlation", "average_correlation", number_format=col.FOUR),
    col.figure("Average covariance", "average_covariance", "%²", number_format=col.FOUR),
    col.figure("VaR, 1-day 99%", "var_pct", "% of NAV"),
]
DAYS_TO_LIQUIDATE = col.Column(
    "Trading days",
    "days_to_liquidate",
    show=lambda days: number(days) if days >= 0.005 else "<0.01",
    sheet="Trading days to liquidate",
    number_format=col.FOUR,
)
PROFILE_COLUMNS = [
    col.label("Within", "days", show=lambda days: count(days, "day"), sheet="Trading days"),
    col.figure("Normal", "liquid_pct", "% of gross", 1),
    col.figure("Stressed", "stressed_liquid_pct", "% of gross", 1),
    col.bar("stressed_liquid_pct", width_pct=30),
    col.field("Volume unknown (% of gross)", "unknown_pct", col.TWO),
]


def stress_page(view: ReportView) -> PageSection | None:
    results = view.results
    if not (results.stress or results.periods or results.liquidity):
        return None
    caption = "today’s holdings in their stormiest, median and calmest seven days"
    if view.results.revaluation:
        caption += ", by their deltas; averages are among prices"
    periods = Panel("Volatility periods", Table(PERIOD_COLUMNS, results.periods), caption)
    bands = [
        band(shocks_panel(view)),
        band(_replays(view)),
        band(_correlation(view), _stressed_es(view), shares=(1.9, 1)),
        band(reverse_panel(view), _liquidity(view)),
        band(periods, is_optional=True),
        band(_volatility(view), is_optional=True),
    ]
    return PageSection("stress", "Stress", _lead(view), bands)


def _lead(view: ReportView) -> str:
    stress, sentences = view.results.stress, []
    worst = {
        "shock": max(shocks_among(stress), key=lambda each: each.loss, default=None),
        "replay": worst_replay(stress),
    }
    for noun, each in worst.items():
        if each and each.loss > 0:
            days = f", over {count(each.horizon_days, 'trading day')}" * (noun == "replay")
            sentences.append(
                f"The worst {noun} is “{abridged(shock_name(each), 60)}”: a loss of "
                f"{view.cash(each.loss)}, or {view.of_nav(each.loss)} of NAV{days}."
            )
    if not any(worst.values()):
        return "No historical episode or shock could be applied to this book."
    return " ".join(sentences) or "Today’s holdings lose money in none of the scenarios."


def stress_columns(view: ReportView) -> list[col.Column]:
    proxied = col.figure(
        "Proxied", "proxied_pct", "% of gross", sheet="Proxied (% of gross exposure)"
    )
    return [
        col.label("Scenario", "scenario", characters=32),
        col.label("Kind", "kind", show=KINDS.__getitem__),
        col.field("Variant", "variant"),
        *DATES,
        col.Column("Days", "horizon_days", sheet="Horizon (days)"),
        col.field("Confidence", "confidence", col.LEVEL),
        view.money_column("Loss", "loss"),
        view.nav_column("Loss", "loss"),
        col.bar("loss"),
        view.money_column("ES", "es", kind=None),
        replace(proxied, show=lambda share: number(share or None, 1)),
        view.money_column("Direct loss", "direct_loss", kind=None),
        view.money_column("Loss with the rest following", "following_loss", kind=None),
    ]


def _replays(view: ReportView) -> Panel:
    past = sorted((x for x in view.results.stress if x.kind in KINDS), key=lambda x: -x.loss)
    rows = 20 - min(len(shocks_among(view.results.stress)), MOST_SHOCKS)
    table = Table(stress_columns(view), past, min(rows, 12) - 2)
    return Panel("Historical replays", table, "today’s holdings over the dates shown, worst first")


def _correlation(view: ReportView) -> Panel | None:
    stresses = [each for each in view.results.stress if each.kind == "correlation"]
    if not stresses:
        return None
    horizons = sorted({each.horizon_days for each in stresses})
    horizons = sorted({horizons[0], *horizons[1 - MOST_HORIZONS :]})
    unstressed = {
        each.horizon_days: each.var
        for each in view.results.risk
        if each.method == "dcc_fhs" and each.confidence == HEADLINE_CONFIDENCE
    }
    cases: dict[str, dict[int, float]] = {}
    for each in stresses:
        variant = "held" if each.variant == "constant" else "reverting"
        cases.setdefault(f"{each.scenario}, {variant}", {})[each.horizon_days] = each.loss
    worst = max(cases.values(), key=lambda losses: losses.get(horizons[-1], 0.0))
    losses = [view.nav_column(count(h, "day"), methodcaller("get", h), unit="") for h in horizons]
    table = Table(
        [
            col.text(f"Every pair{' of prices' * bool(view.priced)} starts at", 0),
            *col.through(1, losses),
        ],
        [("As forecast", unstressed), *cases.items()],
        most=5,
        is_strong=lambda case: case[1] is worst,
    )
    note = (
        f"All by {method_name('dcc_fhs')}, with volatilities unchanged. “Reverting” lets "
        "correlation drift back. The worst case is in bold."
    )
    return Panel("Correlation stress", table, "99% VaR, % of NAV", note)


def _stressed_es(view: ReportView) -> Panel | None:
    figures = [each for each in view.results.stress if each.kind == "stressed_es"]
    if not figures:
        return None
    columns = [
        col.label(
            "Measure", lambda x: measure(x.confidence or HEADLINE_CONFIDENCE, x.horizon_days)
        ),
        view.money_column("ES", "loss"),
        view.nav_column("ES", "loss"),
    ]
    dates = period(figures[0].start_date, figures[0].end_date)
    note = f"Historical ES of today’s holdings in their worst year on record, {dates}."
    return Panel("Stressed ES", Table(columns, figures), note=note)


def _volatility(view: ReportView) -> Panel | None:
    series = next((each for each in view.series("volatility") if each.label == "dcc"), None)
    if series is None or not view.results.periods:
        return None
    line = charts.ChartLine("", series.days, series.y, charts.BLUE)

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

    rows = sum(each.kind in (*KINDS, "shock", "standard") for each in view.results.stress) + 8
    chart = Chart(draw, charts.height_beside(rows, 98, 28))
    return Panel("Volatility of today’s holdings", chart, "daily, % of NAV")


def _liquidity(view: ReportView) -> Panel:
    """The share of the book that can be sold in so many days, and the slowest holdings."""
    if not view.results.liquidity:
        return Panel("Days to liquidate", "Not estimated: the prices carry no trading volume.")
    risk, steps = view.settings.risk, view.results.liquidity_profile
    slowest = [
        f"{view.brief_label(each.ticker)} {DAYS_TO_LIQUIDATE.show(each.days_to_liquidate)}"
        for each in view.results.liquidity[:3]
    ]
    caption = f"trading {percent(100 * risk.volume_share, 0)} of daily volume"
    note = f"Slowest to close, in trading days: {', '.join(slowest)}."
    if not steps:  # an earlier format's night has none
        return Panel("Days to liquidate", note, caption)
    note += f" Stressed volume is {percent(100 * risk.stressed_volume, 0)} of normal."
    if unknown := steps[0].unknown_pct:
        note += f" {percent(unknown, 1)} has no known volume."
    shown = [each for each in steps if each.days in LIQUIDITY_DAYS]
    return Panel("Days to liquidate", Table(PROFILE_COLUMNS, shown), caption, note)
