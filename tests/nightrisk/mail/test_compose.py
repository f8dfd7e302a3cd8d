from datetime import UTC, datetime
from email import message_from_bytes, policy

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nightrisk.domain.mail import Attachment, MailBody
from nightrisk.errors import InputError, NightriskError
from nightrisk.mail.compose import compose
from nightrisk.mail.outbox import save

PDF = bytes(range(256)) * 4
HEADERS = [
    *("From", "To", "Subject", "Date", "Message-ID", "Auto-Submitted"),
    *("MIME-Version", "Content-Type"),
]
AWKWARD_NAMES = [
    "<b>A&B</b>",
    "{{ 7*7 }}",
    "=1+1",
    "../x",
    'O\'Neil "Growth"',
    "成長ファンド " * 20 + "Рост نمو",
    "=?utf-8?q?x=0ABcc:_spy@example.com?=",
    "x" * 200,
]


def message(subject="[OK] Growth", filename="a.pdf", text="Text", **changes):
    arguments = {
        "sender": "risk@example.com",
        "recipients": ["a@example.com", "b@example.com"],
        "message_id": "run-7@example.com",
        "sent_at": datetime(2024, 8, 5, 22, 30, tzinfo=UTC),
        "attachments": [Attachment(filename, "application/pdf", PDF)],
    }
    return compose(MailBody(subject, text, "<p>Größe</p>"), **arguments | changes)


def as_read(composed):
    content = composed.as_bytes()
    assert content.isascii()
    assert max(map(len, content.splitlines())) <= 998
    return message_from_bytes(content, policy=policy.default)


def test_a_reader_gets_both_bodies_and_the_attachment():
    read = as_read(message(text="VaR 3.4% – €1m"))

    assert read.get_body(("plain",)).get_content() == "VaR 3.4% – €1m\n"
    assert read.get_body(("html",)).get_content() == "<p>Größe</p>\n"
    assert [(a.get_filename(), a.get_content()) for a in read.iter_attachments()] == [
        ("a.pdf", PDF)
    ]
    assert read["To"] == "a@example.com, b@example.com"
    assert read["Message-ID"] == "<run-7@example.com>"
    assert read["Date"].datetime == datetime(2024, 8, 5, 22, 30, tzinfo=UTC)


@pytest.mark.parametrize("name", AWKWARD_NAMES)
def test_an_awkward_name_reaches_the_subject_unchanged(name):
    read = as_read(message(f"[OK] {name}, 2024-08-05", filename=f"{name}.pdf"))

    assert read["Subject"] == f"[OK] {name}, 2024-08-05"
    assert read.keys() == HEADERS
    (attachment,) = read.iter_attachments()
    assert "Bcc" not in attachment
    assert attachment.get_filename().endswith(".pdf")
    assert "/" not in attachment.get_filename()


@pytest.mark.parametrize("line_break", ["\n", "\r\n", "\r", "\x0b", "\x85", "\u2028", "\0"])
def test_a_line_break_in_a_subject_becomes_a_space(line_break):
    read = as_read(message(f"A{line_break}Bcc: spy@example.com{line_break}"))

    assert read["Subject"] == "A Bcc: spy@example.com"
    assert read.keys() == HEADERS


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.text(st.characters(exclude_categories=()), max_size=120))
def test_no_text_changes_the_structure_of_a_message(text):
    read = as_read(message(f"[OK] {text}", filename=f"{text}.pdf", text=text))

    assert read.keys() == HEADERS
    assert [each.get_content() for each in read.iter_attachments()] == [PDF]


@pytest.mark.parametrize("name", ["Risk Desk", "Risk, Desk", "リスク管理"])
def test_a_sender_may_have_a_name(name):
    (sender,) = as_read(message(sender=f'"{name}" <risk@example.com>'))["From"].addresses

    assert (sender.display_name, sender.addr_spec) == (name, "risk@example.com")


@pytest.mark.parametrize("address", ["a@example.com\n", "a@example.com, spy@example.com", ""])
def test_anything_but_a_plain_recipient_is_refused(address):
    with pytest.raises(InputError, match="not a plain mail address"):
        message(recipients=[address])


def test_saving_again_leaves_one_identical_file(tmp_path):
    first = save(message(recipients=[]), tmp_path / "outbox").read_bytes()
    path = save(message(recipients=[], message_id="<run-7@example.com>"), tmp_path / "outbox")

    assert list(path.parent.iterdir()) == [tmp_path / "outbox" / "run-7@example.com.eml"]
    assert path.read_bytes() == first
    assert b"\nSubject: [OK] Growth\n" in first


def test_message_ids_neither_leave_the_outbox_nor_share_a_file(tmp_path):
    paths = {save(message(message_id=f"{id_}@x"), tmp_path) for id_ in ("a/b", "a_b", "/a", "a|b")}

    assert paths == set(tmp_path.iterdir())
    assert len(paths) == 4


def test_an_outbox_that_cannot_be_written_is_explained(tmp_path):
    (tmp_path / "outbox").write_text("a file")

    with pytest.raises(NightriskError, match=r"outbox.*cannot be written.*permissions"):
        save(message(), tmp_path / "outbox")
