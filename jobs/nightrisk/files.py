"""Naming files after users' text, and writing them whole or not at all."""

import hashlib
import os
import re
import sys
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from nightrisk.errors import NightriskError

MAX_STEM_BYTES = 100
_PLAIN = re.compile(r"\w(?:[\w .&()+,-]*[\w)])?")
# `committee` and `archive` lie beside the portfolios' folders; the rest are Windows devices.
_RESERVED = re.compile(r"committee|archive|(?:con|prn|aux|nul|com\d|lpt\d)(?:\..*)?", re.IGNORECASE)


def safe_name(text: str) -> str:
    """One path component for a user's text. Different texts give different names.

    A plain name is kept. Any other becomes its plain characters, a tilde, which no plain name
    holds, and a hash of the whole text. A letter that the locale's file names lack is not plain.
    """
    encoded = text.encode(errors="surrogatepass")
    encoding = sys.getfilesystemencoding()
    spelt = text.encode(encoding, errors="replace").decode(encoding)
    if _PLAIN.fullmatch(spelt) and not _RESERVED.fullmatch(text) and len(encoded) <= MAX_STEM_BYTES:
        return text
    stem = "_".join(re.findall(r"\w+", spelt)).encode()[:MAX_STEM_BYTES].decode(errors="ignore")
    return f"{stem or '_'}~{hashlib.sha256(encoded).hexdigest()[:16]}"


def write_atomically(path: Path, content: bytes) -> None:
    """Write a file, and its folders. Readers see the old one or the whole new one."""
    with drafting(path) as draft:
        draft.write_bytes(content)


@contextmanager
def drafting(path: Path) -> Iterator[Path]:
    """A file to write, which takes the place of `path` once it is whole and on the disk."""
    draft = path.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield draft
            with draft.open("rb+") as file:
                os.fsync(file.fileno())
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise NightriskError(
            f"{path} cannot be written: {error.strerror or error}. Check the folder's permissions "
            "and free space, and that no other program has the file open."
        ) from error


def clear_drafts(folder: Path) -> None:
    """Remove what a crash left half written. Only whoever holds the lock may."""
    for draft in folder.glob(f".{'[0-9a-f]' * 32}.tmp"):
        draft.unlink(missing_ok=True)
