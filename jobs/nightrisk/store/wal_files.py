"""Keeps SQLite's `-wal` and `-shm` files the job's own, so that other Unix users can read too.

SQLite removes both when its last writer closes, and whoever opens the database next makes them
anew. A reader who may not write in the folder then cannot read at all, and one who may leaves files
that the job cannot write.
"""

import os
import time
from contextlib import suppress
from pathlib import Path

from nightrisk.errors import NightriskError


def keep(database: Path) -> None:
    """Put empty files in place of those that SQLite removed, with the database's permissions."""
    for file in _files(database):
        with suppress(OSError):  # usually because another connection still has it
            _create(file, database, b"")


def reclaim(database: Path, access: int, patience_seconds: float) -> None:
    """Replace the files that deny us `access`, as for `os.access`, once nobody is using them."""
    if not os.access(database, os.W_OK):
        return
    give_up = time.monotonic() + patience_seconds
    while denied := [f for f in _files(database) if not os.access(f, access) and f.exists()]:
        try:
            _take_over(denied, database)
        except OSError as error:
            if not isinstance(error, BlockingIOError) or time.monotonic() >= give_up:
                raise NightriskError(
                    f"{' and '.join(map(str, denied))}: made by another user, and cannot be taken "
                    f"over ({error.strerror}). Have other users close the database, or give "
                    "these files to the job's user with chown."
                ) from None
            time.sleep(0.2)
        else:
            return


def _files(database: Path) -> list[Path]:
    names = (f"{database.resolve()}-{suffix}" for suffix in ("wal", "shm"))
    return list(map(Path, names)) if os.name == "posix" else []


def _take_over(files: list[Path], database: Path) -> None:
    """Swap in our own copies. The log may hold commits; SQLite rebuilds the index from it."""
    import fcntl  # which Windows lacks

    with database.open("rb+") as locked:
        # Each connection holds a shared lock on the database for as long as it is open.
        fcntl.lockf(locked, fcntl.LOCK_EX | fcntl.LOCK_NB)
        for file in filter(Path.exists, files):
            has_commits = file.name.endswith("-wal") and file.stat().st_size > 0
            draft = file.with_name(f".{file.name}.tmp")
            draft.unlink(missing_ok=True)
            _create(draft, database, file.read_bytes() if has_commits else b"")
            draft.replace(file)


def _create(file: Path, database: Path, content: bytes) -> None:
    model = database.stat()
    with file.open("xb") as new:
        os.fchmod(new.fileno(), model.st_mode & 0o777)
        with suppress(PermissionError):
            os.fchown(new.fileno(), model.st_uid if os.geteuid() == 0 else -1, model.st_gid)
        if content:
            new.write(content)
            new.flush()
            os.fsync(new.fileno())
