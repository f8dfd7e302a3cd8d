"""From a rendered body to a MIME message, in which users' text cannot become a header."""

import hashlib
import re
from collections.abc import Sequence
from datetime import datetime
from email import policy
from email.header import Header
from email.message import EmailMessage
from email.utils import format_datetime, formataddr, parseaddr

from nightrisk.domain.mail import PLAIN_ADDRESS, Attachment, MailBody
from nightrisk.errors import InputError

MAX_SUBJECT_CHARACTERS = 900  # a line may have 998

# Headers are encoded here and then left alone. `EmailMessage` would decode text that merely looks
# encoded, such as =?utf-8?q?=0A?=, and write out the line break that it stands for.
_POLICY = policy.default.clone(cte_type="7bit", refold_source="none")
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]+")


def compose(
    body: MailBody,
    *,
    sender: str,
    recipients: Sequence[str],
    message_id: str,
    sent_at: datetime,
    attachments: Sequence[Attachment] = (),
) -> EmailMessage:
    """A message of text and HTML, then the attachments. The same arguments give the same bytes.

    `message_id` is like `run-7.4f2a@example.com`, with or without angle brackets.
    """
    name, address = parseaddr(sender)
    identity = checked_address(message_id.removeprefix("<").removesuffix(">"))
    message = EmailMessage(policy=_POLICY)
    headers = {
        "From": formataddr((_one_line(name), checked_address(address))),
        "To": ",\n ".join(map(checked_address, recipients)) or "undisclosed-recipients:;",
        "Subject": _subject(body.subject),
        "Date": format_datetime(sent_at),
        "Message-ID": f"<{identity}>",
        "Auto-Submitted": "auto-generated",  # RFC 3834: no out-of-office replies
    }
    for header, value in headers.items():
        message.set_raw(header, value)
    message.set_content(_encodable(body.text), cte="quoted-printable")
    message.add_alternative(_encodable(body.html), subtype="html", cte="quoted-printable")
    for attachment in attachments:
        maintype, subtype = attachment.content_type.split("/")
        filename = re.sub(r'[/\\"]|(?<==)\?', "_", _one_line(attachment.filename))
        message.add_attachment(attachment.content, maintype, subtype, filename=filename)
    _fix_boundaries(message, identity)
    return message


def checked_address(text: str) -> str:
    """The text, if it is safe in a header and in an SMTP command."""
    if not PLAIN_ADDRESS.fullmatch(text):
        raise InputError(f'{text!r} is not a plain mail address. Write it like "risk@example.com".')
    return text


def _subject(text: str) -> str:
    text = _one_line(text)[:MAX_SUBJECT_CHARACTERS]
    if text.isascii() and "=?" not in text:
        return text
    return Header(text, "utf-8", header_name="Subject").encode()


def _one_line(text: str) -> str:
    return _CONTROL.sub(" ", _encodable(text)).strip()


def _encodable(text: str) -> str:
    """The text without stray bytes: an error can quote a file name that was not UTF-8."""
    return text.encode(errors="replace").decode()


def _fix_boundaries(message: EmailMessage, identity: str) -> None:
    """Set repeatable MIME boundaries. Neither quoted-printable nor base64 can contain `=_`."""
    digest = hashlib.sha256(identity.encode()).hexdigest()[:24]
    for number, part in enumerate(message.walk()):
        if part.is_multipart():
            part.set_boundary(f"=_{number}_{digest}")
