"""What every mail is made of, and the one that says that a night failed."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from html import escape
from typing import Any

from nightrisk.config.site import ReportsSection
from nightrisk.domain.mail import MailBody
from nightrisk.domain.wording import MINUS, abridged, long_date, one_line
from nightrisk.reports.layout.cells import Tone
from nightrisk.reports.rendering import render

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
class Email:
    """A mail, known to templates as `letter`: `remarks`, headed `parts`, and then `closing`."""

    subject: str
    status: Tone
    title: str
    subtitle: str
    remarks: Sequence[str]
    parts: Sequence[tuple[str, Sequence[Item]]]
    closing: Sequence[str]


def email_body(email: Email, options: ReportsSection, **extra: Any) -> MailBody:
    context = {"letter": email, **extra}
    text = render("mail.txt.j2", options, context).replace(MINUS, "-")
    return MailBody(one_line(email.subject), text, render("mail.html.j2", options, context))


def failure_mail(portfolio: str, as_of: date | None, error: str) -> MailBody:
    """A failed night's mail. It reads no template, since the disk may be the fault."""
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
