"""Sending what is pending, with a recorded state for each recipient."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from email.message import EmailMessage
from pathlib import Path

from nightrisk.domain.mail import Attachment, DeliveryOutcome
from nightrisk.errors import NightriskError
from nightrisk.logs import step
from nightrisk.mail import outbox, smtp
from nightrisk.mail.compose import compose
from nightrisk.pipeline.desk import Desk
from nightrisk.pipeline.publish import SAVED_ONLY, publish
from nightrisk.store import publications
from nightrisk.store.publications import Publication


@dataclass(frozen=True)
class Delivered:
    """One try at one message. `saved_as` is its file, where there is no mail server."""

    subject: str
    outcomes: tuple[DeliveryOutcome, ...]
    saved_as: Path | None = None

    def problems(self) -> list[str]:
        return [
            f"Mail to {each.recipient} is {each.status}: {each.detail}"
            for each in self.outcomes
            if each.status not in ("sent", "saved")
        ]


def deliver_pending(desk: Desk) -> tuple[Delivered, ...]:
    with desk.database.reading() as connection:
        pending = publications.deliveries_in(connection, "pending")
    with step("deliver"):
        return tuple(
            _deliver(desk, publication_id, [outcome.recipient for outcome in waiting])
            for publication_id, waiting in pending.items()
        )


def resend(desk: Desk, run_id: int | None, recipient: str | None) -> tuple[Delivered, ...]:
    """Try again whatever is not known to have arrived. Naming a run also repeats what has."""
    with desk.database.writing() as connection:
        if run_id is None:
            chosen = publications.deliveries_in(connection, "refused", "unknown")
        else:
            chosen = {
                each.id: list(publications.deliveries_of(connection, each.id))
                for each in publications.publications_of(connection, run_id)
            }
        for publication_id, outcomes in chosen.items():
            again = [
                replace(outcome, status="pending", detail="Resend requested.")
                for outcome in outcomes
                if recipient in (None, outcome.recipient)
            ]
            publications.record_deliveries(connection, publication_id, again, desk.clock())
    return deliver_pending(desk)


def _deliver(desk: Desk, publication_id: int, recipients: Sequence[str]) -> Delivered:
    def record(outcomes: Sequence[DeliveryOutcome]) -> None:
        with desk.database.writing() as connection:
            publications.record_deliveries(connection, publication_id, outcomes, desk.clock())

    def mark_sending(accepted: Sequence[str]) -> None:
        record([DeliveryOutcome(recipient, "sending") for recipient in accepted])

    message = _compose(desk, publication_id)
    options = desk.config.mail
    saved_as = None
    if options.host and SAVED_ONLY not in recipients:
        outcomes = smtp.send(message, recipients, options, mark_sending)
    else:
        try:
            saved_as = outbox.save(message, options.outbox)
            outcomes = tuple(DeliveryOutcome(each, "saved", saved_as.name) for each in recipients)
        except NightriskError as error:
            outcomes = tuple(DeliveryOutcome(each, "pending", str(error)) for each in recipients)
    record(outcomes)
    return Delivered(str(message["Subject"]), outcomes, saved_as)


def _compose(desk: Desk, publication_id: int) -> EmailMessage:
    with desk.database.reading() as connection:
        publication = publications.load_publication(connection, publication_id)
        everyone = publications.deliveries_of(connection, publication_id)
    attachments = _archived_pdf(desk, publication)
    if publication.body is None or attachments is None:
        publish(desk, publication)
        return _compose(desk, publication_id)
    return compose(
        publication.body,
        sender=desk.config.mail.sender,
        recipients=[each.recipient for each in everyone if each.recipient != SAVED_ONLY],
        message_id=publication.message_id,
        sent_at=publication.created_at,
        attachments=attachments,
    )


def _archived_pdf(desk: Desk, publication: Publication) -> list[Attachment] | None:
    """None if the archived copy is lost or altered, and so must be rendered again."""
    if publication.pdf_path is None:
        return []
    path = desk.config.reports.dir / publication.pdf_path
    content = path.read_bytes() if path.is_file() else b""
    if hashlib.sha256(content).hexdigest() != publication.pdf_sha256:
        return None
    filename = f"{path.parent.name}-{publication.month or path.name[:10]}.pdf"
    return [Attachment(filename, "application/pdf", content)]
