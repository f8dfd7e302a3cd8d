"""Page 1: status, actions, the headline figures and limit use."""

from collections.abc import Sequence

from nightrisk.domain.backtest_rules import expected_exceptions
from nightrisk.domain.limits import Breach, LimitUse
from nightrisk.domain.phrases import count
from nightrisk.domain.risk import HEADLINE_CONFIDENCE
from nightrisk.domain.stress import worst_scenario
from nightrisk.domain.wording import (
    BLANK,
    abridged,
    level,
    limit_used,
    measure,
    method_name,
    number,
    percent,
    with_method_name,
)
from nightrisk.reports import verdicts
from nightrisk.reports.daily.models import history_panel
from nightrisk.reports.layout.blocks import (
    Cell,
    Column,
    PageSection,
    Panel,
    Row,
    Table,
    Tile,
    Tiles,
    band,
    bar_column,
    bars,
    gauge,
    label_column,
    strong,
    tag,
    text_column,
)
from nightrisk.reports.layout.charts import BLUE, ChartLine, height_beside, line_chart
from nightrisk.reports.view import ReportView

MOST_ROWS = 20
CAUSES = {
    "data": "Restated data",
    "prices": "Price moves",
    "volatility": "Volatility",
    "correlation": "Correlation",
    "refit": "Model refit",
    "trades": "Trades",
}


def summary_page(view: ReportView) -> PageSection:
    figure = view.headline
    lead = (
        f"There is a 1 in 100 chance of losing more than {view.cash(figure.var)} "
        f"({view.of_nav(figure.var)} of NAV) on the next trading day. If that happens, the loss "
        f"would average {view.cash(figure.es)} ({view.of_nav(figure.es)})."
    )
    bands = [
        band(_actions(view)),
        band(
            [
                Panel("", Tiles(_headline_tiles(view))),
                Panel("", Tiles(_context_tiles(view), is_large=False)),
            ]
        ),
        band(_limits(view)),
        band(_breaches(view.night.breaches)),
        band(_official_figures(view), _why_var_moved(view), shares=(1.12, 1)),
        band(_trend(view), is_optional=True),
    ]
    return PageSection("summary", "Summary", lead, bands)


def _headline_tiles(view: ReportView) -> list[Tile]:
    figure, before, valuation = view.headline, view.baseline, view.results.valuation
    label = measure(figure.confidence, figure.horizon_days)
    var = [view.cash(figure.var)]
    es = [view.cash(figure.es)]
    nav = [f"Holdings of {valuation.book_date}" + (", pro forma" * valuation.is_pro_forma)]
    if before:
        var.append(verdicts.change(view.pct(figure.var), before.var_pct, before))
        es.append(verdicts.change(view.pct(figure.es), before.es_pct, before))
    if valuation.is_notional:
        nav.append("Notional: the book gives weights")
    elif before and not (view.latest and view.latest.forecast.is_pro_forma):
        moved = percent(100 * (view.nav / before.nav - 1), signed=True)
        nav.append(f"{moved} since {before.as_of}")
    return [
        Tile(f"VaR, {label}, % of NAV", view.of_nav(figure.var), var),
        Tile(f"ES, {label}, % of NAV", view.of_nav(figure.es), es),
        _pnl_tile(view),
        Tile(f"NAV, {view.currency}", view.money(view.nav), nav),
    ]


def _pnl_tile(view: ReportView) -> Tile:
    label = "Day’s P&L, % of previous NAV"
    if not (latest := view.latest):
        return Tile(label, BLANK, ["No forecast was made for this day"])
    amount = view.cash(latest.pnl, signed=True)
    return Tile(
        label,
        percent(latest.pnl_pct, signed=True),
        [amount, verdicts.against_var(latest)],
        "breach" if latest.is_exception else "",
    )


def _context_tiles(view: ReportView) -> list[Tile]:
    valuation = view.results.valuation
    tiles = []
    if test := view.test:
        expected = number(expected_exceptions(test), 1)
        tiles.append(
            Tile(
                f"Exceptions, 1-day {level(test.confidence)} VaR",
                f"{test.exceptions} in {count(test.days, 'day')}",
                [f"{test.zone.capitalize()} zone; {expected} expected"],
                "" if test.zone == "green" else verdicts.ZONE_TONES[test.zone],
            )
        )
    if worst := worst_scenario(view.results.stress):
        detail = f"{abridged(worst.scenario, 40)}, {count(worst.horizon_days, 'day')}"
        tiles.append(Tile("Worst stress loss, % of NAV", view.of_nav(worst.loss), [detail]))
    shares = {
        "proxied": valuation.proxied_pct,
        "stale": valuation.stale_pct,
        "unmodelled": valuation.unmodelled_pct,
    }
    gaps = [f"{_share(share)} {name}" for name, share in shares.items() if share > 0]
    if unvalued := sum(each.exposure is None for each in view.results.positions):
        gaps.append(f"{count(unvalued, 'holding')} of unknown value")
    modelled = min(valuation.modelled_pct, 99.9) if any(shares.values()) else valuation.modelled_pct
    net, cash = (percent(view.pct(x), 1) for x in (valuation.net_exposure, valuation.cash))
    return [
        *tiles,
        Tile(
            "Modelled, % of gross exposure",
            percent(modelled, 1),
            [", ".join(gaps) or "Nothing proxied, stale or left out"],
        ),
        Tile(
            "Gross exposure, % of NAV",
            percent(view.pct(valuation.gross_exposure), 1),
            [f"Net {net}; cash {cash}"],
        ),
    ]


def _share(share_pct: float) -> str:
    return percent(share_pct, 1) if share_pct >= 0.05 else "under 0.1%"


def _actions(view: ReportView) -> Panel | None:
    if view.night.run.kind == "backfill":
        return None
    rows: list[Row] = [
        [tag(notice.level, "NOTE" if notice.level == "info" else ""), notice.text]
        for notice in view.notices
    ]
    if view.status == "ok":
        rows.insert(0, [tag("ok"), "Nothing needs action."])
    if not rows:
        rows.append([tag(view.status), "See the limits and data issues."])
    columns = [label_column(), text_column(characters=480)]
    return Panel("Actions", Table(columns, rows, most=MOST_ROWS))


def _limits(view: ReportView) -> Panel:
    if not view.limits:
        return Panel("Limits", verdicts.no_limits(view))
    scale = min(200.0, max(110.0, *(use.used_pct for use in view.limits)))
    columns = [
        text_column("Limit"),
        text_column("Measure", 120),
        Column("Now"),
        Column("Warning"),
        Column("Limit"),
        Column("Used"),
        bar_column(),
        label_column("Status"),
    ]
    pressing = sum(use.status != "ok" for use in view.limits)
    rows = [_limit_row(use, scale) for use in view.limits]
    table = Table(columns, rows, most=max(MOST_ROWS, pressing))
    return Panel("Limits", table, "the rules on each bar mark the warning level and the limit")


def _limit_row(use: LimitUse, scale: float) -> Row:
    return [
        use.name,
        with_method_name(use.description),
        *(percent(value) for value in (use.value, use.warn, use.max)),
        Cell(limit_used(use.used_pct), "strong"),
        gauge(0, use.used_pct, 100 * use.warn / use.max, use.status, scale),
        tag(use.status),
    ]


def _breaches(breaches: Sequence[Breach]) -> Panel | None:
    if not breaches:
        return None
    columns = [
        label_column("No."),
        text_column("Limit"),
        label_column("Opened"),
        Column("Days open"),
        Column("Peak use"),
        text_column("Acknowledged by"),
        label_column("Closed"),
    ]
    rows: list[Row] = [
        [
            str(breach.breach_id),
            breach.limit_name,
            str(breach.opened_on),
            str(breach.days_open),
            limit_used(breach.peak_used_pct),
            breach.acknowledged_by or Cell("Nobody yet", "warning"),
            str(breach.closed_on or "Still open"),
        ]
        for breach in breaches
    ]
    return Panel("Breach register", Table(columns, rows, most=12))


def _official_figures(view: ReportView) -> Panel:
    figures = sorted(
        (
            each
            for each in view.results.risk
            if each.is_official
            and (each.horizon_days == 1 or each.confidence == HEADLINE_CONFIDENCE)
        ),
        key=lambda each: (each.horizon_days, -each.confidence),
    )
    rows = []
    for each in figures:
        row = [measure(each.confidence, each.horizon_days) + " *" * each.is_scaled]
        for amount in (each.var, each.es):
            row += [view.money(amount), number(view.pct(amount))]
        rows.append(strong(row) if each == view.headline else row)
    columns = [label_column("Horizon and", "confidence")]
    for name in ("VaR", "ES"):
        columns += [Column(name, view.currency), Column(name, "% of NAV")]
    notes = [f"One day: {method_name(view.headline.method)}."]
    if figures[-1].horizon_days > 1:
        notes.append(f"Longer: {method_name(figures[-1].method)}.")
    if any(each.is_scaled for each in figures):
        notes.append("* The one-day figure without its mean, times √days.")
    low, high = view.headline.var_low, view.headline.var_high
    if low is not None and high is not None:
        interval = f"{view.of_nav(low)} to {view.of_nav(high)}"
        notes.append(f"The headline VaR has a 90% sampling interval of {interval}.")
    return Panel("Official VaR and ES", Table(columns, rows), note=" ".join(notes))


def _why_var_moved(view: ReportView) -> Panel | None:
    if not view.results.var_change:
        return None
    parts = [
        part
        for part in view.results.var_change
        if part.cause not in ("data", "trades") or abs(part.amount) >= 0.005
    ]
    amounts = [part.amount for part in parts]
    start = view.headline.var - sum(amounts)
    rows: list[Row] = [["Previous close", view.money(start), Cell()]]
    rows += [
        [CAUSES[part.cause], view.money(part.amount, signed=True), bar]
        for part, bar in zip(parts, bars(amounts), strict=True)
    ]
    columns = [label_column("Cause"), Column("VaR", view.currency), bar_column(width_pct=45)]
    total = ["This close", view.money(view.headline.var), ""]
    largest = max(parts, key=lambda part: abs(part.amount))
    note = (
        f"VaR changed by {view.cash(sum(amounts), signed=True)}. "
        f"The largest cause: {CAUSES[largest.cause].lower()}."
    )
    return Panel("Why VaR moved", Table(columns, rows, total=total), "1-day 99%", note)


def _trend(view: ReportView) -> Panel | None:
    rows = 2 * len(view.notices) + len(view.limits) + 4 * len(view.night.breaches)
    height = height_beside(rows, 70, 22)
    if len(view.outcomes) < 5:
        return history_panel(view, "volatility", height)
    days = [*(each.forecast.as_of for each in view.outcomes), view.night.run.as_of]
    var = [*(each.headline.var_pct for each in view.outcomes), view.pct(view.headline.var)]
    es = [*(each.headline.es_pct for each in view.outcomes), view.pct(view.headline.es)]
    lines = [ChartLine("VaR", days, var), ChartLine("ES", days, es, BLUE, is_dashed=True)]
    return Panel("Risk over time", line_chart(lines, height), "1-day 99%, % of NAV")
