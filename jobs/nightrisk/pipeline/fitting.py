"""Keeping the fit cache full, so that the same returns are fitted once."""

from collections.abc import Mapping, Sequence
from datetime import date, timedelta

from nightrisk.analysis.book_risk import companions
from nightrisk.analysis.risk.fits import missing_fits, wanted_keys
from nightrisk.analysis.snapshot import Snapshot
from nightrisk.pipeline.context import JobContext
from nightrisk.store.fits import load_fits, save_fits

NIGHTLY_FITS_LIFE = timedelta(days=7)
SAVE_EVERY_ROWS = 200


def monthly_fits(
    context: JobContext,
    snapshot: Snapshot,
    days: Sequence[date],
    *,
    reads: bool = True,
    stores: bool = True,
) -> dict[str, bytes]:
    """All that those days need. New fits are saved as they come, so an interruption loses few."""
    wanted = [(snapshot, days)]
    if snapshot.book.day in days:
        wanted += [(other, [snapshot.book.day]) for other in companions(snapshot)]
    # A month's fit serves until it is too old to be scored.
    keep_until = snapshot.book.day + timedelta(31 * (snapshot.settings.model.scoring_months + 2))
    known: dict[str, bytes] = {}
    for view, its_days in wanted:
        with context.database.reading() as connection:
            known |= load_fits(connection, wanted_keys(view, its_days) if reads else ())
        unsaved: dict[str, bytes] = {}
        for new in missing_fits(view, its_days, dict(known), context.map):
            known |= new
            unsaved |= new if stores else {}
            if len(unsaved) >= SAVE_EVERY_ROWS:
                _save(context, unsaved, keep_until)
                unsaved = {}
        _save(context, unsaved, keep_until)
    return known


def _save(context: JobContext, new: Mapping[str, bytes], keep_until: date) -> None:
    if new:
        with context.database.writing() as connection:
            save_fits(connection, new, keep_until)
