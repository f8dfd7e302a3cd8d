"""Bonds and FX forwards, against QuantLib's discounting and closed forms."""

import math
from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pytest

from riskcore.errors import DataError
from riskcore.pricing.bond_terms import BondTerms
from riskcore.pricing.bonds import Bond
from riskcore.pricing.curves import ZeroCurve
from riskcore.pricing.forwards import FxForward
from riskcore.pricing.instrument import HOME, Fx
from riskcore.pricing.linear import LinearPortfolio
from riskcore.pricing.priced import join
from riskcore.pricing.sensitivities import key_rate_dv01s, sensitivities
from tests.support.quantlib import bond_value

FRIDAY = date(2024, 2, 9)
TENORS = (0.2, 1, 2, 5, 10, 20, 30)
USD = ZeroCurve("USD", TENORS, (5.3, 4.8, 4.4, 4.1, 4.2, 4.5, 4.3))
EUR = ZeroCurve("EUR", TENORS, (-0.7, -0.75, -0.7, -0.6, -0.3, 0.0, 0.1))
EURO = Fx(1.08, "CASH.EUR")
BBB = "spread: BBB"


def book_of(*holdings, day=FRIDAY):
    return join(LinearPortfolio({}), holdings, day)


def flat(rate_pct):
    return ZeroCurve("USD", (1,), (rate_pct,))


def random_bonds(rng, count=24):
    for number in range(count):
        terms = BondTerms(
            coupon_pct=rng.choice([0, 0.5, 4.125, 9]),
            maturity=FRIDAY + timedelta(round(math.exp(rng.uniform(0, math.log(36500))))),
            frequency=int(rng.choice([1, 2, 4, 12])),
            day_count=str(rng.choice(["actual/actual", "30E/360", "actual/360"])),
        )
        curve, fx = (EUR, EURO) if number % 2 else (USD, HOME)
        face, spread = rng.choice([-1e6, 1e6]), rng.uniform(-0.2, 4)
        yield Bond(f"B{number}", face, terms, curve, spread, BBB if number % 3 else None, fx)


def moved(bond, move):
    shifts = [move.get(factor, 0) for factor in bond.curve.factors]
    return replace(
        bond,
        curve=replace(bond.curve, rates_pct=np.add(bond.curve.rates_pct, shifts)),
        spread_pct=bond.spread_pct + move.get(bond.spread_factor, 0),
        fx=Fx(bond.fx.rate * math.exp(move.get(bond.fx.factor, 0) / 100)),
    )


@pytest.mark.parametrize(("days", "calendar_days"), [(0, 0), (1, 3), (20, 29), (252, 365)])
def test_revaluation_matches_quantlib_through_coupons_and_maturities(days, calendar_days):
    rng = np.random.default_rng(days)
    book = book_of(*random_bonds(rng))
    scenarios = rng.normal(0, 1, (3, len(book.factors)))
    later = FRIDAY + timedelta(calendar_days)

    pnl = book.pnl_by_holding(scenarios, days)

    values = [bond_value(bond, FRIDAY) for bond in book.priced]
    assert book.values == pytest.approx(values, rel=1e-12)
    for ours, moves in zip(pnl, scenarios, strict=True):
        move = dict(zip(book.factors, moves, strict=True))
        expected = [bond_value(moved(bond, move), later, FRIDAY) for bond in book.priced]
        assert ours + values == pytest.approx(expected, rel=1e-9)


def test_a_rise_of_100_bp_matches_quantlibs_repricing():
    book = book_of(*random_bonds(np.random.default_rng(5)))
    rise = {factor: float(factor.startswith("rate")) for factor in book.factors}

    pnl = book.pnl(np.array(list(rise.values())), days=0)

    repriced = sum(bond_value(moved(bond, rise), FRIDAY) for bond in book.priced)
    assert pnl == pytest.approx(repriced - book.values.sum(), rel=1e-9)


@pytest.mark.parametrize("maturity", [date(2024, 2, 12), date(2024, 2, 10), date(2034, 2, 11)])
def test_a_weekend_with_a_coupon_or_a_maturity_earns_only_interest(maturity):
    book = book_of(Bond("B", 1e6, BondTerms(8, maturity), flat(5)))

    interest = book.pnl(np.zeros(1)) / book.values[0]

    assert interest == pytest.approx(0.05 * min((maturity - FRIDAY).days, 3) / 365, rel=0.02)


@pytest.mark.parametrize("price", [0.5, 61.25, 100, 240])
def test_a_bond_is_worth_its_mark_plus_accrued_interest(price):
    bond = Bond("B", 2e6, BondTerms(4, date(2044, 11, 15)), EUR, fx=EURO).marked(price, FRIDAY)

    accrued = 2 * 86 / 182
    assert book_of(bond).values == pytest.approx([2e4 * (price + accrued) * 1.08], rel=1e-12)
    assert bond.clean_price(FRIDAY) == pytest.approx(price, rel=1e-12)


def test_a_par_bonds_yield_duration_and_dv01():
    bond = Bond("B", 1e6, BondTerms(6, date(2034, 2, 9)), USD, 0, BBB).marked(100, FRIDAY)
    book = book_of(bond)

    measures = sensitivities(book)["B"]

    assert measures["yield_pct"] == pytest.approx(6)
    assert measures["duration"] == pytest.approx((1 - 1.03**-20) / 0.06)
    wider = bond_value(replace(bond, spread_pct=bond.spread_pct + 0.01), FRIDAY)
    assert measures["dv01"] == measures["cs01"] == pytest.approx(1e6 - wider, rel=1e-3)
    by_tenor = key_rate_dv01s(book)
    assert sum(by_tenor.values()) == pytest.approx(measures["dv01"])
    assert max(by_tenor, key=by_tenor.get) == ("USD", 10)


def test_a_bills_yield_is_simple_interest_on_365_days():
    rate, duration = BondTerms(0, FRIDAY + timedelta(73)).yield_and_duration(100 / 1.01, FRIDAY)

    assert (rate, duration) == pytest.approx((5, 0.2 / 1.01))


def test_only_a_treasury_of_28_february_pays_at_the_end_of_august():
    maturity, day = date(2031, 2, 28), date(2024, 8, 30)

    assert BondTerms(3.6, maturity, day_count="30/360").accrued(day) == pytest.approx(0.02)
    assert BondTerms(3.6, maturity).accrued(day) == pytest.approx(1.8 * 183 / 184)


def test_a_bond_is_cash_on_its_last_day_and_refused_after_it():
    bond = Bond("T 2024", 1e6, BondTerms(4, FRIDAY), USD).marked(100, FRIDAY)

    assert book_of(bond).values == [1e6]
    assert book_of(bond).pnl(np.ones(1)) == 0
    assert sensitivities(book_of(bond)) == {"T 2024": {"dv01": 0}}
    with pytest.raises(DataError, match="T 2024 matured on 2024-02-09"):
        book_of(bond, day=FRIDAY + timedelta(3))


@pytest.mark.parametrize(
    ("terms", "price", "message"),
    [
        ({"coupon_pct": math.nan}, 100, "percent a year"),
        ({"frequency": 3}, 100, "coupons a year, not 3"),
        ({"day_count": "bus/252"}, 100, "Choose from actual/actual"),
        ({"maturity": date(9999, 12, 31)}, 100, "perpetual"),
        ({}, 0, "B has 0 as its price"),
        ({}, 985.5, "per 100 of face"),
    ],
)
def test_impossible_terms_and_marks_are_refused(terms, price, message):
    with pytest.raises(DataError, match=message):
        Bond("B", 1, replace(BondTerms(4, date(2030, 1, 1)), **terms), USD).marked(price, FRIDAY)


def test_a_forward_at_the_parity_rate_is_worth_nothing():
    strike = 1.08 * math.exp(0.048 + 0.0075)
    book = book_of(FxForward("F", 1e6, strike, FRIDAY + timedelta(365), EURO, HOME, EUR, USD))

    leg = 1.08e6 * math.exp(0.0075)
    assert book.values == pytest.approx([0], abs=1e-6)
    assert (book.notionals[0], book.delta_equivalents[0]) == pytest.approx((1.08e6, leg))
    dv01s = key_rate_dv01s(book)
    assert (dv01s["EUR", 1], dv01s["USD", 1]) == pytest.approx((leg / 1e4, -leg / 1e4))


@pytest.mark.parametrize("days_left", [0, 2, 90])
def test_a_cross_forward_without_curves_moves_as_its_two_legs(days_left):
    pound = Fx(1.26, "CASH.GBP")
    book = book_of(FxForward("F", -1e6, 0.85, FRIDAY + timedelta(days_left), EURO, pound))

    pnl = book.pnl(100 * np.log([1.02, 0.97]), days=10)

    assert pnl == pytest.approx(-1.08e6 * 0.02 - 0.85e6 * 1.26 * 0.03)


def test_a_forward_that_sells_the_home_currency_is_exposed_to_the_other():
    book = book_of(FxForward("F", -1.1e6, 1 / 1.1, FRIDAY + timedelta(30), HOME, EURO))

    assert book.delta_equivalents == pytest.approx([1.08e6])
    with pytest.raises(DataError, match="a currency for itself"):
        FxForward("F", 1e6, 1.1, FRIDAY, HOME)


def test_a_strike_that_is_upside_down_is_refused():
    with pytest.raises(DataError, match=r"strike of 149, but the rate is 0\.0067"):
        book_of(FxForward("F", 1e8, 149, FRIDAY, Fx(0.0067, "CASH.JPY")))


def test_a_new_issue_accrues_from_its_dated_date_and_has_a_short_first_coupon():
    terms = BondTerms(6, date(2030, 1, 15), day_count="30/360", dated_date=date(2019, 11, 15))
    days, amounts = terms.payments(date(2019, 12, 15))
    assert (days[0], *amounts[:2]) == pytest.approx((31, 6 * 60 / 360, 3))
    assert terms.accrued(date(2019, 12, 15)) == pytest.approx(6 * 30 / 360)
    assert terms.accrued(date(2019, 6, 3)) == 0
    assert terms.payments(date(2019, 6, 3))[1].tolist() == amounts.tolist()


def test_a_bond_with_one_short_coupon_has_a_simple_yield():
    day = date(2020, 1, 15)
    terms = BondTerms(4, date(2020, 4, 15), day_count="30/360", dated_date=day)
    assert terms.yield_and_duration(100, day)[0] == pytest.approx(4)
    with pytest.raises(DataError, match="cannot accrue from 2020-04-15"):
        replace(terms, dated_date=terms.maturity)


def test_a_foreign_bonds_notional_is_its_face_value_in_the_books_currency():
    terms = BondTerms(5.0, FRIDAY + timedelta(3650))

    book = book_of(Bond("BUND", -2e6, terms, EUR, fx=EURO))

    assert book.notionals[0] == pytest.approx(-2.16e6)
    assert book.values[0] < -3e6
