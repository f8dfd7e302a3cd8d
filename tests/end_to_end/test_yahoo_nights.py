"""Whole nights through real yfinance, APScheduler and SMTP, all on loopback."""

import io
from datetime import UTC, date, datetime

import pandas as pd
import pytest
from pypdf import PdfReader

from nightrisk.pipeline.publish import Outputs
from nightrisk.service import Service
from nightrisk.sources import calendars
from tests.support.faults import Moment
from tests.support.scheduling import clock_before_night, serving
from tests.support.smtp import SmtpServer
from tests.support.workspace import CASH, PORTFOLIO, QUANTITIES
from tests.support.yahoo import serve_yahoo

YAHOO = {"source": "yahoo", "files": None, "attempts": 2}


@pytest.fixture
def yahoo(workspace):
    workspace.configure(prices=YAHOO)
    with serve_yahoo() as server:
        yield server


def evening(workspace, yahoo, day, **served):
    """Run `day` on its own evening, when Yahoo knows nothing later."""
    for ticker in QUANTITIES:
        yahoo.add(ticker, served.get(ticker, workspace.prices[ticker])[:day])
    now = datetime.fromisoformat(day).replace(hour=23, minute=30, tzinfo=UTC)
    service = Service(workspace.config, lambda: now)
    return service.run(None, None, Outputs(report=False, mail=False))


def test_the_scheduler_fires_a_night_from_yahoo_to_the_mail_server(workspace, yahoo, tmp_path):
    with SmtpServer(tmp_path, security="starttls") as smtp:
        workspace.configure(prices=YAHOO, mail=smtp.settings())
        assert not evening(workspace, yahoo, "2020-03-03").failures
        for ticker in QUANTITIES:
            yahoo.add(ticker, workspace.prices[ticker][:"2020-03-04"])
        config = workspace.config
        clock = clock_before_night(config, date(2020, 3, 4))
        with serving(config, Service(config, clock), clock):
            assert smtp.arrived.wait(300)

    (mail,) = smtp.received
    var_pct = workspace.ask("today")[0]["var_pct"]
    assert mail.recipients == ("risk@example.com",)
    assert mail.message["Subject"].startswith(f"[OK] growth, 2020-03-04: VaR {var_pct:.1f}%")
    pdf = PdfReader(io.BytesIO(mail.attachments["growth-2020-03-04.pdf"]))
    assert f"{var_pct:.2f}%" in pdf.pages[0].extract_text()
    assert workspace.value("SELECT status FROM v_deliveries") == "sent"
    assert yahoo.pulls("AAPL")[-1].start.date() > date(2020, 2, 1)  # only an overlap was fetched


def test_a_dividend_adds_one_row_and_a_split_restates_the_quantity(workspace, yahoo):
    evening(workspace, yahoo, "2020-03-03")
    rows = workspace.value("SELECT COUNT(*) FROM prices")
    closes = workspace.prices[:"2020-03-04"]

    paying = closes.XOM.to_frame("Close").assign(**{"Adj Close": closes.XOM * 0.98})
    paying.loc["2020-03-04", "Adj Close"] = closes.XOM.iloc[-1]
    merged = (10 * closes.JPM).to_frame("Close").assign(**{"Stock Splits": 0.0})  # 1-for-10
    merged.loc["2020-03-04", "Stock Splits"] = 0.1
    assert not evening(workspace, yahoo, "2020-03-04", XOM=paying, JPM=merged).failures

    assert workspace.value("SELECT COUNT(*) FROM prices") == rows + 3
    assert workspace.value("SELECT COUNT(*) FROM v_restatements") == 0
    today = "as_of = '2020-03-04'"
    returns = workspace.frame(f"SELECT * FROM v_pnl WHERE {today}").set_index("ticker").return_pct
    growth = closes.iloc[-1] / closes.iloc[-2]
    assert pytest.approx(100 * (growth.JPM - 1), abs=1e-4) == returns.JPM
    assert pytest.approx(100 * (growth.XOM / 0.98 - 1), abs=1e-4) == returns.XOM
    held = workspace.value(f"SELECT quantity FROM v_positions WHERE {today} AND ticker = 'JPM'")
    assert held == pytest.approx(QUANTITIES["JPM"] / 10)
    nav = closes.iloc[-1][list(QUANTITIES)] @ pd.Series(QUANTITIES) + CASH
    assert workspace.ask("today")[0]["nav"] == pytest.approx(nav)


def test_a_history_restated_beyond_the_overlap_is_fetched_whole(workspace, yahoo):
    wrong = workspace.prices.AAPL.copy()
    wrong["2019-06-03":] *= 1.2
    evening(workspace, yahoo, "2020-03-03", AAPL=wrong)
    evening(workspace, yahoo, "2020-03-04")

    assert workspace.value("SELECT MIN(price_date) FROM v_restatements") == "2019-06-03"
    assert workspace.value("SELECT status FROM v_runs WHERE as_of = '2020-03-04'") == "warning"


def test_a_lasting_failure_of_one_symbol_is_named_and_the_retry_revises(workspace, yahoo):
    workspace.write_positions(QUANTITIES | {"XOM": 10})
    evening(workspace, yahoo, "2020-03-03")
    yahoo.fail("XOM", "html")
    (night,) = evening(workspace, yahoo, "2020-03-04").recorded

    assert night.run.status == "warning"
    issues = workspace.frame("SELECT * FROM v_data_issues WHERE is_warning")
    assert set(issues.ticker) - {""} == {"XOM"}
    assert {"download_failed", "stale"} <= set(issues.kind)
    assert date(2020, 3, 4) not in Service(workspace.config).finished_days("growth")

    yahoo.recover()
    (night,) = evening(workspace, yahoo, "2020-03-04").recorded
    assert (night.run.status, night.run.revision) == ("ok", 2)


def test_a_file_overrides_one_price_until_it_is_removed(workspace, yahoo):
    def price():
        return workspace.value("SELECT price FROM v_positions WHERE ticker = 'AAPL'")

    (workspace.folder / "fix.csv").write_text("date,ticker,close\n2020-03-04,AAPL,70.5\n")
    workspace.configure(prices=YAHOO | {"files": ["fix.csv"]})
    evening(workspace, yahoo, "2020-03-04")
    assert price() == 70.5
    assert "2020-03-04" in workspace.value("SELECT detail FROM v_data_issues WHERE kind='override'")

    workspace.configure(prices=YAHOO)
    evening(workspace, yahoo, "2020-03-04")
    assert price() == pytest.approx(workspace.prices.AAPL["2020-03-04"])
    assert "reproduces" in workspace.ok("reproduce", 1).out


@pytest.mark.parametrize("arrives", [True, False])
def test_the_scheduler_waits_for_a_late_price_until_the_deadline(workspace, yahoo, arrives):
    workspace.configure(prices=YAHOO, reports={"sections": ["summary"]})
    evening(workspace, yahoo, "2020-03-03")
    for ticker in ("AAPL", "JPM"):
        yahoo.add(ticker, workspace.prices[ticker][:"2020-03-04"])
    clock = Moment(datetime(2020, 3, 4, 23, 30, tzinfo=UTC))
    service = Service(workspace.config, clock)
    clock.run_until(datetime(2020, 3, 5, 1, 5, tzinfo=UTC), workspace.config, service)
    assert workspace.outbox() == []

    if arrives:  # at 20:05 in New York
        yahoo.add("XOM", workspace.prices.XOM[:"2020-03-04"])
    clock.run_until(datetime(2020, 3, 5, 13, tzinfo=UTC), workspace.config, service)
    (mail,) = workspace.outbox()
    assert mail["Subject"].startswith(f"[{'OK' if arrives else 'FAILED'}] growth, 2020-03-04")


def test_a_volume_corrected_by_much_makes_a_revision(workspace, yahoo):
    def revision(volume):
        bars = workspace.prices.XOM.to_frame("Close").assign(Volume=volume)
        return evening(workspace, yahoo, "2020-03-04", XOM=bars).recorded[0].run.revision

    assert [revision(volume) for volume in (1000, 1010, 100_000)] == [1, 1, 2]
    assert "reproduces" in workspace.ok("reproduce", 1).out


def test_an_inferred_closure_is_disclosed_and_pinned(workspace, yahoo):
    workspace.configure(PORTFOLIO + '[instruments.XOM]\ncalendar = "XSTC"', prices=YAHOO)
    shut = workspace.prices.XOM.drop("2020-03-04")
    (night,) = evening(workspace, yahoo, "2020-03-04", XOM=shut).recorded
    assert night.run.status == "ok"
    detail = workspace.value("SELECT detail FROM v_data_issues WHERE kind = 'calendar_fallback'")
    assert detail.startswith("Nothing on XSTC has a price for 2020-03-04")

    workspace.configure(PORTFOLIO + "[calendars.XSTC]\nholidays = [2020-12-31]", prices=YAHOO)
    assert "reproduces" in workspace.ok("reproduce", 1).out
    calendars.declare_holidays({})


def test_a_fund_within_its_lag_never_warns_and_its_pnl_is_corrected(workspace, yahoo):
    workspace.configure(PORTFOLIO + "[instruments.XOM]\nprice_lag_days = 1", prices=YAHOO)
    days = ["2019-11-05", "2019-11-06", "2019-11-07"]
    for day in days:
        (night,) = evening(workspace, yahoo, day, XOM=workspace.prices.XOM[:day][:-1]).recorded
        assert night.run.status == "ok"

    held = workspace.frame(f"SELECT * FROM v_positions WHERE as_of = '{days[0]}'")
    exposures = held.set_index("ticker").exposure
    moves = workspace.prices.pct_change().loc[days[1], list(QUANTITIES)]
    tested = workspace.frame(f"SELECT * FROM v_backtest WHERE pnl_date = '{days[1]}'")
    expected_pct = 100 * (exposures[moves.index] @ moves) / exposures.sum()
    assert tested.pnl_pct.iloc[0] == pytest.approx(expected_pct, abs=1e-4)
