import logging
import os
import signal
import threading
from collections import defaultdict
from contextlib import contextmanager
from datetime import date, datetime, timedelta
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from nightrisk import scheduler
from nightrisk.config.file import Config
from nightrisk.errors import InputError, LockedError, NightriskError
from nightrisk.scheduler import Dispatcher, serve
from tests.support.scheduling import clock_before_night, serving


def utc(text):
    return datetime.fromisoformat(f"2024-{text}Z")


def day(text):
    return date.fromisoformat(f"2024-{text}")


def configure(calendars=("XNYS",), **schedule):
    books = [{"name": code, "calendar": code, "positions": "p.csv"} for code in calendars]
    return Config(portfolio=books, schedule=schedule)


class Site:
    """A fake service. `log` has every try as (time, portfolio or "pack", day or month)."""

    def __init__(self, now, finished=()):
        self.now = utc(now)
        self.finished = defaultdict(set, XNYS=set(map(day, finished)))
        self.attempted = defaultdict(set, XNYS=set(self.finished["XNYS"]))
        self.packed = set()
        self.log = []
        self.last_tries = []
        self.deliveries = 0
        self.night_succeeds = lambda portfolio, as_of: True
        self.pack_error = None
        self.database_is_up = True

    def start(self, config):
        return Dispatcher(config, self, lambda: self.now, threading.Event())

    def run(self, dispatcher, until):
        while self.now < utc(until):
            wake = dispatcher.do_what_is_due()
            assert wake > self.now
            self.now = min(wake, utc(until))

    def tried(self, portfolio="XNYS"):
        return [what for _, who, what in self.log if who == portfolio]

    def times(self, what):
        return [when for when, _, each in self.log if each == what]

    def finished_days(self, portfolio):
        self._connect()
        return set(self.finished[portfolio])

    def first_day(self, portfolio):
        self._connect()
        return min(self.attempted[portfolio], default=None)

    def packed_months(self):
        self._connect()
        return set(self.packed)

    def run_scheduled(self, portfolio, as_of, last_try):
        self.log.append((f"{self.now:%m-%d %H:%M}", portfolio, f"{as_of:%m-%d}"))
        self.last_tries.append(last_try)
        self._connect()
        self.attempted[portfolio].add(as_of)
        if succeeded := self.night_succeeds(portfolio, as_of):
            self.finished[portfolio].add(as_of)
        return succeeded

    def run_pack(self, month):
        self.log.append((f"{self.now:%m-%d %H:%M}", "pack", month))
        if self.pack_error:
            raise self.pack_error
        self.packed.add(month)

    def deliver(self):
        self._connect()
        self.deliveries += 1
        return True

    def _connect(self):
        if not self.database_is_up:
            raise ConnectionError("no database")


@pytest.fixture(autouse=True)
def few_idle_rounds(monkeypatch):
    monkeypatch.setattr(scheduler, "LONGEST_SLEEP", timedelta(hours=11))


def test_an_empty_run_table_owes_only_the_latest_due_day():
    site = Site("08-06 22:29")  # closed, but a minute before its night

    site.run(site.start(configure()), until="08-06 23:00")

    assert site.log == [("08-06 22:29", "XNYS", "08-05"), ("08-06 22:30", "XNYS", "08-06")]


def test_a_week_of_downtime_is_caught_up_oldest_first_with_its_pack():
    site = Site("12-04 15:00", finished=["11-22", "11-25"])

    site.run(site.start(configure()), until="12-05 12:00")

    order = ["11-26", "11-27", "11-29", "2024-11", "12-02", "12-03", "12-04"]  # not Thanksgiving
    assert [what for *_, what in site.log] == order
    assert site.last_tries == [True] * 5 + [False]


@pytest.mark.parametrize("time", ["18:30", "00:30", "14:00"])
@pytest.mark.parametrize(
    ("first", "down", "up", "last", "new_york", "london", "months"),
    [
        ("03-05", "03-14", "03-22", "04-03", {"03-29"}, {"03-29", "04-01"}, ["2024-03"]),
        ("10-24", "11-07", "11-26", "12-03", {"11-28"}, set(), ["2024-10", "2024-11"]),
    ],
    ids=["spring", "autumn"],
)
def test_every_due_day_runs_exactly_once_through_downtime_holidays_and_clock_changes(
    time, first, down, up, last, new_york, london, months
):
    config = configure(("XNYS", "XLON"), time=time)
    site = Site(f"{first} 12:00")
    site.run(site.start(config), until=f"{down} 12:00")
    site.now = utc(f"{up} 12:00")
    site.run(site.start(config), until=f"{last} 12:00")

    days = [day(first) + timedelta(n) for n in range(-1, (day(last) - day(first)).days)]
    weekdays = [f"{each:%m-%d}" for each in days if each.weekday() < 5]
    assert site.tried("XNYS") == [each for each in weekdays if each not in new_york]
    assert site.tried("XLON") == [each for each in weekdays if each not in london]
    assert site.tried("pack") == months


def test_each_portfolio_keeps_its_own_clock_through_the_changes():
    site = Site("03-08 12:00")

    site.run(site.start(configure(("XNYS", "XLON"))), until="04-03 00:00")

    assert site.times("03-08") == ["03-08 18:30", "03-08 23:30"]
    assert site.times("03-11") == ["03-11 18:30", "03-11 22:30"]
    assert site.times("04-02") == ["04-02 17:30", "04-02 22:30"]
    assert site.times("2024-03") == ["03-28 22:30"]  # both are shut on Good Friday


def test_a_failing_night_is_retried_hourly_until_its_deadline_then_once_for_each_start():
    site = Site("08-05 12:00", finished=["08-02"])
    site.night_succeeds = lambda portfolio, as_of: as_of != day("08-05")

    site.run(site.start(configure()), until="08-08 00:00")

    morning = [f"08-06 {hour:02}:30" for hour in range(11)]
    assert site.times("08-05") == ["08-05 22:30", "08-05 23:30", *morning]
    assert site.last_tries[:13] == [False] * 12 + [True]
    assert site.tried()[13:] == ["08-06", "08-07"]

    site.log.clear()
    site.run(site.start(configure()), until="08-08 12:00")
    assert site.tried() == ["08-05"]


@pytest.mark.parametrize("error", [NightriskError("no prices"), KeyError("bug"), SystemExit(1)])
def test_a_failure_stops_neither_other_portfolios_nor_the_retry(error, caplog):
    def fails_at_first(portfolio, as_of):
        if len(site.log) == 1:
            raise error
        return True

    site = Site("08-05 23:00")
    site.night_succeeds = fails_at_first

    site.run(site.start(configure(("XNYS", "XLON"))), until="08-06 12:00")

    tries = [(when, who) for when, who, _ in site.log]
    assert tries == [("08-05 23:00", "XNYS"), ("08-05 23:00", "XLON"), ("08-06 00:00", "XNYS")]
    assert "the night of 2024-08-05 for XNYS failed" in caplog.text


def test_nights_are_tried_without_the_database_and_none_is_forgotten():
    site = Site("08-05 12:00", finished=["08-02"])
    dispatcher = site.start(configure())
    site.run(dispatcher, until="08-05 13:00")
    site.database_is_up = False
    site.run(dispatcher, until="08-06 23:00")
    assert site.last_tries.count(True) == 1  # the try that mails the failure

    site.database_is_up = True
    site.run(dispatcher, until="08-07 12:00")
    assert site.times("08-06") == ["08-06 22:30", "08-06 23:30"]

    site.run(site.start(configure()), until="08-07 13:00")
    assert site.finished["XNYS"] == {day("08-02"), day("08-05"), day("08-06")}


def test_the_pack_waits_for_the_last_nights_retries_but_not_for_ever():
    site = Site("07-31 12:00", finished=["07-30"])
    site.night_succeeds = lambda portfolio, as_of: as_of != day("07-31")

    site.run(site.start(configure()), until="08-05 00:00")

    assert site.times("2024-07") == ["08-01 10:30"]


def test_a_failing_pack_is_retried_for_a_day_and_holds_up_no_night():
    site = Site("07-31 12:00", finished=["07-30"])
    site.pack_error = NightriskError("no fonts")

    site.run(site.start(configure()), until="08-06 00:00")

    assert site.times("2024-07")[:2] == ["07-31 22:30", "07-31 23:30"]
    assert site.times("2024-07")[-1] == "08-02 10:30"
    assert site.tried() == ["07-31", "08-01", "08-02", "08-05"]


def test_one_old_run_does_not_start_years_of_mail(caplog):
    site = Site("08-10 12:00", finished=["01-02"])

    site.run(site.start(configure(catch_up_days=3)), until="08-10 13:00")

    assert site.tried() == ["08-06", "08-07", "08-08", "08-09"]
    assert site.tried("pack") == []
    assert caplog.text.count("backfill --from 2024-01-03 --to 2024-08-05") == 1


def test_being_locked_out_does_not_use_up_an_overdue_nights_one_try():
    def locked_for_a_while(portfolio, as_of):
        if site.now < utc("08-07 12:02"):
            raise LockedError("busy")
        return True

    site = Site("08-07 12:00", finished=["08-02"])
    site.night_succeeds = locked_for_a_while

    site.run(site.start(configure()), until="08-07 13:00")

    assert site.times("08-05") == ["08-07 12:00", "08-07 12:01", "08-07 12:02"]
    assert site.times("08-06") == ["08-07 12:02"]


def test_mail_is_drained_even_when_no_night_is_due():
    site = Site("08-10 12:00", finished=["08-09"])

    site.run(site.start(configure()), until="08-11 12:00")

    assert (site.log, site.deliveries) == ([], 3)


@contextmanager
def monitor(site, statuses):
    """Yields a heartbeat URL, and the site's time at each request."""
    requests = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            requests.append(f"{site.now:%m-%d %H:%M}")
            self.send_response(statuses[len(requests) - 1])
            self.end_headers()

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/ping/t0ken", requests
        server.shutdown()


def test_the_heartbeat_follows_finished_nights_only_and_is_retried(monkeypatch, caplog):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    site = Site("08-05 23:00")
    site.night_succeeds = lambda portfolio, as_of: as_of != day("08-06")

    with monitor(site, [503, 200, 200]) as (url, requests):
        site.run(site.start(configure(heartbeat_url=url)), until="08-08 12:00")

    assert requests == ["08-05 23:00", "08-06 10:00", "08-07 22:30"]
    assert "The heartbeat was not taken (Service Unavailable)" in caplog.text
    assert "t0ken" not in caplog.text


def test_an_unknown_calendar_is_refused_at_the_start():
    with pytest.raises(InputError, match="no trading calendar named 'NOPE'"):
        serve(configure(("NOPE",)), Site("08-05 12:00"))


def test_apscheduler_fires_the_night_when_it_is_due():
    site, config, fired = Site("08-05 12:00", finished=["08-02"]), configure(), threading.Event()
    clock = clock_before_night(config, day("08-05"), seconds=1)
    moments = []

    def note_the_moment(portfolio, as_of):
        moments.append(clock())
        fired.set()
        return True

    site.night_succeeds = note_the_moment
    with serving(config, site, clock):
        assert fired.wait(60)

    assert site.tried() == ["08-05"]
    assert moments[0] >= utc("08-05 22:30")


def test_two_schedulers_run_each_night_and_pack_once():
    site, lock, ran = Site("08-01 23:00", finished=["07-29"]), threading.Lock(), []
    first, second = site.start(configure()), site.start(configure())

    def under_the_lock(portfolio, as_of):
        if not lock.acquire(blocking=False):
            raise LockedError("busy")
        ran.append(f"{as_of:%m-%d}")
        assert second.do_what_is_due() == site.now + scheduler.RETRY_WHEN_LOCKED
        lock.release()
        return True

    site.night_succeeds = under_the_lock
    first.do_what_is_due()
    second.do_what_is_due()

    assert ran == ["07-30", "07-31", "08-01"]
    assert site.finished["XNYS"] == set(map(day, ["07-29", *ran]))
    assert site.tried("pack") == ["2024-07"]


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
def test_a_signal_lets_the_night_in_progress_finish_and_starts_no_other(number, caplog):
    caplog.set_level(logging.INFO, "nightrisk")
    site, config = Site("08-09 12:00", finished=["08-02"]), configure()
    stop, handler = threading.Event(), signal.getsignal(number)

    def interrupted(portfolio, as_of):
        os.kill(os.getpid(), number)
        return stop.wait(60)

    site.night_succeeds = interrupted
    serve(config, site, clock=clock_before_night(config, day("08-09")), stop=stop)

    assert site.tried() == ["08-05"]
    assert day("08-05") in site.finished["XNYS"]
    assert caplog.messages[-1] == "Stopped"
    assert signal.getsignal(number) is handler
