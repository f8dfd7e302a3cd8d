import pytest
from pydantic import ValidationError

from nightrisk.config.site import ComputeSection, MailSection, ScheduleSection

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
        (ScheduleSection, {"time": 1830}, "time of day in quotes"),
        (ScheduleSection, {"deadline": "06:30+01:00"}, "no offset"),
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
