"""Page 3: how past forecasts have held up."""

from collections import Counter
from collections.abc import Sequence
from itertools import groupby

from matplotlib.axes import Axes

from nightrisk.domain.backtest import BacktestDay, BacktestTest
from nightrisk.domain.backtest_rules import expected_exceptions
from nightrisk.domain.phrases import count, listed
from nightrisk.domain.risk import HEADLINE_CONFIDENCE
from nightrisk.domain.wording import BLANK, level, method_name, number, p_value
from nightrisk.reports import verdicts
from nightrisk.reports.layout import charts
from nightrisk.reports.layout.blocks import (
    Chart,
    Column,
    Key,
    PageSection,
    Panel,
    Row,
    Table,
    band,
    label_column,
    strong,
    tag,
    text_column,
)
from nightrisk.reports.view import ReportView


def backtest_page(view: ReportView) -> PageSection | None:
    outcomes, test = view.outcomes, view.test
    if not outcomes:
        return None
    caption = f"{method_name(view.headline.method)}, 1-day 99%, % of NAV"
    official = [each for each in view.results.tests if each.method == view.headline.method]
    height = charts.height_beside(sum(each.is_exception for each in outcomes), 72, 38)
    bands = [
        band(
            Panel("Daily P&L against VaR", pnl_chart(outcomes, height), caption, _origins(outcomes))
        ),
        band(_verdicts(test) if test else None),
        band(_exceptions(outcomes), _by_confidence(official), shares=(1.15, 1)),
        band(challenger_panel(view.results.tests, view.headline.method, "Every method’s record")),
    ]
    misses = count(sum(each.is_exception for each in outcomes), "exception")
    lead = verdicts.record(test) if test else f"{misses} in {count(len(outcomes), 'day')}."
    return PageSection("backtest", "Backtest", lead, bands)


def pnl_chart(outcomes: Sequence[BacktestDay], height: float) -> Chart:
    """Bars of P&L over the VaR line, drawn as a loss. Reconstructed days are shaded."""
    days = [each.pnl_date for each in outcomes]
    var = charts.ChartLine("VaR, as a loss", days, [-each.headline.var_pct for each in outcomes])
    misses = [each for each in outcomes if each.is_exception]
    spans = [
        charts.ordinals([each.pnl_date for each in run])
        for origin, run in groupby(outcomes, lambda each: each.forecast.origin)
        if origin == "reconstructed"
    ]

    def draw(axes: Axes) -> None:
        for span in spans:
            axes.axvspan(span[0] - 0.5, span[-1] + 0.5, color="#f1f3f6", linewidth=0, zorder=0)
        # One path for all bars keeps the SVG small.
        x = [at for day in charts.ordinals(days) for at in (day, day, float("nan"))]
        y = [at for each in outcomes for at in (0.0, each.pnl_pct, float("nan"))]
        width = min(6.0, axes.figure.bbox.width / axes.figure.dpi * 72 / len(days) * 0.5)
        axes.plot(x, y, color=charts.BLUE, linewidth=width, solid_capstyle="butt")
        axes.axhline(0, color=charts.GREY, linewidth=0.4)
        var.draw(axes)
        axes.plot(
            charts.ordinals([each.pnl_date for each in misses]),
            [each.pnl_pct for each in misses],
            "o",
            color=charts.RED,
            markersize=4.2,
            markeredgecolor="white",
            markeredgewidth=0.5,
            clip_on=False,
        )
        charts.label_dates(axes)

    legend = [Key("P&L", charts.BLUE, "box"), var.key, Key("Exception", charts.RED, "dot")]
    if spans:
        legend.append(Key("Reconstructed days", "#e6e9ee", "box"))
    return Chart(draw, height, legend)


def _verdicts(test: BacktestTest) -> Panel:
    columns = [
        label_column("Test"),
        label_column("Result"),
        Column("p-value"),
        text_column("Meaning", 240),
    ]
    rows: list[Row] = [
        [each.test, tag(each.tone, each.word), p_value(each.p), each.meaning]
        for each in verdicts.backtest_verdicts(test)
    ]
    caption = f"1-day {level(test.confidence)}; a test fails when its exact p-value is under 0.05"
    return Panel("Verdicts", Table(columns, rows), caption)


def challenger_panel(tests: Sequence[BacktestTest], official: str, title: str) -> Panel | None:
    ranked = sorted(
        (test for test in tests if test.confidence == HEADLINE_CONFIDENCE),
        key=lambda test: test.quantile_loss_pct,
    )
    if len(ranked) < 2:
        return None
    rows = []
    for test in ranked:
        row = [
            method_name(test.method) + " (official)" * (test.method == official),
            str(test.exceptions),
            test.zone.capitalize(),
            p_value(test.kupiec_exact_p),
            p_value(test.christoffersen_exact_p),
            number(test.quantile_loss_pct, 4),
            p_value(test.dm_p),
            {True: "Yes", False: "No", None: BLANK}[test.in_confidence_set],
        ]
        rows.append(strong(row) if test.method == official else row)
    columns = [
        label_column("Method"),
        Column("Exceptions"),
        label_column("Zone"),
        Column("Kupiec", "p-value"),
        Column("Christoffersen", "p-value"),
        Column("Quantile loss", "% of NAV"),
        Column("Against official", "p-value"),
        Column("Among", "the best"),
    ]
    note = (
        "Lower quantile loss is better. A p-value against the official method above 0.05 "
        "(Diebold-Mariano) means that the gap may be chance. “Among the best” is the model "
        "confidence set."
    )
    caption = f"1-day 99% VaR over {count(ranked[0].days, 'day')}, best first"
    return Panel(title, Table(columns, rows), caption, note)


def _origins(outcomes: Sequence[BacktestDay]) -> str:
    origins = Counter[str](each.forecast.origin for each in outcomes)
    phrases = {
        "published": "published on time",
        "late": "recorded late",
        "reconstructed": "reconstructed afterwards from the prices known then",
    }
    parts = [f"{origins[key]} {phrase}" for key, phrase in phrases.items() if origins[key]]
    note = f"Forecasts: {listed(parts)}."
    if pro_forma := sum(each.forecast.is_pro_forma for each in outcomes):
        note += f" Pro forma, with the first known book’s weights: {count(pro_forma, 'day')}."
    return note


def exception_cells(day: BacktestDay) -> list[str]:
    """Its date; loss, VaR and ES in percent of NAV; and where the forecast came from."""
    origin = "Pro forma" if day.forecast.is_pro_forma else day.forecast.origin.capitalize()
    figures = (-day.pnl_pct, day.headline.var_pct, day.headline.es_pct)
    return [str(day.pnl_date), *map(number, figures), origin]


def _exceptions(outcomes: Sequence[BacktestDay]) -> Panel:
    rows = [exception_cells(each) for each in reversed(outcomes) if each.is_exception]
    if not rows:
        return Panel("Exceptions", "No loss exceeded its 1-day 99% VaR.")
    columns = [
        label_column("Date"),
        *(Column(head, "% of NAV") for head in ("Loss", "VaR", "ES")),
        label_column("Forecast"),
    ]
    return Panel("Exceptions", Table(columns, rows, most=7), "1-day 99%, latest first")


def _by_confidence(tests: Sequence[BacktestTest]) -> Panel | None:
    if not tests:
        return None
    rows = [
        [
            level(test.confidence),
            str(test.exceptions),
            number(expected_exceptions(test), 1),
            p_value(test.kupiec_exact_p),
            test.zone.capitalize(),
        ]
        for test in sorted(tests, key=lambda test: -test.confidence)
    ]
    columns = [
        label_column("Confidence"),
        Column("Exceptions", "seen"),
        Column("Exceptions", "expected"),
        Column("Kupiec", "p-value"),
        label_column("Zone"),
    ]
    return Panel("At each confidence level", Table(columns, rows), "1-day VaR")
