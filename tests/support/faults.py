"""Interrupting a real night from outside the product's code, and comparing what it leaves."""

import multiprocessing
import os
import pkgutil
import signal
import tempfile
import threading
from contextlib import contextmanager
from datetime import timedelta
from functools import cache
from pathlib import Path
from unittest.mock import patch

import pandas as pd
import sqlalchemy as sa

from nightrisk import scheduler
from nightrisk.store import schema
from nightrisk.store.database import connect, database_url
from nightrisk.store.query import ask
from tests.support.workspace import PORTFOLIO, Workspace

DAY = "2020-03-04"
NEXT_DAY = "2020-03-05"
NO_REPORT = ("--no-report",)
ONE_PAGE = {"sections": ["summary"]}  # a PDF that is quick to make
BREACHED = f'{PORTFOLIO}\n[[portfolio.limit]]\nmeasure = "var_pct"\nmax = 1.0\n'
PATIENCE_SECONDS = 600

# A forked child has everything imported and compiled already.
FORK = multiprocessing.get_context("fork")

_ABOUT_ATTEMPTS = {"v_runs", "v_deliveries"}
_IDS = {"run_id", "member_run_id", "event_id", "breach_id"}
_UNREPEATABLE = _IDS | {"recorded_at", "found_at", "stored_at"}
_TIMELINESS = ["origin", "published_days", "late_days"]
_NOT_COUNTED = {"runs", "documents", "fits", "publications", "deliveries", "delivery_events"}


class Moment:
    """A clock that stands still, and jumps to whenever the scheduler wants to wake."""

    def __init__(self, now):
        self.now = now

    def __call__(self):
        return self.now

    def run_until(self, end, config, service):
        """One life of the scheduler, which looks round only hourly when it has nothing to do."""
        dispatcher = scheduler.Dispatcher(config, service, self, threading.Event())
        with patch.object(scheduler, "LONGEST_SLEEP", timedelta(hours=1)):
            while self.now < end:
                self.now = dispatcher.do_what_is_due()


def record_of(workspace):
    """Every view's figures, and every table's size, but nothing that counts failed attempts."""
    with connect(database_url(workspace.config), read_only=True) as database:
        with database.reading() as connection:
            views = set(sa.inspect(connection).get_view_names()) - _ABOUT_ATTEMPTS
        questions = {view: f"SELECT * FROM {view}" for view in sorted(views)}
        questions["nights"] = "SELECT portfolio, as_of, revision FROM v_runs WHERE revision >= 0"
        questions["sizes"] = " UNION ALL ".join(
            f"SELECT '{table}' AS name, COUNT(*) AS size FROM {table}"
            for table in schema.metadata.tables.keys() - _NOT_COUNTED
        )
        return {name: _in_order(ask(database, sql)) for name, sql in questions.items()}


def assert_same_record(found, expected):
    assert len(expected["v_risk"]) > 0
    assert found.keys() == expected.keys()
    for name, frame in expected.items():
        pd.testing.assert_frame_equal(
            found[name], frame, rtol=1e-9, atol=1e-9, check_dtype=False, obj=name
        )


@cache
def undisturbed(*days):
    """The record of those nights of the BREACHED portfolio, run in order on SQLite."""
    with tempfile.TemporaryDirectory() as folder:
        workspace = Workspace(Path(folder))
        workspace.configure(BREACHED)
        for day in days:
            workspace.night(day)
        return record_of(workspace)


def assert_undisturbed(workspace, *days, whenever=False):
    """`whenever` leaves aside which forecasts count as published, and which as late."""
    found, expected = record_of(workspace), undisturbed(*days)
    if whenever:
        found, expected = (
            {name: frame.drop(columns=_TIMELINESS, errors="ignore") for name, frame in each.items()}
            for each in (found, expected)
        )
    assert_same_record(found, expected)
    assert workspace.value("SELECT COUNT(*) FROM v_runs WHERE status = 'running'") == 0


def subjects(smtp):
    """Up to the colon, such as `[BREACH] growth, 2020-03-04`."""
    return [mail.message["Subject"].split(":")[0] for mail in smtp.received]


def files_in(folder):
    return sorted(p.relative_to(folder).as_posix() for p in folder.rglob("*") if p.is_file())


@contextmanager
def before(target, action, *, when=lambda *arguments: True):
    """Do `action` just before the first call of the function named `target` that suits `when`."""
    original = pkgutil.resolve_name(target)
    pending = [action]

    def wrapper(*arguments, **options):
        if pending and when(*arguments):
            pending.pop()()
        return original(*arguments, **options)

    with patch(target, wrapper):
        yield
    assert not pending, f"{target} was never reached"


def kill_before(target, workspace, *arguments, **condition):
    """Run a command in a child process, which gets SIGKILL on reaching `target`."""

    def child():
        with before(target, lambda: os.kill(os.getpid(), signal.SIGKILL), **condition):
            workspace.cli(*arguments)

    with in_child(child) as process:
        process.join(PATIENCE_SECONDS)
        assert process.exitcode == -signal.SIGKILL


@contextmanager
def held_before(target, workspace, *arguments):
    """A command in a child process waits at `target` until the block ends, then must succeed."""
    arrived, released = FORK.Event(), FORK.Event()

    def wait():
        arrived.set()
        released.wait()

    def child():
        with before(target, wait):
            workspace.ok(*arguments)

    with in_child(child) as process:
        while not arrived.wait(0.1):
            assert process.is_alive()
        yield
        released.set()
        process.join(PATIENCE_SECONDS)
        assert process.exitcode == 0


@contextmanager
def in_child(function):
    process = FORK.Process(target=function)
    process.start()
    try:
        yield process
    finally:
        process.kill()
        process.join()


def _in_order(answer):
    frame = pd.DataFrame(answer.rows, columns=answer.columns)
    frame = frame.drop(columns=[name for name in frame if name in _UNREPEATABLE])
    labels_first = sorted(frame, key=lambda name: frame[name].dtype.kind == "f")
    return frame.sort_values(labels_first, ignore_index=True)
