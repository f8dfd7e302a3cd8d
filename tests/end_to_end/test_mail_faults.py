"""A real mail server that is down, refuses, hangs or cannot be trusted."""

from datetime import date

import pytest

from nightrisk.service import Service
from tests.support.faults import (
    BREACHED,
    DAY,
    NEXT_DAY,
    NO_REPORT,
    assert_undisturbed,
    kill_before,
    subjects,
)
from tests.support.smtp import PASSWORD_ENV, SmtpServer

RUN = ("run", "--as-of", DAY, *NO_REPORT)
THE_MAIL = f"[BREACH] growth, {DAY}"
RISK, GONE, NEW = "risk@example.com", "gone@example.com", "new@example.com"


def states(desk):
    return {row["recipient"]: row["status"] for row in desk.ask("SELECT * FROM v_deliveries")}


def also_to(address):
    return BREACHED.replace(f'"{RISK}"', f'"{RISK}", "{address}"')


def test_mail_waits_for_the_server_and_then_goes_once_in_order(any_desk, smtp):
    smtp.stop()
    failed = any_desk.cli(*RUN)
    assert failed.status == 1
    assert "cannot be reached" in failed.err
    assert "pending" in any_desk.ok("status").out
    assert not Service(any_desk.config).deliver()
    assert any_desk.value("SELECT COUNT(*) FROM delivery_events") == 2  # queued, and one reason

    smtp.start()
    any_desk.night(NEXT_DAY, NO_REPORT)
    assert "nothing to send" in any_desk.ok("mail", "resend").out
    assert subjects(smtp) == [THE_MAIL, f"[BREACH] growth, {NEXT_DAY}"]
    assert_undisturbed(any_desk, DAY, NEXT_DAY)


def test_a_refused_recipient_holds_up_nobody_and_is_resent_alone(desk, smtp):
    desk.configure(also_to(GONE), mail=smtp.settings())
    smtp.recipient_replies[GONE] = "550 No such user"
    failed = desk.cli(*RUN)
    assert failed.status == 1
    assert "550 No such user" in failed.err
    assert states(desk) == {RISK: "sent", GONE: "refused"}

    smtp.recipient_replies.clear()
    desk.ok(*RUN)
    assert len(smtp.received) == 1
    desk.ok("mail", "resend")
    assert [mail.recipients for mail in smtp.received] == [(RISK,), (GONE,)]
    assert_undisturbed(desk, DAY)


def test_a_corrected_address_gets_the_report_and_the_wrong_one_is_dropped(desk, smtp):
    desk.configure(also_to(GONE), mail=smtp.settings())
    smtp.recipient_replies[GONE] = "550 No such user"
    desk.cli(*RUN)
    assert GONE in desk.ok("status").out

    desk.configure(also_to(NEW), mail=smtp.settings())
    assert GONE not in desk.ok("status").out
    desk.ok("mail", "resend", "--run-id", 1, "--recipient", NEW)
    assert [mail.recipients for mail in smtp.received] == [(RISK,), (NEW,)]
    assert desk.cli("mail", "resend", "--run-id", 99).status == 2


def test_doctor_offers_every_recipient_the_committee_included(desk, smtp):
    desk.configure(BREACHED, mail=smtp.settings(), committee={"recipients": [GONE]})
    smtp.recipient_replies[GONE] = "554 5.7.1 Relay access denied"
    checked = desk.cli("doctor")
    assert checked.status == 1
    assert "FAILED  mail" in checked.out
    assert f"{GONE}: The server refused it: 554 5.7.1 Relay access denied" in checked.out


def test_a_refused_login_is_left_alone_until_a_person_asks(desk, tmp_path, monkeypatch):
    monkeypatch.setenv(PASSWORD_ENV, "a password")
    with SmtpServer(tmp_path, login=("risk", "a password")) as server:
        desk.configure(BREACHED, mail=server.settings())
        server.login_reply = "535 5.7.8 Account disabled"
        assert "refused the login" in desk.cli(*RUN).err
        assert not Service(desk.config).deliver()
        assert server.logins == 1
        assert desk.value("SELECT COUNT(*) FROM delivery_events") == 2  # queued, and one reason

        server.login_reply = None
        desk.ok("mail", "resend")
    assert subjects(server) == [THE_MAIL]


def test_a_hang_after_data_is_unknown_and_resent_only_on_request(desk, smtp):
    desk.configure(BREACHED, mail=smtp.settings(timeout_seconds=3))
    smtp.hang_after_data = True
    assert desk.cli(*RUN).status == 1
    smtp.hang_after_data = False
    desk.ok(*RUN)
    assert (states(desk), len(smtp.received)) == ({RISK: "unknown"}, 1)

    desk.ok("mail", "resend")
    first, second = smtp.received
    assert first.content == second.content  # the same Message-ID, so a mailbox can drop it
    assert_undisturbed(desk, DAY)


@pytest.mark.parametrize("security", ["starttls", "tls"])
def test_nothing_goes_to_a_server_until_its_certificate_is_trusted(desk, tmp_path, security):
    with SmtpServer(tmp_path, security) as server:
        desk.configure(BREACHED, mail=server.settings(ca_file=None))
        failed = desk.cli(*RUN)
        assert failed.status == 1
        assert "mail.ca_file" in failed.err
        assert not server.received

        desk.configure(BREACHED, mail=server.settings())
        desk.ok(*RUN)
    assert subjects(server) == [THE_MAIL]
    assert server.received[0].encrypted
    assert_undisturbed(desk, DAY)


def test_an_altered_archive_is_rendered_again_and_never_sent(desk, smtp):
    desk.night(DAY, flags=())
    (archived,) = desk.folder.glob("reports/archive/growth/*.pdf")
    original = archived.read_bytes()
    archived.unlink()
    archived.mkdir()  # so that it cannot be put back
    assert "lost or altered" in desk.cli("mail", "resend", "--run-id", 1).err
    assert desk.value("SELECT pdf_path FROM v_deliveries").endswith(archived.name)

    archived.rmdir()
    archived.write_bytes(b"altered")
    desk.ok("mail", "resend")
    assert [list(mail.attachments.values()) for mail in smtp.received] == [[original]] * 2
    assert archived.read_bytes() == original


def test_a_night_that_cannot_be_read_back_holds_up_no_later_mail(desk, smtp):
    kill_before("nightrisk.pipeline.run.publish_pending", desk, *RUN)
    desk.execute("UPDATE charts SET y = 'damaged'")
    assert desk.cli("run", "--as-of", NEXT_DAY, *NO_REPORT).status == 1
    assert subjects(smtp) == [f"[FAILED] growth, {DAY}", f"[BREACH] growth, {NEXT_DAY}"]


def test_the_schedulers_failure_mail_waits_for_the_server_without_a_database(desk, smtp):
    desk.configure(BREACHED, mail=smtp.settings(), database={"url": "sqlite:///prices.csv/x.db"})
    service = Service(desk.config)
    smtp.stop()
    assert not service.run_scheduled("growth", date.fromisoformat(DAY), last_try=True)
    assert not service.deliver()

    smtp.start()
    assert service.deliver()
    assert service.deliver()
    assert subjects(smtp) == [f"[FAILED] growth, {DAY}"]
