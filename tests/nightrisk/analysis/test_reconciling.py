"""A book against its price source, and against the books before it."""

import re
import tomllib
from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from nightrisk.analysis.valuation.loading import load_snapshot
from nightrisk.domain.books import Book, Holding
from nightrisk.domain.issues import DataIssue, IssueKind
from nightrisk.domain.prices import Split
from tests.support.books import AS_OF, price_series, run_inputs, run_settings, walk

MARKET = walk(0)
PRICES = {name: MARKET * walk(seed, last=1) for seed, name in enumerate("ABCDEF", start=1)}
PRICES |= {
    "WILD": 100 * walk(7, last=1) ** 9,
    "DTE": price_series("DTE", walk(8, last=110), currency="USD"),
    "VOD.L": price_series("VOD.L", walk(9, calendar="XLON", last=80), currency="GBp"),
    "EURUSD=X": walk(10, 400, "24/5", last=1.1),
    "GBPUSD=X": walk(11, 400, "24/5", last=1.25),
}
DAYS = list(MARKET.index.date)
SIZES = {"A": 3000, "B": 2100, "C": 1900, "D": 1200, "E": 800, "CASH": 1000}
FORMS = ("quantities", "values", "nav", "weights")


def load(books, prices=None, **keys):
    settings = run_settings(**keys)
    return load_snapshot(settings, run_inputs(settings, PRICES | (prices or {}), books))


def warnings(books, prices=None, **keys):
    return {x.kind: x.detail for x in load(books, prices, **keys).issues if x.is_warning}


def confirmation(detail):
    """The key that a warning prints."""
    return tomllib.loads(re.search(r"confirmed = \[.*?\]", detail)[0])


def book(day, sizes, form="quantities"):
    """`sizes` are in money at the as-of close, when every share costs 100."""

    def row(ticker, size):
        kind = "cash" if ticker == "CASH" else "listed"
        if form == "weights":
            return Holding(ticker, kind, weight=size / 10_000)
        if kind == "cash":
            return Holding(ticker, kind, value=size)
        if form == "values":
            return Holding(ticker, value=size * PRICES[ticker][str(day)] / 100)
        return Holding(ticker, quantity=size / 100)

    return Book(day, tuple(row(ticker, size) for ticker, size in sizes.items()))


def nights(*sizes, form="quantities", **keys):
    """The warnings on the last of consecutive days' books."""
    books = [book(day, each, form) for day, each in zip(DAYS[-len(sizes) :], sizes, strict=True)]
    return warnings(books, **keys, **({"nav": 10_000} if form == "nav" else {}))


def without(sizes, *tickers):
    return {ticker: size for ticker, size in sizes.items() if ticker not in tickers}


def test_a_row_in_euros_is_not_the_dollar_stock_of_the_same_ticker():
    row = Holding("DTE", quantity=1000, currency="EUR", value=21_700)
    (detail,) = warnings([row], currency="EUR", calendar="XNYS").values()
    assert "DTE counts as 100,000 EUR" in detail
    assert "value of 21,700 EUR is about 0.2" in detail
    assert not warnings([row], currency="EUR", calendar="XNYS", **confirmation(detail))
    right = {"DTE.DE": price_series("DTE.DE", walk(8, calendar="XETR", last=21.7), currency="EUR")}
    assert not warnings([row], right, currency="EUR", instruments={"DTE": {"symbol": "DTE.DE"}})


def test_a_currency_that_is_not_the_sources_warns_until_it_is_declared():
    rows = [Holding("DTE", quantity=1000, currency="EUR")]
    assert set(warnings(rows)) == {"currency_mismatch"}
    assert not warnings(rows, instruments={"DTE": {"currency": "USD"}})


@pytest.mark.parametrize(
    "row",
    [
        Holding("A", quantity=100, value=7_500),
        Holding("A", quantity=200, value=10_000),
        Holding("A", quantity=-100, value=-13_000),
        Holding("A", quantity=100, price=50),
        Holding("A", value=10_000, price=21.7),
        Holding("VOD.L", quantity=1000, value=80_000),
        Holding("VOD.L", quantity=1000, value=80_000, currency="GBP"),
    ],
)
def test_a_value_or_price_well_within_a_factor_of_five_is_still_checked(row):
    assert set(warnings([row, Holding("B", quantity=500)])) == {"value_mismatch"}


def test_a_price_that_may_be_the_one_paid_is_told_how_to_be_ignored():
    (by_price,) = warnings([Holding("A", quantity=100, price=50)]).values()
    (by_value,) = warnings([Holding("A", quantity=100, value=5_000)]).values()

    assert 'price = "" under [files.columns]' in by_price
    assert "files.columns" not in by_value


@pytest.mark.parametrize(
    "row",
    [
        Holding("A", quantity=100, value=10_400),
        Holding("A", quantity=-100, value=10_000),
        Holding("DTE", quantity=100, value=10_000, currency="EUR"),
        Holding("DTE", quantity=100, price=100, currency="EUR"),
        Holding("VOD.L", quantity=1000, value=1000),
        Holding("VOD.L", quantity=1000, value=800),
        Holding("VOD.L", quantity=1000, value=1000, currency="GBP"),
        Holding("VOD.L", quantity=1000, value=800, currency="GBp"),
        Holding("VOD.L", quantity=1000, price=80),
        Holding("VOD.L", quantity=1000, price=0.8, currency="GBP"),
        Holding("VOD.L", quantity=1000, price=80, currency="GBP"),
        Holding("VOD.L", quantity=1000, currency="GBP"),
        Holding("A", quantity=1, value=150),
    ],
)
def test_an_ordinary_statement_raises_no_alarm(row):
    assert not warnings([row, Holding("B", quantity=500)])


def test_a_statement_is_compared_at_its_own_date_or_a_day_off():
    crash = PRICES["A"].copy()
    crash.iloc[-10:] *= 0.7
    before, after = (Holding("A", quantity=100, value=100 * crash.iloc[at]) for at in (-11, -10))
    for day, row in ((DAYS[-11], before), (DAYS[-10], before), (DAYS[-11], after)):
        assert "value_mismatch" not in warnings([Book(day, (row,))], {"A": crash})
    assert "value_mismatch" in warnings([Book(DAYS[-2], (before,))], {"A": crash})


def test_a_split_since_the_statement_is_no_mismatch():
    close = PRICES["A"].copy()
    close.iloc[:-3] *= 4
    series = price_series("A", close, adjusted=PRICES["A"], splits=[Split(DAYS[-3], 4)])
    row = Holding("A", quantity=25, value=25 * close.iloc[-4])
    assert not warnings([Book(DAYS[-4], (row,))], {"A": series})


@pytest.mark.parametrize(("age", "warned"), [(15, set()), (120, {"old_positions"})])
def test_an_old_export_is_dated_by_its_prices(age, warned):
    rows = [Holding(x, quantity=10, value=10 * PRICES[x].iloc[-age]) for x in ("A", "B", "WILD")]
    (issue,) = load(rows).issues
    assert f"prices of {DAYS[-age]}" in issue.detail
    assert set(warnings(rows)) == warned


DAMAGED = {
    "cut short": {"A": 3000, "E": 800},
    "cut by one row": without(SIZES, "B"),
    "cut to its cash": {"CASH": 1000},
    "duplicated": {ticker: 2 * size for ticker, size in SIZES.items()},
    "one row doubled": SIZES | {"A": 6000},
    "rescaled": {ticker: size / 100 for ticker, size in SIZES.items()},
    "one row rescaled": SIZES | {"E": 8000},
    "a sign flipped": SIZES | {"E": -800},
    "a ticker swapped": without(SIZES, "D") | {"WILD": 1200},
    "a small wild row added": SIZES | {"WILD": 900},
}
TRADED = {
    "a switch": without(SIZES, "B") | {"F": 2100},
    "a switch into a wild stock": without(SIZES, "D") | {"WILD": 1170, "CASH": 1030},
    "half sold": {ticker: size / 2 for ticker, size in SIZES.items()} | {"CASH": 5500},
    "all sold": {"CASH": 10_000},
    "bought on margin": SIZES | {"A": 8000, "CASH": -4000},
    "a long turned short": SIZES | {"A": -3000, "CASH": 7000},
    "rebalanced": SIZES | dict.fromkeys("ABCDE", 1800),
    "a subscription": SIZES | {"CASH": 1800},
    "a redemption": {ticker: 0.93 * size for ticker, size in SIZES.items()},
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("damage", DAMAGED)
def test_a_damaged_book_warns_until_it_is_corrected_or_confirmed(damage, form):
    bad = DAMAGED[damage]
    assert set(nights(SIZES, bad, form=form)) == {"nav_move"}
    (detail,) = nights(SIZES, bad, bad, bad, form=form).values()
    assert f"positions of {DAYS[-3]} do not follow from those of {DAYS[-4]}" in detail
    assert not nights(SIZES, bad, bad, bad, form=form, **confirmation(detail))
    assert not nights(SIZES, bad, bad, SIZES, form=form)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("trade", TRADED)
def test_trading_and_modest_flows_are_quiet(trade, form):
    assert not nights(SIZES, TRADED[trade], form=form)
    assert not nights(TRADED[trade], SIZES, form=form)


@pytest.mark.parametrize("form", ["nav", "weights"])
def test_a_book_that_lists_no_cash_may_be_trimmed_but_not_cut(form):
    sizes = {"A": 3700, "B": 3300, "C": 3000}
    assert not nights(sizes, sizes | {"A": 2700, "B": 2800}, form=form)
    (detail,) = nights(sizes, {"A": 3700}, form=form).values()
    assert "B is gone and C is gone" in detail


def test_a_market_neutral_book_cannot_double_or_turn_unseen():
    pairs = {"A": 5000, "B": -5000, "C": 4000, "D": -4000}
    doubled = {ticker: 2 * size for ticker, size in pairs.items()}
    turned = {ticker: -size for ticker, size in pairs.items()}
    for damaged in (doubled, turned):
        assert set(nights(pairs, damaged, form="nav")) == {"nav_move"}


def test_a_currency_changed_between_nights_warns():
    def labelled(*codes):
        rows = book(AS_OF, without(SIZES, "CASH")).holdings
        return [
            Book(day, tuple(replace(row, currency=code) for row in rows))
            for day, code in zip(DAYS[-len(codes) :], codes, strict=True)
        ]

    assert "nav_move" in warnings(labelled("USD", "GBP", "GBP"))
    assert not warnings(labelled("USD", "GBP", "USD"))


def test_a_cut_file_that_is_never_replaced_warns_for_good():
    books = [book(DAYS[-61], SIZES), book(DAYS[-60], DAMAGED["cut short"])]
    assert set(warnings(books, max_book_age_days=365)) == {"nav_move"}
    assert not warnings([*books, book(AS_OF, DAMAGED["cut short"])])


def test_a_correction_is_no_break_once_the_damage_is_five_weeks_old():
    sizes = {-40: SIZES, -30: DAMAGED["cut short"], -20: SIZES, -1: SIZES}
    assert not warnings([book(DAYS[at], each) for at, each in sizes.items()])


def test_a_second_damage_is_not_hidden_by_the_first():
    flow = SIZES | {"CASH": 4000}
    sizes = {-40: SIZES, -30: flow, -10: without(flow, "A"), -1: without(flow, "A")}
    (detail,) = warnings([book(DAYS[at], each) for at, each in sizes.items()]).values()
    assert "A is gone" in detail


def test_month_end_values_follow_from_each_other_through_a_crash():
    fall = np.linspace(1, 0.6, 21)
    prices = {name: PRICES[name] * np.r_[np.ones(279), fall] for name in "AB"}
    books = [
        Book(DAYS[at], tuple(Holding(x, value=10 * prices[x].iloc[at]) for x in "AB"))
        for at in (-21, -1)
    ]
    assert not warnings(books, prices)


def test_a_file_at_odds_with_itself_is_confirmed_in_the_same_way():
    doubt = DataIssue("", IssueKind.TOTAL_MISMATCH, "The total is off.", is_warning=True)
    inputs = replace(run_inputs(run_settings(), PRICES, [book(AS_OF, SIZES)]), issues=(doubt,))
    (issue,) = load_snapshot(run_settings(), inputs).issues
    assert confirmation(issue.detail) == {"confirmed": [date(2023, 6, 30)]}
    (issue,) = load_snapshot(run_settings(confirmed=AS_OF), inputs).issues
    assert not issue.is_warning


def test_a_nav_of_next_to_nothing_warns():
    rows = [Holding("A", quantity=100), Holding("CASH", "cash", value=-9_999.99)]
    assert "1,000,000 times the NAV of 0.01 USD" in warnings(rows)["small_nav"]
    assert set(warnings(rows[:1], nav=0.01)) == {"small_nav"}
    assert not warnings(rows[:1], nav=2_000)
    assert not warnings(rows[:1], nav=800, limit=[{"measure": "leverage_pct", "max": 1500}])
