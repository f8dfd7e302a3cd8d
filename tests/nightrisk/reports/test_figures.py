"""Each figure that the daily report works out for itself, beside a plain calculation."""

from dataclasses import replace

import pytest

from nightrisk.config.site import ReportsSection
from nightrisk.reports.daily.document import daily_html
from tests.support.nights import recorded_night, settings_for
from tests.support.pages import visible_text

NIGHT = recorded_night(3, backtest_days=30, issues=0)
RESULTS, NAV = NIGHT.results, NIGHT.results.valuation.nav


def page(name, night=NIGHT):
    html = daily_html(night, settings_for(night), ReportsSection(sections=(name,)))
    return visible_text(html).replace("−", "-")


def test_the_days_pnl_and_change_of_nav_are_on_the_previous_nav():
    *earlier, day = NIGHT.backtest
    day = replace(day, pnl_pct=-2.5, forecast=replace(day.forecast, nav=NAV / 0.965))
    text = page("summary", replace(NIGHT, backtest=(*earlier, day)))
    assert "% of previous NAV -2.50% USD -1,250,000" in text
    assert "-3.50% since 2024-08-02" in text


def test_each_official_figure_is_given_in_money_and_in_percent():
    text = page("summary")
    for each in (f for f in RESULTS.risk if f.is_official and f.confidence == 0.99):
        amounts = " ".join(f"{x:,.0f} {100 * x / NAV:.2f}" for x in (each.var, each.es))
        assert f"{each.horizon_days}-day 99% {amounts}" in text


def test_weights_and_shares_of_es_are_in_percent():
    text, es = page("drivers"), sum(each.component_es for each in RESULTS.contributions)
    for each in RESULTS.contributions:
        weight_pct, share_pct = 100 * each.exposure / NAV, 100 * each.component_es / es
        assert f"{each.ticker} {weight_pct:.1f} {each.component_es:,.0f} {share_pct:.1f}" in text
    largest_pct = 100 * max(each.exposure for each in RESULTS.contributions) / NAV
    assert f"Largest holding, of NAV {largest_pct:.1f}% Five largest, of NAV 97.0%" in text


def test_replays_are_given_in_money_and_in_percent():
    replays = [each for each in RESULTS.stress if each.kind == "replay"]
    text = page("stress")
    assert [f"{e.loss:,.0f} {100 * e.loss / NAV:.2f}" in text for e in replays] == [True] * 3


def test_the_advice_is_in_percent_of_nav_and_says_which_way_to_trade():
    text = page("rebalance")
    assert "Turnover, % of NAV 46.0%" in text
    for each in RESULTS.trades:
        weights = f"{100 * each.current_weight:.2f} {100 * each.target_weight:.2f}"
        action = "Buy" if each.target_weight > each.current_weight else "Sell"
        assert f"{each.ticker} {weights} {action} {each.trade_quantity:+,.0f}" in text


@pytest.mark.parametrize("family", ["GARCH", "GJR", "EGARCH"])
def test_equal_ensemble_weights_give_each_family_its_count_of_specs(family):
    specs = [each.spec for each in RESULTS.scores if each.spec.startswith(f"{family.lower()}(")]
    row = page("models").split("Ensemble weights")[1].split(f" {family} ")[1].split()
    assert float(row[3]) == pytest.approx(100 * len(specs) / len(RESULTS.scores), abs=0.05)
