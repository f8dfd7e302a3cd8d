"""Gaps, halts, holidays and breaks, from the inputs to the snapshot."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from nightrisk.analysis.backtest.pnl import outcome_pct
from nightrisk.analysis.valuation.loading import load_snapshot
from nightrisk.config.files import FilesSection
from nightrisk.domain.backtest import Forecast
from nightrisk.domain.books import Book, Holding
from nightrisk.errors import NightriskError
from nightrisk.sources.calendars import sessions
from nightrisk.sources.fx_lag import redate_rate
from nightrisk.sources.price_files import read_prices
from tests.support.books import AS_OF, price_series, run_inputs, run_settings, walk
from tests.support.data import data_file, wide_prices

BIG, OTHER = walk(1), walk(2)
ROWS = (Holding("BIG", quantity=97), Holding("X", quantity=3))


def load(prices, books=ROWS, earlier=(), as_of=AS_OF, **keys):
    settings = run_settings(**keys)
    inputs = run_inputs(settings, {"BIG": BIG} | prices, books, as_of)
    return load_snapshot(settings, inputs, earlier)


def returns(snapshot, ticker="X"):
    values = snapshot.panel.select([ticker]).returns_pct[:, 0]
    return pd.Series(values, pd.DatetimeIndex(snapshot.panel.dates))


def move(closes, start, end):
    return pytest.approx(100 * np.log(closes[end] / closes[start]))


def kinds(snapshot):
    return {issue.kind: issue.is_warning for issue in snapshot.issues}


def scaled_from(closes, bar, factor):
    return closes * np.where(closes.index >= closes.index[bar], factor, 1)


def test_a_missing_price_is_a_gap_and_many_share_one_sentence():
    holes = pd.to_datetime(["2023-02-01", "2023-03-01", "2023-03-02"])
    snapshot = load({"X": OTHER.drop(holes)})
    observed = returns(snapshot)
    assert observed.index[observed.isna()].tolist() == holes.tolist()
    assert observed["2023-03-03"] == move(OTHER, "2023-02-28", "2023-03-03")
    assert kinds(snapshot) == {"gap": False}
    assert "3 days between 2023-02-01 and 2023-03-02" in snapshot.issues[0].detail


def test_a_holding_priced_only_weekly_warns_unless_that_is_declared():
    assert kinds(load({"X": OTHER[::-5][::-1]})) == {"gap": True}
    weekly = {"X": {"price_lag_days": 4}}
    assert kinds(load({"X": OTHER[::-5][::-1]}, instruments=weekly)) == {"gap": False}


def test_a_closed_market_carries_its_price_while_its_currency_moves():
    london, rate = walk(3, calendar="XLON"), walk(4, 400, "24/5", last=1.25)
    prices = {"X": price_series("X", london, currency="GBp"), "GBPUSD=X": rate}
    observed = returns(load(prices))
    assert observed["2023-05-08"] == move(rate, "2023-05-05", "2023-05-08")  # the coronation
    reopening = 100 * np.log(london["2023-05-09"] / london["2023-05-05"])
    assert observed["2023-05-09"] - reopening == move(rate, "2023-05-08", "2023-05-09")
    assert observed["2023-06-20"] == move(london * rate, "2023-06-16", "2023-06-20")  # Juneteenth
    holiday = load(prices, as_of=date(2023, 5, 8), min_priced=1)
    assert holiday.book.valuation.stale_pct == 0
    assert kinds(holiday) == {"fx_rate": False, "market_closed": False}


def test_weekend_and_holiday_bars_land_on_the_portfolios_next_day():
    coin, weekdays = walk(3, 500, "24/7"), walk(4, 400, "24/5")
    rows = [Holding("BTC-USD", value=1), Holding("X", value=1)]
    snapshot = load({"BTC-USD": coin, "X": weekdays}, rows)
    assert returns(snapshot, "BTC-USD")["2023-06-26"] == move(coin, "2023-06-23", "2023-06-26")
    assert returns(snapshot)["2023-06-20"] == move(weekdays, "2023-06-16", "2023-06-20")
    assert np.datetime64("2023-06-19") not in snapshot.panel.dates
    assert snapshot.issues == ()


def test_a_new_listing_gets_no_zeros_and_shortens_no_history():
    snapshot = load({"X": OTHER[-100:]})
    assert returns(snapshot, "BIG").count() == 299
    assert returns(snapshot).dropna().to_numpy() == pytest.approx(
        100 * np.diff(np.log(OTHER[-100:]))
    )
    assert [position.status for position in snapshot.book.positions] == ["modelled", "proxied"]
    assert snapshot.book.valuation.proxied_pct == pytest.approx(3)


def test_a_halt_is_stale_with_its_age_and_fails_a_book_that_leans_on_it():
    snapshot = load({"X": OTHER[:-3]})
    assert snapshot.book.portfolio.holdings == ("BIG", "X")
    assert snapshot.book.positions[1].price_date == date(2023, 6, 27)
    assert returns(snapshot)[-3:].isna().all()
    assert kinds(snapshot) == {"stale": True}
    assert "last priced on 2023-06-27, 3 trading days ago" in snapshot.issues[0].detail
    with pytest.raises(NightriskError, match=r"is priced on 2023-06-30.*BIG was last priced"):
        load({"X": OTHER, "BIG": BIG[:-1]})


def test_a_halt_filled_with_the_last_price_does_not_decay_to_no_risk():
    snapshot = load({"X": OTHER[:-30].reindex(OTHER.index).ffill()})
    assert returns(snapshot)[-26:].isna().all()
    assert snapshot.book.positions[1].status == "stale"
    assert kinds(snapshot) == {"stale": True}
    assert "30 trading days ago" in snapshot.issues[0].detail
    resumed = OTHER.mask((OTHER.index > "2023-03-01") & (OTHER.index < "2023-04-01")).ffill()
    assert kinds(load({"X": resumed})) == {"repeated_price": False}


def test_a_late_rate_warns_and_a_lost_one_leaves_the_holding_unpriced():
    rows = [Holding("BIG", quantity=1, currency="EUR"), Holding("CASH", "cash", 5, currency="EUR")]
    rate = walk(4, 400, "24/5")
    prices = {"BIG": walk(1, calendar="XETR")}
    snapshot = load(prices | {"EURUSD=X": rate[:-1]}, rows)
    assert kinds(snapshot) == {"fx_rate": False, "stale_rate": True}
    assert np.isnan(returns(snapshot, "CASH.EUR").iloc[-1])
    for broken in (rate[:-4], scaled_from(rate, -1, 100)):
        with pytest.raises(NightriskError, match="BIG has no current rate from EUR to USD"):
            load(prices | {"EURUSD=X": broken}, rows)


@pytest.mark.parametrize("bar", [-1, -2, -100])
def test_pounds_for_pence_reach_neither_the_model_nor_the_valuation(bar):
    pence = walk(3, calendar="XLON", last=600)
    prices = {"X": price_series("X", scaled_from(pence, bar, 0.01), currency="GBp")}
    snapshot = load(prices, [Holding("X", quantity=100)], currency="GBP")
    assert snapshot.book.valuation.nav == pytest.approx(600)
    assert returns(snapshot).to_numpy() == pytest.approx(100 * np.diff(np.log(pence)))
    assert kinds(snapshot) == {"unit_break": True}


@pytest.mark.parametrize("factor", [0.01, 100])
def test_a_hundredfold_move_without_evidence_is_refused(factor):
    prices = {"X": scaled_from(OTHER, -1, factor)}
    snapshot = load(prices)
    assert np.isnan(returns(snapshot).iloc[-1])
    assert snapshot.book.portfolio.values[1] == pytest.approx(3 * OTHER.iloc[-2])
    assert kinds(snapshot) == {"unit_break": True, "stale": True}
    with pytest.raises(NightriskError, match="on 2023-06-30, which may be a change of unit"):
        load(prices, ROWS[1:])
    assert kinds(load(prices, [Holding("X", value=1)])) == {"unit_break": True}


def test_a_lasting_new_level_is_believed_only_for_quantities_dated_after_it():
    prices = {"X": scaled_from(OTHER, -60, 100) / 100}
    assert load(prices).book.portfolio.values[1] == pytest.approx(300)
    assert kinds(load(prices)) == {"unit_break": False}
    assert load(prices, [Book(date(2023, 1, 3), ROWS)]).book.positions[1].status == "stale"


@pytest.mark.parametrize("column", ["close", "adjusted"])
def test_a_bad_print_in_one_column_alone_is_repaired(column):
    bad = OTHER.mask(OTHER.index == "2023-03-01", OTHER / 100)
    close, adjusted = (bad, OTHER) if column == "close" else (OTHER, bad)
    day = date(2023, 3, 1)
    snapshot = load({"X": price_series("X", close, adjusted=adjusted)}, [Book(day, ROWS)], [day])
    assert snapshot.earlier[0].portfolio.values[1] == pytest.approx(3 * OTHER[str(day)])
    assert returns(snapshot).abs().max() < 5
    assert kinds(snapshot)["unit_break"] is False


def test_identical_and_constant_series_are_noted():
    rows = [*ROWS, Holding("FLAT", quantity=1)]
    snapshot = load({"X": 3 * BIG, "FLAT": 0 * BIG + 1}, rows)
    assert snapshot.book.portfolio.holdings == ("BIG", "FLAT", "X")
    assert kinds(snapshot) == {"identical_prices": False, "constant_price": False}


@pytest.mark.parametrize(
    ("name", "day", "traded"),
    [
        ("4063-T-1d-bad-stock-split", "2023-03-28", 20710),
        ("4063-T-1d-bad-stock-split", "2023-03-29", 21030),
        ("MOB-ST-1d-bad-stock-split", "2023-05-22", 2.275),
        ("SSW-JO-1d-100x-error", "2023-05-31", None),
    ],
)
def test_recorded_faults_leave_the_traded_price_and_a_steady_nav(name, day, traded):
    path = data_file(f"yahoo/faults/{name}.csv")
    (series,) = read_prices(path.parent, [path.name], FilesSection()).values()
    days = series.dates.tolist()
    books = [Book(days[0], (Holding("X", quantity=100, currency="ZAc"),))]
    keys = {"currency": "ZAR", "calendar": "24/5", "min_priced": 0}
    snapshot = load({"X": series}, books, days, days[-1], **keys)
    navs = [book.valuation.nav for book in (*snapshot.earlier, snapshot.book)]
    assert np.abs(np.diff(np.log(navs))).max() < 0.2
    assert {"split_error", "unit_break"} & set(kinds(snapshot))
    if traded:
        book = next(book for book in snapshot.earlier if str(book.day) == day)
        assert 100 * book.positions[0].price == pytest.approx(traded)


def test_a_book_of_every_large_us_stock_has_no_warning_and_keeps_its_real_moves():
    closes = wide_prices("prices/us_stocks.csv.gz")
    rows = [Holding(ticker, value=1) for ticker in closes]
    snapshot = load(dict(closes.items()), rows, as_of=closes.index[-1].date())
    assert [issue for issue in snapshot.issues if issue.is_warning] == []
    assert returns(snapshot, "AIG")["2008-09-15"] == move(closes["AIG"], "2008-09-12", "2008-09-15")
    assert returns(snapshot, "HIG")["2008-12-05"] == move(closes["HIG"], "2008-12-04", "2008-12-05")


@pytest.mark.parametrize(("base", "calendar"), [("USD", "XNYS"), ("GBP", "XLON")])
def test_a_book_in_four_currencies_matches_a_plain_calculation(base, calendar):
    closes, stamped = wide_prices("multiccy/prices.csv"), wide_prices("multiccy/fx_yahoo.csv")
    currencies = pd.read_csv(data_file("multiccy/tickers.csv"), index_col=0)["currency"]
    days = pd.DatetimeIndex(sessions(calendar, date(2016, 1, 4), date(2016, 12, 20)))
    as_of = days[-1].date()
    prices = dict(closes.items()) | {
        name: redate_rate(price_series(name, rate), 1, as_of)[0] for name, rate in stamped.items()
    }
    rows = [Holding(ticker, quantity=100, currency=code) for ticker, code in currencies.items()]
    books = [Book(days[0].date(), (*rows, Holding("CASH", "cash", value=5000, currency="EUR")))]
    snapshot = load(prices, books, days.date, as_of, currency=base, max_book_age_days=366)

    rates = stamped.shift(-1).reindex(days)
    dollars = {"USD": 1, "GBP": rates["GBPUSD=X"], "EUR": rates["EURUSD=X"]}
    dollars |= {"GBp": dollars["GBP"] / 100, "JPY": 1 / rates["JPY=X"]}
    carried = closes.ffill().reindex(days)
    stocks = sum(100 * carried[ticker] * dollars[code] for ticker, code in currencies.items())
    nav = (stocks + 5000 * dollars["EUR"]) / dollars[base]

    assert [book.valuation.nav for book in snapshot.earlier] == pytest.approx(
        nav.iloc[:-1].tolist()
    )
    outcomes = []
    for book in snapshot.earlier:
        forecast = Forecast(
            book.day, book.next_day, "late", False, "", book.valuation.nav, book.portfolio, ()
        )
        outcomes.append(outcome_pct(snapshot.panel, forecast))
    assert outcomes == pytest.approx((100 * nav.pct_change()).iloc[1:].tolist(), abs=1e-9)
    assert not any(issue.is_warning for issue in snapshot.issues)

    other = returns(snapshot, "CASH.GBP" if base == "USD" else "CASH.USD")["2016"].abs()
    assert other.idxmax() == pd.Timestamp("2016-06-24")
