from datetime import UTC, datetime, timedelta

import pytest

from nightrisk.domain.mail import Attachment, MailBody
from nightrisk.errors import NightriskError
from nightrisk.mail.compose import compose
from nightrisk.mail.smtp import check_server, forget_refused_logins, send
from tests.support.smtp import PASSWORD_ENV, SmtpServer

A, B, C = EVERYONE = ("a@example.com", "b@example.com", "c@example.com")
NOW = datetime(2024, 8, 5, tzinfo=UTC)
TEXT = "Above\n.\n..two dots\nbelow\n"
MESSAGE = compose(
    MailBody("[OK] 成長, 2024-08-05", TEXT, "<p>Fine</p>"),
    sender="risk@example.com",
    recipients=EVERYONE,
    message_id="run-1@example.com",
    sent_at=NOW,
    attachments=[Attachment("a.pdf", "application/pdf", b"%PDF\r\n.\r\n\xff")],
)


@pytest.fixture
def server(tmp_path):
    with SmtpServer(tmp_path) as running:
        yield running


def deliver(options, before_data=lambda accepted: None, now=NOW):
    return send(MESSAGE, EVERYONE, options, before_data, now)


def verdict(options):
    """The status and detail that every recipient shares."""
    (shared,) = {(outcome.status, outcome.detail) for outcome in deliver(options)}
    return shared


@pytest.mark.parametrize("password", ["s3cret phrase", "pässwörd-密"])
@pytest.mark.parametrize("security", ["none", "starttls", "tls"])
def test_a_message_arrives_intact_after_a_login(tmp_path, monkeypatch, security, password):
    monkeypatch.setenv(PASSWORD_ENV, password)
    with SmtpServer(tmp_path, security, login=("risk", password)) as server:
        assert "logged in as risk" in check_server(server.options(), EVERYONE)
        assert verdict(server.options(sender="Desk <risk@example.com>")) == ("sent", "250 Queued")

    (mail,) = server.received
    assert (mail.sender, mail.recipients) == ("risk@example.com", EVERYONE)
    assert mail.encrypted == (security != "none")
    assert mail.message["Subject"] == "[OK] 成長, 2024-08-05"
    assert mail.message.get_body(("plain",)).get_content() == TEXT
    assert mail.attachments == {"a.pdf": b"%PDF\r\n.\r\n\xff"}


def test_mail_waits_while_the_server_is_down_and_goes_when_it_is_back(server):
    server.stop()
    status, detail = verdict(server.options())
    assert status == "pending"
    assert f"127.0.0.1:{server.port} cannot be reached" in detail
    with pytest.raises(NightriskError, match="cannot be reached"):
        check_server(server.options(), EVERYONE)

    server.start()
    assert verdict(server.options())[0] == "sent"
    assert len(server.received) == 1


def test_each_recipient_has_an_outcome_of_its_own(server):
    server.recipient_replies = {A: "450 Mailbox busy", C: "550 No such user"}
    announced = []

    outcomes = deliver(server.options(), lambda to: announced.append((to, len(server.received))))

    statuses = [(each.recipient, each.status) for each in outcomes]
    assert statuses == [(A, "pending"), (B, "sent"), (C, "refused")]
    assert "550 No such user" in outcomes[2].detail
    assert announced == [([B], 0)]
    assert [mail.recipients for mail in server.received] == [(B,)]


@pytest.mark.parametrize(("reply", "status"), [("550 No", "refused"), ("530 Log in", "pending")])
def test_nothing_is_announced_when_nobody_is_accepted(server, reply, status):
    server.recipient_replies = dict.fromkeys(EVERYONE, reply)

    outcomes = deliver(server.options(), lambda to: pytest.fail("no DATA should follow"))

    assert [each.status for each in outcomes] == [status] * 3


@pytest.mark.parametrize(
    ("reply", "status"),
    [("451 Later", "pending"), ("552 Too large", "refused"), ("gibberish", "unknown")],
)
def test_the_answer_to_the_message_decides(server, reply, status):
    server.data_reply = reply

    assert verdict(server.options())[0] == status


def test_a_hang_after_data_is_unknown(server):
    server.hang_after_data = True

    status, detail = verdict(server.options(timeout_seconds=2))

    assert status == "unknown"
    assert "mail resend" in detail
    assert len(server.received) == 1


def test_a_connection_lost_before_the_message_is_safe_to_retry(server):
    server.drop_before_data = True
    server.recipient_replies = {C: "550 No such user"}

    outcomes = deliver(server.options())

    assert [each.status for each in outcomes] == ["pending", "pending", "refused"]
    assert server.received == []


def test_nothing_is_sent_if_the_sending_cannot_be_recorded(server):
    def full_disk(accepted):
        raise OSError("No space left on device")

    with pytest.raises(OSError, match="No space"):
        deliver(server.options(), full_disk)

    assert server.received == []


@pytest.mark.parametrize("security", ["starttls", "tls"])
@pytest.mark.parametrize(
    ("name", "changes"), [("127.0.0.1", {"ca_file": None}), ("another.test", {})]
)
def test_an_untrusted_certificate_gets_no_mail(tmp_path, security, name, changes):
    with SmtpServer(tmp_path, security, certified_name=name) as server:
        status, detail = verdict(server.options(**changes))

    assert status == "pending"
    assert "certificate that is not trusted" in detail
    assert server.received == []


@pytest.mark.parametrize("security", ["starttls", "tls"])
def test_there_is_no_fallback_to_plain_text(server, security):
    status, detail = verdict(server.options(security=security))

    assert status == "pending"
    assert "mail.security" in detail
    assert server.received == []


def test_faults_in_our_own_settings_keep_mail_pending_and_hide_the_password(tmp_path, monkeypatch):
    with SmtpServer(tmp_path, "starttls", login=("risk", "right")) as server:
        monkeypatch.delenv(PASSWORD_ENV, raising=False)
        unset = verdict(server.options(password_env="hunter2_by_mistake"))
        anonymous = verdict(server.options(username=None, password_env=None))
        no_authority = verdict(server.options(ca_file=tmp_path / "missing.pem"))
        monkeypatch.setenv(PASSWORD_ENV, "hunter2-wrong")
        wrong = verdict(server.options())

    assert {unset[0], anonymous[0], no_authority[0], wrong[0]} == {"pending"}
    assert "mail.password_env names is not set" in unset[1]
    assert "refused the sender (530" in anonymous[1]
    assert "missing.pem: no certificate can be read" in no_authority[1]
    assert "refused the login (535 Not ('risk', '***'))" in wrong[1]
    assert "hunter2" not in unset[1] + wrong[1]


@pytest.fixture
def guarded(tmp_path, monkeypatch):
    """A server that wants a login, for which we hold the wrong password."""
    monkeypatch.setenv(PASSWORD_ENV, "hunter2-wrong")
    with SmtpServer(tmp_path, login=("risk", "hunter2-right")) as running:
        yield running
    forget_refused_logins()


def minutes_with_a_login(server, hours):
    """Three messages are tried every ten minutes, as by the scheduler."""
    minutes = []
    for minute in range(0, 60 * hours, 10):
        before = server.logins
        for _ in range(3):
            outcomes = deliver(server.options(), now=NOW + timedelta(minutes=minute))
            assert {outcome.status for outcome in outcomes} == {"pending"}
        minutes += [minute] * (server.logins - before)
    return minutes


@pytest.mark.parametrize("without", [[], ["PLAIN"], ["LOGIN"]])
def test_a_wrong_password_gets_one_try_and_then_ever_fewer(guarded, monkeypatch, without):
    guarded.without_mechanisms = without
    assert minutes_with_a_login(guarded, 16) == [60 * hour for hour in (0, 1, 3, 7, 11, 15)]

    monkeypatch.setenv(PASSWORD_ENV, "hunter2-right")
    assert verdict(guarded.options())[0] == "sent"


def test_a_login_that_fails_for_the_moment_is_tried_again_sooner(guarded):
    guarded.login_reply = "454 4.7.0 Temporary authentication failure"
    assert minutes_with_a_login(guarded, 2) == [0, 10, 20, 40, 80]


@pytest.mark.parametrize(
    "reply", ["554 5.7.1 Relay access denied", "454 4.7.1 Relay access denied"]
)
def test_the_check_fails_on_a_server_that_will_not_relay(server, reply):
    server.recipient_replies[B] = reply
    with pytest.raises(NightriskError, match=f"mail for {B}: .*{reply}.*mail.username") as caught:
        check_server(server.options(), EVERYONE)

    assert A not in str(caught.value)
    assert "accepts mail" in check_server(server.options(), [A, C])
    assert server.received == []
