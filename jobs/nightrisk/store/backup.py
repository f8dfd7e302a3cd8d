"""A consistent copy of the database, taken while it is in use."""

import os
import shutil
import subprocess
from pathlib import Path

from nightrisk.errors import InputError, NightriskError
from nightrisk.files import drafting
from nightrisk.logs import redact
from nightrisk.store.database import Database


def back_up(database: Database, target: Path) -> None:
    """Copy the database, whole or not at all, to an SQLite file or an archive for `pg_restore`."""
    if target.exists():
        raise InputError(f"{target} already exists. Choose another name for the backup.")
    with drafting(target) as draft:
        if database.path:
            database.execute_alone("VACUUM INTO ?", str(draft))
        else:
            _dump_postgres(database, draft)


def _dump_postgres(database: Database, target: Path) -> None:
    program = shutil.which("pg_dump")
    if program is None:
        raise NightriskError(
            "A PostgreSQL backup needs pg_dump. On Debian: apt install postgresql-client"
        )
    url = database.url
    password = url.password or url.query.get("password")
    address = url._replace(drivername="postgresql", password=None).difference_update_query(
        ["password"]
    )
    done = subprocess.run(
        [program, "--format=custom", "--no-password", f"--file={target}", f"--dbname={address}"],
        env=os.environ | ({"PGPASSWORD": str(password)} if password else {}),  # not in `ps`
        capture_output=True,
        text=True,
        check=False,
    )
    if done.returncode:
        raise NightriskError(
            redact(f"pg_dump failed, so no backup was made: {done.stderr.strip()}")
        )
