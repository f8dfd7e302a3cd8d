"""Each measure of a mandate, on a book small enough to add up by hand."""

import pytest

from nightrisk.analysis.limits.liquidity import liquidity_profile
from nightrisk.analysis.limits.readings import Evidence
from nightrisk.analysis.limits.use import check_limits
from nightrisk.config.limits import Limit
from nightrisk.domain.issuers import is_government, is_index
from nightrisk.limit_kinds.kind import PastReturns
from riskcore.pricing.futures import Future
from riskcore.pricing.sensitivities import sensitivities
from tests.support import priced
from tests.support.desk import position, snapshot_of
from tests.support.joint import snapshot_of as priced_snapshot

# In a NAV of a million. Each trades 1,000 shares a day, and `quantity` is what is held.
ROWS = [
    position("AAPL", 300e3, issuer="Apple", quantity=100.0, daily_volume=1000.0),
    position("JNJ", 150e3, issuer="Apple", quantity=2000.0, daily_volume=1000.0),
    position("JPM", -350e3, quantity=-1000.0, daily_volume=1000.0),
    position("KO", 40e3, currency="GBP", quantity=10.0, daily_volume=1000.0),
    position("XOM", 160e3, currency="EUR", quantity=10.0, daily_volume=1000.0),
]
PAST = PastReturns((10.0, -10.0, -10.0, 5.0), 0)


def check(limit, rows=ROWS):
    snapshot = snapshot_of(rows=rows, limit=[limit])
    uses, notices = check_limits(snapshot, Evidence((), (), None, past=PAST))
    return uses, " ".join(notice.text for notice in notices)


@pytest.mark.parametrize(
    ("keys", "value", "subject"),
    [
        ({"measure": "issuer_pct"}, 45, "Apple"),
        ({"measure": "issuer_pct", "exempt": ["apple"]}, 35, "JPM"),
        ({"measure": "large_issuers_pct"}, 96, "Apple, JPM, XOM"),
        ({"measure": "sector_pct"}, 30, "Tech"),
        ({"measure": "sector_pct", "only": ["other"]}, 19, "Other"),
        ({"measure": "currency_pct"}, 16, "EUR"),
        ({"measure": "currency_pct", "exempt": ["EUR"]}, 4, "GBP"),
        ({"measure": "net_exposure_pct"}, 30, None),
        ({"measure": "net_exposure_pct", "only": ["JPM"]}, -35, None),
        ({"measure": "liquid_pct", "days": 1}, 50 + 1.5 + 7, "JPM"),
        ({"measure": "liquid_pct", "days": 5, "stressed": True}, 50 + 3.75 + 17.5, "JPM"),
        ({"measure": "drawdown_pct"}, 100 * (1 - 0.9 * 0.9 * 1.05), None),
    ],
)
def test_each_measure_and_its_subject(keys, value, subject):
    (use,), said = check(keys | {"max": 100})

    assert (use.value, use.subject, said) == (pytest.approx(value), subject, "")


@pytest.mark.parametrize(
    ("levels", "status", "headroom"),
    [
        ({"min": 31}, "breach", -1),
        ({"min": 30}, "warning", 0),
        ({"min": 20}, "ok", 10),
        ({"min": -10, "max": 60}, "ok", 30),
        ({"min": -50, "max": -10}, "breach", -40),
        ({"max": 0}, "breach", -30),
    ],
)
def test_use_passes_a_hundred_exactly_at_a_breach(levels, status, headroom):
    (use,), _ = check({"measure": "net_exposure_pct"} | levels)

    assert (use.status, use.headroom) == (status, pytest.approx(headroom))
    assert (use.used_pct > 100) == (status == "breach")


def test_derivatives_are_summed_for_notional_and_netted_by_underlying_for_commitment():
    bond = priced.bond()
    futures = [Future("LONG", 10.0, 50.0, 100.0, "S00"), Future("SHORT", -40.0, 50.0, 100.0, "S00")]
    book = priced.book_on(priced.TODAY, {"S00": 1e5}, [bond, *futures])
    limits = [{"measure": x, "max": 99} for x in ("notional_pct", "commitment_pct", "duration")]
    snapshot = priced_snapshot(priced.PANEL, [book], priced.settings(limits))

    uses, _ = check_limits(snapshot, Evidence((), (), None))

    years = sensitivities(book.portfolio)[bond.name]["dv01"] * 1e4 / priced.NAV
    assert [use.value for use in uses] == pytest.approx([25, 15, years], rel=0.02)


def test_an_option_counts_at_its_whole_notional_but_at_its_delta_for_commitment():
    book = priced.book_on(priced.TODAY, {"S00": 1e5}, [priced.option("CALL", 20.0, "call")])
    limits = [{"measure": x, "max": 99} for x in ("notional_pct", "commitment_pct")]
    snapshot = priced_snapshot(priced.PANEL, [book], priced.settings(limits))

    (notional, commitment), _ = check_limits(snapshot, Evidence((), (), None))

    assert notional.value == pytest.approx(100 * 20 * 100 * 100 / priced.NAV)
    assert commitment.value / notional.value == pytest.approx(0.51, abs=0.01)  # N(d₁) at the money


def test_what_is_unknown_or_misspelt_is_never_called_ok():
    (misspelt,), guess = check({"measure": "sector_pct", "only": ["Teck", "Defensiv"], "max": 10})
    rows = [*ROWS[:4], position("XOM", 160e3)]
    (unsold,), why = check({"measure": "liquid_pct", "days": 20, "min": 90}, rows)

    assert (misspelt.status, 'Is it "Defensive"?' in guess) == ("warning", True)
    assert (unsold.value, "no trading volume for XOM" in why) == (pytest.approx(84), True)


def test_the_profile_rises_with_days_and_halved_volume_takes_twice_as_long():
    steps = {each.days: each for each in liquidity_profile(snapshot_of(rows=ROWS))}

    assert steps[10].stressed_liquid_pct == pytest.approx(steps[5].liquid_pct)
    assert steps[1].liquid_pct < steps[5].liquid_pct < steps[10].liquid_pct == pytest.approx(100)


@pytest.mark.parametrize(
    ("issuer", "expected"),
    [
        ("Federal Republic of Germany", True),
        ("U.S. Treasury", True),
        ("United States Steel", False),
        ("Treasury Wine Estates", False),
        ("Bank of Ireland", False),
    ],
)
def test_only_a_state_is_exempt_from_five_ten_forty(issuer, expected):
    assert is_government(issuer, "Bonds", "4% 2030") is expected


def test_no_index_with_listed_options_counts_as_an_issuer():
    assert all(map(is_index, ["SPX", "OEX", "XND", "MRUT", "^GSPC", "ES=F", "sx5e", "SPY"]))
    assert not any(map(is_index, ["AAPL", "SPXC", "OEXX"]))


def test_a_limit_keeps_its_name_when_its_level_changes():
    assert Limit(measure="issuer_pct", max=10).name == Limit(measure="issuer_pct", max=12).name
