"""Parts 1, 3 and 8 of the pack: decisions and limit use, breaches, and how the job ran."""

from collections import Counter

from nightrisk.domain.backtest_rules import official_test
from nightrisk.domain.committee import CommitteeReport, LimitMonth, PortfolioReview
from nightrisk.domain.phrases import count
from nightrisk.domain.wording import BLANK, limit_used, month_name, number
from nightrisk.reports.layout.blocks import (
    Cell,
    Column,
    Form,
    PageSection,
    Panel,
    Row,
    Table,
    Tone,
    band,
    bar_column,
    gauge,
    label_column,
    tag,
    text_column,
)

INCIDENTS = {
    "missed": "Missed",
    "failed": "Failed run",
    "revised": "Revision",
    "restated": "Restated prices",
    "configuration": "Configuration",
    "version": "Software",
}
MOST_ROWS = 60
NOTHING_TO_DECIDE = "Nothing in the month calls for a decision."


def decisions_part(pack: CommitteeReport) -> PageSection:
    found = pack.decisions
    rows: list[Row] = [
        [tag(each.level, "NOTE" if each.level == "info" else ""), each.portfolio, each.text]
        for each in found
    ]
    table = Table([label_column(), text_column("Portfolio"), text_column("Matter", 480)], rows)
    exceptions = sum(len(review.exceptions) for review in pack.reviews)
    breaches = count(len(pack.breaches), "limit breach", "limit breaches")
    if any(review.month.backfilled for review in pack.reviews):
        breaches += " on the nights checked,"
    lead = (
        f"{month_name(pack.first)} had {breaches} "
        f"and {count(exceptions, 'VaR exception')}. "
        f"{count(len(found), 'matter is', 'matters are') if found else 'No matter is'} "
        "before the committee."
    )
    bands = [
        band(Panel("Decisions needed", table if found else NOTHING_TO_DECIDE)),
        band(_overview(pack)),
        band(_limit_use(pack)),
    ]
    return PageSection("decisions", "1. Decisions and limit use", lead, bands)


def _overview(pack: CommitteeReport) -> Panel:
    columns = [
        text_column("Portfolio"),
        label_column("Last close"),
        Column("NAV"),
        Column("VaR, 1-day 99%", "% of NAV"),
        Column("Return", "% in month"),
        Column("Exceptions", "in month"),
        Column("Breaches", "in month"),
        label_column("Backtest", "zone"),
    ]
    return Panel(
        "The month at a glance", Table(columns, [_overview_row(each) for each in pack.reviews])
    )


def _overview_row(review: PortfolioReview) -> Row:
    last, test, month = (
        review.month.current[-1],
        official_test(review.closing.results),
        review.month_performance,
    )
    return [
        review.name,
        str(last.run.as_of),
        f"{last.run.currency} {number(last.results.valuation.nav, 0)}",
        number(review.var_pct.last),
        number(month.return_pct if month else None, signed=True),
        str(len(review.exceptions)),
        str(len(review.month.breaches)),
        test.zone.capitalize() if test else BLANK,
    ]


def _limit_use(pack: CommitteeReport) -> Panel:
    limits = [(review.name, limit) for review in pack.reviews for limit in review.limits]
    if not limits:
        return Panel("Limit use", "No limit was checked in the month.")
    scale = min(300.0, max(110.0, *(limit.used_pct.high for _, limit in limits)))
    columns = [
        text_column("Portfolio"),
        text_column("Limit"),
        *map(Column, ("Lowest", "Median", "Highest", "Last")),
        bar_column("Range"),
        Column("Nights", "checked"),
        Column("In", "warning"),
        Column("In", "breach"),
    ]
    rows = [_limit_row(name, limit, scale) for name, limit in limits]
    note = "Bars run from lowest to highest use; the rules mark the warning level and the limit."
    if any(review.limits and review.month.backfilled for review in pack.reviews):
        note += " Backfilled days were not checked against limits; part 8 counts them."
    return Panel("Limit use", Table(columns, rows), "% of the limit", note)


def _limit_row(name: str, limit: LimitMonth, scale: float) -> Row:
    used = limit.used_pct
    status: Tone = "breach" if limit.breach_nights else "warning" if limit.warning_nights else "ok"
    return [
        name,
        limit.name,
        *(
            Cell(limit_used(x), "breach" if x > 100 else "")
            for x in (used.low, used.median, used.high, used.last)
        ),
        gauge(used.low, used.high, limit.warn_pct, status, scale),
        *map(str, (limit.nights, limit.warning_nights, limit.breach_nights)),
    ]


def breaches_part(pack: CommitteeReport) -> PageSection:
    title = "3. Breach register"
    if not pack.breaches:
        return PageSection("breaches", title, "No breach was open at any time in the month.", [])
    columns = [
        label_column("No."),
        text_column("Portfolio"),
        text_column("Limit"),
        label_column("Opened"),
        text_column("Cause", 240),
        Column("Days", "open"),
        Column("Peak", "use"),
        text_column("Acknowledged"),
        label_column("Closed"),
    ]
    rows: list[Row] = [
        [
            str(each.breach_id),
            each.portfolio,
            each.limit_name,
            str(each.opened_on),
            each.cause,
            str(each.days_open),
            limit_used(each.peak_used_pct),
            each.acknowledged_by or Cell("By nobody", "warning"),
            str(each.closed_on) if each.closed_on else tag("breach", "OPEN"),
        ]
        for each in pack.breaches
    ]
    still_open = sum(each.closed_on is None for each in pack.breaches)
    lead = (
        f"{count(len(rows), 'breach was', 'breaches were')} on the register in the month, with "
        f"{still_open or 'none'} still open at its end. Only a night within the limit closes one."
    )
    return PageSection(
        "breaches",
        title,
        lead,
        [band(Panel("Breaches", Table(columns, rows))), band(_events(pack))],
    )


def _events(pack: CommitteeReport) -> Panel:
    columns = [
        label_column("No."),
        label_column("As of"),
        label_column("Event"),
        text_column("By"),
        text_column("Note", 1200),
    ]
    rows = [
        [
            str(breach.breach_id),
            str(event.as_of),
            event.kind.capitalize(),
            event.author or BLANK,
            event.note,
        ]
        for breach in pack.breaches
        for event in breach.events
    ]
    return Panel("What was recorded", Table(columns, rows, most=MOST_ROWS))


def running_part(pack: CommitteeReport) -> PageSection:
    columns = [
        label_column("As of"),
        text_column("Portfolio"),
        label_column("Kind"),
        text_column("Detail", 600),
    ]
    incidents = sorted(pack.incidents, key=lambda each: each.kind == "restated")
    rows = [
        [str(each.day), each.portfolio, INCIDENTS[each.kind], each.detail] for each in incidents
    ]
    quiet = "No night was missed, no price or figure restated, and no setting changed."
    lead = f"The month’s log has {count(len(rows), 'entry', 'entries')}." if rows else quiet
    log = Panel(
        "Missed runs, restatements and configuration changes", Table(columns, rows, most=MOST_ROWS)
    )
    minutes = Form(("Decision", "Owner", "Due date"))
    form = Form(
        ("Name", "Signature", "Date"), ("Prepared by", "Reviewed by", "Approved by the chair")
    )
    bands = [
        band(_runs(pack)),
        band(log if rows else None),
        band([Panel("Decisions taken", minutes), Panel("Sign-off", form)]),
    ]
    return PageSection("running", "8. Operations and sign-off", lead, bands)


def _runs(pack: CommitteeReport) -> Panel:
    columns = [
        text_column("Portfolio"),
        Column("Nights", "recorded"),
        Column("Recorded", "late"),
        Column("With data", "warnings"),
        Column("Days only", "backfilled"),
        Column("Failed", "runs"),
        Column("Revisions"),
        label_column("Closing run"),
    ]
    counts = Counter((incident.portfolio, incident.kind) for incident in pack.incidents)
    rows = []
    for review in pack.reviews:
        month, run = review.month, review.closing.run
        figures = (
            len(month.nights),
            len(month.late),
            sum(any(issue.is_warning for issue in night.results.issues) for night in month.nights),
            len(month.backfilled),
            len(month.failures),
            counts[review.name, "revised"],
        )
        rows.append([review.name, *map(str, figures), f"{run.run_id}, revision {run.revision}"])
    note = "A night is late if it was recorded after the next trading day had opened."
    return Panel("Runs", Table(columns, rows), note=note)
