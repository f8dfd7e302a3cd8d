"""Parts 2 and 5 of the pack: risk and returns over time; stress, concentration and liquidity."""

from collections.abc import Sequence

from nightrisk.domain.breakdowns import closable_pct
from nightrisk.domain.committee import CommitteeReport, PortfolioReview
from nightrisk.domain.phrases import count
from nightrisk.domain.stress import scenario_losses, worst_scenario
from nightrisk.domain.wording import BLANK, abridged, long_date, number, percent, period
from nightrisk.reports.daily.stress import LIQUIDITY_DAYS, days_text
from nightrisk.reports.layout.blocks import (
    Band,
    Column,
    PageSection,
    Panel,
    Row,
    Table,
    band,
    bar_column,
    bars,
    label_column,
    text_column,
)
from nightrisk.reports.layout.charts import BLUE, ChartLine, line_chart
from nightrisk.reports.view import ReportView


def trend_part(pack: CommitteeReport) -> PageSection:
    columns = [
        text_column("Portfolio"),
        *(Column("VaR", which) for which in ("lowest", "median", "highest", "last")),
        Column("Return", "month"),
        Column("Drawdown", "month"),
        Column("Return", "record"),
        Column("Drawdown", "record"),
        Column("Days on", "record"),
    ]
    note = (
        "Returns compound each day’s hypothetical P&L, so deposits and withdrawals do not move "
        "them. Drawdown is the largest fall from a peak. The record is the last 250 days at most, "
        "and includes any reconstructed and pro forma days."
    )
    table = Table(columns, [_trend_row(review) for review in pack.reviews])
    top = max(pack.reviews, key=lambda review: review.var_pct.high)
    peak = max(top.month.current, key=lambda each: each.var_pct).run
    lead = (
        f"The month’s highest recorded 1-day 99% VaR was {percent(top.var_pct.high)} of NAV, on "
        f"{long_date(peak.as_of)} in {abridged(top.name, 60)}, which ended at "
        f"{percent(top.var_pct.last)}."
    )
    if peak.kind != "night":
        lead += " That day was backfilled, so no limit was checked."
    bands = [band(Panel("VaR and returns", table, "1-day 99% VaR, % of NAV; returns, %", note))]
    bands += [_trend_charts(review) for review in pack.reviews]
    return PageSection("trend", "2. Risk trend, returns and drawdown", lead, bands)


def _trend_row(review: PortfolioReview) -> Row:
    var = review.var_pct
    row = [review.name, *map(number, (var.low, var.median, var.high, var.last))]
    for each in (review.month_performance, review.year_performance):
        row += (
            [number(each.return_pct, signed=True), number(each.max_drawdown_pct)]
            if each
            else [BLANK] * 2
        )
    return [*row, str(len(review.month.backtest))]


def _trend_charts(review: PortfolioReview) -> Band:
    outcomes, year = review.month.backtest, review.year_performance
    if year is None or len(outcomes) < 5:
        return band()
    days, name = [each.forecast.as_of for each in outcomes], abridged(review.name, 22)
    risk = [
        ChartLine("VaR", days, [each.headline.var_pct for each in outcomes]),
        ChartLine("ES", days, [each.headline.es_pct for each in outcomes], BLUE, is_dashed=True),
    ]
    returns = [
        ChartLine("Cumulative return", year.days, year.cumulative_pct),
        ChartLine(
            "Drawdown", year.days, [-fall for fall in year.drawdown_pct], BLUE, is_dashed=True
        ),
    ]
    return band(
        Panel(f"{name}: risk", line_chart(risk, 50), "1-day 99%, % of NAV"),
        Panel(f"{name}: returns", line_chart(returns, 50), "%"),
    )


def exposure_part(pack: CommitteeReport, views: Sequence[ReportView]) -> PageSection:
    worst = [(view, each) for view in views if (each := worst_scenario(view.results.stress))]
    lead = "No stress was run in the month: a backfill gives one-day risk only."
    if worst:
        view, stress = max(worst, key=lambda pair: pair[0].pct(pair[1].loss))
        lead = (
            f"At the last night, the worst stress loss was {view.of_nav(stress.loss)} of NAV: "
            f"{abridged(view.night.run.portfolio, 60)} in “{abridged(stress.scenario, 60)}”."
        )
    bands = [band(_stress(pack, views)), band(_concentration(views)), band(_liquidity(views))]
    return PageSection("exposure", "5. Stress, concentration and liquidity", lead, bands)


def _stress(pack: CommitteeReport, views: Sequence[ReportView]) -> Panel | None:
    rows, losses = [], []
    for review, view in zip(pack.reviews, views, strict=True):
        scenarios = scenario_losses(view.results.stress)
        for each in sorted(scenarios, key=lambda each: -each.loss)[: max(2, 10 // len(views))]:
            highest = max(
                100 * other.loss / night.results.valuation.nav
                for night in review.month.nights
                for other in scenario_losses(night.results.stress)
                if (other.kind, other.scenario) == (each.kind, each.scenario)
            )
            losses.append(view.pct(each.loss))
            dates = period(each.start_date, each.end_date)
            rows.append(
                [
                    review.name,
                    each.scenario,
                    dates,
                    str(each.horizon_days),
                    number(highest),
                    number(losses[-1]),
                ]
            )
    if not rows:
        return None
    columns = [
        text_column("Portfolio"),
        text_column("Scenario"),
        label_column("Dates"),
        Column("Days"),
        Column("Highest", "in month"),
        Column("Last", "night"),
        bar_column(),
    ]
    table = Table(columns, [[*row, bar] for row, bar in zip(rows, bars(losses), strict=True)])
    return Panel("Worst scenarios", table, "loss, % of NAV")


def _concentration(views: Sequence[ReportView]) -> Panel | None:
    rows = [
        [
            view.night.run.portfolio,
            number(view.pct(view.results.valuation.gross_exposure), 1),
            number(view.pct(view.results.valuation.net_exposure), 1),
            number(100 * profile.largest_weight, 1),
            number(100 * profile.top_five_weight, 1),
            number(profile.effective_holdings, 1),
            view.drivers[0].ticker,
            number(view.es_share(view.drivers[0].component_es), 1),
        ]
        for view in views
        if (profile := view.results.profile) and view.drivers
    ]
    columns = [
        text_column("Portfolio"),
        *(Column(head, "% of NAV") for head in ("Gross", "Net", "Largest", "Top five")),
        Column("Effective", "holdings"),
        text_column("Largest risk"),
        Column("Its share, %", "of 1-day 99% ES"),
    ]
    return Panel("Concentration", Table(columns, rows), "at the last night") if rows else None


def _liquidity(views: Sequence[ReportView]) -> Panel:
    rows = []
    for view in (each for each in views if each.results.liquidity):
        slowest = max(view.results.liquidity, key=lambda each: each.days_to_liquidate)
        rows.append(
            [
                view.night.run.portfolio,
                percent(100 * view.settings.risk.volume_share, 0),
                *(number(closable_pct(view.results, days), 1) for days in LIQUIDITY_DAYS),
                number(100 - closable_pct(view.results, float("inf")), 1),
                slowest.ticker,
                days_text(slowest.days_to_liquidate),
            ]
        )
    if not rows:
        return Panel("Liquidity", "Not estimated: no trading volume was recorded.")
    columns = [
        text_column("Portfolio"),
        Column("Share of", "daily volume"),
        *(Column("Closed in", count(days, "day")) for days in LIQUIDITY_DAYS),
        Column("Volume", "unknown"),
        text_column("Slowest"),
        Column("Its trading", "days"),
    ]
    note = "Portfolios whose prices carry no volume are left out." * (len(rows) < len(views))
    return Panel("Liquidity", Table(columns, rows), "% of gross exposure, at the last night", note)
