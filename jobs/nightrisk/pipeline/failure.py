"""Telling people that a night failed, with no help from the database."""

import logging
import uuid
from dataclasses import dataclass
from datetime import date, datetime

from nightrisk.config.file import Config
from nightrisk.errors import NightriskError
from nightrisk.logs import redact
from nightrisk.mail import outbox, smtp
from nightrisk.mail.compose import compose
from nightrisk.reports.letters import failure_mail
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


def mail_failure(config: Config, failure: Failure, now: datetime) -> None:
    """A mail that cannot be sent is logged: the failure itself is what the caller reports."""
    recipients = config.portfolios(failure.portfolio)[0].recipients
    message = compose(
        failure_mail(failure.portfolio, failure.as_of, str(failure.error)),
        sender=config.mail.sender,
        recipients=recipients,
        message_id=f"failed.{uuid.uuid4().hex[:16]}@nightrisk",
        sent_at=now,
    )
    try:
        if config.mail.host is None:
            outbox.save(message, config.mail.outbox)
            return
        for outcome in smtp.send(message, recipients, config.mail, lambda accepted: None):
            if outcome.status != "sent":
                _log.error("No failure mail reached %s: %s", outcome.recipient, outcome.detail)
    except NightriskError as error:
        _log.error("The failure mail was not sent: %s", error)
