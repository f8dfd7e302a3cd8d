import io
import json
import logging
import sys
from datetime import date

import pytest

from nightrisk import logs

log = logging.getLogger("nightrisk.test")


@pytest.fixture(autouse=True)
def fresh_logging(monkeypatch):
    monkeypatch.setattr(logs, "_secrets", set())
    monkeypatch.setattr(logging.root, "handlers", [])
    yield
    logging.getLogger("nightrisk").setLevel(logging.NOTSET)
    logging.captureWarnings(False)


def test_json_lines_carry_the_run_and_each_steps_time(capsys):
    logs.start_logging("info", as_json=True)
    with logs.run_context(portfolio="成長"), logs.run_context(run_id=7):
        with logs.step("load", as_of=date(2024, 8, 5)):
            pass
        with pytest.raises(ZeroDivisionError), logs.step("assess"):
            _ = 1 / 0
    log.info("outside")

    load, assess, outside = map(json.loads, capsys.readouterr().err.splitlines())
    assert load.pop("seconds") >= 0
    assert load.pop("time").endswith("+00:00")
    assert load == {
        "level": "INFO",
        "message": "load finished",
        "portfolio": "成長",
        "run_id": 7,
        "step": "load",
        "as_of": "2024-08-05",
    }
    assert assess["message"] == "assess failed"
    assert "run_id" not in outside


def test_a_record_is_one_line_and_is_written_once(capsys):
    logs.start_logging("INFO")
    logs.start_logging("WARNING")
    with logs.run_context(portfolio="A\nB"):
        log.info("hidden")
        log.warning("one\ntwo\x1b")

    (line,) = capsys.readouterr().err.splitlines()
    assert line.endswith(r' WARNING one\ntwo\x1b portfolio="A\nB"')


@pytest.mark.parametrize("as_json", [False, True])
def test_a_secret_reaches_no_message_field_or_traceback(capsys, as_json):
    secret = 'hunter2 "é"\\/@'
    logs.keep_secret(secret)
    logs.start_logging("INFO", as_json)
    with logs.run_context(note=secret):
        logging.getLogger("library").error("%r", secret, exc_info=ValueError(secret))

    written = capsys.readouterr().err
    assert "hunter2" not in written
    assert written.count("***") == 3


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("at postgresql://risk:p@ss/w:rd@db:5432/risk.", "at postgresql://risk:***@db:5432/risk."),
        ("postgresql://risk:1234@db/risk", "postgresql://risk:***@db/risk"),
        ("postgresql://db/risk?password=abc&x=1", "postgresql://db/risk?password=***&x=1"),
        ("host=db password='a b' user=risk", "host=db password=*** user=risk"),
        ("tcp://db:8786 told a@example.com", "tcp://db:8786 told a@example.com"),
    ],
)
def test_passwords_in_connection_strings_are_hidden_unasked(text, expected):
    logs.keep_secret("")

    assert logs.redact(text) == expected


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize("stream", [io.StringIO, Terminal])
def test_progress_is_drawn_only_on_a_terminal(monkeypatch, stream):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stderr", written := stream())

    with logs.step("calibrate [b]"):
        assert list(logs.with_progress(map)(abs, [-1, -2, -3])) == [1, 2, 3]

    if stream is Terminal:
        assert "calibrate [b]" in written.getvalue()
        assert "3/3" in written.getvalue()
    else:
        assert written.getvalue() == ""
