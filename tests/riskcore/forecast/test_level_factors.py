"""Stand-ins and shocks where some factors are rates, spreads or volatilities."""

import numpy as np
import pandas as pd
import pytest

from riskcore.forecast.proxies import fill_unobserved, proxy_fill
from riskcore.market.panel import ReturnPanel
from riskcore.stress.history import filled_history
from riskcore.stress.shocks import conditional_moves

DAYS = pd.bdate_range("2015-01-01", periods=1500).to_numpy("M8[D]")
GILTS = ["rate: GBP 2Y", "rate: GBP 10Y", "rate: GBP 30Y"]


@pytest.fixture
def moves():
    rng = np.random.default_rng(3)
    market, world, home = rng.normal(size=(3, len(DAYS)))

    def noise(size):
        return rng.normal(0, size, len(DAYS))

    columns = {ticker: market + noise(1) for ticker in ("A", "B", "CASH.EUR")}
    columns |= {"rate: USD 10Y": 0.05 * world + 0.02 * market}
    columns |= {each: 0.03 * world + 0.04 * home + noise(0.012) for each in GILTS}
    columns |= {
        "spread: BBB": noise(0.01) - 0.01 * market,
        "volatility: VIX": noise(4) - 6 * market,
    }
    return pd.DataFrame(columns)


def panel_of(moves):
    return ReturnPanel(DAYS, tuple(moves), moves.to_numpy())


def filled(moves):
    return pd.DataFrame(fill_unobserved(panel_of(moves)), columns=moves.columns)


def test_a_price_follows_only_other_prices(moves):
    moves.loc[:700, "A"] = np.nan
    prices = moves[["A", "B", "CASH.EUR"]]
    assert np.array_equal(filled(moves).A, filled(prices).A)
    replayed = (filled_history(panel_of(each)).returns_pct[:, 0] for each in (moves, prices))
    assert np.array_equal(*replayed)


def test_a_level_never_follows_prices(moves):
    short = [*GILTS, "spread: BBB", "volatility: VIX"]
    moves.loc[:700, short] = np.nan
    levels = moves.iloc[:, 3:]
    assert np.array_equal(filled(moves)[short], filled(levels)[short])
    history = filled_history(panel_of(moves))
    assert not history.returns_pct[:701, -2:].any()
    ratios = history.returns_pct[:701, 5] / moves["rate: USD 10Y"][:701]
    assert ratios.to_numpy() == pytest.approx(0.03 * 0.05 / (0.05**2 + 0.02**2), abs=0.06)


@pytest.mark.parametrize("columns", [GILTS, [*GILTS, "rate: USD 10Y"]])
def test_a_short_curve_keeps_its_volatility_and_its_tenors_move_together(moves, columns):
    true = moves[columns]
    stand_ins = filled(true.assign(**{each: true[each][1000:] for each in GILTS}))[:1000]
    assert stand_ins.std().to_numpy() == pytest.approx(true.std().to_numpy(), rel=0.12)
    assert stand_ins.corr().to_numpy() == pytest.approx(true.corr().to_numpy(), abs=0.1)


def test_a_late_day_is_an_ordinary_one_for_the_whole_curve(moves):
    moves.loc[len(DAYS) - 2 :, GILTS] = np.nan
    fill = proxy_fill(panel_of(moves))
    shocks = (fill.returns_pct / fill.volatility)[-2:, 4:7]
    assert np.abs(shocks.sum(axis=1)) == pytest.approx(3)


def test_replays_start_with_the_prices_and_not_with_older_rates(moves):
    moves.loc[:99, ["A", "B", "CASH.EUR"]] = np.nan
    assert filled_history(panel_of(moves)).closes[0] == DAYS[99]
    moves.loc[:199, GILTS] = np.nan
    assert filled_history(panel_of(moves[["CASH.EUR", *GILTS]])).closes[0] == DAYS[199]


def test_a_follower_in_other_units_is_no_sign_of_noise():
    covariance = np.array([[0.05**2, -0.15], [-0.15, 7.0**2]])
    followed = conditional_moves(covariance, [0], np.array([-1.0]), np.array([False, False]))
    assert followed == pytest.approx([-1, 60])
