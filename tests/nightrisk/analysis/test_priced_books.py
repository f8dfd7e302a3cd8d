"""A night's results for books whose holdings are not their risk factors."""

from dataclasses import replace
from datetime import timedelta
from functools import cache

import numpy as np
import pytest

from nightrisk.analysis.attribution.risk_types import risk_types
from nightrisk.analysis.backtest.reconstruction import reconstruct
from nightrisk.analysis.backtest.track_record import settle
from nightrisk.analysis.book_risk import assess_book
from nightrisk.analysis.committee.appendix import model_appendix
from nightrisk.analysis.risk.figures import risk_figures
from nightrisk.analysis.risk.model_settings import calibrate
from nightrisk.analysis.risk.revaluation import revaluing
from nightrisk.analysis.stress.periods import volatility_periods
from nightrisk.config.method import RebalanceSection
from nightrisk.domain.backtest import TrackRecord
from nightrisk.domain.results import headline
from nightrisk.domain.sensitivities import Revaluation
from riskcore.correlation.dcc import iter_correlations
from riskcore.methods import DEFAULT_METHOD, REVALUING_METHOD, revalues, runnable_methods
from riskcore.methods.inputs import latest_inputs
from riskcore.methods.method import forecast_loss, method_named
from riskcore.methods.settings import RiskSettings
from riskcore.pricing.bond_terms import BondTerms
from riskcore.pricing.futures import Future
from riskcore.stress.correlation import stressed_correlation
from tests.support.joint import NAV, edited, snapshot_of
from tests.support.priced import (
    DAYS,
    FITTER,
    PANEL,
    TODAY,
    VIX,
    assessed,
    bond,
    book_on,
    carried,
    euro_hedge,
    multi_asset_books,
    option,
    settings,
    straddle,
)

YESTERDAY, SHARES = DAYS[-2], {"S00": 300_000.0, "S01": 200_000.0}


@cache
def fund():
    return assessed(multi_asset_books())[0].results


def modelled(book, chosen=None):
    snapshot = snapshot_of(PANEL, [book], chosen or settings())
    return snapshot, calibrate(snapshot, book, FITTER)


def types_of(book):
    return {each.risk_type: each.component_var for each in risk_types(*modelled(book), FITTER)[0]}


def switches(results):
    return [each.is_warning for each in results.issues if each.kind == "method_switched"]


def causes(results):
    return {each.cause: each.amount for each in results.var_change}


@pytest.mark.parametrize("method", runnable_methods())
def test_risk_types_sum_to_the_var_of_every_method(method):
    book = multi_asset_books()[-1]
    snapshot, model = modelled(book, settings(official_method=method, horizons=[1]))

    shares, _ = risk_types(snapshot, model, FITTER)

    var = headline(risk_figures(snapshot.settings, model, book, map).risk).var
    assert sum(each.component_var for each in shares) == pytest.approx(var)
    kinds = {"equity", "rates", "credit", "currency", "volatility", "time"}
    assert {each.risk_type for each in shares} == kinds


def test_a_foreign_share_has_currency_risk_until_it_is_hedged():
    euro, local = (PANEL.select([each]).returns_pct[-250:, 0] for each in ("CASH.EUR", "S03"))
    bare = types_of(book_on(TODAY, {"EURO": 500_000.0}))
    hedged = types_of(book_on(TODAY, {"EURO": 500_000.0}, [euro_hedge(500_000)]))

    truth = euro.var() / (euro.var() + local.var() / 4)
    assert bare["currency"] / sum(bare.values()) == pytest.approx(truth, abs=0.1)
    assert abs(hedged["currency"]) < 1e-6 * hedged["equity"]


def test_a_short_straddle_is_revalued_at_every_horizon_and_says_so_once():
    book = book_on(TODAY, {}, straddle())
    chosen = settings(official_method="dcc_normal", official_multiday_method="historical")

    first = assessed([book], chosen)[0]
    later = assessed([book], chosen, revaluation=first.results.revaluation)[0].results

    assert {each.method for each in first.results.risk if each.is_official} == {REVALUING_METHOD}
    assert (first.forecast.official_method, first.forecast.nonlinear_on) == (
        REVALUING_METHOD,
        TODAY,
    )
    assert (switches(first.results), switches(later), later.status) == ([True], [False], "ok")


def test_the_switch_lasts_a_year_after_the_options_have_gone():
    book, before = book_on(TODAY, SHARES), Revaluation(YESTERDAY, is_switched=True)

    within, beyond = (
        assessed([book], nonlinear_on=TODAY - timedelta(days), revaluation=before)[0].results
        for days in (365, 366)
    )

    assert (headline(within.risk).method, switches(within)) == (REVALUING_METHOD, [False])
    assert (headline(beyond.risk).method, switches(beyond)) == (DEFAULT_METHOD, [True])


def test_a_method_that_revalues_is_kept():
    chosen = settings(official_method="historical", official_multiday_method="ccc_fhs")

    assert revaluing(chosen) == chosen
    assert all(revalues(name, 10) for name in runnable_methods() if method_named(name).paths)


def test_bonds_futures_and_one_small_put_keep_the_configured_method():
    priced = [bond(), Future("FUT", -5.0, 50.0, 100.0, "S02"), option("PUT", 1.0, "put", 90.0)]

    results = assessed([book_on(TODAY, SHARES, priced)])[0].results

    assert (headline(results.risk).method, results.revaluation) == (DEFAULT_METHOD, None)


def test_past_days_are_revalued_from_the_first_on_which_it_is_material():
    held = [(), straddle(), ()]
    books = [book_on(day, SHARES, priced) for day, priced in zip(DAYS[-4:], held, strict=False)]
    snapshot = snapshot_of(PANEL, books, settings())

    def methods(last, **options):
        months = reconstruct(snapshot, books, FITTER, last, **options)
        return [each.official_method for month in months for each in month]

    assert methods(None) == [DEFAULT_METHOD, REVALUING_METHOD, REVALUING_METHOD]
    assert methods(TODAY) == methods(None, as_one=True) == [REVALUING_METHOD] * 3


def test_a_limit_that_names_a_delta_method_warns():
    limits = [
        {"name": name, "measure": "var_pct", "max": 90, "method": method, "horizon_days": days}
        for name, method, days in (
            ("Delta", "dcc_normal", 1),
            ("Scaled", "historical", 10),
            ("Sound", "historical", 1),
        )
    ]
    snapshot = snapshot_of(PANEL, [book_on(TODAY, {}, straddle())], settings(limits))

    notices = assess_book(snapshot, FITTER).notices

    assert [each.text.split()[1] for each in notices] == ["“Delta”", "“Scaled”"]


@pytest.mark.parametrize("method", ["dcc_filtered", "dcc_normal", "book_filtered", "ewma"])
def test_a_delta_method_takes_a_bonds_carry_off_its_var(method):
    def var(spread_pct):
        held = bond(years=1, spread_pct=spread_pct)
        book = book_on(TODAY, {}, [held])
        portfolio = book.portfolio.scaled(1e6 / book.portfolio.values)
        inputs = latest_inputs(modelled(book)[1], portfolio, RiskSettings())
        return forecast_loss(inputs, method).tail(0.99).var

    days = book_on(TODAY, {}, [bond()]).portfolio.clock.gap_days
    extra_carry = 1e6 * 0.10 * days / 365
    assert var(0.0) - var(10.0) == pytest.approx(extra_carry, rel=0.03)


def test_an_expiry_and_a_maturity_are_no_trade():
    ending = replace(bond("BILL"), terms=BondTerms(0.0, TODAY))
    kept = [bond(), option("CALL", -20.0, "call")]
    before = book_on(YESTERDAY, SHARES, [*kept, ending, option("PUT", 50.0, "put", 110.0, days=0)])
    after = carried(before).portfolio
    remarked = [after.priced[0], replace(after.priced[1], volatility_pct=30.0)]
    today = book_on(TODAY, after.linear.exposures, remarked, book_date=TODAY)
    same_shares = [replace(row, quantity=1.0) if not row.type else row for row in today.positions]
    before_rows = [replace(row, quantity=1.0) if not row.type else row for row in before.positions]

    books = [replace(before, positions=before_rows), replace(today, positions=same_shares)]
    results = assessed(books)[0].results

    assert causes(results)["trades"] == 0
    assert causes(results)["prices"] > 0.2 * headline(results.risk).var  # the put has gone


def test_selling_half_of_the_options_is_a_trade():
    before = book_on(YESTERDAY, {}, straddle())
    halved = [each.scaled(0.5) for each in carried(before).portfolio.priced]

    results = assessed([before, book_on(TODAY, {}, halved, book_date=TODAY)])[0].results

    assert causes(results)["trades"] == pytest.approx(-headline(results.risk).var)
    assert [row.unexplained for row in results.pnl] == pytest.approx([0, 0], abs=1e-6)


def test_a_coupon_is_no_loss():
    paying = replace(bond(), terms=BondTerms(8.0, TODAY.replace(year=TODAY.year + 5)))
    books = [book_on(YESTERDAY, {}, [paying])]
    books.append(carried(books[0]))

    (row,) = assessed(books)[0].results.pnl

    change = books[1].portfolio.values[0] - books[0].portfolio.values[0]
    assert row.pnl == pytest.approx(change + 0.04 * paying.face, abs=1.0)


@pytest.mark.parametrize(("points", "warns"), [(0.1, False), (3.0, True)])
def test_a_new_mark_shows_what_the_factors_left_unexplained(points, warns):
    before = book_on(YESTERDAY, {}, [bond()], book_date=YESTERDAY)
    (held,) = carried(before).portfolio.priced
    marked = held.marked(held.clean_price(TODAY) - points, TODAY)

    results = assessed([before, book_on(TODAY, {}, [marked], book_date=TODAY)])[0].results

    assert results.pnl[0].unexplained == pytest.approx(-points / 100 * held.face)
    assert [each.is_warning for each in results.issues if each.kind == "unexplained_pnl"] == [warns]
    assert [row.unexplained for row in fund().pnl] == [None] * 9  # whose book is unchanged


def test_a_settled_day_is_revalued_again_only_if_its_moves_are_corrected():
    assessment, record = assessed(multi_asset_books())
    (day,) = settle(PANEL, record).days
    stored = replace(day, pnl_pct=7.0, moves_check=assessment.moves_checks[YESTERDAY])
    corrected = edited(PANEL, (-1, PANEL.tickers.index(VIX), 25.0))

    assert settle(PANEL, TrackRecord((stored,), ())).outcomes == {}
    assert settle(corrected, TrackRecord((stored,), ())).outcomes[YESTERDAY] < day.pnl_pct


def test_the_advice_counts_a_future_and_leaves_it_alone():
    """With 200,000 short of S00 by futures, the closed form for two assets."""
    future = Future("FUT", -40.0, 50.0, 100.0, "S00")
    book = book_on(TODAY, SHARES, [future])
    h = modelled(book)[1].covariance()

    plain = settings().model_copy(update={"rebalance": RebalanceSection(covariance="model")})
    trades = {each.ticker: each for each in assessed([book], plain)[0].results.trades}

    net = 0.3 * (h[1, 1] - h[0, 1]) / (h[0, 0] + h[1, 1] - 2 * h[0, 1])
    assert trades["S00"].target_weight == pytest.approx(min(net + 0.2, 0.5))
    assert trades["S00"].current_weight == pytest.approx(0.3)
    assert (trades["FUT"].target_weight, trades["FUT"].fixed_reason) == (-0.2, "derivative")


def test_correlation_stress_moves_prices_and_keeps_volatility_against_them():
    model = modelled(multi_asset_books()[-1])[1]
    among = np.array([":" not in each and "CASH" not in each for each in model.tickers])
    today = model.covariance() / np.outer(model.volatility[-1], model.volatility[-1])

    stressed = stressed_correlation(model, 0.8, among)

    assert stressed[np.ix_(among, among)][np.triu_indices(4, 1)] == pytest.approx(0.8)
    assert stressed[np.ix_(~among, ~among)] == pytest.approx(today[np.ix_(~among, ~among)])
    assert stressed[model.tickers.index("S00"), model.tickers.index(VIX)] < -0.5
    assert np.linalg.eigvalsh(stressed)[0] > 0


def test_the_parts_of_a_multi_asset_night_add_up():
    results = fund()

    def total(measure):
        return sum(each.amount for each in results.sensitivities if each.measure == measure)

    var = headline(results.risk).var
    assert sum(each.component_var for each in results.risk_types) == pytest.approx(var)
    assert sum(each.dv01 for each in results.key_rates) == pytest.approx(total("dv01"), rel=1e-3)
    assert [each.cs01 for each in results.spread_risks] == pytest.approx([total("cs01")])
    assert [each.vega for each in results.greeks] == pytest.approx([total("vega")])
    grid = {(each.price_move_pct, each.volatility_points): each.pnl for each in results.grid}
    assert grid[0, 0] == pytest.approx(0, abs=1e-6)
    assert grid[0, 5] == pytest.approx(5 * total("vega"), rel=0.1)
    assert causes(results)["trades"] == 0


def test_a_currency_forward_is_no_concentration():
    limit = [{"measure": "concentration_pct", "max": 50}]
    book = book_on(TODAY, {"EURO": 200_000.0}, [euro_hedge(900_000)])

    results = assessed([book], settings(limit))[0].results

    assert results.limits[0].value == pytest.approx(100 * 200_000 / NAV)
    assert results.profile.largest_weight == pytest.approx(0.2)


def test_the_appendix_has_every_factor():
    book = multi_asset_books()[-1]
    snapshot, model = modelled(book)

    appendix = model_appendix(snapshot.settings, {}, model, book)

    currencies = {each.ticker: each.currency for each in appendix.holdings}
    assert currencies.keys() == set(model.tickers)
    assert (currencies["CASH.EUR"], currencies["rate: USD 5Y"]) == ("EUR", "USD")


def test_a_periods_averages_leave_out_rates_and_volatilities():
    snapshot = snapshot_of(PANEL, [book_on(TODAY, SHARES, [bond(), *straddle()])], settings())
    model = assess_book(snapshot, FITTER, None).model
    first, second = (model.tickers.index(ticker) for ticker in SHARES)

    high = volatility_periods(snapshot, model)[0]

    days = np.flatnonzero((model.dates >= high.start_date) & (model.dates <= high.end_date))
    pair = np.array([x[first, second] for x in iter_correlations(model.dcc, days.tolist())])
    covariance = pair * model.volatility[days, first] * model.volatility[days, second]
    assert high.average_correlation == pytest.approx(pair.mean())
    assert high.average_covariance == pytest.approx(covariance.mean())
