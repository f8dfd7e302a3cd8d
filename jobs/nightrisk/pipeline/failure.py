"""Telling people that a night failed, with no help from the database."""

import logging
import uuid
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime
from html import escape
from pathlib import Path

from nightrisk.config.file import Config
from nightrisk.config.salvage import salvage_mail
from nightrisk.config.site import MailSection
from nightrisk.domain.mail import MailBody
from nightrisk.errors import NightriskError
from nightrisk.logs import redact
from nightrisk.mail import outbox, smtp
from nightrisk.mail.compose import compose
from nightrisk.reports.email import failure_mail
from riskcore.errors import DataError, FitError

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Failure:
    """`as_of` is None if the failure came before the date was settled."""

    portfolio: str
    as_of: date | None
    error: NightriskError

    def __str__(self) -> str:
        return f"{self.portfolio}{f', {self.as_of}' if self.as_of else ''}: {self.error}"


def explain(error: Exception) -> NightriskError:
    """Any exception as one message that holds no secret."""
    if isinstance(error, NightriskError):
        return type(error)(redact(str(error)))
    if isinstance(error, DataError | FitError):
        return NightriskError(str(error))
    if isinstance(error, OSError):
        return NightriskError(redact(f"{error}. Check the free disk space and the permissions."))
    _log.info("unexpected fault", exc_info=error)
    return NightriskError(
        redact(
            f"Unexpected fault in nightrisk: {error!r}. Run again with --verbose to see where, "
            "and please report it."
        )
    )


def mail_failure(config: Config, failure: Failure, now: datetime) -> bool:
    """Whether it has gone, as far as it ever will. A fault is logged, and never raised."""
    body = failure_mail(failure.portfolio, failure.as_of, str(failure.error))
    return _mail(config.mail, body, config.portfolios(failure.portfolio)[0].recipients, now)


def mail_refusal(config_file: Path, error: Exception, now: datetime) -> None:
    """Tell every portfolio's recipients that no night began, by what the file still says."""
    try:
        options, recipients = salvage_mail(config_file)
    except Exception:  # a broken file may hold anything
        _log.error("No failure mail was sent: [mail] or the recipients cannot be read.")
        return
    if recipients or options.host is None:
        _mail(options, failure_mail("all portfolios", None, str(explain(error))), recipients, now)


def mail_pack_failure(config: Config, month: str, error: NightriskError, now: datetime) -> bool:
    text = (
        f"The risk committee pack for {month} could not be made. {error}\n\n"
        f"Once the cause is put right, run: nightrisk report committee --month {month} --mail\n"
    )
    html = f'<p style="white-space:pre-wrap">{escape(text)}</p>'
    body = MailBody(f"[FAILED] Risk committee pack, {month}", text, html)
    return _mail(config.mail, body, config.committee.recipients, now)


def _mail(options: MailSection, body: MailBody, recipients: Sequence[str], now: datetime) -> bool:
    message = compose(
        body,
        sender=options.sender,
        recipients=recipients,
        message_id=f"failed.{uuid.uuid4().hex[:16]}@nightrisk",
        sent_at=now,
    )
    try:
        if options.host is None:
            outbox.save(message, options.outbox)
            return True
        outcomes = smtp.send(message, recipients, options, lambda accepted: None, now)
    except NightriskError as error:
        _log.error("The failure mail was not sent: %s", error)
        return False
    for outcome in outcomes:
        if outcome.status != "sent":
            _log.error("No failure mail reached %s: %s", outcome.recipient, outcome.detail)
    return {outcome.status for outcome in outcomes} != {"pending"}
