"""Messages saved as files, where no mail server is configured."""

import hashlib
import re
from email.message import EmailMessage
from pathlib import Path

from nightrisk.files import write_atomically


def save(message: EmailMessage, folder: Path) -> Path:
    """Write `<Message-ID>.eml` whole or not at all. Saving it again replaces the same file."""
    path = folder / f"{_file_stem(str(message['Message-ID']).strip('<>'))}.eml"
    write_atomically(path, message.as_bytes())
    return path


def _file_stem(identity: str) -> str:
    plain = re.sub(r"^\.|[^\w.@+-]", "_", identity, flags=re.ASCII)[:150]
    if plain == identity:
        return plain
    return f"{plain}-{hashlib.sha256(identity.encode()).hexdigest()[:12]}"
