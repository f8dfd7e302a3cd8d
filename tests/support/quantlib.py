"""QuantLib's own prices, one instrument and one scenario at a time."""

from datetime import timedelta

import numpy as np
import QuantLib as ql

ACT_365 = ql.Actual365Fixed()


def ql_date(day):
    return ql.Date(day.day, day.month, day.year)


def ql_curve(curve, day):
    """Its tenors must be whole days. It is flat for two centuries beyond the last."""
    dates = [day + timedelta(round(365 * years)) for years in (0, *curve.tenors, 150)]
    rates = np.array([curve.rates_pct[0], *curve.rates_pct, curve.rates_pct[-1]]) / 100
    return ql.ZeroCurve([ql_date(each) for each in dates], rates.tolist(), ACT_365)


def ql_bond(terms):
    maturity, tenor = ql_date(terms.maturity), ql.Period(terms.frequency)
    start = maturity - ql.Period(110, ql.Years)
    schedule = ql.MakeSchedule(
        start, maturity, tenor, backwards=True, endOfMonth=ql.Date.isEndOfMonth(maturity)
    )
    day_counter = {
        "actual/actual": ql.ActualActual(ql.ActualActual.ISMA),
        "30E/360": ql.Thirty360(ql.Thirty360.European),
        "actual/360": ql.Actual360(),
    }[terms.day_count]
    return ql.FixedRateBond(0, 100, schedule, [terms.coupon_pct / 100], day_counter, ql.Unadjusted)


def bond_value(bond, day, held_since=None):
    """In the portfolio's currency, with whatever it has paid after `held_since`."""
    flows, today = ql_bond(bond.terms).cashflows(), ql_date(day)
    spread = ql.QuoteHandle(ql.SimpleQuote(bond.spread_pct / 100))
    curve = ql.ZeroSpreadedTermStructure(
        ql.YieldTermStructureHandle(ql_curve(bond.curve, day)), spread
    )
    value = ql.CashFlows.npv(flows, ql.YieldTermStructureHandle(curve), False, today, today)
    paid = sum(f.amount() for f in flows if held_since and ql_date(held_since) < f.date() <= today)
    return (value + paid) * bond.face / 100 * bond.fx.rate


def ql_option(option, day, engine=None):
    today = ql.Settings.instance().evaluationDate = ql_date(day)
    payout_pct = option.rate_pct if option.is_on_future else option.dividend_yield_pct
    process = ql.BlackScholesMertonProcess(
        ql.QuoteHandle(ql.SimpleQuote(option.spot)),
        ql.YieldTermStructureHandle(ql.FlatForward(today, payout_pct / 100, ACT_365)),
        ql.YieldTermStructureHandle(ql.FlatForward(today, option.rate_pct / 100, ACT_365)),
        ql.BlackVolTermStructureHandle(
            ql.BlackConstantVol(today, ql.NullCalendar(), option.volatility_pct / 100, ACT_365)
        ),
    )
    right = ql.Option.Call if option.right == "call" else ql.Option.Put
    expiry = ql_date(option.expiry)
    if option.is_american:
        exercise, default = ql.AmericanExercise(today, expiry), ql.QdFpAmericanEngine
    else:
        exercise, default = ql.EuropeanExercise(expiry), ql.AnalyticEuropeanEngine
    priced = ql.VanillaOption(ql.PlainVanillaPayoff(right, option.strike), exercise)
    priced.setPricingEngine((engine or default)(process))
    return priced
