"""A voided run leaves the record as though it had never been made, and deletes nothing."""

import pandas as pd
import pytest
import sqlalchemy as sa

from nightrisk.service import Service
from nightrisk.store import schema
from tests.releases.release import RELEASES, copy_desk, restore
from tests.releases.surface import view_names
from tests.support.workspace import CASH, PORTFOLIO, QUANTITIES, QUIET, Workspace

MON, TUE, WED = "2020-02-10", "2020-02-11", "2020-02-12"
LIMIT = '[[portfolio.limit]]\nname = "Single"\nmeasure = "concentration_pct"\nmax = 60\n'
WITHIN = QUANTITIES | {"CASH": CASH}
BREACHING = WITHIN | {"AAPL": 9000}
RUN_KEYS = ["run_id", "revision", "event_id", "breach_id", "recorded_at", "found_at"]


def limited(desk):
    desk.configure(PORTFOLIO + LIMIT)
    return desk


def night(desk, day, book=None, flags=QUIET):
    """The ID of the run."""
    if book:
        desk.write_positions(book)
    desk.night(day, flags)
    return desk.value("SELECT MAX(run_id) FROM v_runs")


def void(desk, run_id):
    return desk.ok("void", run_id, "--by", "Desk", "--note", "Wrong <file>").out


def views(desk):
    names = [name for name in view_names(desk) if name != "v_runs"]
    return {name: sorted(desk.ask(f"SELECT * FROM {name}"), key=repr) for name in names}


def row_counts(desk):
    tables = set(schema.metadata.tables)
    return {name: desk.value(f"SELECT COUNT(*) FROM {name}") for name in tables}


def register(desk):
    rows = desk.ask("SELECT opened_on, closed_on FROM v_breaches ORDER BY opened_on")
    return [tuple(row.values()) for row in rows]


def assert_all_reproduce(desk):
    for row in desk.ask("SELECT run_id FROM v_runs WHERE revision > 0"):
        desk.ok("reproduce", row["run_id"])


def test_every_view_is_as_before_and_the_date_runs_as_if_for_the_first_time(
    any_workspace, tmp_path
):
    desk, clean = limited(any_workspace), limited(Workspace(tmp_path / "clean"))
    good = desk.prices.loc[:WED]
    desk.write_prices(good.loc[:MON])
    night(desk, MON)
    before = views(desk)
    bad = good.copy()
    bad.loc["2020-02-06":, "JPM"] *= 0.9
    desk.write_prices(bad.drop(pd.Timestamp("2019-06-03")))
    mistake = night(desk, WED, BREACHING, ["--no-report"])
    desk.ok("breach", "ack", 1, "--by", "Desk", "--note", "Looking")
    assert {"v_restatements", "v_backtest", "v_deliveries", "v_breaches"} <= {
        name for name, rows in views(desk).items() if rows != before[name]
    }
    counts = row_counts(desk)

    void(desk, mistake)

    assert views(desk) == before
    assert all(count >= counts[name] for name, count in row_counts(desk).items())
    marks = "SELECT is_void, is_current, voided_by, void_note FROM v_runs ORDER BY run_id"
    assert [tuple(row.values()) for row in desk.ask(marks)] == [
        (0, 1, None, None),
        (1, 0, "Desk", "Wrong <file>"),
    ]
    assert WED not in desk.ok("status").out
    assert {str(day) for day in Service(desk.config).finished_days("growth")} == {MON}

    desk.write_prices(good.loc["2020-02-07":])  # the earlier days must come from the store
    desk.write_positions(WITHIN)
    night(clean, MON)
    for each in (desk, clean):
        night(each, TUE)
        night(each, WED)
    for name in ("v_risk", "v_backtest", "v_var_change", "v_data_issues", "v_breaches"):
        ours, theirs = (
            each.frame(f"SELECT * FROM {name}").drop(columns=RUN_KEYS, errors="ignore")
            for each in (desk, clean)
        )
        ours, theirs = (each.sort_values(list(each), ignore_index=True) for each in (ours, theirs))
        pd.testing.assert_frame_equal(ours, theirs, rtol=1e-6, obj=name)
    assert_all_reproduce(desk)


def test_the_earlier_revision_and_its_book_are_current_again(workspace):
    desk = limited(workspace)
    first = night(desk, MON)
    second = night(desk, MON, BREACHING, ["--no-mail"])

    assert f"(run {first})" in void(desk, second)

    assert desk.value("SELECT run_id FROM v_valuation") == first
    assert f"Run {first} " in (desk.folder / f"reports/growth/{MON}.html").read_text()
    assert (desk.folder / f"reports/growth/{MON}-run-{second}-void.pdf").exists()
    desk.write_positions(WITHIN)
    assert "unchanged" in desk.night(MON).out
    for command in (
        ("void", second, "--by", "Desk", "--note", "Again"),
        ("report", "daily", "--run-id", second),
        ("mail", "resend", "--run-id", second),
    ):
        refused = desk.cli(*command)
        assert (refused.status, "was voided by Desk" in refused.err) == (2, True)
    assert "no breach 1" in desk.cli("breach", "note", 1, "--note", "x").err
    assert desk.cli("void", first, "--by", " ", "--note", "x").status == 2
    assert "no run 99" in desk.cli("void", 99, "--by", "Desk", "--note", "x").err

    desk.ok("report", "committee")
    pack = (desk.folder / "reports/committee/2020-02.html").read_text()
    assert f"Run {second} was voided by Desk" in pack
    assert "Wrong &lt;file&gt;" in pack
    assert "replaced run" not in pack


@pytest.mark.parametrize(
    ("nights", "mistake", "expected"),
    [
        ([(MON, BREACHING), (TUE, BREACHING), (WED, WITHIN)], 1, [(TUE, WED)]),
        ([(MON, BREACHING), (TUE, WITHIN), (WED, BREACHING)], 2, [(MON, None)]),
        ([(MON, BREACHING), (TUE, WITHIN), (WED, WITHIN)], 2, [(MON, WED)]),
        ([(MON, BREACHING), (MON, BREACHING | {"KO": 1})], 1, [(MON, None)]),
    ],
    ids=["opened it", "split it", "closed it", "was revised"],
)
def test_the_register_is_what_the_other_nights_make_it(workspace, nights, mistake, expected):
    desk = limited(workspace)
    for day, book in nights:
        last = night(desk, day, book)

    void(desk, mistake)

    assert register(desk) == expected
    assert desk.ok("breach", "list").out.count("Single") == len(expected)
    desk.ok("reproduce", last)
    assert "unchanged" not in desk.night(nights[-1][0]).out
    assert register(desk) == expected


def test_a_night_dated_too_late_stops_hiding_positions_and_breaches(workspace):
    desk = limited(workspace)
    night(desk, MON)
    mistake = night(desk, "2020-03-11")
    desk.write_positions(BREACHING)
    for flags in (QUIET, ["--force", *QUIET]):
        assert f"nightrisk void {mistake}" in desk.night(TUE, flags).out
    assert desk.value(f"SELECT DISTINCT status FROM v_runs WHERE as_of = '{TUE}'") == "warning"

    void(desk, mistake)

    assert "breach" in desk.night(TUE).out
    assert register(desk) == [(TUE, None)]


def test_books_displaced_by_positions_dated_last_year_come_back(workspace):
    def dated(day, shares):
        (workspace.folder / "positions.csv").write_text(
            f"date,ticker,quantity\n{day},AAPL,{shares}\n{day},JPM,600\n"
        )

    for day, shares in ((MON, 1000), (TUE, 1010)):
        dated(day, shares)
        night(workspace, day)
    dated("2019-02-12", 1020)
    assert "void" in workspace.night(WED).out
    dated(WED, 1020)
    night(workspace, WED)

    void(workspace, 3)

    for day in (MON, TUE):
        assert "unchanged" in workspace.night(day).out
    workspace.night(WED)
    held = "SELECT quantity FROM v_positions WHERE ticker = 'AAPL' ORDER BY as_of"
    assert list(workspace.frame(held).quantity) == [1000, 1010, 1020]


def test_a_book_and_prices_that_another_run_stands_on_stay(workspace):
    other = PORTFOLIO.replace("growth", "income").replace("positions.csv", "income.csv")
    workspace.configure(PORTFOLIO + other)
    workspace.write_positions({"JPM": 100}, "income.csv")
    workspace.night(MON)
    workspace.ok("run", "--as-of", TUE, "--portfolio", "growth", *QUIET)
    void(workspace, 1)
    workspace.ok("run", "--as-of", WED, "--portfolio", "growth", *QUIET)
    assert workspace.value(f"SELECT book_date FROM v_valuation WHERE as_of = '{WED}'") == MON

    for run_id in (3, 4):
        void(workspace, run_id)

    workspace.write_prices(workspace.prices.loc[MON:])
    assert "income" in workspace.ok("run", "--as-of", TUE, "--portfolio", "income", *QUIET).out
    assert workspace.value("SELECT MIN(returns_used) FROM v_holding_risk") == 500
    workspace.cli("run", "--as-of", TUE, "--portfolio", "growth", *QUIET)
    proxied = workspace.ask("SELECT ticker FROM v_positions WHERE status = 'proxied' ORDER BY 1")
    assert [row["ticker"] for row in proxied] == ["AAPL", "XOM"]  # only growth had read those


def test_the_history_that_a_failed_run_wiped_out_comes_back(workspace):
    night(workspace, MON)
    misdated = workspace.prices.loc[[TUE, TUE]].set_axis(pd.to_datetime(["2016-02-11", TUE]))
    workspace.write_prices(misdated.rename_axis("date"))
    assert workspace.cli("run", "--as-of", TUE, *QUIET).status != 0

    void(workspace, 2)

    assert "failed" not in workspace.ok("status").out
    workspace.write_prices(workspace.prices.loc[MON:TUE])
    workspace.night(TUE)
    assert workspace.value("SELECT MIN(returns_used) FROM v_holding_risk") == 500


def test_its_pending_mail_is_never_sent(workspace):
    (workspace.folder / "outbox").write_text("a file, so that no mail can be saved")
    assert workspace.cli("run", "--as-of", MON, "--no-report").status == 1
    (workspace.folder / "outbox").unlink()

    void(workspace, 1)

    assert "nothing to send" in workspace.ok("mail", "resend").out
    workspace.night(MON, ["--no-report"])
    (mail,) = workspace.outbox()
    assert "REVISED" not in mail["subject"]


def test_runs_stored_by_the_first_release_can_be_voided(tmp_path, new_url):
    desk = copy_desk(RELEASES[0], tmp_path / "desk", new_url())
    runs = restore(RELEASES[0], desk)["v_runs"]
    desk.execute("CREATE VIEW analysts_own AS SELECT as_of FROM v_backtest")
    desk.ok("db", "upgrade")
    for view in ("v_risk", "v_risk_revisions", "v_limits"):
        both = f"{view} x JOIN v_valuation v ON v.run_id = x.run_id"
        shares = desk.frame(f"SELECT x.modelled_pct AS inside, v.unmodelled_pct FROM {both}")
        assert shares.unmodelled_pct.min() > 2
        assert list(shares.inside) == pytest.approx(list(100 - shares.unmodelled_pct))
    by_day = {run["as_of"]: run["run_id"] for run in runs if run["is_current"]}

    void(desk, by_day["2020-03-04"])
    void(desk, by_day["2020-03-03"])

    assert desk.value("SELECT opened_on FROM v_breaches WHERE limit_name LIKE 'S%'") == "2020-03-05"
    assert desk.value("SELECT COUNT(*) FROM analysts_own WHERE as_of = '2020-03-04'") == 0
    desk.ok("reproduce", by_day["2020-03-05"])
    assert "1 day added" in desk.ok("backfill", "--from", "2020-03-02", "--to", "2020-03-03").out
    with pytest.raises(sa.exc.IntegrityError):
        desk.execute("UPDATE runs SET voided_after_run = NULL")
