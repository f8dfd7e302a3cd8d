"""Migrations, backups, databases of other versions, and the analysts' role."""

import re
import shutil
import sqlite3
import subprocess
from contextlib import closing
from pathlib import Path

import psycopg
import pytest
from alembic.autogenerate import compare_metadata
from alembic.config import Config
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory

from nightrisk.store import schema
from nightrisk.store.database import connect, database_url
from nightrisk.store.versions import FORMATS
from tests.support.faults import (
    BREACHED,
    DAY,
    NEXT_DAY,
    NO_REPORT,
    assert_same_record,
    assert_undisturbed,
    held_before,
    record_of,
    undisturbed,
)
from tests.support.workspace import QUIET, Workspace

MANUAL = Path(__file__).parents[3] / "docs" / "operations.md"


def dump(workspace):
    """Every row of every table."""
    with connect(database_url(workspace.config)) as database, database.reading() as connection:
        return {
            name: sorted(map(repr, connection.execute(table.select())))
            for name, table in schema.metadata.tables.items()
        }


def test_the_list_of_formats_is_that_of_the_migrations():
    config = Config()
    config.set_main_option("script_location", "nightrisk.migrations:.")
    newest_first = [each.revision for each in ScriptDirectory.from_config(config).walk_revisions()]
    assert tuple(reversed(newest_first)) == FORMATS


def test_the_migrations_build_exactly_the_live_schema(any_workspace):
    any_workspace.ok("db", "upgrade")
    with connect(database_url(any_workspace.config)) as database, database.reading() as connection:
        context = MigrationContext.configure(connection, opts={"compare_server_default": True})
        assert compare_metadata(context, schema.metadata) == []
        for name, table in schema.metadata.tables.items():  # Alembic does not compare these
            key = context.dialect.get_pk_constraint(connection, name)["constrained_columns"]
            assert key == table.primary_key.columns.keys()


def test_a_database_from_a_newer_version_is_refused_untouched(any_workspace):
    desk = any_workspace
    desk.night(DAY)
    desk.execute("UPDATE alembic_version SET version_num = '9999'")

    def content():
        files = [path.read_bytes() for path in desk.folder.glob("nightrisk.db")]
        return files, dump(desk)

    before = content()
    for command in (
        ("run", "--as-of", NEXT_DAY),
        ("backfill", "--from", DAY, "--to", NEXT_DAY),
        ("db", "upgrade"),
        ("mail", "resend"),
        ("breach", "note", 1, "--note", "x"),
        ("status",),
        ("query", "today"),
    ):
        refused = desk.cli(*command)
        assert refused.status == 2
        assert "has format 9999" in refused.err
    assert content() == before


def test_a_backup_taken_in_mid_write_restores_whole(any_workspace, tmp_path, request, monkeypatch):
    desk, backup = any_workspace, tmp_path / "backup"
    is_sqlite = desk.url.startswith("sqlite")
    if not is_sqlite:
        postgres = request.getfixturevalue("postgres")
        monkeypatch.setenv("PATH", str(postgres.program("")), prepend=":")
    desk.configure(BREACHED)
    desk.night(DAY, NO_REPORT)
    run = ("run", "--as-of", NEXT_DAY, *QUIET)
    with held_before("nightrisk.pipeline.night.prune_fits", desk, *run):
        desk.ok("db", "backup", backup)
        committed = dump(desk)
    assert desk.cli("db", "backup", backup).status == 2  # it never overwrites

    restored = Workspace(tmp_path / "restored", None if is_sqlite else postgres.new_database())
    restored.configure(BREACHED)
    if is_sqlite:
        shutil.copy(backup, restored.folder / "nightrisk.db")
    else:
        subprocess.run(["pg_restore", "--no-owner", f"--dbname={restored.url}", backup], check=True)
    assert dump(restored) == committed
    assert "current format" in restored.ok("db", "upgrade").out
    assert_undisturbed(restored, DAY)
    assert "reproduces" in restored.ok("reproduce", 1).out
    restored.ok(*run)
    assert_undisturbed(restored, DAY, NEXT_DAY)
    if is_sqlite:  # or else an analyst's query would hold up the night
        with closing(sqlite3.connect(restored.folder / "nightrisk.db")) as connection:
            assert connection.execute("PRAGMA journal_mode").fetchone() == ("wal",)


def test_the_manuals_set_up_gives_an_analyst_who_reads_and_cannot_write(tmp_path, postgres):
    blocks = re.findall(r"```sql\n(.*?)```", MANUAL.read_text(), re.DOTALL)
    on_server, in_database = (block.replace("'...'", "'s3cret-77'") for block in blocks)
    for database, block in (("postgres", on_server), ("nightrisk", in_database)):
        with psycopg.connect(postgres.url(database), autocommit=True) as connection:
            for statement in block.split(";")[:-1]:
                connection.execute(statement)
    owner, analyst = (
        Workspace(
            tmp_path / role, f"postgresql://{role}:s3cret-77@127.0.0.1:{postgres.port}/nightrisk"
        )
        for role in ("nightrisk", "analyst")
    )
    owner.configure(BREACHED)
    owner.night(DAY)

    assert DAY in analyst.ok("status").out
    assert_same_record(record_of(analyst), undisturbed(DAY))
    assert analyst.cli("breach", "ack", 1, "--by", "me", "--note", "x").status == 1
    with psycopg.connect(analyst.url, autocommit=True) as connection:
        for statement in ("DELETE FROM fits", "DROP VIEW v_risk", "CREATE TABLE mine (x int)"):
            with pytest.raises(psycopg.errors.InsufficientPrivilege):
                connection.execute(statement)
