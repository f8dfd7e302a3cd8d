"""Real yfinance against a server on loopback."""

import json
import os
import shutil
import time
from datetime import UTC, date, datetime

import numpy as np
import pandas as pd
import pytest

from nightrisk.analysis.valuation.loading import load_snapshot
from nightrisk.domain.books import Book, Holding
from nightrisk.domain.prices import Split
from nightrisk.sources.fx_lag import redate_rate
from nightrisk.sources.yahoo.download import OUTAGE_STREAK
from nightrisk.sources.yahoo.throttle import UNPACED_SYMBOLS, Throttle
from tests.support.books import price_series, run_inputs, run_settings, walk
from tests.support.data import data_file
from tests.support.yahoo import FAULTS, LATER, table

CLOSES = walk(1, days=10)


def test_downloads_go_on_after_the_cache_folder_is_removed(yahoo, fetch, tmp_path):
    yahoo.add("ABC", table("2021-06-28", Close=[10.0, 11.0]))
    assert not fetch("ABC", attempts=1).failures
    shutil.rmtree(tmp_path / "cache")
    assert not fetch("ABC", attempts=1).failures


def test_every_recorded_reply_reads_as_expected(yahoo, fetch):
    folder = data_file("yahoo/chart")
    for name, expected in json.loads((folder / "expected.json").read_text()).items():
        symbol = expected.get("symbol", "UNKNOWN")
        yahoo.replay(symbol, (folder / name).read_text())
        pull = fetch(symbol, through=LATER.date(), attempts=1, fx_lag_days=0)
        if expected.get("interval") != "1d":
            cause = "not daily" if "interval" in expected else "returned no prices"
            assert not pull.series
            assert cause in pull.failures[symbol]
            continue
        series = pull.series[symbol]
        assert (pull.failures, pull.issues) == ({}, ()), name
        assert series.currency == expected["currency"]
        assert len(series.dates) == expected["bars"] - expected["null_closes"], name
        assert str(series.dates[0]) == expected["first_date"], name
        assert str(series.dates[-1]) == expected["last_date"], name
        assert series.close[-1] == expected["last_close"]
        assert series.adjusted[-1] == pytest.approx(expected["last_adjclose"], rel=1e-14)
        assert len(series.splits) == expected["events"].get("splits", 0)


def test_a_split_after_the_last_day_asked_for_is_still_undone(yahoo, fetch):
    yahoo.add("A", table("2023-06-29", Close=[25, 26, 27], Stock_Splits=[0, 0, 4], Volume=[8] * 3))
    series = fetch("A").series["A"]
    assert (series.close.tolist(), series.adjusted.tolist()) == ([100, 104], [25, 26])
    assert series.volume.tolist() == [2, 2]
    assert series.splits == (Split(date(2023, 7, 3), 4),)


def test_a_reverse_split_gives_the_true_return_and_restates_the_quantity(yahoo, fetch):
    yahoo.add("A", table("2023-06-29", Close=[19.80, 17.66], Stock_Splits=[0, 0.1]))
    series = fetch("A").series["A"]
    assert series.close == pytest.approx([1.98, 17.66])
    settings, books = run_settings(), [Book(date(2023, 6, 29), (Holding("A", quantity=1000),))]
    snapshot = load_snapshot(settings, run_inputs(settings, {"A": series}, books))
    assert np.expm1(snapshot.panel.returns_pct[-1, 0] / 100) == pytest.approx(-0.108, abs=1e-4)
    assert snapshot.book.positions[0].quantity == pytest.approx(100)
    assert snapshot.book.portfolio.values[0] == pytest.approx(1766)
    assert not any(issue.is_warning for issue in snapshot.issues)


@pytest.fixture(params=["America/Los_Angeles", "Pacific/Auckland"])
def host_timezone(request):
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(os.environ, "TZ", request.param)
        time.tzset()
        yield
    time.tzset()


@pytest.mark.usefixtures("host_timezone")
def test_a_bar_keeps_its_exchanges_date_in_any_host_timezone(yahoo, fetch):
    yahoo.add("SAP.DE", table("2021-07-01", Close=[118.0]), timezone="Europe/Berlin")
    day = date(2021, 7, 1)
    assert fetch("SAP.DE", start=day, through=day).series["SAP.DE"].dates.tolist() == [day]
    assert yahoo.pulls("SAP.DE")[0].start == pd.Timestamp("2021-07-01 00:00+02:00")


@pytest.mark.parametrize(("minute", "bars"), [(29, 2), (30, 3)])
def test_a_bar_is_unfinished_until_half_an_hour_after_the_close(yahoo, fetch, minute, bars):
    yahoo.add("A", table("2023-06-29", Close=[10, 11, 12]))
    now = datetime(2023, 7, 3, 17, minute, tzinfo=UTC)  # a half day, which closes at 17:00 UTC
    assert len(fetch("A", through=now.date(), now=now).series["A"].dates) == bars


def test_null_and_impossible_closes_leave_no_bar(yahoo, fetch):
    closes, adjusted = [10, None, 0, 12, 13], [9, None, 0, None, 11.7]
    yahoo.add("A", table("2023-06-26", Close=closes, Adj_Close=adjusted, Volume=[5] * 5))
    series = fetch("A").series["A"]
    assert [day.day for day in series.dates.tolist()] == [26, 29, 30]
    assert series.adjusted == pytest.approx([9, 10.8, 11.7])


@pytest.mark.parametrize("fault", sorted(set(FAULTS) - {"hang", "rate_limit"}))
def test_a_retry_reaches_the_server_and_a_lasting_failure_is_named(yahoo, fetch, fault):
    for symbol in "ABC":
        yahoo.add(symbol, CLOSES)
    yahoo.fail("B", fault, times=2 if FAULTS[fault][0] >= 400 else 1)
    recovered = fetch("A", "B", "C")
    assert (sorted(recovered.series), recovered.failures) == (["A", "B", "C"], {})
    assert (len(yahoo.watch.pauses), len(yahoo.pulls("A"))) == (1, 1)

    yahoo.watch.pauses.clear()
    yahoo.fail("B", fault)
    failed = fetch("A", "B", "C")
    assert (sorted(failed.series), list(failed.failures)) == (["A", "C"], ["B"])
    assert failed.failures["B"].startswith("Yahoo")
    assert "delisted" not in failed.failures["B"]
    assert "reached" not in failed.failures["B"]
    assert yahoo.watch.pauses == [1, 4]


@pytest.mark.parametrize("limit_seconds", [60, 600])
def test_a_rate_limit_is_waited_out_and_nothing_is_asked_for_twice(yahoo, fetch, limit_seconds):
    symbols = [f"S{number}" for number in range(60)]
    for symbol in symbols:
        yahoo.add(symbol, CLOSES)
    yahoo.is_limiting = lambda: len(yahoo.requests) > 40 and yahoo.watch() < limit_seconds
    pull = fetch(*symbols)
    assert (set(pull.series), pull.failures) == (set(symbols), {})
    assert {len(yahoo.pulls(symbol)) for symbol in symbols} == {1}
    assert len(yahoo.requests) < 120 + 30  # it does not hammer a server that is refusing
    assert limit_seconds < yahoo.watch() < limit_seconds + 60 + 40


def test_a_lasting_rate_limit_is_given_up_within_the_deadline_once_for_the_command(yahoo, fetch):
    yahoo.add("A", CLOSES)
    yahoo.fail("B", "rate_limit")
    throttle = Throttle(yahoo.watch, yahoo.watch.sleep)
    for _ in range(2):
        pull = fetch("B", "A", deadline_seconds=300, throttle=throttle)
        assert pull.failures["B"] == "Yahoo is limiting the rate of requests."
        assert 200 < yahoo.watch() < 300


def test_one_refused_symbol_does_not_starve_the_others(yahoo, fetch):
    yahoo.add("A", CLOSES)
    yahoo.fail("B", "rate_limit")
    assert list(fetch("B", "A", deadline_seconds=30).series) == ["A"]


def test_a_long_list_is_paced_at_four_symbols_a_second(yahoo):
    throttle = Throttle(yahoo.watch, yahoo.watch.sleep)
    for _ in range(UNPACED_SYMBOLS + 400):
        throttle.take_turn()
    assert yahoo.watch() == 100


def test_a_null_last_bar_takes_the_closing_quote_once_the_session_has_closed(yahoo, fetch):
    def night(hour, quoted_at, dividend=0.0):
        bars = table("2023-06-28", Close=[10, 11, None], Dividends=[0, 0, dividend])
        yahoo.add("A", bars, quote=(10.5, quoted_at))
        pull = fetch("A", now=datetime(2023, 6, 30, hour, 15, tzinfo=UTC))
        return pull.series["A"], [(issue.kind, issue.is_warning) for issue in pull.issues]

    series, issues = night(22, "2023-06-30 16:00")
    assert (series.close.tolist(), issues) == ([10, 11, 10.5], [("provisional_close", False)])
    series, _ = night(22, "2023-06-30 16:00", dividend=0.5)
    assert series.adjusted[2] == pytest.approx(series.adjusted[1])

    for hour, quoted_at in [(20, "06-30 16:00"), (22, "06-30 11:00"), (22, "06-29 16:00")]:
        series, issues = night(hour, f"2023-{quoted_at}")
        assert (series.close.tolist(), issues) == ([10, 11], [])


@pytest.mark.parametrize(
    ("symbol", "currency", "zone", "days"),
    [
        ("NBK.KW", "KWF", "Asia/Kuwait", [18, 19]),
        ("QNBK.QA", "QAR", "Asia/Qatar", [18, 19]),
        ("COMI.CA", "EGP", "Africa/Cairo", [18, 19]),
        ("VNM.VN", "VND", "Asia/Ho_Chi_Minh", [16, 19]),
    ],
)
def test_a_market_that_has_closed_is_not_stale_in_new_yorks_evening(
    yahoo, fetch, symbol, currency, zone, days
):
    closes = pd.Series([10.0, 11.0], [date(2023, 6, day) for day in days])
    yahoo.add(symbol, closes, currency=currency, timezone=zone)
    evening = fetch(symbol, now=datetime(2023, 6, 19, 22, 30, tzinfo=UTC))
    assert rates(evening.series[symbol]) == dict(zip(days, closes, strict=True))
    morning = fetch(symbol, now=datetime(2023, 6, 19, 7, 30, tzinfo=UTC))
    assert rates(morning.series[symbol]) == {days[0]: 10}


def test_a_second_run_sees_a_corrected_price(yahoo, fetch):
    for scale in (1, 2):
        yahoo.add("A", scale * CLOSES)
        assert fetch("A", now=datetime(2023, 7, 1, tzinfo=UTC)).series["A"].close[-1] == 100 * scale


def test_an_outage_ends_the_pull_early(yahoo, fetch):
    yahoo.fail("*", "maintenance")
    pull = fetch(*(f"S{number}" for number in range(100)))
    assert (pull.series, len(pull.failures)) == ({}, 100)
    assert len({request.symbol for request in yahoo.requests}) == 3 * OUTAGE_STREAK


def test_a_run_of_bad_symbols_does_not_starve_the_good_ones(yahoo, fetch):
    bad = [f"S{number}" for number in range(OUTAGE_STREAK + 1)]
    for symbol in bad:
        yahoo.fail(symbol, "empty")
    yahoo.add("GOOD", CLOSES)
    assert list(fetch(*bad, "GOOD").series) == ["GOOD"]


def test_a_server_that_hangs_is_given_up_at_the_deadline(yahoo, fetch):
    yahoo.add("A", CLOSES)
    assert fetch("A").series
    yahoo.fail("A", "hang")
    pull = fetch("A", "B", deadline_seconds=0.5, throttle=Throttle(sleep=yahoo.watch.sleep))
    assert pull.failures["A"].endswith(("in time.", "deadline_seconds."))
    assert "deadline_seconds" in pull.failures["B"]
    assert yahoo.watch.pauses == []


def test_text_that_is_no_symbol_is_never_sent(yahoo, fetch):
    texts = ["BRK/B", "A?x=1", "A#", "..", "SPX INDEX", "US0378331005"]
    assert list(fetch(*texts).failures) == texts
    assert yahoo.requests == []


def rates(series):
    return dict(zip((day.day for day in series.dates.tolist()), series.close, strict=True))


def test_tonights_rate_is_the_live_quote_until_the_next_bar_gives_the_final_one(yahoo, fetch):
    def night(day, bars):
        yahoo.add("EURUSD=X", bars, timezone="Europe/London")
        now = datetime(2023, 6, day, 22, 30, tzinfo=UTC)
        pull = fetch("EURUSD=X", now=now, through=now.date())
        return rates(pull.series["EURUSD=X"]), [i.kind for i in pull.issues] == ["provisional_rate"]

    first = table("2023-06-27", Open=[1.0, 1.1], Close=[1.0, 1.21])
    assert night(28, first) == ({26: 1.0, 27: 1.1, 28: 1.21}, True)
    second = table("2023-06-27", Open=[1.0, 1.1, 1.2], Close=[1.0, 1.1, 1.31])
    assert night(29, second) == ({26: 1.0, 27: 1.1, 28: 1.2, 29: 1.31}, True)


@pytest.mark.parametrize(
    ("stamps", "lag_days", "through", "expected", "is_provisional"),
    [
        ([21, 22, 26, 27], 1, 22, {20: 1, 21: 2, 22: 3}, False),  # no bar on Christmas Monday
        ([21, 22, 25, 26], 1, 25, {20: 1, 21: 2, 22: 3, 25: 4}, False),
        ([14, 15], 1, 15, {13: 1, 14: 2, 15: 2}, True),
        ([14, 15], 1, 17, {13: 1, 14: 2, 15: 2}, True),
        ([14, 15], 1, 19, {13: 1, 14: 2}, False),  # a feed that has stopped is left stale
        ([15, 17, 18], 1, 15, {14: 1, 15: 3}, False),
        ([14, 15, 18], 0, 15, {14: 1, 15: 2}, False),
        ([18, 19], 1, 14, {}, False),
    ],
)
def test_rates_are_redated_before_the_cut(stamps, lag_days, through, expected, is_provisional):
    days = pd.DatetimeIndex([date(2023, 12, day) for day in stamps])
    series = price_series("JPY=X", pd.Series(range(1, len(days) + 1), days))
    redated, issues = redate_rate(series, lag_days, date(2023, 12, through))
    assert (rates(redated), bool(issues)) == (expected, is_provisional)
