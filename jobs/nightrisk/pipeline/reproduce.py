"""`nightrisk reproduce`: a run recomputed from its pinned inputs, with no help from stored fits."""

from dataclasses import dataclass, replace

from nightrisk.analysis.book_risk import reference_snapshots
from nightrisk.analysis.comparison import differences
from nightrisk.analysis.fits import missing_fits
from nightrisk.analysis.loading import load_snapshot
from nightrisk.analysis.night import assess_night
from nightrisk.analysis.reconstruction import reconstruct
from nightrisk.analysis.snapshot import Snapshot
from nightrisk.domain.results import Run
from nightrisk.logs import step
from nightrisk.pipeline.backfill import reconstructed_results
from nightrisk.pipeline.desk import Desk
from nightrisk.pipeline.inputs import pinned_inputs
from nightrisk.pipeline.night import load_past
from nightrisk.store.nights import load_recorded_run
from nightrisk.store.results import load_results
from nightrisk.store.runs import load_pins


@dataclass(frozen=True)
class Reproduction:
    run: Run
    differences: tuple[str, ...]


def reproduce(desk: Desk, run_id: int) -> Reproduction:
    with desk.database.reading() as connection:
        run = load_recorded_run(connection, run_id)
        stored = load_results(connection, run_id)
        settings, inputs = pinned_inputs(connection, run)
        past = load_past(connection, run, load_pins(connection, run_id).since)
    sessions = inputs.sessions[settings.calendar].tolist()
    day_before = sessions[sessions.index(inputs.as_of) - 1]
    earlier = day_before if run.as_of == inputs.as_of else run.as_of
    snapshot = load_snapshot(settings, inputs, [earlier])
    known = _fresh_fits(desk, snapshot)
    with step("assess"):
        if run.kind == "night":
            fresh = assess_night(snapshot, past, known, desk.map).results
        else:
            book = next(b for b in (*snapshot.earlier, snapshot.book) if b.day == run.as_of)
            [(forecast,)] = reconstruct(snapshot, [book], known, desk.map)
            fresh = reconstructed_results(book, forecast)
            stored = replace(stored, tests=(), issues=())
    return Reproduction(run, tuple(differences(stored, fresh)))


def _fresh_fits(desk: Desk, snapshot: Snapshot) -> dict[str, bytes]:
    known: dict[str, bytes] = {}
    with step("calibrate"):
        for view in (snapshot, *reference_snapshots(snapshot)):
            days = [book.day for book in (*view.earlier, view.book)]
            for new in missing_fits(view, days, dict(known), desk.map):
                known |= new
    return known
