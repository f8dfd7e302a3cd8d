"""Full revaluation against a QuantLib loop, on the same holdings and scenarios.

python -m benchmarks.revaluation [--holdings 500] [--scenarios 10000] [--loop-scenarios 100]

The loop builds its instruments once, and in each scenario sets quotes and asks for each value.
Neither side's set-up or compiling is timed. Both give every holding's P&L, on one core.
"""

import argparse
import math
from collections.abc import Callable, Sequence
from datetime import date, timedelta
from functools import partial
from typing import Any

import numpy as np
import QuantLib as ql
from threadpoolctl import threadpool_limits

from benchmarks.common import markdown, timed
from riskcore.arrays import Floats
from riskcore.pricing.bond_terms import BondTerms
from riskcore.pricing.bonds import Bond
from riskcore.pricing.curves import ZeroCurve
from riskcore.pricing.linear import LinearPortfolio
from riskcore.pricing.options import Option
from riskcore.pricing.priced import join

TODAY = date(2024, 2, 6)
CURVE = ZeroCurve("USD", (0.2, 1, 2, 5, 10, 20, 30), (5.3, 4.8, 4.4, 4.1, 4.2, 4.5, 4.3))
SPREAD, VIX = "spread: BBB", "volatility: VIX"
ACT_365 = ql.Actual365Fixed()
REPEATS = 3

Values = Callable[[dict[str, float]], list[float]]


def _date(day: date) -> Any:
    return ql.Date(day.day, day.month, day.year)


def _bonds(count: int, rng: np.random.Generator) -> list[Bond]:
    maturities = [TODAY + timedelta(int(days)) for days in rng.integers(90, 30 * 365, count)]
    return [
        Bond(f"B{number}", 100, BondTerms(rng.uniform(1, 7), maturity), CURVE, 1.0, SPREAD)
        for number, maturity in enumerate(maturities)
    ]


def _options(count: int, rng: np.random.Generator, is_american: bool) -> list[Option]:
    """Each is on its own share, which pays dividends, so calls too may be exercised early."""
    return [
        Option(
            name=f"O{number}",
            contracts=1,
            multiplier=1,
            right="call" if number % 2 else "put",
            strike=rng.uniform(80, 120),
            expiry=TODAY + timedelta(int(rng.integers(10, 365))),
            underlying=f"S{number}",
            spot=100,
            volatility_pct=rng.uniform(15, 50),
            volatility_factor=VIX,
            rate_pct=5,
            dividend_yield_pct=2,
            is_american=is_american,
        )
        for number in range(count)
    ]


def _bond_loop(bonds: Sequence[Bond]) -> Values:
    """All the bonds have one spread, so each scenario needs only one new curve."""
    dates = [_date(TODAY + timedelta(round(365 * years))) for years in (0, *CURVE.tenors)]
    handle = ql.RelinkableYieldTermStructureHandle()
    engine, priced = ql.DiscountingBondEngine(handle), []
    for bond in bonds:
        end = _date(bond.terms.maturity)
        schedule = ql.MakeSchedule(
            dates[0] - 400, end, ql.Period(2), backwards=True, endOfMonth=ql.Date.isEndOfMonth(end)
        )
        coupons, basis = [bond.terms.coupon_pct / 100], ql.ActualActual(ql.ActualActual.ISMA)
        priced.append(ql.FixedRateBond(0, 100, schedule, coupons, basis, ql.Unadjusted))
        priced[-1].setPricingEngine(engine)

    def values(move: dict[str, float]) -> list[float]:
        shift = bonds[0].spread_pct + move[SPREAD]
        rates = [(rate + shift) / 100 for rate in CURVE.after(move).rates_pct]
        handle.linkTo(ql.ZeroCurve(dates, [rates[0], *rates], ACT_365))
        return [each.NPV() for each in priced]

    return values


def _option_loop(options: Sequence[Option]) -> Values:
    today, rows = _date(TODAY), []
    for option in options:
        spot, volatility = ql.SimpleQuote(0.0), ql.SimpleQuote(0.0)
        process = ql.BlackScholesMertonProcess(
            ql.QuoteHandle(spot),
            ql.YieldTermStructureHandle(ql.FlatForward(today, option.payout_pct / 100, ACT_365)),
            ql.YieldTermStructureHandle(ql.FlatForward(today, option.rate_pct / 100, ACT_365)),
            ql.BlackVolTermStructureHandle(
                ql.BlackConstantVol(today, ql.NullCalendar(), ql.QuoteHandle(volatility), ACT_365)
            ),
        )
        payoff, expiry = (
            ql.PlainVanillaPayoff(int(option.sign), option.strike),
            _date(option.expiry),
        )
        if option.is_american:
            priced = ql.VanillaOption(payoff, ql.AmericanExercise(today, expiry))
            priced.setPricingEngine(ql.BaroneAdesiWhaleyApproximationEngine(process))
        else:
            priced = ql.VanillaOption(payoff, ql.EuropeanExercise(expiry))
            priced.setPricingEngine(ql.AnalyticEuropeanEngine(process))
        rows.append((option, option.power_on(TODAY), spot, volatility, priced))

    def values(move: dict[str, float]) -> list[float]:
        ratio = {factor: math.exp(amount / 100) for factor, amount in move.items()}
        for option, power, spot, volatility, _ in rows:
            spot.setValue(option.spot * ratio[option.underlying])
            volatility.setValue((option.volatility_pct or 0) / 100 * ratio[VIX] ** power)
        return [priced.NPV() for *_, priced in rows]

    return values


def _row(
    holdings: Sequence[Bond | Option], loop: Values, scenarios: int, loop_scenarios: int
) -> list[str]:
    book = join(LinearPortfolio({}), holdings, TODAY)
    sizes = [8 if key == VIX else 2 if key.startswith("S") else 0.08 for key in book.factors]
    moves = np.random.default_rng(1).normal(0, sizes, (scenarios, len(sizes)))
    named = [dict(zip(book.factors, row, strict=True)) for row in moves[:loop_scenarios].tolist()]
    today = loop(dict.fromkeys(book.factors, 0.0))

    def looped() -> Floats:
        return np.array([loop(move) for move in named]) - today

    ours, our_seconds = _fastest(partial(book.pnl_by_holding, moves, 0))
    theirs, their_seconds = _fastest(looped)
    our_ns, their_ns = 1e9 * our_seconds / ours.size, 1e9 * their_seconds / theirs.size
    difference = np.abs(ours[: len(theirs)] - theirs).max()
    return [f"{our_ns:.1f}", f"{their_ns:,.0f}", f"{their_ns / our_ns:,.0f}", f"{difference:.0e}"]


def _fastest(call: Callable[[], Floats]) -> tuple[Floats, float]:
    return min((timed(call) for _ in range(REPEATS)), key=lambda run: run[1])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--holdings", type=int, default=500)
    parser.add_argument("--scenarios", type=int, default=10_000)
    parser.add_argument("--loop-scenarios", type=int, default=100)
    args = parser.parse_args()
    ql.Settings.instance().evaluationDate = _date(TODAY)
    rng, sizes = np.random.default_rng(0), (args.scenarios, args.loop_scenarios)
    bonds = _bonds(args.holdings, rng)
    with threadpool_limits(1):
        rows = [["Bonds", *_row(bonds, _bond_loop(bonds), *sizes)]]
        for name, is_american in (("European options", False), ("American options", True)):
            options = _options(args.holdings, rng, is_american)
            rows.append([name, *_row(options, _option_loop(options), *sizes)])
    columns = ["ns a revaluation", "QuantLib loop", "Times as fast", "Largest difference per 100"]
    print(markdown([f"{args.holdings} holdings, {args.scenarios:,} scenarios", *columns], rows))


if __name__ == "__main__":
    main()
