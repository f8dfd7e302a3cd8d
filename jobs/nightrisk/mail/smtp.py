"""Delivery by SMTP, with an outcome for each recipient.

Until the message's closing dot is sent, a server delivers nothing, so trying again is safe. If no
answer follows the dot, the message may have arrived (RFC 5321, section 4.5.3.2.6).
"""

import base64
import os
import re
import smtplib
import ssl
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from email.message import EmailMessage
from email.utils import parseaddr
from typing import NamedTuple

from nightrisk.config.site import MailSection
from nightrisk.domain.mail import DeliveryOutcome, DeliveryStatus
from nightrisk.errors import NightriskError
from nightrisk.logs import keep_secret, redact
from nightrisk.mail.compose import checked_address

DEFAULT_PORTS = {"starttls": 587, "tls": 465, "none": 25}
LOGIN_REQUIRED = 530  # permanent by its number, but the fault is in our settings


class _Verdict(NamedTuple):
    status: DeliveryStatus
    detail: str


class _NotSentError(NightriskError):
    """Nothing was delivered, and a later try may succeed."""


def send(
    message: EmailMessage,
    recipients: Sequence[str],
    options: MailSection,
    before_data: Callable[[Sequence[str]], None],
) -> tuple[DeliveryOutcome, ...]:
    """Try once to send, with outcomes in the order of `recipients`. No SMTP fault raises.

    `before_data` gets the accepted recipients just before the message goes out. If it raises,
    nothing is sent and its exception propagates.
    """
    addresses = [checked_address(each) for each in dict.fromkeys(recipients)]
    if not addresses:
        return ()
    content = message.as_bytes(policy=message.policy.clone(linesep="\r\n"))
    verdicts: dict[str, _Verdict] = {}
    try:
        with _session(options) as server:
            with _explained(options):
                _name_sender(server, options)
                for address in addresses:
                    code, reply = server.docmd("RCPT", f"TO:<{address}>")
                    if code not in (250, 251):
                        verdicts[address] = _rejection(code, reply)
            if accepted := [each for each in addresses if each not in verdicts]:
                before_data(accepted)
                with _explained(options):
                    verdicts |= dict.fromkeys(accepted, _transmit(server, content))
    except _NotSentError as error:
        verdicts = dict.fromkeys(addresses, _Verdict("pending", str(error))) | verdicts
    return tuple(DeliveryOutcome(each, *verdicts[each]) for each in addresses)


def check_server(options: MailSection) -> str:
    """Connect, log in and offer the sender, but send nothing. Raises with the remedy on a fault."""
    with _session(options) as server, _explained(options):
        _name_sender(server, options)
    login = f", logged in as {options.username}" if options.username else ""
    return f"{_place(options)} accepts mail (security: {options.security}{login})"


@contextmanager
def _session(options: MailSection) -> Iterator[smtplib.SMTP]:
    with ExitStack() as stack:
        with _explained(options):
            server = _connect(options)
            stack.callback(_hang_up, server)
            server.ehlo_or_helo_if_needed()
            if options.security == "starttls":
                server.starttls(context=_tls_context(options))
                server.ehlo()
            if options.username:
                _log_in(server, options.username, _password(options))
        yield server


def _connect(options: MailSection) -> smtplib.SMTP:
    if not options.host:
        raise _NotSentError("No mail server is configured. Set mail.host.")
    host, port, timeout = options.host, _port(options), options.timeout_seconds
    if options.security == "tls":
        return smtplib.SMTP_SSL(host, port, timeout=timeout, context=_tls_context(options))
    return smtplib.SMTP(host, port, timeout=timeout)


def _hang_up(server: smtplib.SMTP) -> None:
    """Quit without waiting for an answer: a kill during that wait would lose a known outcome."""
    with suppress(OSError):
        server.putcmd("QUIT")
    with suppress(OSError):
        server.close()


def _tls_context(options: MailSection) -> ssl.SSLContext:
    context = ssl.create_default_context()
    if options.ca_file:
        try:
            context.load_verify_locations(options.ca_file)
        except OSError as error:
            raise _NotSentError(
                f"{options.ca_file}: no certificate can be read ({error.strerror}). "
                "Set mail.ca_file to a PEM file."
            ) from None
    return context


def _password(options: MailSection) -> str:
    password = os.environ.get(options.password_env or "")
    if not password:
        # The name is not quoted, in case the password itself was written in its place.
        raise _NotSentError(
            "The environment variable that mail.password_env names is not set. "
            "Set it to the mail password wherever nightrisk is started."
        )
    keep_secret(password)
    return password


def _log_in(server: smtplib.SMTP, username: str, password: str) -> None:
    plain = base64.b64encode(os.fsencode(f"\0{username}\0{password}")).decode()
    keep_secret(plain)
    keep_secret(base64.b64encode(os.fsencode(password)).decode())
    if (username + password).isascii():
        server.login(username, password)
        return
    code, reply = server.docmd("AUTH", f"PLAIN {plain}")  # smtplib knows only ASCII; RFC 4616
    if code != 235:
        raise smtplib.SMTPAuthenticationError(code, reply)


def _name_sender(server: smtplib.SMTP, options: MailSection) -> None:
    sender = parseaddr(options.sender)[1]
    code, reply = server.docmd("MAIL", f"FROM:<{sender}>")
    if code != 250:
        raise smtplib.SMTPSenderRefused(code, reply, sender)


def _transmit(server: smtplib.SMTP, content: bytes) -> _Verdict:
    """Send the content. Unlike `SMTP.data`, tell a fault before the closing dot from one after."""
    code, reply = server.docmd("DATA")
    if code != 354:
        return _rejection(code, reply)
    server.send(re.sub(rb"(?m)^\.", b"..", content).removesuffix(b"\r\n") + b"\r\n")
    try:
        server.send(b".\r\n")
        code, reply = server.getreply()
    except OSError as error:
        return _unconfirmed(redact(str(error)))
    if 200 <= code < 300:
        return _Verdict("sent", _quote(code, reply))
    return _rejection(code, reply) if 400 <= code < 600 else _unconfirmed(_quote(code, reply))


def _unconfirmed(cause: str) -> _Verdict:
    return _Verdict(
        "unknown",
        f"The server took the message but did not confirm it ({cause}). "
        "Ask whether it arrived; if not, use `nightrisk mail resend`.",
    )


def _rejection(code: int, reply: bytes) -> _Verdict:
    if 500 <= code < 600 and code != LOGIN_REQUIRED:
        return _Verdict("refused", f"The server refused it: {_quote(code, reply)}")
    return _Verdict("pending", f"The server will not take it yet: {_quote(code, reply)}")


@contextmanager
def _explained(options: MailSection) -> Iterator[None]:
    try:
        yield
    except (OSError, UnicodeError) as error:  # smtplib's and ssl's errors are OSErrors too
        raise _NotSentError(f"The mail server {_place(options)} {_diagnosis(error)}") from None


def _diagnosis(error: Exception) -> str:
    if isinstance(error, smtplib.SMTPResponseException):
        cause = _quote(error.smtp_code, error.smtp_error)
    else:
        cause = redact(str(error))
    match error:
        case ssl.SSLCertVerificationError():
            return (
                f"has a certificate that is not trusted ({error.verify_message}). Check mail.host, "
                "or set mail.ca_file to the certificate of the authority that signed it."
            )
        case ssl.SSLError():
            return f"did not agree on TLS ({cause}). Check mail.security and mail.port."
        case smtplib.SMTPAuthenticationError():
            return f"refused the login ({cause}). Check mail.username and the password."
        case smtplib.SMTPSenderRefused():
            return f"refused the sender ({cause}). Check mail.sender and mail.username."
        case smtplib.SMTPNotSupportedError():
            return f"lacks a feature ({cause}). Check mail.security, mail.port and mail.username."
        case _:
            return (
                f"cannot be reached, or broke off ({cause}). "
                "Check that it is running, and mail.host, mail.port and mail.security."
            )


def _quote(code: int, reply: bytes | str) -> str:
    text = reply.decode(errors="replace") if isinstance(reply, bytes) else reply
    printable = "".join(each if each.isprintable() else " " for each in redact(text))
    return f"{code} {printable[:300]}"


def _port(options: MailSection) -> int:
    return options.port or DEFAULT_PORTS[options.security]


def _place(options: MailSection) -> str:
    return f"{options.host}:{_port(options)}"
