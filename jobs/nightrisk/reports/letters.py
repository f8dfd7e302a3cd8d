"""The morning mail, and the mail that says that a night failed."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from html import escape
from typing import Any

from nightrisk.config.portfolio import RunSettings
from nightrisk.config.site import ReportsSection
from nightrisk.domain.mail import MailBody
from nightrisk.domain.results import RecordedNight
from nightrisk.reports import verdicts
from nightrisk.reports.blocks import Tone
from nightrisk.reports.digest import Baseline, Digest, worst_stress
from nightrisk.reports.pages.models import issue_text
from nightrisk.reports.rendering import render
from nightrisk.reports.wording import (
    MINUS,
    abridged,
    count,
    limit_used,
    long_date,
    method_name,
    number,
    one_line,
    percent,
    with_method_name,
)

MOST_ITEMS = 8
MOST_NAME = 80


@dataclass(frozen=True)
class Item:
    """One line of a mail: a sentence, or a label with its figure and small print."""

    text: str
    figure: str = ""
    detail: str = ""
    tone: Tone = ""


@dataclass(frozen=True)
class Letter:
    """`parts` are headed lists. `remarks` come before them and `closing` after."""

    subject: str
    status: Tone
    title: str
    subtitle: str
    remarks: Sequence[str]
    parts: Sequence[tuple[str, Sequence[Item]]]
    closing: Sequence[str]


def daily_mail(
    night: RecordedNight,
    settings: RunSettings,
    options: ReportsSection,
    *,
    problem: str | None = None,
) -> MailBody:
    """Stands alone, without the PDF. `problem` says why no PDF is attached."""
    digest, run = Digest(night, settings), night.run
    remarks = [verdicts.revision_remark(digest), problem and f"No PDF is attached. {problem}"]
    letter = Letter(
        subject=_subject(digest),
        status=digest.status,
        title=run.portfolio,
        subtitle=f"Daily risk at the close of {long_date(run.as_of)}",
        remarks=[remark for remark in remarks if remark],
        parts=[
            ("Actions", _actions(digest)),
            ("Figures", _figures(digest)),
            ("Limits", _limits(digest)),
            ("Largest drivers of 1-day 99% ES", _drivers(digest)),
            ("Data warnings", _warnings(digest)),
        ],
        closing=[
            "VaR is the loss exceeded one day in a hundred; ES is the mean loss on those days.",
            f"Run {run.run_id}, {digest.revision}. Method: {method_name(digest.headline.method)}.",
        ],
    )
    return letter_body(letter, options, night=night, settings=settings, digest=digest)


def letter_body(letter: Letter, options: ReportsSection, **extra: Any) -> MailBody:
    context = {"letter": letter, **extra}
    text = render("mail.txt.j2", options, context).replace(MINUS, "-")
    return MailBody(one_line(letter.subject), text, render("mail.html.j2", options, context))


def failure_mail(portfolio: str, as_of: date | None, error: str) -> MailBody:
    """Reads no template, so that it can be sent when the disk or the database is the fault."""
    name = one_line(portfolio)
    subject = (
        f"[FAILED] {abridged(name, MOST_NAME)}{f', {as_of}' if as_of else ''}: no risk figures"
    )
    when = f" for the close of {long_date(as_of)}" if as_of else ""
    opening = f"The risk run of {name}{when} failed, so it gave no figures and checked no limits."
    closing = "Earlier results are unchanged. Once the cause is put right, run the night again."
    html = (
        '<!DOCTYPE html><html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1"></head>'
        '<body style="margin:0;background:#fff"><div style="max-width:560px;margin:0 auto;'
        "padding:16px;color:#1b2533;font:15px/1.45 -apple-system,'Segoe UI',Roboto,Arial,"
        'sans-serif;overflow-wrap:anywhere">'
        '<div style="background:#a8231b;color:#fff;padding:10px 14px;font-weight:600">FAILED</div>'
        f"<p>{escape(opening)}</p>"
        f'<p style="white-space:pre-wrap;background:#eef2f7;padding:12px">{escape(error)}</p>'
        f"<p>{closing}</p></div></body></html>"
    )
    return MailBody(subject, f"{opening}\n\n{error}\n\n{closing}\n", html)


def at_most(items: Sequence[Item], where: str) -> list[Item]:
    """Every breach, and others up to a length that suits a phone."""
    most = max(MOST_ITEMS, sum(item.tone == "breach" for item in items))
    if len(items) <= most + 1:
        return list(items)
    return [*items[:most], Item(f"And {len(items) - most:,} more, in the {where}.", tone="muted")]


def _subject(digest: Digest) -> str:
    run, var_pct = digest.night.run, digest.pct(digest.headline.var)
    which = f"{abridged(run.portfolio, MOST_NAME)}, {run.as_of}"
    status = f"[{digest.status.upper()}]"
    if digest.replaced:
        figures = f"VaR {percent(var_pct)} (was {percent(Baseline.of(digest.replaced).var_pct)})"
        suffix = "" if digest.status == "ok" else f" {status}"
        return f"[REVISED] {which}: {figures}, {_limit_phrase(digest)}{suffix}"
    var = percent(var_pct, 1 if var_pct >= 0.1 else 2)
    return f"{status} {which}: VaR {var}, {_limit_phrase(digest)}"


def _limit_phrase(digest: Digest) -> str:
    """The most pressing limit, named unless it is on the VaR that the subject has just given."""
    if not digest.limits:
        return "limits not checked" if digest.settings.limit else "no limits set"
    use = digest.limits[0]
    phrase = f"{limit_used(use.used_pct)} of limit"
    if use.measure == "var_pct" and math.isclose(use.value, digest.pct(digest.headline.var)):
        return phrase
    return f"{phrase} ({abridged(use.name, 40)})"


def _actions(digest: Digest) -> list[Item]:
    items = [Item(notice.text, tone=notice.level) for notice in digest.notices]
    if digest.status == "ok":
        items.insert(0, Item("Nothing needs action."))
    return at_most(items, "workbook")


def _figures(digest: Digest) -> list[Item]:
    figure, before, valuation = digest.headline, digest.baseline, digest.results.valuation
    items = []
    for name, amount, earlier in (
        ("VaR", figure.var, before.var_pct if before else None),
        ("ES", figure.es, before.es_pct if before else None),
    ):
        detail = digest.cash(amount)
        if before and earlier is not None:
            detail += f"; {verdicts.change(digest.pct(amount), earlier, before)}"
        items.append(Item(f"{name}, 1-day 99%", f"{digest.of_nav(amount)} of NAV", detail))
    if latest := digest.latest:
        amount = latest.day.pnl_pct * latest.day.forecast.nav / 100
        items.append(
            Item(
                "Day’s P&L",
                f"{percent(latest.day.pnl_pct, signed=True)} of NAV",
                f"{digest.cash(amount, signed=True)}. {verdicts.against_var(latest)}",
            )
        )
    items.append(Item("NAV, notional" if valuation.is_notional else "NAV", digest.cash(digest.nav)))
    if test := digest.test:
        expected = number(verdicts.expected_exceptions(test), 1)
        record = f"{test.exceptions} in {count(test.days, 'day')}"
        items.append(
            Item("VaR exceptions", record, f"{test.zone.capitalize()} zone; {expected} expected")
        )
    if worst := worst_stress(digest.results):
        detail = f"{worst.scenario}, {count(worst.horizon_days, 'day')}"
        items.append(Item("Worst stress loss", f"{digest.of_nav(worst.loss)} of NAV", detail))
    return items


def _limits(digest: Digest) -> list[Item]:
    items = [
        Item(
            use.name,
            f"{limit_used(use.used_pct)} used",
            f"{percent(use.value)} against {percent(use.max)}; {with_method_name(use.description)}",
            "" if use.status == "ok" else use.status,
        )
        for use in digest.limits
    ]
    return at_most(items, "workbook") or [Item(verdicts.no_limits(digest))]


def _drivers(digest: Digest) -> list[Item]:
    return [
        Item(
            each.ticker,
            f"{percent(digest.es_share(each.component_es), 1)} of ES",
            f"{digest.cash(each.component_es)}; weight {digest.of_nav(each.exposure)} of NAV",
        )
        for each in digest.drivers[:3]
    ]


def _warnings(digest: Digest) -> list[Item]:
    items = [Item(issue_text(issue)) for issue in digest.issues if issue.is_warning]
    return at_most(items, "workbook") or [Item("None.")]
