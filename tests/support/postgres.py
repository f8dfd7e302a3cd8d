"""A real PostgreSQL server on loopback, in a temporary folder, that asks for a password."""

import itertools
import os
import shutil
import socket
import subprocess
import tempfile
from pathlib import Path

import psycopg
import pytest

USER = "risk"
PASSWORD = "pg-Secret-4417"


class PostgresServer:
    """`stop()` and `start()` take it down and bring it back on the same port."""

    def __init__(self):
        self._programs = _programs()
        self._folder = Path(tempfile.mkdtemp(prefix="nightrisk-pg-"))
        self._owner = "postgres" if os.geteuid() == 0 else None  # the server refuses root
        self._names = (f"desk{number}" for number in itertools.count())
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self.port = probe.getsockname()[1]

    def __enter__(self):
        (self._folder / "password").write_text(PASSWORD)
        if self._owner:
            shutil.chown(self._folder, self._owner)
        self._run(
            *("initdb", "--pgdata=data", f"--username={USER}", "--pwfile=password"),
            *("--auth=scram-sha-256", "--encoding=UTF8", "--no-locale", "--no-sync"),
        )
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()
        shutil.rmtree(self._folder)

    def start(self):
        options = f"-h 127.0.0.1 -p {self.port} -k '' -c fsync=off -c jit=off"
        self._run("pg_ctl", "start", "--pgdata=data", "--log=log", "--wait", "-o", options)

    def stop(self):
        if (self._folder / "data" / "postmaster.pid").exists():
            self._run("pg_ctl", "stop", "--pgdata=data", "--mode=immediate", "--wait")

    def url(self, database="postgres"):
        return f"postgresql://{USER}:{PASSWORD}@127.0.0.1:{self.port}/{database}"

    def new_database(self):
        name = next(self._names)
        with psycopg.connect(self.url(), autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name}")
        return self.url(name)

    def program(self, name):
        return self._programs / name

    def _run(self, program, *arguments):
        command = [self.program(program), *arguments]
        subprocess.run(command, cwd=self._folder, user=self._owner, check=True, capture_output=True)


def _programs():
    found = [*sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb")), shutil.which("initdb")]
    if found[0]:
        return Path(found[0]).resolve().parent
    give_up = pytest.fail if os.environ.get("NIGHTRISK_REQUIRE_POSTGRES") else pytest.skip
    return give_up("PostgreSQL is not installed (on Debian: apt install postgresql)")
