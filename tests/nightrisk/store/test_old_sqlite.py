import re
import sqlite3

import pytest
import sqlalchemy as sa

DAY = "2020-03-04"
# What SQLite has learnt since 3.34.
NEWER_SYNTAX = re.compile(
    r"\b(RETURNING|DROP COLUMN|MATERIALIZED|(RIGHT|FULL)( OUTER)? JOIN|DISTINCT FROM)\b|->", re.I
)


@pytest.fixture
def pretend_version(monkeypatch):
    def pretend(*version):
        for module in (sqlite3, sqlite3.dbapi2):
            monkeypatch.setattr(module, "sqlite_version_info", version)
            monkeypatch.setattr(module, "sqlite_version", ".".join(map(str, version)))

    return pretend


def test_a_first_night_says_nothing_that_sqlite_3_34_does_not_know(workspace, pretend_version):
    pretend_version(3, 34, 0)
    statements = []

    def note(connection, cursor, statement, *_):
        statements.append(statement)

    sa.event.listen(sa.Engine, "before_cursor_execute", note)
    try:
        workspace.night(DAY)
    finally:
        sa.event.remove(sa.Engine, "before_cursor_execute", note)

    assert any(each.startswith("INSERT INTO runs") for each in statements)
    assert list(filter(NEWER_SYNTAX.search, statements)) == []


def test_doctor_names_the_oldest_sqlite(workspace, pretend_version):
    pretend_version(3, 31, 1)

    checked = workspace.cli("doctor")

    assert checked.status == 1
    assert (
        "FAILED  database: This Python has SQLite 3.31.1, and nightrisk needs 3.34" in checked.out
    )
