"""Time only goes forward, and no portfolio, breach or limit drops out of sight."""

import json
from datetime import UTC, date, datetime

import pandas as pd
import pytest

from nightrisk.pipeline.publish import Outputs
from nightrisk.service import Service
from nightrisk.store.database import connect, database_url, hold_lock
from tests.releases.release import RELEASES, copy_desk, restore
from tests.support.workspace import PORTFOLIO, QUANTITIES, QUIET

MON, TUE, WED = "2020-02-10", "2020-02-11", "2020-02-12"
BREACHED = '[[portfolio.limit]]\nname = "Single"\nmeasure = "concentration_pct"\nmax = 5\n'


def run_on(desk, evening, as_of=None, **how):
    """The failures of a run made that evening in New York."""
    now = datetime.fromisoformat(f"{evening}T23:30").replace(tzinfo=UTC)
    summary = Service(desk.config, lambda: now).run(None, as_of, Outputs(report=False), **how)
    return " ".join(map(str, summary.failures))


def nights(desk):
    return [row["as_of"] for row in desk.ask("SELECT as_of FROM v_valuation ORDER BY as_of")]


def subjects(desk):
    return [mail["subject"] for mail in desk.outbox()]


@pytest.mark.parametrize(
    ("evening", "cause"), [(TUE, "dated 2020-03-11, after today"), ("2020-12-01", "skip 20 trad")]
)
def test_a_price_dated_next_month_makes_no_night(workspace, evening, cause):
    good = workspace.prices.loc[:TUE]
    workspace.write_prices(good.rename({pd.Timestamp(TUE): pd.Timestamp("2020-03-11")}))
    assert cause in run_on(workspace, evening)
    assert workspace.ask("SELECT * FROM v_runs") == []
    assert subjects(workspace)[0].startswith("[FAILED]")

    workspace.write_prices(good)
    assert not run_on(workspace, evening)
    assert nights(workspace) == [TUE]


def test_a_date_after_today_cannot_be_asked_for(workspace):
    for command in (("run", "--as-of"), ("backfill", "--from", "2099-01-05", "--to")):
        refused = workspace.cli(*command, "2099-01-06")
        assert (refused.status, "is after today" in refused.err) == (2, True)
    assert workspace.ask("SELECT * FROM v_runs") == []


def test_no_night_follows_one_recorded_for_the_future_until_that_is_void(workspace):
    workspace.night("2020-03-11")
    assert "nightrisk void 1" in run_on(workspace, TUE, unattended=True)
    workspace.ok("void", 1, "--by", "Desk", "--note", "Mistyped")
    assert not run_on(workspace, TUE, unattended=True)
    assert nights(workspace) == [TUE]


def test_a_truncated_or_unrefreshed_file_never_passes_for_tonight(workspace):
    workspace.write_prices(workspace.prices.loc[:MON])
    workspace.ok("run", *QUIET)  # an old file, tried by hand
    assert f"end on {MON}, before {TUE}" in run_on(workspace, TUE, unattended=True)

    workspace.write_prices(workspace.prices.loc[:"2019-05-10"])
    assert f"end on 2019-05-10, but {MON} has been run" in workspace.cli("run").err

    assert [subject[:8] for subject in subjects(workspace)] == ["[FAILED]"] * 2
    assert nights(workspace) == [MON]
    workspace.night("2019-05-10")


@pytest.mark.parametrize(
    ("right", "wrong"),
    [
        ('currency = "USD"', 'curency = "USD"'),
        ('currency = "USD"', "currency = USD"),
        ("horizons = [1, 10]", "horizons = [1, 10"),
        ("[[portfolio]]", "[[portfolio]"),
        ('outbox = "outbox"', 'outbox = "outbox"\nprot = 25'),
        ('currency = "USD"', 'calendar = "NOWHERE"'),
    ],
)
def test_an_unattended_run_mails_a_broken_configuration(workspace, right, wrong):
    workspace.configure(mail={"sender": "desk@example.com", "outbox": "outbox"})
    workspace.config_file.write_text(workspace.config_file.read_text().replace(right, wrong))

    failed = workspace.cli("run", "--unattended")

    (mail,) = workspace.outbox()
    assert failed.status == 2
    assert (mail["from"], mail["to"]) == ("desk@example.com", "risk@example.com")
    assert mail["subject"].startswith("[FAILED]")
    assert failed.err.split(": ", 2)[2].strip() in mail.get_body("plain").get_content()


def test_an_unattended_run_mails_that_it_is_locked_out(workspace):
    with connect(database_url(workspace.config)) as database, hold_lock(database):
        assert workspace.cli("run").status == 3
        assert subjects(workspace) == []
        assert workspace.cli("run", "--unattended").status == 3
    assert subjects(workspace)[0].startswith("[FAILED]")


@pytest.mark.parametrize(
    ("typed", "prices_end"), [("2099-02-11", None), ("2021-02-11", None), ("2020-03-11", WED)]
)
def test_positions_dated_ahead_warn_until_they_are_corrected(workspace, typed, prices_end):
    def warned(as_of):
        workspace.night(as_of)
        issues = f"SELECT kind FROM v_data_issues WHERE is_warning AND as_of = '{as_of}'"
        return [row["kind"] for row in workspace.ask(issues)]

    workspace.write_prices(workspace.prices.loc[:prices_end])
    assert warned(MON) == []
    (workspace.folder / "positions.csv").write_text(f"date,ticker,quantity\n{typed},AAPL,1100\n")
    assert warned(MON) == warned(TUE) == warned(WED) == ["future_positions"]

    workspace.write_positions(QUANTITIES | {"AAPL": 1100, "CASH": 12_000})
    assert warned(WED) == []
    held = f"SELECT quantity FROM v_positions WHERE as_of = '{WED}' AND ticker = 'AAPL'"
    assert workspace.value(held) == 1100


def test_every_portfolio_that_is_named_is_run_and_shown(workspace):
    workspace.configure("".join(PORTFOLIO.replace("growth", name) + BREACHED for name in "ABC"))
    both = ("--portfolio", "A", "--portfolio", "C")
    workspace.ok("run", "--as-of", TUE, *both, *QUIET)
    workspace.ok("backfill", "--from", MON, "--to", MON, *both)

    assert list(workspace.frame("SELECT portfolio FROM v_runs ORDER BY 1").portfolio) == [*"AACC"]
    today = json.loads(workspace.ok("query", "today", *both, "--format", "json").out)
    assert [row["portfolio"] for row in today] == ["A", "C"]
    assert workspace.ok("breach", "list", *both).out.count("Single") == 2
    assert workspace.ok("report", "daily", *both).out.count(".html") == 2
    assert "no results for 'B'" in workspace.cli("report", "daily", *both, "--portfolio", "B").err
    assert "no portfolio named 'D'" in workspace.cli("run", "--portfolio", "D", *both).err
    assert "single --portfolio" in workspace.cli("whatif", "--trades", "x.csv", *both).err
    assert "one file" in workspace.cli("whatif", "--trades", "x.csv", "--trades", "y.csv").err


def test_a_renamed_portfolios_breach_stays_in_sight_until_it_is_closed(workspace):
    close = ("breach", "close", 1, "--by", "Desk", "--note", "Carried on as income")
    workspace.configure(PORTFOLIO + BREACHED)
    workspace.night("2020-01-31")
    assert "still run" in workspace.cli(*close).err
    workspace.configure(PORTFOLIO.replace("growth", "income"))
    workspace.night(MON)

    assert "Breach 1 (growth, Single) is open" in workspace.ok("status").out
    assert "growth" in workspace.ok("breach", "list", "--open").out
    assert "Single" in workspace.ok("breach", "list", "--portfolio", "growth").out
    workspace.ok("report", "committee")
    assert "Single" in (workspace.folder / "reports/committee/2020-02.html").read_text()

    workspace.ok(*close)
    assert "growth" not in workspace.ok("status").out
    assert workspace.value("SELECT status FROM v_breaches") == "closed"
    assert workspace.cli(*close).status == 2

    workspace.configure(PORTFOLIO + BREACHED)
    workspace.night(TUE)
    workspace.ok("void", 1, "--by", "Desk", "--note", "Mistaken")
    assert workspace.value("SELECT opened_on FROM v_breaches WHERE status = 'open'") == TUE


def test_a_limit_that_one_side_of_a_whatif_cannot_measure_is_unmeasured(workspace):
    replay = '[[stress.replay]]\nname = "Spring"\nstart = 2017-03-01\nend = 2017-03-20\n'
    limit = '[[portfolio.limit]]\nmeasure = "stress_loss_pct"\nscenario = "Spring"\nmax = 50\n'
    workspace.configure(PORTFOLIO + limit + BREACHED + replay)
    workspace.prices.loc[:"2017-06", ["AAPL", "JPM"]] = None
    workspace.write_prices()
    workspace.night(MON)
    workspace.write_positions({"XOM": -900}, "trades.csv")  # the one with prices for the replay
    command = ("whatif", "--trades", workspace.folder / "trades.csv")

    answer = json.loads(workspace.ok(*command, "--json").out)

    stress, single = answer["limits"]
    assert (stress["before"], stress["after"]) == ("ok", "unmeasured")
    assert stress["used_after_pct"] is None
    assert (single["before"], single["after"]) == ("breach", "breach")
    assert any("was not checked" in note for note in answer["notes"])
    assert "unmeasured" in workspace.ok(*command).out


def test_a_damaged_cached_fit_is_replaced(workspace):
    fits = "SELECT key, numbers FROM fits ORDER BY key"
    workspace.night(MON)
    whole = workspace.ask(fits)
    for damage in ("substr(numbers, 9)", "'text'"):
        workspace.execute(f"UPDATE fits SET numbers = {damage}")
        workspace.night(MON, ["--force", *QUIET])
        mended = [row for row in workspace.ask(fits) if row in whole]
        assert len(mended) >= 3 * 8  # each holding's scored months, this month and tonight
    risks = workspace.frame(
        "SELECT DISTINCT method, horizon_days, confidence, var FROM v_risk_revisions"
    )
    assert len(risks) == len(workspace.risk(MON))


def test_the_scheduler_upgrades_the_database_before_it_reads_what_is_owed(tmp_path):
    desk = copy_desk(RELEASES[0], tmp_path / "desk")
    restore(RELEASES[0], desk)
    assert Service(desk.config).finished_days("growth") == {date(2020, 3, 4), date(2020, 3, 5)}
