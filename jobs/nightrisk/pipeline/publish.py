"""Rendering reports and mail bodies from the database."""

import hashlib
from dataclasses import dataclass
from pathlib import Path

from nightrisk.domain.mail import MailBody
from nightrisk.domain.results import Run
from nightrisk.errors import NightriskError
from nightrisk.logs import step
from nightrisk.pipeline.desk import Desk
from nightrisk.pipeline.failure import explain
from nightrisk.reports.files import safe_name, write_atomically
from nightrisk.reports.letters import daily_mail, failure_mail
from nightrisk.store import publications, runs
from nightrisk.store.database import Connection
from nightrisk.store.nights import load_night
from nightrisk.store.publications import Publication

SAVED_ONLY = "outbox"  # stands for the recipient of a message that has none, and is only saved


@dataclass(frozen=True)
class Outputs:
    report: bool = True
    mail: bool = True


@dataclass(frozen=True)
class Published:
    """`files` were written. `problem` says why some are missing; the mail goes regardless."""

    body: MailBody
    files: tuple[Path, ...] = ()
    problem: str | None = None


def queue_outputs(desk: Desk, connection: Connection, run: Run, outputs: Outputs) -> None:
    """Ask for whichever of the report and the mail this run has not had yet."""
    earlier = publications.publications_of(connection, run.run_id)
    is_coming = any(each.has_files and each.body is None for each in earlier)
    has_pdf = any(each.pdf_path for each in earlier) and _pdf_path(desk, run, True).exists()
    was_mailed = any(publications.deliveries_of(connection, each.id) for each in earlier)
    wanted = desk.config.portfolios(run.portfolio)[0].recipients
    recipients = _addressees(desk, wanted) if outputs.mail and not was_mailed else ()
    if recipients or (outputs.report and not (has_pdf or is_coming)):
        publications.queue_publication(
            connection,
            run_id=run.run_id,
            has_files=outputs.report,
            recipients=recipients,
            now=desk.clock(),
        )


def queue_pack(desk: Desk, month: str, *, again: bool = False) -> None:
    """Ask for the month's committee pack and its mail, once unless `again`."""
    with desk.database.writing() as connection:
        if again or month not in publications.packed_months(connection):
            publications.queue_publication(
                connection,
                month=month,
                has_files=True,
                recipients=_addressees(desk, desk.config.committee.recipients),
                now=desk.clock(),
            )


def _addressees(desk: Desk, recipients: tuple[str, ...]) -> tuple[str, ...]:
    return recipients or (() if desk.config.mail.host else (SAVED_ONLY,))


def publish_pending(desk: Desk) -> tuple[Published, ...]:
    with desk.database.reading() as connection:
        pending = publications.unrendered(connection)
    return tuple(publish(desk, publication) for publication in pending)


def publish(desk: Desk, publication: Publication) -> Published:
    with step("publish", run_id=publication.run_id, month=publication.month):
        if publication.run_id:
            published = render_daily(desk, publication.run_id, has_files=publication.has_files)
        else:
            published = render_pack(desk, str(publication.month))
        pdf = next((path for path in published.files if path.suffix == ".pdf"), None)
        try:
            archived, sha256 = _archive(desk, publication, pdf) if pdf else (None, None)
        except NightriskError as error:
            archived = sha256 = None
            published = Published(published.body, published.files, str(error))
        with desk.database.writing() as connection:
            publications.mark_rendered(connection, publication.id, published.body, archived, sha256)
    return published


def render_daily(desk: Desk, run_id: int, *, has_files: bool = True) -> Published:
    """A superseded revision is written beside the current one, under its run ID."""
    from nightrisk.reports.daily import daily_html  # matplotlib is slow to load
    from nightrisk.reports.excel import daily_workbook

    with desk.database.reading() as connection:
        night = load_night(connection, run_id)
        settings = runs.load_settings(connection, run_id)
        run = night.run
        is_current = runs.current_run(connection, run.portfolio, run.as_of) == run
    options = desk.config.reports
    files: tuple[Path, ...] = ()
    problem: str | None = "This night was run without a report."
    try:
        if has_files:
            html, workbook = daily_html(night, settings, options), daily_workbook(night, settings)
            files, problem = _write(_pdf_path(desk, run, is_current), html, workbook)
    except Exception as error:
        problem = str(explain(error))
    try:
        body = daily_mail(night, settings, options, problem=problem)
    except Exception as error:
        problem = f"The figures were recorded, but their mail cannot be written. {explain(error)}"
        return Published(failure_mail(run.portfolio, run.as_of, problem), files, problem)
    return Published(body, files, problem if has_files else None)


def render_pack(desk: Desk, month: str, portfolio: str | None = None) -> Published:
    """All portfolios, or one alone in a file that carries its name."""
    from nightrisk.pipeline.committee import build_pack

    try:
        html, workbook, body = build_pack(desk, month, portfolio)
    except Exception as error:
        reason = str(explain(error))
        return Published(failure_mail(f"Committee pack for {month}", None, reason), (), reason)
    stem = f"{month}-{safe_name(portfolio)}" if portfolio else month
    path = desk.config.reports.dir / "committee" / f"{stem}.pdf"
    return Published(body, *_write(path, html, workbook))


def _pdf_path(desk: Desk, run: Run, is_current: bool) -> Path:
    stem = f"{run.as_of}" if is_current else f"{run.as_of}-run-{run.run_id}"
    return desk.config.reports.dir / safe_name(run.portfolio) / f"{stem}.pdf"


def _write(pdf: Path, html: str, workbook: bytes) -> tuple[tuple[Path, ...], str | None]:
    """The files that could be written, and why the rest could not."""
    from nightrisk.reports.pdf import html_to_pdf

    written = []
    try:
        pdf.unlink(missing_ok=True)  # an older revision must not pass for this one
        for suffix, content in ((".html", html.encode()), (".xlsx", workbook), (".pdf", None)):
            write_atomically(pdf.with_suffix(suffix), content or html_to_pdf(html))
            written.append(pdf.with_suffix(suffix))
    except (NightriskError, OSError) as error:
        return tuple(written), str(explain(error))
    return tuple(written), None


def _archive(desk: Desk, publication: Publication, pdf: Path) -> tuple[str, str]:
    """The content's hash is in the name, so no other PDF can ever take its place."""
    content = pdf.read_bytes()
    sha256 = hashlib.sha256(content).hexdigest()
    stem = f"{pdf.stem[:10]}-run-{publication.run_id}" if publication.run_id else pdf.stem
    path = Path("archive", pdf.parent.name, f"{stem}-{sha256[:12]}.pdf")
    write_atomically(desk.config.reports.dir / path, content)
    return path.as_posix(), sha256
