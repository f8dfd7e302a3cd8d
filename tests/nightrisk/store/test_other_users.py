"""The job and an analyst as two real Unix users of one SQLite file."""

import os
import sqlite3
import tempfile
from contextlib import closing, contextmanager
from pathlib import Path

import pytest
import sqlalchemy as sa

from nightrisk.errors import NightriskError
from nightrisk.store import database as store
from nightrisk.store.query import ask
from nightrisk.store.versions import stored_format
from tests.support.faults import FORK, PATIENCE_SECONDS, in_child

pytestmark = pytest.mark.skipif(os.geteuid() != 0, reason="only root can act as other users")

JOB, ANALYST, SHARED_GROUP = 61001, 61002, 61003


@pytest.fixture
def path():
    """Not under `tmp_path`, which other users cannot reach."""
    with tempfile.TemporaryDirectory() as folder:
        warm = Path(folder, "warm.db")  # other users may be unable to import anything
        write(warm)
        query(warm)
        os.chown(folder, JOB, JOB)
        Path(folder).chmod(0o777)
        yield Path(folder, "nightrisk.db")


def write(path):
    with store.connect(sa.URL.create("sqlite", database=str(path))) as database:
        database.execute_alone("PRAGMA journal_mode = WAL")
        with database.writing() as connection:
            connection.exec_driver_sql("CREATE TABLE IF NOT EXISTS nights (n)")
            connection.exec_driver_sql("INSERT INTO nights VALUES (1)")


def query(path):
    with store.connect(sa.URL.create("sqlite", database=str(path)), read_only=True) as database:
        stored_format(database)  # as every command does first
        return ask(database, "SELECT COUNT(*) FROM nights").rows[0][0]


def plain_sqlite(path):
    with closing(sqlite3.connect(path)) as connection:
        return connection.execute("SELECT COUNT(*) FROM nights").fetchone()[0]


@contextmanager
def user(number, umask=0o022):
    """A process of that user, which answers `call(function, *arguments)` or returns its error."""
    ours, theirs = FORK.Pipe()

    def serve():
        os.setgroups([SHARED_GROUP])
        os.setgid(number)
        os.setuid(number)
        os.umask(umask)
        while True:
            name, arguments = theirs.recv()
            try:
                theirs.send(globals()[name](*arguments))
            except Exception as error:
                theirs.send(error)

    def call(function, *arguments):
        ours.send((function.__name__, arguments))
        assert ours.poll(PATIENCE_SECONDS)
        return ours.recv()

    with in_child(serve):
        yield call


_notebook = []


def in_a_notebook(path, sql="SELECT COUNT(*) FROM nights"):
    """The connection stays open."""
    if not _notebook:
        _notebook.append(sqlite3.connect(path, isolation_level=None))
    return _notebook[0].execute(sql).fetchall()


def remove_wal_files(path):
    """As any other SQLite program does that may write the database, when it closes it."""
    for suffix in ("-wal", "-shm"):
        Path(f"{path}{suffix}").unlink()


@pytest.mark.parametrize("read", [query, plain_sqlite])
@pytest.mark.parametrize("folder_mode", [0o777, 0o1777, 0o755], ids=oct)
def test_the_analyst_reads_between_the_jobs_writes(path, read, folder_mode):
    path.parent.chmod(folder_mode)
    with user(JOB) as job, user(ANALYST) as analyst:
        for nights in (1, 2, 3):
            assert job(write, path) is None
            assert analyst(read, path) == nights


def test_an_open_notebook_sees_each_night_and_holds_up_none(path):
    with user(JOB) as job, user(ANALYST) as analyst:
        for nights in (1, 2, 3):
            assert job(write, path) is None
            assert analyst(in_a_notebook, path) == [(nights,)]


def test_a_database_shared_through_its_group_stays_readable(path):
    path.parent.chmod(0o755)
    with user(JOB, umask=0o027) as job, user(ANALYST) as analyst:
        assert job(write, path) is None
        os.chown(path, JOB, SHARED_GROUP)
        assert job(write, path) is None
        assert analyst(query, path) == 2


@pytest.mark.parametrize("read", [query, plain_sqlite])
def test_the_job_takes_over_files_that_an_analyst_left(path, read):
    with user(JOB) as job, user(ANALYST) as analyst:
        job(write, path)
        remove_wal_files(path)
        assert analyst(read, path) == 1
        assert Path(f"{path}-shm").stat().st_uid == ANALYST

        assert job(write, path) is None
        assert analyst(read, path) == 2


def test_commits_in_a_log_that_is_taken_over_are_kept(path):
    with user(JOB) as job:
        job(write, path)
        with user(JOB) as killed:
            assert killed(in_a_notebook, path, "INSERT INTO nights VALUES (1)") == []
        for suffix in ("-wal", "-shm"):
            os.chown(f"{path}{suffix}", ANALYST, ANALYST)

        assert job(write, path) is None
        assert job(query, path) == 3


def test_files_in_use_are_not_taken_over_and_the_job_says_why(path, monkeypatch):
    monkeypatch.setattr(store, "BUSY_TIMEOUT_SECONDS", 0.3)
    with user(JOB) as job:
        job(write, path)
        remove_wal_files(path)
        with user(ANALYST) as analyst:
            analyst(in_a_notebook, path)
            refusal = job(write, path)
        assert isinstance(refusal, NightriskError)
        assert "Have other users close the database" in str(refusal)
        assert job(write, path) is None


def test_an_analyst_who_cannot_make_the_files_is_told_who_can(path):
    path.parent.chmod(0o755)
    with user(JOB) as job, user(ANALYST) as analyst:
        job(write, path)
        remove_wal_files(path)
        assert "`nightrisk db upgrade` as the job's user" in str(analyst(query, path))
