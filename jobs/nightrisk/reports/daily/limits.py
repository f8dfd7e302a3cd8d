"""The tables of limits and of breaches."""

from typing import Literal

from nightrisk.domain.breaches import Breach
from nightrisk.domain.limit_wording import limit_figure, with_subject
from nightrisk.domain.limits import LimitUse
from nightrisk.domain.wording import BLANK, abridged, limit_used, number, with_method_name
from nightrisk.reports import verdicts
from nightrisk.reports.layout import columns as col
from nightrisk.reports.layout.blocks import Panel, Table, rows_within
from nightrisk.reports.layout.cells import Cell, gauge, tag
from nightrisk.reports.view import ReportView

MOST_BREACHES = 5
NOBODY = Cell("Nobody yet", "warning")
ENDINGS = {"cured": "Cured", "limit_changed": "Limit changed", "limit_removed": "Limit removed"}


def modelled_column(view: ReportView, *, is_printed: bool = True) -> col.Column:
    """The share of the book inside each row's figure, which is blank in a workbook if unknown."""
    return col.Column(
        "Modelled",
        lambda _: view.coverage.known_pct,
        kind="number" if is_printed else None,
        show=lambda _: view.coverage.share,
        sheet="Modelled (% of gross exposure)",
        number_format=col.TWO,
    )


def limit_columns(view: ReportView) -> list[col.Column]:
    scale = min(200.0, max([110.0, *(use.used_pct for use in view.limits)]))

    def used(use: LimitUse) -> Cell:
        return gauge(0, use.used_pct, use.warn_pct, use.status, scale)

    return [
        col.text("Limit", "name"),
        col.text("Measure", _measure, characters=160, sheet=None),
        col.field("Measure", "description"),
        col.Column("Now", lambda use: limit_figure(use, use.value), sheet=None),
        col.Column("Warning", lambda use: limit_figure(use, use.warn), sheet=None),
        col.Column("Limit", _level, sheet=None),
        col.field("Value (%)", "value", col.TWO),
        col.field("Warning level (%)", "warn", col.TWO),
        col.field("Limit (%)", "max", col.TWO),
        col.figure("Used", "used_pct", show=_in_bold, sheet="Used (% of limit)"),
        col.bar(used, draw=None),
        col.label("Status", status_tag, sheet=None),
        col.field("Status", "status"),
        modelled_column(view),
        col.field("Minimum", "min", col.TWO),
        col.field("Subject", "subject"),
        col.field("Waived", "is_waived"),
    ]


def status_tag(use: LimitUse) -> Cell:
    return tag("info", "WAIVED") if use.is_waived else tag(use.status)


def _measure(use: LimitUse) -> str:
    return with_subject(with_method_name(use.description), use.subject)


def _level(use: LimitUse) -> str:
    if use.min is not None and use.max is not None:
        return f"{number(use.min)} to {limit_figure(use, use.max)}"
    return "min. " * use.is_floor + limit_figure(use, use.level)


def _in_bold(used_pct: float) -> Cell:
    return Cell(limit_used(used_pct), "strong")


def limits_panel(view: ReportView, lines: int) -> Panel:
    texts = (use.name + _measure(use) for use in view.limits)
    table = Table(limit_columns(view), view.limits, rows_within(lines, texts, 52))
    caption = "the rules on each bar mark the warning level and the limit"
    if any(None not in (use.min, use.max) for use in view.limits):
        caption += "; a range is used from its middle outwards"
    return Panel("Limits", table, caption, otherwise=verdicts.no_limits(view))


def breach_columns(*, is_full: bool = True) -> list[col.Column]:
    """The register's columns. A portfolio's own page does not print its name."""
    detail: Literal["text"] | None = "text" if is_full else None
    return [
        col.label("No.", "breach_id", sheet="Breach"),
        col.Column("Portfolio", "portfolio", kind=detail),
        col.text(
            "Limit", lambda x: with_subject(x.limit_name, x.subject), characters=100, sheet=None
        ),
        col.field("Limit", "limit_name"),
        col.label("Kind", _kind, sheet=None),
        col.label("Opened", "opened_on"),
        col.text("Closed", _ending, sheet=None),
        col.field("Closed", "closed_on"),
        col.Column("Days open", "days_open"),
        col.figure("Peak use", "peak_used_pct", show=limit_used, sheet="Peak use (% of limit)"),
        col.text("Seen by", _seen_by, characters=100, sheet=None),
        col.field("Acknowledged by", "acknowledged_by"),
        col.field("Cause", "cause"),
        col.field("Subject", "subject"),
        col.field("Caused by trades", "is_active"),
        col.field("Closed because", "closed_because"),
        *col.through("waiver", [col.field("Waived until", "waived_until")]),
    ]


def _kind(breach: Breach) -> str:
    return {True: "Active", False: "Passive", None: BLANK}[breach.is_active]


def _ending(breach: Breach) -> Cell:
    if breach.closed_on is None:
        return tag("breach", "OPEN")
    why = breach.closed_because or "cured"
    return Cell(f"{breach.closed_on}, {ENDINGS[why].lower()}", "" if why == "cured" else "warning")


def _seen_by(breach: Breach) -> Cell | str:
    if waiver := breach.waiver:
        return f"{abridged(waiver.author or '', 40)}: waived through {waiver.waived_until}"
    return breach.acknowledged_by or NOBODY


def register_panel(view: ReportView) -> Panel:
    return Panel(
        "Breach register", Table(breach_columns(is_full=False), view.night.breaches, MOST_BREACHES)
    )
