"""Page 1: status, actions, the headline figures and limit use."""

from collections.abc import Sequence

from nightrisk.domain.limits import Breach, LimitUse
from nightrisk.domain.phrases import count
from nightrisk.domain.risk import HEADLINE_CONFIDENCE
from nightrisk.reports import verdicts
from nightrisk.reports.daily.models import history_panel
from nightrisk.reports.digest import Digest, worst_stress
from nightrisk.reports.layout.blocks import (
    Cell,
    Column,
    Panel,
    Row,
    Section,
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
from nightrisk.reports.layout.charts import BLUE, Line, line_chart
from nightrisk.reports.wording import (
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

MOST_ROWS = 20
CAUSES = {
    "data": "Restated data",
    "prices": "Price moves",
    "volatility": "Volatility",
    "correlation": "Correlation",
    "refit": "Model refit",
    "trades": "Trades",
}


def summary_page(digest: Digest) -> Section:
    figure = digest.headline
    lead = (
        f"There is a 1 in 100 chance of losing more than {digest.cash(figure.var)} "
        f"({digest.of_nav(figure.var)} of NAV) on the next trading day. If that happens, the loss "
        f"would average {digest.cash(figure.es)} ({digest.of_nav(figure.es)})."
    )
    bands = [
        band(_actions(digest)),
        band(
            [
                Panel("", Tiles(_headline_tiles(digest))),
                Panel("", Tiles(_context_tiles(digest), is_large=False)),
            ]
        ),
        band(_limits(digest)),
        band(_breaches(digest.night.breaches)),
        band(_official_figures(digest), _why_var_moved(digest), shares=(1.12, 1)),
        band(_trend(digest), is_optional=True),
    ]
    return Section("summary", "Summary", lead, bands)


def _headline_tiles(digest: Digest) -> list[Tile]:
    figure, before, valuation = digest.headline, digest.baseline, digest.results.valuation
    label = measure(figure.confidence, figure.horizon_days)
    var = [digest.cash(figure.var)]
    es = [digest.cash(figure.es)]
    nav = [f"Holdings of {valuation.book_date}" + (", pro forma" * valuation.is_pro_forma)]
    if before:
        var.append(verdicts.change(digest.pct(figure.var), before.var_pct, before))
        es.append(verdicts.change(digest.pct(figure.es), before.es_pct, before))
    if valuation.is_notional:
        nav.append("Notional: the book gives weights")
    elif before and not (digest.latest and digest.latest.forecast.is_pro_forma):
        moved = percent(100 * (digest.nav / before.nav - 1), signed=True)
        nav.append(f"{moved} since {before.as_of}")
    return [
        Tile(f"VaR, {label}, % of NAV", digest.of_nav(figure.var), var),
        Tile(f"ES, {label}, % of NAV", digest.of_nav(figure.es), es),
        _pnl_tile(digest),
        Tile(f"NAV, {digest.currency}", digest.money(digest.nav), nav),
    ]


def _pnl_tile(digest: Digest) -> Tile:
    label = "Day’s P&L, % of previous NAV"
    if not (latest := digest.latest):
        return Tile(label, BLANK, ["No forecast was made for this day"])
    amount = digest.cash(latest.pnl, signed=True)
    return Tile(
        label,
        percent(latest.pnl_pct, signed=True),
        [amount, verdicts.against_var(latest)],
        "breach" if latest.is_exception else "",
    )


def _context_tiles(digest: Digest) -> list[Tile]:
    valuation = digest.results.valuation
    tiles = []
    if test := digest.test:
        expected = number(verdicts.expected_exceptions(test), 1)
        tiles.append(
            Tile(
                f"Exceptions, 1-day {level(test.confidence)} VaR",
                f"{test.exceptions} in {count(test.days, 'day')}",
                [f"{test.zone.capitalize()} zone; {expected} expected"],
                "" if test.zone == "green" else verdicts.ZONE_TONES[test.zone],
            )
        )
    if worst := worst_stress(digest.results):
        detail = f"{abridged(worst.scenario, 40)}, {count(worst.horizon_days, 'day')}"
        tiles.append(Tile("Worst stress loss, % of NAV", digest.of_nav(worst.loss), [detail]))
    shares = {
        "proxied": valuation.proxied_pct,
        "stale": valuation.stale_pct,
        "unmodelled": valuation.unmodelled_pct,
    }
    gaps = [f"{_share(share)} {name}" for name, share in shares.items() if share > 0]
    if unvalued := sum(each.exposure is None for each in digest.results.positions):
        gaps.append(f"{count(unvalued, 'holding')} of unknown value")
    modelled = min(valuation.modelled_pct, 99.9) if any(shares.values()) else valuation.modelled_pct
    net, cash = (percent(digest.pct(x), 1) for x in (valuation.net_exposure, valuation.cash))
    return [
        *tiles,
        Tile(
            "Modelled, % of gross exposure",
            percent(modelled, 1),
            [", ".join(gaps) or "Nothing proxied, stale or left out"],
        ),
        Tile(
            "Gross exposure, % of NAV",
            percent(digest.pct(valuation.gross_exposure), 1),
            [f"Net {net}; cash {cash}"],
        ),
    ]


def _share(share_pct: float) -> str:
    return percent(share_pct, 1) if share_pct >= 0.05 else "under 0.1%"


def _actions(digest: Digest) -> Panel | None:
    if digest.night.run.kind == "backfill":
        return None
    rows: list[Row] = [
        [tag(notice.level, "NOTE" if notice.level == "info" else ""), notice.text]
        for notice in digest.notices
    ]
    if digest.status == "ok":
        rows.insert(0, [tag("ok"), "Nothing needs action."])
    if not rows:
        rows.append([tag(digest.status), "See the limits and data issues."])
    pressing = min(MOST_ROWS, sum(notice.level != "info" for notice in digest.notices))
    columns = [label_column(), text_column(lines=4)]
    return Panel("Actions", Table(columns, rows, keep=max(3, pressing), most=MOST_ROWS))


def _limits(digest: Digest) -> Panel:
    if not digest.limits:
        return Panel("Limits", verdicts.no_limits(digest))
    scale = min(200.0, max(110.0, *(use.used_pct for use in digest.limits)))
    columns = [
        text_column("Limit"),
        text_column("Measure"),
        Column("Now"),
        Column("Warning"),
        Column("Limit"),
        Column("Used"),
        bar_column(),
        label_column("Status"),
    ]
    pressing = sum(use.status != "ok" for use in digest.limits)
    rows = [_limit_row(use, scale) for use in digest.limits]
    table = Table(columns, rows, keep=max(4, pressing), most=max(MOST_ROWS, pressing))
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
    return Panel("Breach register", Table(columns, rows, keep=3, most=12))


def _official_figures(digest: Digest) -> Panel:
    figures = sorted(
        (
            each
            for each in digest.results.risk
            if each.is_official
            and (each.horizon_days == 1 or each.confidence == HEADLINE_CONFIDENCE)
        ),
        key=lambda each: (each.horizon_days, -each.confidence),
    )
    rows = []
    for each in figures:
        row = [measure(each.confidence, each.horizon_days) + " *" * each.is_scaled]
        for amount in (each.var, each.es):
            row += [digest.money(amount), number(digest.pct(amount))]
        rows.append(strong(row) if each == digest.headline else row)
    columns = [label_column("Horizon and", "confidence")]
    for name in ("VaR", "ES"):
        columns += [Column(name, digest.currency), Column(name, "% of NAV")]
    notes = [f"One day: {method_name(digest.headline.method)}."]
    if figures[-1].horizon_days > 1:
        notes.append(f"Longer: {method_name(figures[-1].method)}.")
    if any(each.is_scaled for each in figures):
        notes.append("* The one-day figure without its mean, times √days.")
    low, high = digest.headline.var_low, digest.headline.var_high
    if low is not None and high is not None:
        interval = f"{digest.of_nav(low)} to {digest.of_nav(high)}"
        notes.append(f"The headline VaR has a 90% sampling interval of {interval}.")
    return Panel("Official VaR and ES", Table(columns, rows, keep=7), note=" ".join(notes))


def _why_var_moved(digest: Digest) -> Panel | None:
    if not digest.results.var_change:
        return None
    parts = [
        part
        for part in digest.results.var_change
        if part.cause not in ("data", "trades") or abs(part.amount) >= 0.005
    ]
    amounts = [part.amount for part in parts]
    start = digest.headline.var - sum(amounts)
    rows: list[Row] = [["Previous close", digest.money(start), Cell()]]
    rows += [
        [CAUSES[part.cause], digest.money(part.amount, signed=True), bar]
        for part, bar in zip(parts, bars(amounts), strict=True)
    ]
    columns = [label_column("Cause"), Column("VaR", digest.currency), bar_column()]
    total = ["This close", digest.money(digest.headline.var), ""]
    largest = max(parts, key=lambda part: abs(part.amount))
    note = (
        f"VaR changed by {digest.cash(sum(amounts), signed=True)}. "
        f"The largest cause: {CAUSES[largest.cause].lower()}."
    )
    return Panel("Why VaR moved", Table(columns, rows, total=total), "1-day 99%", note)


def _trend(digest: Digest) -> Panel | None:
    if len(digest.outcomes) < 5:
        return history_panel(
            digest, "volatility", "Volatility of today’s holdings", "daily, % of NAV"
        )
    days = [*(each.forecast.as_of for each in digest.outcomes), digest.night.run.as_of]
    var = [*(each.headline.var_pct for each in digest.outcomes), digest.pct(digest.headline.var)]
    es = [*(each.headline.es_pct for each in digest.outcomes), digest.pct(digest.headline.es)]
    lines = [Line("VaR", days, var), Line("ES", days, es, BLUE, is_dashed=True)]
    return Panel("Risk over time", line_chart(lines, low=22, high=95), "1-day 99%, % of NAV")
