"""How rows become exposures and a NAV, tonight and on earlier days."""

import tomllib
from dataclasses import astuple, replace
from datetime import date

import numpy as np
import pandas as pd
import pytest

from nightrisk.analysis.backtest.pnl import holding_pnl, outcome_pct
from nightrisk.analysis.valuation import symbols
from nightrisk.analysis.valuation.loading import load_snapshot
from nightrisk.analysis.valuation.trades import apply_trades
from nightrisk.domain.backtest import Forecast
from nightrisk.domain.books import Book, Holding
from nightrisk.domain.prices import Split
from nightrisk.errors import InputError, NightriskError
from riskcore.pricing.linear import LinearPortfolio
from tests.support.books import AS_OF, price_series, run_inputs, run_settings, walk

YESTERDAY = date(2023, 6, 29)
PRICES = {
    "A": walk(1),
    "B": walk(2, last=50),
    "VOD.L": walk(3, calendar="XLON", last=80),
    "GBPUSD=X": walk(4, 400, "24/5", last=1.25),
    "EURUSD=X": walk(5, 400, "24/5", last=1.1),
    "JPY=X": walk(6, 400, "24/5", last=125),
}


def load(books, prices=None, earlier=(), as_of=AS_OF, **keys):
    settings = run_settings(**keys)
    inputs = run_inputs(settings, PRICES | (prices or {}), books, as_of)
    return load_snapshot(settings, inputs, earlier)


def exposures(book):
    return {position.ticker: position.exposure for position in book.positions}


def kinds(snapshot):
    return {issue.kind: issue.is_warning for issue in snapshot.issues}


def cash(value, currency=None):
    return Holding("CASH", "cash", value=value, currency=currency)


def test_shorts_and_borrowed_cash_are_never_renormalised():
    snapshot = load([Holding("B", quantity=-10), Holding("A", quantity=30), cash(-1500)])
    book = snapshot.book
    assert book.portfolio.holdings == ("A", "B")
    assert book.portfolio.values == pytest.approx([3000, -500])
    assert astuple(book.valuation)[:7] == (1000, False, False, AS_OF, 3500, 2500, -1500)
    assert book.next_day == date(2023, 7, 3)
    assert snapshot.issues == ()
    plain = (str, float, bool, date, type(None))
    for row in (book.valuation, *book.positions):
        assert all(type(field) in plain for field in astuple(row))


def test_quantities_drift_while_values_and_weights_stay():
    rows = (Holding("A", quantity=10, value=900), Holding("B", value=700))
    earlier = load([Book(date(2023, 6, 28), rows)], earlier=[YESTERDAY]).earlier[0]
    assert earlier.portfolio.values == pytest.approx([10 * PRICES["A"].iloc[-2], 700])
    assert (earlier.day, earlier.next_day) == (YESTERDAY, AS_OF)


def test_a_weight_book_is_notional_and_its_remainder_is_cash():
    rows = [
        Holding("A", weight=0.9),
        Holding("B", weight=-0.2),
        Holding("CASH", "cash", weight=0.1),
    ]
    snapshot = load(rows)
    assert exposures(snapshot.book) == pytest.approx({"A": 9e5, "B": -2e5, "CASH": 3e5})
    assert snapshot.book.valuation.is_notional
    assert snapshot.book.positions[0].quantity == pytest.approx(9000)
    assert kinds(snapshot) == {"notional_nav": False, "weight_remainder": False}
    sized = load(rows, nav=200).book
    assert sized.portfolio.values == pytest.approx([180, -40])
    assert not sized.valuation.is_notional


def test_the_stock_named_cash_is_not_money():
    book = load([Holding("CASH", quantity=2), cash(7)], {"CASH": PRICES["A"]}).book
    assert (book.portfolio.holdings, exposures(book)) == (("CASH",), {"CASH": 200, "CASH.USD": 7})


def test_a_configured_nav_scales_nothing():
    snapshot = load([Holding("A", quantity=-10)], nav=5000)
    assert (snapshot.book.valuation.nav, snapshot.book.portfolio.values[0]) == (5000, -1000)
    assert kinds(snapshot) == {"nav_set": False}


def test_a_weight_among_amounts_is_a_share_of_the_whole():
    book = load([Holding("A", quantity=6), Holding("B", weight=0.4)]).book
    assert exposures(book) == pytest.approx({"A": 600, "B": 400})


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([Holding("A", quantity=10), cash(-1000)], "NAV on 2023-06-30 is 0.00 USD"),
        ([Holding("A", quantity=-10)], "is -1,000.00 USD"),
        ([Holding("A", weight=1.0), cash(5)], "mix amounts with weights"),
        ([Book(AS_OF, ())], "no holdings on 2023-06-30"),
        ([Holding("A", quantity=1), cash(5, "CHF")], r"CASH.CHF has no current rate .*CHF=X"),
        ([Holding("A", value=1, currency="CHF")], "no current rate from CHF to USD"),
        ([Holding("A", weight=1, currency="CHF")], "Only 0% .* no current rate from CHF"),
    ],
)
def test_a_book_that_cannot_carry_a_figure_is_refused(rows, message):
    with pytest.raises(NightriskError, match=message):
        load(rows)


def test_a_day_that_is_no_session_is_refused():
    with pytest.raises(InputError, match="not a trading day"):
        load([Holding("A", quantity=1)], as_of=date(2023, 6, 19))


def test_the_lines_that_a_failure_prints_are_the_ones_that_cure_it():
    rows = [Holding("A", quantity=10), Holding('X.Y "C"', "other", quantity=2)]
    rows.append(Holding("NOPE", quantity=1))
    with pytest.raises(NightriskError, match=r"2 of the holdings .* NOPE has no prices") as failure:
        load(rows)
    snapshot = load(rows, **tomllib.loads(str(failure.value).split("\n\n", 1)[1]))
    assert exposures(snapshot.book) == {"A": 1000, "NOPE": None, 'X.Y "C"': None}
    assert kinds(snapshot) == {"unmodelled": False, "unknown_size": True}


def test_late_prices_are_named_together_and_are_not_to_be_declared_away():
    rows = [Holding("A", quantity=10), Holding("B", quantity=10), Holding("GONE", quantity=0)]
    with pytest.raises(NightriskError) as late:
        load(rows, {ticker: PRICES[ticker][:-1] for ticker in "AB"})
    assert "each of A and B was last priced on 2023-06-29, 1 trading day ago. " in str(late.value)
    assert "unmodelled" not in str(late.value)
    with pytest.raises(
        NightriskError, match=r"6 trading days ago(?s:.*)\[instruments.B\]\ntreat_as"
    ):
        load(rows, {"B": PRICES["B"][:-6]})


@pytest.mark.parametrize("ticker", ["BRK/B", "BRK.B", "BRK B"])
def test_a_brokers_share_class_is_offered_its_usual_symbol(ticker):
    rows, prices = [Holding("A", quantity=10), Holding(ticker, quantity=4)], {"BRK-B": PRICES["B"]}
    with pytest.raises(NightriskError) as failure:
        load(rows, prices)
    cured = load(rows, prices, **tomllib.loads(str(failure.value).split("\n\n", 1)[1]))
    assert exposures(cured.book) == pytest.approx({"A": 1000, ticker: 200})


def test_unmodelled_value_warns_up_to_the_limit_and_fails_beyond_it_unless_declared():
    def rows(value):
        return [Holding("A", value=950), Holding("BOND", "other", quantity=1, value=value)]

    snapshot = load(rows(50))
    assert snapshot.book.valuation.nav == 1000
    assert snapshot.book.valuation.unmodelled_pct == pytest.approx(5)
    assert kinds(snapshot) == {"unmodelled": True}
    assert "5.0% of gross" in snapshot.issues[0].detail
    with pytest.raises(NightriskError, match=r"(?s)Only 94.9% .*\[instruments.BOND\]"):
        load(rows(-51))
    assert load(rows(950), min_priced=0.5).book.portfolio.holdings == ("A",)
    declared = load(rows(950), instruments={"BOND": {"treat_as": "unmodelled"}})
    assert declared.book.valuation.unmodelled_pct == 50


def test_instruments_rename_label_and_turn_funds_into_cash():
    instruments = {
        "ALPHA": {"symbol": "A", "sector": "Tech", "proxy": "B"},
        "B": {"treat_as": "cash"},
        "MMF": {"treat_as": "cash"},
    }
    rows = [Holding("ALPHA", quantity=1), Holding("B", quantity=2), Holding("MMF", quantity=7)]
    snapshot = load(rows, instruments=instruments)
    assert exposures(snapshot.book) == pytest.approx({"ALPHA": 100, "B": 100, "MMF": 7})
    assert (snapshot.book.portfolio.holdings, snapshot.book.positions[0].sector) == (
        ("ALPHA",),
        "Tech",
    )
    assert snapshot.book.valuation.cash == pytest.approx(107)
    assert snapshot.panel.proxies["ALPHA"] == pytest.approx(100 * np.diff(np.log(PRICES["B"])))
    assert kinds(snapshot) == {"cash_at_par": False}


@pytest.mark.parametrize(
    ("declared", "quoted", "held", "dollars"),
    [
        (None, None, None, 80),
        (None, None, "GBp", 1),
        (None, None, "GBX", 1),
        (None, None, "GBP", 100),
        (None, "GBp", "GBP", 1),
        (None, "GBp", "USD", 1),
        ("GBP", "GBp", None, 1),
        ("GBp", "GBP", None, 1),
        ("EUR", "GBp", "JPY", 88),
        ("JPY", None, None, 0.64),
    ],
)
def test_the_currency_comes_from_instruments_then_prices_then_positions(
    declared, quoted, held, dollars
):
    snapshot = load(
        [Holding("VOD.L", quantity=1, currency=held)],
        {"VOD.L": price_series("VOD.L", PRICES["VOD.L"], currency=quoted)},
        instruments={"VOD.L": {"currency": declared}},
    )
    assert snapshot.book.portfolio.values[0] == pytest.approx(dollars)
    assert kinds(snapshot).get("currency_assumed", False) == (dollars == 80)


@pytest.mark.parametrize(("hundredth", "whole"), [("GBp", "GBP"), ("ZAc", "ZAR"), ("ILA", "ILS")])
def test_hundredths_are_converted(hundredth, whole):
    prices = {"A": price_series("A", walk(1, 400, "24/5"), currency=hundredth)}
    book = load([Holding("A", quantity=3)], prices, currency=whole, calendar="24/5").book
    position = book.positions[0]
    assert (position.exposure, position.price, position.currency) == (3, 1, whole)


def test_pence_taken_for_pounds_warn():
    prices = {"VOD.L": 10 * PRICES["VOD.L"]}
    snapshot = load([Holding("VOD.L", quantity=1, value=8, currency="GBP")], prices)
    assert kinds(snapshot) == {"currency_assumed": True, "value_mismatch": True, "fx_rate": False}


def test_foreign_cash_carries_currency_risk_through_a_cross_rate():
    rows = [cash(1000, "JPY"), Holding("FUND", "cash", value=250, currency="JPY"), cash(2)]
    snapshot = load(rows, currency="GBP")
    assert snapshot.book.portfolio.holdings == ("CASH.JPY",)
    assert exposures(snapshot.book) == pytest.approx({"CASH": 2, "CASH.JPY": 1250 / 125 / 1.25})
    assert snapshot.book.valuation.gross_exposure == 0
    pounds = 1 / (PRICES["JPY=X"] * PRICES["GBPUSD=X"])
    expected = 100 * np.log(pounds.iloc[-1] / pounds.iloc[-2])
    assert snapshot.panel.select(["CASH.JPY"]).returns_pct[-1, 0] == pytest.approx(expected)


@pytest.mark.parametrize("is_recorded", [True, False])
def test_a_quantity_from_before_a_split_is_restated(is_recorded):
    adjusted = PRICES["A"]
    traded = adjusted.where(adjusted.index >= "2023-06-28", 4 * adjusted)
    volume = pd.Series(np.where(adjusted.index >= "2023-06-28", 400, 100), adjusted.index)
    splits = [Split(date(2023, 6, 28), 4)] * is_recorded
    prices = {"A": price_series("A", traded, adjusted=adjusted, volume=volume, splits=splits)}
    before = date(2023, 6, 27)
    snapshot = load([Book(before, (Holding("A", quantity=10),))], prices, [before])
    position = snapshot.book.positions[0]
    assert (position.quantity, position.exposure, position.daily_volume) == (40, 4000, 400)
    assert snapshot.earlier[0].portfolio.values[0] == pytest.approx(10 * traded[str(before)])
    assert kinds(snapshot) == {"split": False}
    after = load([Book(date(2023, 6, 28), (Holding("A", quantity=40),))], prices)
    assert after.book.portfolio.values[0] == 4000


def test_a_split_recorded_a_day_late_is_counted_once():
    adjusted = PRICES["A"]
    traded = adjusted.where(adjusted.index >= "2023-06-27", 4 * adjusted)
    prices = {
        "A": price_series("A", traded, adjusted=adjusted, splits=[Split(date(2023, 6, 28), 4)])
    }
    snapshot = load([Book(date(2023, 6, 26), (Holding("A", quantity=10),))], prices)
    assert snapshot.book.portfolio.values[0] == pytest.approx(4000)


def test_a_closed_position_needs_no_price():
    snapshot = load([Holding("A", quantity=1), Holding("GONE", quantity=0)])
    assert (snapshot.book.portfolio.holdings, kinds(snapshot)) == (("A",), {"unmodelled": False})


def test_a_split_during_a_halt_does_not_change_the_value():
    prices = {"A": price_series("A", PRICES["A"][:-3], splits=[Split(YESTERDAY, 2)])}
    for day, quantity in ((date(2023, 6, 26), 10), (AS_OF, 20)):
        book = load([Book(day, (Holding("A", quantity=quantity),))], prices, min_priced=0).book
        assert book.portfolio.values[0] == pytest.approx(10 * PRICES["A"].iloc[-4])


def test_an_old_book_is_flagged_and_a_very_old_one_warns():
    rows = (Holding("A", quantity=1),)
    assert kinds(load([Book(date(2023, 5, 31), rows)])) == {"old_positions": False}
    assert kinds(load([Book(date(2023, 3, 31), rows)])) == {"old_positions": True}
    assert not kinds(load([Book(date(2023, 3, 31), rows)], max_book_age_days=100))["old_positions"]


def test_a_book_that_came_every_day_warns_for_as_long_as_it_is_missing():
    rows = (Holding("A", quantity=1),)
    daily = [Book(day, rows) for day in PRICES["A"].index[-25:].date]

    assert kinds(load(daily)) == {}
    assert kinds(load(daily[:-1])) == {"old_positions": True}
    assert kinds(load(daily[:-12])) == {"old_positions": True}
    assert kinds(load([*daily[:-12], daily[-2]])) == {}
    assert kinds(load(daily[-5:-1])) == {}


def test_only_an_unexplained_nav_move_warns():
    old = Book(YESTERDAY, (Holding("A", quantity=100),))
    assert kinds(load([old, Book(AS_OF, (Holding("A", quantity=112),))])) == {"nav_move": True}
    assert kinds(load([old, Book(AS_OF, (Holding("A", quantity=105),))])) == {}
    crash = {"A": PRICES["A"].where(PRICES["A"].index < str(AS_OF), 75)}
    assert kinds(load([old], crash)) == {"jump": True}
    assert kinds(load([Book(YESTERDAY, (Holding("A", value=100),))], crash)) == {"jump": True}


def test_days_before_the_first_book_hold_its_weights_pro_forma():
    first = Book(date(2023, 6, 1), (Holding("A", quantity=10), Holding("NEW", quantity=5)))
    prices = {"NEW": walk(7, days=40)}
    snapshot = load([first], prices, [date(2023, 1, 3), date(2023, 1, 7), first.day])
    early, at_first = snapshot.earlier
    assert (early.valuation.is_pro_forma, at_first.valuation.is_pro_forma) == (True, False)
    assert early.portfolio.holdings == ("A", "NEW")
    assert early.portfolio.values == pytest.approx(at_first.portfolio.values)
    assert early.valuation.nav == at_first.valuation.nav
    past = load([first], prices, as_of=date(2023, 5, 30))
    assert past.book.valuation.is_pro_forma
    assert kinds(past) == {"pro_forma": False}


def test_each_earlier_day_is_what_a_run_on_that_day_saw():
    books = [
        Book(date(2023, 5, 20), (Holding("A", quantity=10), cash(90, "EUR"))),
        Book(
            date(2023, 6, 9),
            (Holding("B", value=-80), Holding("VOD.L", quantity=900, currency="GBp")),
        ),
    ]
    prices = {"A": PRICES["A"].drop(pd.Timestamp("2023-06-06"))}
    days = [day.date() for day in PRICES["B"]["2023-05-22":].index[:-1]]
    snapshot = load(books, prices, days)
    assert [book.day for book in snapshot.earlier] == [d for d in days if d != date(2023, 6, 6)]
    for book in snapshot.earlier:
        then = load([each for each in books if each.day <= book.day], prices, as_of=book.day)
        assert (then.book.valuation, then.book.positions) == (book.valuation, (*book.positions,))
        later = snapshot.panel.through(book.day).select(book.portfolio.holdings).returns_pct[-250:]
        np.testing.assert_array_equal(
            then.panel.select(book.portfolio.holdings).returns_pct[-250:], later
        )


def test_the_symbols_of_a_run():
    settings = run_settings(
        "GBP",
        benchmark="^FTSE",
        instruments={"BRKB": {"symbol": "BRK-B"}, "JUNK": {"treat_as": "unmodelled"}},
        stress={"shock": [{"name": "oil", "moves_pct": {"USO": -30, "CASH.JPY": 5}}]},
    )
    rows = (Holding("BRKB", value=1, proxy="SPY"), Holding("JUNK", quantity=1), cash(1, "JPY"))
    books, currencies = [Book(AS_OF, rows)], {"BRK-B": "USD"}
    assert symbols.needed_symbols(settings, books) == ("BRK-B", "SPY", "USO", "^FTSE")
    assert symbols.fx_to_fetch(settings, books, currencies) == ("GBPUSD=X", "JPY=X")
    candidates = set(symbols.fx_candidates(settings, books, currencies))
    assert candidates >= {"GBPUSD=X", "GBP=X", "JPY=X", "USDJPY=X", "GBPJPY=X", "JPYGBP=X"}
    assert symbols.needed_calendars(settings, books, currencies) == ("XLON", "XNYS", "XTKS")


def test_watched_instruments_join_the_panel_or_are_named():
    shock = {"shock": [{"name": "fx", "moves_pct": {"EURUSD=X": -5, "NOPE": 1}}]}
    rows = [Holding("A", value=1, currency="USD")]
    snapshot = load(rows, benchmark="B", stress=shock, currency="EUR")
    rate = snapshot.panel.select(["EURUSD=X", "B"]).returns_pct[-1, 0]
    assert rate == pytest.approx(100 * np.diff(np.log(PRICES["EURUSD=X"]))[-1])
    assert [issue.ticker for issue in snapshot.issues if issue.is_warning] == ["NOPE"]


def test_pnl_is_yesterdays_holdings_at_todays_prices_with_dividends():
    close = PRICES["A"]
    paid = price_series("A", close, adjusted=close.where(close.index == str(AS_OF), 0.98 * close))
    old = Book(YESTERDAY, (Holding("A", value=600, sector="Tech"), Holding("B", value=-100)))
    snapshot = load([old, Book(AS_OF, (Holding("B", value=510),))], {"A": paid}, [YESTERDAY])
    held = LinearPortfolio({"B": -100.0, "A": 600.0})
    forecast = Forecast(YESTERDAY, AS_OF, "published", False, "historical", 500, held, ())
    a, b = 100 / (0.98 * close.iloc[-2]) - 1, 50 / PRICES["B"].iloc[-2] - 1
    rows = holding_pnl(snapshot, forecast)
    assert [row.pnl for row in rows] == pytest.approx([600 * a, -100 * b])
    assert (rows[0].sector, rows[0].return_pct) == ("Tech", pytest.approx(100 * a))
    assert outcome_pct(snapshot.panel, forecast) == pytest.approx((600 * a - 100 * b) / 5)
    assert outcome_pct(snapshot.panel, replace(forecast, pnl_date=date(2023, 7, 3))) is None
    assert (
        outcome_pct(snapshot.panel, replace(forecast, portfolio=LinearPortfolio({"Z": 1.0})))
        is None
    )


def what_if(rows, trades, **keys):
    settings = run_settings(**keys)
    inputs = run_inputs(settings, PRICES, [Book(AS_OF, (*rows, *trades))])
    inputs = replace(inputs, books=(Book(YESTERDAY, tuple(rows)),))
    return load_snapshot(settings, apply_trades(settings, inputs, tuple(trades))).book


@pytest.mark.parametrize("amount", ["quantity", "value", "weight"])
def test_trades_are_funded_from_cash_in_any_kind_of_book(amount):
    sizes = {"quantity": (6000, 8000), "value": (6e5, 4e5), "weight": (0.6, 0.4)}[amount]
    rows = [Holding(ticker, **{amount: size}) for ticker, size in zip("AB", sizes, strict=True)]
    trades = [
        Holding("A", value=-1e5),
        Holding("B", quantity=-8000),
        Holding("VOD.L", quantity=2e5, currency="GBp"),
        cash(1e5, "EUR"),
    ]
    book = what_if(rows, trades)
    expected = {"A": 5e5, "VOD.L": 2e5, "CASH.EUR": 1.1e5, "CASH": 1.9e5}
    assert exposures(book) == pytest.approx(expected)
    assert book.valuation.nav == pytest.approx(1e6)


def test_trading_by_value_keeps_a_holdings_quote_in_pence():
    book = what_if([Holding("VOD.L", value=8e4, currency="GBp")], [Holding("VOD.L", value=-400)])
    assert (book.positions[1].exposure, book.positions[1].quantity) == pytest.approx((600, 600))


def test_a_trade_in_an_unknown_ticker_is_refused():
    with pytest.raises(InputError, match="trade in NOPE cannot be assessed: it has no prices"):
        what_if([Holding("A", quantity=100)], [Holding("NOPE", value=5)])
