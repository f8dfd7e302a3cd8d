"""Messages saved as files, where no mail server is configured."""

from email.message import EmailMessage
from pathlib import Path
from urllib.parse import quote

from nightrisk.files import write_atomically


def save(message: EmailMessage, folder: Path) -> Path:
    """Write `<Message-ID>.eml` whole or not at all. Saving it again replaces the same file."""
    path = folder / quote(message["Message-ID"].strip("<>") + ".eml", safe="@+")
    write_atomically(path, message.as_bytes())
    return path
