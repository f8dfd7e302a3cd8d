"""Messages saved as files, where no mail server is configured."""

import hashlib
import os
import re
from contextlib import suppress
from email.message import EmailMessage
from pathlib import Path

from nightrisk.errors import NightriskError


def save(message: EmailMessage, folder: Path) -> Path:
    """Write `<Message-ID>.eml` whole or not at all. Saving it again replaces the same file."""
    path = folder / f"{_file_stem(str(message['Message-ID']).strip('<>'))}.eml"
    partial = folder / f".{path.name}.partial"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with partial.open("wb") as file:
            file.write(message.as_bytes())
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    except OSError as error:
        with suppress(OSError):
            partial.unlink()
        raise NightriskError(
            f"{path}: the message cannot be saved ({error.strerror}). "
            "Free some space, or set mail.outbox to a folder that can be written."
        ) from error
    return path


def _file_stem(identity: str) -> str:
    plain = re.sub(r"^\.|[^\w.@+-]", "_", identity, flags=re.ASCII)[:150]
    if plain == identity:
        return plain
    return f"{plain}-{hashlib.sha256(identity.encode()).hexdigest()[:12]}"
