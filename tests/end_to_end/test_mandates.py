"""Three funds through breaches, a waiver, a raised limit and a hedge, in February 2020."""

import pandas as pd
import pytest

from tests.support.firm import Firm
from tests.support.mandates import limit, limits_after
from tests.support.pages import visible_text

CALM, TRADED, CRASH, AFTER = "2020-02-20", "2020-02-21", "2020-02-24", "2020-02-25"
UCITS = [
    limit(preset="ucits_5_10_40"),
    limit(measure="commitment_pct", max=100),
    limit(measure="currency_pct", max=15),
    limit(measure="duration", min=1, max=6),
]
LONGSHORT = [
    limit(measure="leverage_pct", max=220),
    limit(measure="net_exposure_pct", min=40, max=120),
    limit(measure="issuer_pct", max=16),
    limit(measure="sector_pct", max=50),
    limit(measure="tracking_error_pct", max=30),
    limit(measure="liquid_pct", days=5, min=80),
]
FAMILY = [limit(measure="drawdown_pct", max=25), limit(measure="concentration_pct", max=32)]


class Desk(Firm):
    def mandate(self, var_pct):
        family = [*FAMILY, limit(name="Daily VaR", measure="var_pct", max=var_pct)]
        self.configure(ucits="".join(UCITS), longshort="".join(LONGSHORT), family="".join(family))

    def breach(self, fund):
        (row,) = (each for each in self.ask("breaches") if each["portfolio"] == fund)
        return row

    def mail(self, fund, day):
        (found,) = (each for each in self.outbox() if f"{fund}, {day}" in each["Subject"])
        return found["Subject"], " ".join(found.get_body(("plain",)).get_content().split())


@pytest.fixture(scope="module")
def desk(tmp_path_factory):
    desk = Desk(tmp_path_factory.mktemp("mandates"))
    desk.mandate(var_pct=3)
    desk.night(CALM, ["--no-report"])

    desk.trade("ucits", TRADED, {"MSFT": 55_000})
    desk.trade("longshort", TRADED, {"AAPL": 50_000})
    desk.night(TRADED, ["--no-report"])
    terms = "--by", "Chief investment officer", "--until", CRASH, "--note", "Sell by Monday"
    desk.ok("breach", "waive", desk.breach("ucits")["breach_id"], *terms, "--max", 13)
    seen = "--by", "Head of risk", "--note", "Selling on Tuesday"
    desk.ok("breach", "ack", desk.breach("longshort")["breach_id"], *seen)

    desk.night(CRASH, ["--no-report"])
    desk.hedges = {}
    for fund, using in (("ucits", ()), ("longshort", ()), ("family", ("--using", "spy,IWM"))):
        file = desk.folder / f"{fund}.csv"
        desk.ok("hedge", "--portfolio", fund, *using, "-o", file)
        trades = dict(pd.read_csv(file).to_numpy())
        desk.hedges[fund] = trades, limits_after(desk, fund, file)

    desk.trade("longshort", AFTER, desk.hedges["longshort"][0])
    desk.mandate(var_pct=8)
    desk.night(AFTER, ())
    desk.ok("report", "committee")
    desk.pack = visible_text((desk.folder / "reports/committee/2020-02.html").read_text())
    return desk


@pytest.mark.parametrize("fund", ["ucits", "longshort", "family"])
def test_a_fund_within_its_mandate_raises_no_alarm(desk, fund):
    assert desk.mail(fund, CALM)[0].startswith("[OK]")


def test_a_limit_with_two_bounds_shows_both(desk):
    page = visible_text((desk.folder / f"reports/ucits/{AFTER}.html").read_text())

    assert "1.00 to 6.00 years" in page
    assert "a range is used from its middle outwards" in page


def test_an_active_breach_names_its_issuer_and_is_cured_by_its_hedge(desk):
    breach, (subject, body) = desk.breach("longshort"), desk.mail("longshort", TRADED)

    assert (breach["subject"], breach["is_active"], breach["opened_on"]) == ("Apple", 1, TRADED)
    assert subject.startswith("[BREACH]")
    assert "(Issuer: Apple)" in subject
    assert "Trades caused it" in body
    assert "Acknowledged by Head of risk: Selling on Tuesday" in desk.mail("longshort", CRASH)[1]
    assert (breach["closed_on"], breach["closed_because"]) == (AFTER, "cured")
    assert "is closed: it was cured" in desk.mail("longshort", AFTER)[1]
    assert f"Issuer: Apple Active {TRADED} {AFTER}, cured" in desk.pack
    assert breach["cause"] in desk.pack


def test_a_passive_breach_is_the_markets_and_a_raised_limit_is_no_cure(desk):
    breach, (subject, body) = desk.breach("family"), desk.mail("family", AFTER)

    assert (breach["is_active"], breach["opened_on"]) == (0, CRASH)
    assert "The market caused it: higher volatility" in desk.mail("family", CRASH)[1]
    assert breach["closed_because"] == "limit_changed"
    assert subject.startswith("[WARNING]")
    assert "closed only because the limit was changed" in body
    assert f"Daily VaR Passive {CRASH} {AFTER}, limit changed" in desk.pack
    assert "only because the limit was changed. Ratify or undo that." in desk.pack


def test_a_waiver_silences_a_breach_until_it_expires(desk):
    (waived, terms), (returned, why) = (desk.mail("ucits", day) for day in (CRASH, AFTER))

    assert desk.mail("ucits", TRADED)[0].startswith("[BREACH]")
    assert not waived.startswith("[BREACH]")
    assert "waived (UCITS 5/10/40 issuer: Microsoft)" in waived
    assert f"Waived by Chief investment officer, up to 13 through {CRASH}" in terms
    assert returned.startswith("[BREACH]")
    assert f"expired on {CRASH}" in why
    assert desk.breach("ucits")["waived_until"] == CRASH
    assert f"Up to 13 through {CRASH}: Sell by Monday" in desk.pack
    assert "Its waiver has lapsed" in desk.pack


@pytest.mark.parametrize(
    ("fund", "name", "tickers"),
    [
        ("ucits", "UCITS 5/10/40 issuer", {"MSFT"}),
        ("longshort", "Issuer", {"AAPL"}),
        ("family", "Daily VaR", {"SPY", "IWM"}),
    ],
)
def test_a_hedge_goes_just_inside_the_limit(desk, fund, name, tickers):
    trades, after = desk.hedges[fund]

    assert trades.keys() <= tickers
    assert after[name]["before"] == "breach"
    assert 99 < after[name]["used_after_pct"] <= 100
    assert "breach" not in [row["after"] for row in after.values()]


def test_the_hedge_is_in_the_mail_the_report_and_the_pack(desk):
    (trade,) = desk.ask("hedge")
    order = f"Sell {-trade['trade_quantity']:,.0f}"
    page = visible_text((desk.folder / f"reports/ucits/{AFTER}.html").read_text())

    assert f"MSFT Microsoft Corp: {order}" in desk.mail("ucits", AFTER)[1]
    assert f"MSFT Microsoft Corp {order}" in page
    assert f"{order} MSFT" in desk.pack


@pytest.mark.parametrize("fund", ["ucits", "longshort", "family"])
def test_the_advice_is_a_file_that_whatif_reads_as_the_night_did(desk, fund):
    after = limits_after(desk, fund, desk.folder / f"reports/{fund}/{AFTER}.trades.csv")
    stored = desk.ask(
        "SELECT name, value_after FROM v_limits_after "
        f"WHERE plan = 'advice' AND portfolio = '{fund}' AND as_of = '{AFTER}'"
    )

    assert "breach" not in [row["after"] for row in after.values()]
    assert {name: row["value_after"] for name, row in after.items()} == pytest.approx(
        {row["name"]: row["value_after"] for row in stored}, rel=1e-4, abs=1e-6
    )


def test_with_no_breach_the_hedge_is_a_file_of_no_trades(desk):
    file = desk.folder / "none.csv"

    assert "no trade is needed" in desk.ok("hedge", "--portfolio", "family", "-o", file).out
    for row in limits_after(desk, "family", file).values():
        assert row["value_after"] == pytest.approx(row["value_before"])


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        (("--until", "2020-03-31", "--max", 0.13), "would not cover"),
        (("--until", CALM, "--max", 13), "before the latest night"),
        (("--until", "2020-03-31"), "needs a level"),
    ],
)
def test_a_waiver_that_would_do_nothing_is_refused(desk, terms, message):
    number = desk.breach("ucits")["breach_id"]
    refusal = desk.cli("breach", "waive", number, "--by", "Chair", "--note", "Again", *terms)

    assert (refusal.status, message in refusal.err) == (2, True)


def test_a_night_with_breaches_and_a_waiver_is_reproduced(desk):
    for day in (CRASH, AFTER):
        run_id = desk.value(
            f"SELECT run_id FROM v_runs WHERE portfolio = 'ucits' AND as_of = '{day}'"
        )
        assert desk.cli("reproduce", run_id).status == 0


def test_a_future_cures_var_though_it_cannot_lower_volatility_as_far(tmp_path):
    desk, file = Firm(tmp_path), tmp_path / "hedge.csv"
    june = 'type = "future"\nunderlying = "ES=F"\nmultiplier = 50\nexpiry = 2020-06-19\n'
    desk.configure(
        f'[instruments.ESM0]\n{june}currency = "USD"\n',
        funds=["ucits"],
        ucits=limit(name="VaR", measure="var_pct", horizon_days=10, max=3.5),
    )
    desk.night("2020-02-27")

    for held_or_not in ("ESH0", "ESM0"):
        desk.ok("hedge", "--using", held_or_not, "-o", file)
        ((ticker, contracts),) = pd.read_csv(file).to_numpy()

        assert (ticker, contracts < 0, contracts % 1) == (held_or_not, True, 0)
        assert 97 < limits_after(desk, "ucits", file)["VaR"]["used_after_pct"] <= 100
