import pytest
from pydantic import ValidationError

from nightrisk.config.load import load_config
from nightrisk.config.site import ComputeSection, MailSection, ScheduleSection
from nightrisk.errors import InputError

LOGIN = {"username": "risk", "password_env": "SMTP_PASSWORD"}


@pytest.mark.parametrize(
    ("section", "values", "advice"),
    [
        (MailSection, {"sender": "risk@example.com\n"}, "one address on one line"),
        (MailSection, {"sender": "A\nBcc x <risk@example.com>"}, "one address on one line"),
        (MailSection, {"sender": "a@example.com, b@example.com"}, "one address on one line"),
        (MailSection, {"sender": "Risk, Desk <risk@example.com>"}, "in quotes"),
        (MailSection, {"host": "smtp.example.com:587"}, "a name alone"),
        (MailSection, {"username": "risk"}, "both username and password_env"),
        (MailSection, {"host": "smtp.example.com", "security": "none", **LOGIN}, "unencrypted"),
        (ScheduleSection, {"timezone": "New York"}, "name a time zone"),
        (ScheduleSection, {"timezone": "America"}, "name a time zone"),
        (ScheduleSection, {"timezone": ""}, "name a time zone"),
        (ScheduleSection, {"heartbeat_url": "example.com/ping"}, "http or https"),
        (ScheduleSection, {"heartbeat_url": "https://a:b@example.com/"}, "or a login"),
        (ComputeSection, {"dask": "local"}, "scheduler's address"),
    ],
)
def test_a_bad_setting_is_refused_with_advice(section, values, advice):
    with pytest.raises(ValidationError, match=advice):
        section(**values)


@pytest.mark.parametrize(
    "sender", ["nightrisk@localhost", '"Risk, Desk" <r@example.com>', "リスク <r@example.com>"]
)
def test_usual_senders_are_accepted(sender):
    assert MailSection(sender=sender).sender == sender


@pytest.mark.parametrize("line", ["time = 1830", 'time = "1830"', 'deadline = "06:30+01:00"'])
def test_a_time_that_would_be_misread_is_refused(tmp_path, line):
    path = tmp_path / "nightrisk.toml"
    path.write_text(f'[schedule]\n{line}\n[[portfolio]]\nname = "x"\npositions = "x.csv"\n')
    with pytest.raises(InputError, match=r"line 2: schedule.* should be (a|in a valid) time"):
        load_config(path)
