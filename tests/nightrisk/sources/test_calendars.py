from datetime import UTC, date, datetime

import exchange_calendars
import pytest

from nightrisk.domain import exchanges
from nightrisk.errors import InputError
from nightrisk.sources import calendars
from nightrisk.sources.closures import first_unknown_day


def test_new_york_has_its_published_trading_days():
    assert len(calendars.sessions("XNYS", date(2023, 1, 1), date(2023, 12, 31))) == 250
    assert calendars.next_session("XNYS", date(2001, 9, 10)) == date(2001, 9, 17)
    assert calendars.previous_session("NYSE", date(2024, 7, 5)) == date(2024, 7, 3)
    assert not calendars.is_session("XNYS", date(2024, 7, 4))
    assert calendars.calendar_zone("XNYS").key == "America/New_York"


def test_days_outside_the_usual_span_are_known_too():
    assert calendars.next_session("XNYS", date(1987, 12, 24)) == date(1987, 12, 28)


def test_a_half_day_closes_early():
    day = date(2024, 11, 29)
    assert calendars.session_open("XNYS", day) == datetime(2024, 11, 29, 14, 30, tzinfo=UTC)
    assert calendars.session_close("XNYS", day) == datetime(2024, 11, 29, 18, tzinfo=UTC)
    before, after = (datetime(2024, 11, 29, 17, 59, tzinfo=UTC), datetime(2024, 12, 1, tzinfo=UTC))
    assert calendars.last_closed_session("XNYS", before) == date(2024, 11, 27)
    assert calendars.last_closed_session("XNYS", after) == day


def test_a_calendar_that_has_run_out_falls_back_to_weekdays_and_says_so():
    last_year = exchange_calendars.exchange_calendar_xses.XSESExchangeCalendar.bound_max().year
    june = date(last_year + 1, 6, 1)
    days = calendars.sessions("XSES", june, june.replace(day=28))
    assert len(days) == 20
    assert calendars.session_close("XSES", days[0].item()).hour == 9  # 17:00 in Singapore
    assert first_unknown_day("XSES", date(last_year, 12, 1)).year == last_year + 1
    assert first_unknown_day("XSES", june.replace(year=last_year)) is None


@pytest.mark.parametrize("code", ["XKUW", "DSMD", "XCAI"])
def test_some_weeks_run_from_sunday_to_thursday(code):
    week = calendars.sessions(code, date(2024, 3, 2), date(2024, 3, 8)).tolist()
    assert [f"{day:%a}" for day in week] == ["Sun", "Mon", "Tue", "Wed", "Thu"]


def test_an_unknown_calendar_or_an_absurd_date_is_refused():
    with pytest.raises(InputError, match="no trading calendar named 'MOON'"):
        calendars.is_session("MOON", date(2024, 1, 2))
    with pytest.raises(InputError, match="from 1900 to 2199"):
        calendars.is_session("XNYS", date(24, 1, 2))


def test_every_exchange_in_our_table_has_a_calendar():
    assert all(calendars.calendar_zone(each.calendar) for each in exchanges._EXCHANGES)


@pytest.mark.parametrize(
    ("symbol", "currency", "code"),
    [
        ("BRK.B", "USD", "XNYS"),
        ("CSPX.L", "USD", "XLON"),
        ("MC.PA", "EUR", "XPAR"),
        ("VOD", "GBp", "XLON"),
        ("BTC-USD", "USD", "24/7"),
        ("JPY=X", "JPY", "24/5"),
        ("FUND", "KWD", "XKUW"),
        ("FUND", "NGN", "24/5"),
    ],
)
def test_a_symbol_finds_its_calendar(symbol, currency, code):
    assert exchanges.symbol_calendar(symbol, currency) == code
