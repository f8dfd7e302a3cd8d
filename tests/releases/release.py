"""A release's fixtures. `python -m tests.releases.release v0_2` freezes those of a new one.

Write its `desk/` and `program.py` first. Freezing adds `surface.txt`, and for SQLite and
PostgreSQL the database that the program left, with the rows of every view. The prices in `desk/`
are simulated: three GARCH series with a common factor, and random walks for the euro, for
levels and for a share with volumes. The tests expect a portfolio `growth`, in breach of
`Single holding` from 2020-03-04.
"""

import json
import lzma
import os
import shutil
import sqlite3
import subprocess
import sys
import tempfile
from contextlib import closing
from pathlib import Path

import psycopg

from tests.releases.surface import surface, view_names
from tests.support.postgres import PostgresServer
from tests.support.workspace import Folder

HERE = Path(__file__).parent
RELEASES = sorted(path.parent for path in HERE.glob("v*/program.py"))


def copy_desk(release, folder, url=None):
    shutil.copytree(release / "desk", folder)
    desk = Folder(folder, url)
    if url:
        text = desk.config_file.read_text(encoding="utf-8")
        desk.config_file.write_text(text.replace("sqlite:///nightrisk.db", url), encoding="utf-8")
    return desk


def run_program(release, desk):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        [sys.executable, release / "program.py"],
        cwd=desk.folder,
        env=os.environ | {"PATH": path},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr


def restore(release, desk):
    """Put the release's database in place. Returns the rows that each view had."""
    stored = json.loads(lzma.decompress(_archive(release, desk).read_bytes()))
    if _is_sqlite(desk):
        with closing(sqlite3.connect(desk.folder / "nightrisk.db")) as connection:
            connection.executescript(stored["sql"])
    else:
        with psycopg.connect(desk.url) as connection:
            connection.execute(stored["sql"])
    return stored["views"]


def freeze(release):
    with tempfile.TemporaryDirectory() as scratch, PostgresServer() as server:
        for name, url in (("sqlite", None), ("postgres", server.new_database())):
            desk = copy_desk(release, Path(scratch) / name, url)
            run_program(release, desk)
            views = {view: desk.ask(f"SELECT * FROM {view}") for view in view_names(desk)}
            content = json.dumps({"sql": _dump(desk, server), "views": views})
            with _archive(release, desk).open("xb") as file:  # a frozen release stays frozen
                file.write(lzma.compress(content.encode()))
        (release / "surface.txt").write_text("\n".join([*surface(desk), ""]), encoding="utf-8")


def _dump(desk, server):
    if _is_sqlite(desk):
        with closing(sqlite3.connect(desk.folder / "nightrisk.db")) as connection:
            return "\n".join(connection.iterdump())
    command = [server.program("pg_dump"), "--inserts", "--no-owner", desk.url]
    lines = subprocess.run(command, check=True, capture_output=True, text=True).stdout.split("\n")
    return "\n".join(line for line in lines if not line.startswith(("\\restrict", "\\unrestrict")))


def _archive(release, desk):
    return release / f"{'sqlite' if _is_sqlite(desk) else 'postgres'}.json.xz"


def _is_sqlite(desk):
    return desk.url.startswith("sqlite")


if __name__ == "__main__":
    freeze(HERE / sys.argv[1])
