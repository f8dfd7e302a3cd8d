"""Bonds and derivatives in the valued book, against closed forms and QuantLib."""

import math
from dataclasses import replace
from datetime import date
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

from nightrisk.analysis.valuation.loading import load_snapshot
from nightrisk.analysis.valuation.symbols import fx_to_fetch, needed_levels, needed_symbols
from nightrisk.analysis.valuation.trades import apply_trades
from nightrisk.domain.books import Book, Holding
from nightrisk.domain.levels import LevelNeeds
from nightrisk.domain.prices import Split
from nightrisk.errors import InputError, LatePricesError, NightriskError
from tests.support.books import AS_OF, price_series, run_settings, walk
from tests.support.contracts import cash, contract, flat_curve, inputs_with, series, snapshot_of

approx = pytest.approx
MAY = date(2023, 5, 31)
EXPIRY = date(2023, 6, 16)
LATER = date(2023, 9, 15)
PRICES = {
    "IDX": walk(1, last=4000.0),
    "ES=F": walk(2, last=4020.0),
    "AAA": walk(3),
    "EURUSD=X": walk(4, last=1.1),
}
DAYS = PRICES["IDX"].index
JUNE = [day.date() for day in DAYS if day.date() >= MAY]
RATES = 3 + walk(5, last=1.0)
VIX = walk(6, last=1.0) ** 5 * 20
BBB = walk(7, last=1.5)
LEVELS = (
    flat_curve("USD", RATES),
    flat_curve("EUR", RATES - 4.5),
    series("volatility", "VIX", VIX),
    series("spread", "BBB", BBB),
)
SETTINGS = run_settings()


def on(column, day):
    return float(column[str(day)])


def future(quantity=-2, ticker="FUT", **keys):
    return contract(ticker, "future", quantity, **{"underlying": "IDX", "multiplier": 50} | keys)


def forward(quantity=-1e6, ticker="FWD", **keys):
    terms = {"currency": "EUR", "strike": 1.12, "expiry": LATER}
    return contract(ticker, "fx_forward", quantity, **terms | keys)


def bond(quantity=1e6, ticker="BOND", **keys):
    return contract(ticker, "bond", quantity, **{"coupon": 6, "maturity": date(2030, 6, 15)} | keys)


def option(quantity=3, ticker="OPT", **keys):
    terms = {"underlying": "IDX", "strike": 4100, "expiry": LATER, "right": "put"}
    return contract(ticker, "option", quantity, **terms | {"volatility": "VIX"} | keys)


def valued(*rows, day=AS_OF, settings=SETTINGS, prices=PRICES, levels=LEVELS, **keys):
    return snapshot_of(settings, prices, [Book(day, (*rows, cash(1e6)))], levels, **keys)


def row(snapshot, ticker):
    return next(each for each in snapshot.book.positions if each.ticker == ticker)


def warnings(snapshot):
    return [each.detail for each in snapshot.issues if each.is_warning]


def notes(snapshot, kind):
    return " ".join(each.detail for each in snapshot.issues if each.kind == kind)


def black(right, spot, strike, years, rate, payout, volatility):
    payoff = ql.PlainVanillaPayoff(ql.Option.Call if right == "call" else ql.Option.Put, strike)
    ahead, deviation = spot * math.exp((rate - payout) * years), volatility * math.sqrt(years)
    return ql.BlackCalculator(payoff, ahead, deviation, math.exp(-rate * years))


def test_nav_leaves_out_a_futures_notional():
    snapshot = valued(future(), Holding("AAA", quantity=5000))
    held, total = row(snapshot, "FUT"), snapshot.book.valuation
    assert (held.type, held.status, held.value) == ("future", "modelled", 0)
    assert held.exposure == held.notional == approx(-2 * 50 * 4000)
    assert (total.nav, total.gross_exposure, total.net_exposure) == approx((1.5e6, 9e5, 1e5))
    assert total.modelled_pct == 100
    assert not warnings(snapshot)


def test_a_yahoo_future_needs_only_its_multiplier():
    settings = run_settings(instruments={"ES=F": {"multiplier": 50}})
    snapshot = valued(Holding("ES=F", quantity=3), settings=settings)
    assert snapshot.book.valuation.nav == 1e6
    assert not warnings(snapshot)
    assert snapshot.book.portfolio.pnl(np.array([100 * math.log(0.9)])) == approx(-15 * 4020)


def test_a_futures_open_profit_is_cash_and_its_notional_is_not():
    assert valued(future(value=12_000)).book.valuation.nav == approx(1_012_000)
    assert valued(future(value=-400_000)).book.valuation.nav == approx(1e6)


def test_a_future_quoted_in_cents_is_sized_in_dollars():
    prices = {"ZC=F": price_series("ZC=F", walk(8, last=500.0), currency="USX")}
    for mark in (
        {},
        {"price": 500},
        {"price": 500, "currency": "USD"},
        {"price": 5, "currency": "USD"},
    ):
        snapshot = valued(future(1, underlying="ZC=F", multiplier=5000, **mark), prices=prices)
        assert row(snapshot, "FUT").notional == approx(25_000)
        assert not warnings(snapshot)


def test_a_forward_is_its_two_discounted_legs_with_euro_rates_below_zero():
    snapshot, years = valued(forward()), 77 / 365
    euros, dollars = -1.1e6 * math.exp(0.005 * years), 1.12e6 * math.exp(-0.04 * years)
    held = row(snapshot, "FWD")
    assert (held.value, held.exposure, held.notional) == approx((euros + dollars, euros, -1.1e6))
    assert snapshot.book.valuation.net_exposure == 0
    assert not warnings(snapshot)


def test_a_bond_counts_with_its_accrued_interest():
    snapshot = valued(bond(price=104.5, issuer="Treasury"))
    held = row(snapshot, "BOND")
    assert held.value == held.exposure == approx(1e4 * (104.5 + 3 * 15 / 183))
    assert (held.price, held.notional, held.issuer) == (approx(104.5), 1e6, "Treasury")
    assert set(snapshot.book.portfolio.factors) <= set(snapshot.panel.tickers)


def test_a_bonds_mark_is_carried_by_its_curve_and_its_spread():
    maturity = date(2028, 6, 15)
    snapshot = valued(bond(coupon=0, maturity=maturity, price=70, spread="BBB"), day=MAY)
    moved = sum(on(each, AS_OF) - on(each, MAY) for each in (RATES, BBB)) / 100
    rate = -math.log(0.7) / ((maturity - MAY).days / 365) + moved
    assert row(snapshot, "BOND").price == approx(
        100 * math.exp(-rate * (maturity - AS_OF).days / 365)
    )


def test_a_bond_without_a_price_takes_its_value_as_its_mark():
    assert row(valued(bond(value=900_000)), "BOND").value == approx(900_000)


def test_a_book_of_bonds_alone_has_the_history_of_its_curve():
    snapshot = valued(bond(), prices={})
    assert len(snapshot.moves_of(snapshot.book).dates) == len(DAYS) - 1


def test_an_option_without_a_mark_is_black_scholes_at_its_series():
    held = row(valued(option(dividend_yield=2)), "OPT")
    oracle = black("put", 4000, 4100, 77 / 365, 0.04, 0.02, 0.2)
    assert held.value == approx(300 * oracle.value())
    assert held.exposure == approx(300 * 4000 * oracle.delta(4000), rel=1e-5)


@pytest.mark.parametrize(
    "keys",
    [
        {"strike": 4100, "price": 200},
        {"strike": 4100, "price": 200, "currency": "GBp"},
        {"strike": 4100, "price": 200, "currency": "GBP"},
        {"strike": 4100, "price": 2, "currency": "GBP"},
        {"strike": 4100, "value": 600, "currency": "GBP"},
        {"strike": 4100, "value": 60_000, "currency": "GBp"},
        {"strike": 4100, "value": 600},
        {"strike": 41, "price": 2},
    ],
    ids=str,
)
def test_an_option_on_a_share_in_pence_may_give_pence_or_pounds(keys):
    settings = run_settings(currency="GBP", instruments={"IDX": {"currency": "GBp"}})
    snapshot = valued(option(**keys), settings=settings)
    deviation = ql.blackFormulaImpliedStdDev(ql.Option.Put, 41, 40, 2, 1, 0, 0.1, 1e-12)
    oracle = black("put", 40, 41, 1, 0, 0, deviation)
    assert row(snapshot, "OPT").value == approx(600)
    assert row(snapshot, "OPT").exposure == approx(300 * 40 * oracle.delta(40), rel=1e-4)
    assert not warnings(snapshot)


def test_a_foreign_option_without_a_price_takes_its_value_as_its_mark():
    snapshot = valued(option(currency="EUR", value=90_000))
    assert row(snapshot, "OPT").value == approx(1.1 * 90_000)
    assert not warnings(snapshot)


def test_an_option_on_a_future_is_priced_by_blacks_formula():
    snapshot = valued(option(underlying="ES=F", multiplier=50))
    oracle = black("put", 4020, 4100, 77 / 365, 0.04, 0.04, 0.2)
    assert row(snapshot, "OPT").value == approx(150 * oracle.value())
    assert "Black's formula" in notes(snapshot, "futures_roll")


def test_an_options_defaults_are_used_and_disclosed():
    close = PRICES["IDX"]
    paid = pd.Series(np.where(DAYS < "2023-03-01", math.exp(-0.015), 1.0), DAYS)
    prices = {"IDX": price_series("IDX", close, adjusted=close * paid)}
    snapshot = valued(option(volatility=None), prices=prices, levels=())
    squares = np.log(close * paid).diff().dropna() ** 2
    volatility = math.sqrt(252 * squares.ewm(alpha=0.06).mean().iloc[-1])
    oracle = black("put", 4000, 4100, 77 / 365, 0, 0.015, volatility)
    assert row(snapshot, "OPT").value == approx(300 * oracle.value())
    assert snapshot.book.portfolio.factors == ("IDX", "volatility: IDX forecast")
    for kind in ("zero_rates", "forecast_volatility", "dividend_yield", "unmarked"):
        assert "OPT (100.0% of gross exposure)" in notes(snapshot, kind)
    assert not warnings(snapshot)


def test_callables_and_bonds_without_a_spread_are_disclosed_with_their_share():
    rows = bond(price=100, callable=True, spread="BBB"), bond(3e6, "OTHER", price=100)
    snapshot = valued(*rows)
    assert "BOND (25.0% of gross" in notes(snapshot, "callable")
    assert "OTHER (75.0% of gross" in notes(snapshot, "no_spread")


def test_an_option_follows_its_underlying_through_a_split():
    close = PRICES["AAA"].where(DAYS >= "2023-06-20", 2 * PRICES["AAA"])
    split = price_series("AAA", close, adjusted=PRICES["AAA"], splits=[Split(date(2023, 6, 20), 2)])
    after = valued(option(underlying="AAA", strike=210), day=MAY, prices={"AAA": split})
    alike = valued(option(6, underlying="AAA", strike=105), day=MAY)
    assert row(after, "OPT").value == approx(row(alike, "OPT").value)


@pytest.mark.parametrize("basis", [None, 1.01])
def test_a_future_keeps_its_size_through_a_split(basis):
    close = PRICES["AAA"].where(DAYS >= "2023-06-20", 2 * PRICES["AAA"])
    split = price_series("AAA", close, adjusted=PRICES["AAA"], splits=[Split(date(2023, 6, 20), 2)])
    held = future(underlying="AAA", price=basis and basis * on(close, MAY))
    after = row(valued(held, day=MAY, prices={"AAA": split}), "FUT")
    assert after.price == approx((basis or 1) * on(close, AS_OF))
    assert after.exposure == approx(-2 * 2 * 50 * after.price)


@pytest.mark.parametrize(
    "held",
    [
        bond(price=101, spread="BBB"),  # a coupon on 15 June
        bond(price=100.1, maturity=date(2023, 6, 15)),
        bond(price=100.1, maturity=date(2023, 6, 17)),  # a Saturday
        bond(price=101, currency="EUR"),
        future(price=4100, expiry=EXPIRY),
        future(currency="EUR"),
        forward(expiry=EXPIRY),
        option(price=on(PRICES["IDX"], MAY) * 0.03 + 400, strike=4400, expiry=EXPIRY),
        option(-3, right="call", strike=3500, expiry=EXPIRY),
        option(volatility=None),
    ],
    ids=lambda held: held.ticker,
)
def test_between_positions_files_nav_moves_by_the_days_pnl(held):
    """An option's interest rate is no factor, so they have no curve."""
    levels = LEVELS[1:] if held.ticker == "OPT" else LEVELS
    snapshot = valued(held, day=MAY, earlier=JUNE, levels=levels)
    books = (*snapshot.earlier, snapshot.book)
    assert len(books) == len(JUNE)
    assert not warnings(snapshot)
    for before, after in pairwise(books):
        portfolio = before.portfolio
        pnl = portfolio.pnl(snapshot.panel.realised(portfolio.factors, after.day))
        assert after.valuation.nav - before.valuation.nav == approx(pnl, abs=0.01), after.day


def test_what_has_ended_is_cash():
    rows = bond(maturity=date(2023, 6, 15)), option(strike=4400, expiry=EXPIRY)
    snapshot = valued(*rows, forward(expiry=EXPIRY), day=MAY)
    payoff = 300 * (4400 - on(PRICES["IDX"], EXPIRY))
    assert row(snapshot, "CASH").exposure == approx(1e6 + 1.03e6 + payoff + 1.12e6)
    assert snapshot.book.portfolio.holdings == ("CASH.EUR",)
    assert row(snapshot, "CASH.EUR").exposure == approx(-1.1e6)
    assert all(name in notes(snapshot, "settled") for name in ("BOND", "OPT", "FWD"))


def test_on_pro_forma_days_an_option_keeps_its_time_and_its_moneyness():
    day = date(2022, 10, 7)  # a Friday
    snapshot = valued(option(), future(), earlier=[day])
    (then,) = snapshot.earlier
    portfolio, years = then.portfolio, np.array([77, 74]) / 365
    today, monday = (black("put", 4000, 4100, t, 0.04, 0, on(VIX, day) / 100) for t in years)
    assert then.valuation.is_pro_forma
    assert portfolio.notionals == approx([-4e5, 1.2e6])
    assert portfolio.pnl(np.zeros(2)) == approx(300 * (monday.value() - today.value()))


def test_a_run_asks_for_what_its_contracts_need_and_no_more():
    rows = future(), option(underlying="SAP.DE", volatility="vdax"), bond(spread="BBB")
    books = [Book(AS_OF, (*rows, forward(currency="JPY", against="GBP")))]
    currencies = {"SAP.DE": "EUR"}
    assert needed_symbols(SETTINGS, books) == ("IDX", "SAP.DE")
    assert len(fx_to_fetch(SETTINGS, books, currencies)) == 3
    needs = LevelNeeds({"USD", "EUR", "JPY", "GBP"}, {"BBB"}, {"VDAX"})
    assert needed_levels(SETTINGS, books, currencies) == needs


@pytest.mark.parametrize(
    ("held", "cause", "size"),
    [
        (option(expiry=EXPIRY, price=1), "expired on 2023-06-16", 300 * 4100),
        (option(price=20), "below its intrinsic value", 300 * 4100),
        (option(price=20_000), "per unit, not per contract", 6e6),
        (option(underlying="NONE", price=1), "NONE, has no price", 300 * 4100),
        (future(price=-37.63), "price of -37.63", 3763),
        (future(multiplier=None, notional=-4e5), "no multiplier", 4e5),
        (bond(1e4, price=99, curve="MUNI"), "[curves.MUNI]", 9900),
        (bond(1e4, price=0.99, value=9900), "for 100 of face value", 9900),
        (forward(strike=112), "strike of 112", 1.1e6),
    ],
)
def test_what_cannot_be_priced_stays_unmodelled_with_its_size(held, cause, size):
    snapshot = valued(held, Holding("AAA", quantity=1e4))
    (message,) = (each for each in warnings(snapshot) if "is not priced" in each)
    assert cause in message
    assert "(positions.csv, line 2)" in message
    assert snapshot.book.portfolio.holdings == ("AAA",)
    assert snapshot.book.valuation.unmodelled_pct == approx(100 * size / (size + 1e6))


def test_much_in_bonds_with_no_curve_is_refused_with_the_remedy():
    rows = bond(price=99, value=990_000), Holding("AAA", quantity=1e4)
    with pytest.raises(NightriskError, match=r"BOND \(positions.csv, line 2\).*\[curves.USD\]"):
        valued(*rows, levels=())
    declared = run_settings(instruments={"BOND": {"treat_as": "unmodelled"}})
    snapshot = valued(*rows, levels=(), settings=declared)
    assert snapshot.book.valuation.nav == approx(2_990_000)
    assert not warnings(snapshot)


def test_a_declaration_under_the_ticker_that_the_file_wrote_holds():
    rows = bond(ticker="T 6% 2030-06-15", written="T", value=9e5), Holding("AAA", quantity=1e4)
    snapshot = valued(*rows, settings=run_settings(instruments={"T": {"treat_as": "unmodelled"}}))
    assert snapshot.book.portfolio.holdings == ("AAA",)
    assert not warnings(snapshot)


def test_a_future_is_late_when_its_underlying_is():
    with pytest.raises(LatePricesError, match="FUT follows IDX, which was last priced"):
        valued(future(), prices={"IDX": PRICES["IDX"][:-1]})


@pytest.mark.parametrize(
    ("held", "cause"),
    [
        (option(price=200, value=6000), "multiplier of 100"),
        (option(strike=410), "strike of 410"),
        (bond(1000, price=99, value=990_000), "face value"),
        (future(underlying="ES=F", price=402_000), "in cents"),
        (future(underlying="ES=F", price=60), "closed at 4,020"),
        (future(notional=-4000), "in cents"),
        (future(price=4000, value=-4000), "in cents"),
        (forward(strike=1 / 1.11), "upside down"),
        (bond(spread="BB"), "series BB has no level"),
    ],
)
def test_a_row_at_odds_with_itself_or_the_market_warns(held, cause):
    assert cause in " ".join(warnings(valued(held)))


def test_a_confirmed_book_does_not_warn():
    settings = run_settings(confirmed=[AS_OF])
    assert not warnings(valued(forward(strike=1 / 1.11), settings=settings))


def _two_books(before, after):
    books = [Book(MAY, before), Book(AS_OF, after)]
    return snapshot_of(SETTINGS, PRICES, books, LEVELS)


def test_rolls_expiries_maturities_and_new_hedges_are_ordinary():
    shares = Holding("AAA", quantity=1000)
    old = (
        future(-40, expiry=EXPIRY),
        forward(expiry=EXPIRY),
        option(strike=4400, expiry=EXPIRY),
        bond(maturity=date(2023, 6, 15)),
    )
    nav = snapshot_of(
        SETTINGS, PRICES, [Book(MAY, (*old, shares, cash(2e6)))], LEVELS
    ).book.valuation.nav
    new = future(-40, "FUT2"), forward(ticker="FWD2"), option(3, "OPT2"), future(9, "HEDGE")
    left = nav - valued(*new, shares).book.valuation.nav + 1e6
    assert not warnings(_two_books((*old, shares, cash(2e6)), (*new, shares, cash(left))))


def test_a_mark_that_the_model_missed_is_no_break():
    assert not warnings(_two_books((bond(price=100), cash(1e4)), (bond(price=80), cash(4e4))))


def test_a_file_that_lost_a_bond_or_changed_a_multiplier_warns():
    rows = bond(price=100), bond(1e7, "BILL", coupon=0, maturity=LATER), cash(1e5)
    assert "BOND is gone" in warnings(_two_books(rows, rows[1:]))[0]
    changed = _two_books((future(), cash(1e7)), (future(multiplier=5), cash(1e7)))
    assert "multiplier of 5, where earlier positions gave 50" in warnings(changed)[0]


HELD = future(price=4100, expiry=EXPIRY), forward(), bond(price=101), option(price=400)


def _traded(held, *trades):
    inputs = inputs_with(SETTINGS, PRICES, [Book(MAY, (*held, cash(1e6)))], LEVELS)
    settings = run_settings(confirmed=[AS_OF])
    both = inputs, apply_trades(SETTINGS, inputs, trades)
    return [load_snapshot(settings, each) for each in both]


def test_trades_in_held_contracts_scale_them_and_leave_nav():
    before, after = _traded(HELD, *(Holding(x.ticker, quantity=x.quantity / 2) for x in HELD))
    assert after.book.valuation.nav == approx(before.book.valuation.nav)
    for ticker in ("FUT", "FWD", "BOND", "OPT"):
        assert row(after, ticker).exposure == approx(1.5 * row(before, ticker).exposure)
    assert not warnings(after)


def test_trades_in_new_contracts_are_paid_from_cash():
    new = future(), forward(), bond(), option()
    before, after = _traded((), *new)
    assert after.book.valuation.nav == approx(before.book.valuation.nav)
    assert after.book.portfolio == valued(*new).book.portfolio


def test_selling_every_contract_leaves_cash():
    before, after = _traded(HELD, *(Holding(x.ticker, quantity=-x.quantity) for x in HELD))
    assert not after.book.is_at_risk
    assert after.book.valuation.cash == approx(before.book.valuation.nav)


@pytest.mark.parametrize(
    ("trade", "cause"),
    [
        (Holding("FUT", value=1e5), "as a quantity"),
        (option(strike=3000), "ticker of its own"),
        (replace(option(expiry=EXPIRY), ticker="NEW"), "expired on"),
    ],
)
def test_a_trade_that_cannot_be_priced_is_refused(trade, cause):
    with pytest.raises(InputError, match=cause):
        _traded(HELD, trade)
