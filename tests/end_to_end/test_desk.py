"""What a risk manager does by day: trial trades, relative limits, and awkward names."""

import io
import json
import os
import subprocess

import openpyxl
import pandas as pd
import pytest
from pypdf import PdfReader

from tests.support.data import data_file, wide_prices
from tests.support.workspace import CASH, PORTFOLIO, QUANTITIES, Workspace

DAY = "2020-03-04"
LIMIT = '[[portfolio.limit]]\nname = "Daily VaR"\nmeasure = "var_pct"\nmax = 5\n'
AWKWARD = ["<b>A&B</b>", "{{ 7*7 }}", "=1+1", "../x", 'say "hi"', "two\nlines", "Фонд Ταμείο"]


def test_whatif_foretells_the_night_with_those_trades_and_records_nothing(workspace, tmp_path):
    workspace.configure(PORTFOLIO + LIMIT)
    workspace.night(DAY)
    trades = tmp_path / "trades.csv"
    trades.write_text("ticker,quantity\nAAPL,-400\nKO,500\n")
    stored = (workspace.folder / "nightrisk.db").read_bytes()
    found = json.loads(workspace.ok("whatif", "--trades", trades, "--json").out)
    assert "Daily VaR" in workspace.ok("whatif", "--portfolio", "growth", "--trades", trades).out
    assert (workspace.folder / "nightrisk.db").read_bytes() == stored

    traded = Workspace(tmp_path / "traded")
    traded.configure(PORTFOLIO + LIMIT)
    close = traded.prices.loc[DAY]
    cash = CASH + 400 * close.AAPL - 500 * close.KO
    traded.write_positions(QUANTITIES | {"AAPL": 600, "KO": 500, "CASH": cash})
    traded.night(DAY)
    for side, desk in (("before", workspace), ("after", traded)):
        (night,) = desk.ask("today")
        assert found[side]["nav"] == pytest.approx(night["nav"])
        columns = ", ".join(found[side]["risk"][0])
        order = "ORDER BY horizon_days, confidence DESC"
        stored = desk.ask(f"SELECT {columns} FROM v_risk WHERE is_official {order}")
        assert found[side]["risk"] == [pytest.approx(row) for row in stored]
        assert found["limits"][0][f"used_{side}_pct"] == pytest.approx(night["used_pct"])


def test_a_book_of_twice_its_reference_has_twice_its_var(workspace):
    limit = '[[portfolio.limit]]\nmeasure = "relative_var_pct"\nreference = { KO = 1.0 }\nmax = 150'
    workspace.configure(f"{PORTFOLIO}nav = 1e6\n{limit}\nhorizon_days = 20")
    (workspace.folder / "positions.csv").write_text("ticker,value\nKO,2000000\nCASH,-1000000\n")
    workspace.night(DAY)
    (use,) = workspace.ask("SELECT * FROM v_limits")
    assert (use["value"], use["status"]) == (pytest.approx(200), "breach")


def test_a_shock_costs_the_same_whether_or_not_its_instrument_is_held(workspace):
    shock = '[[stress.shock]]\nname = "Drinks"\nmoves_pct = { KO = -10 }'
    workspace.configure(PORTFOLIO + shock, model={"specs": ["egarch(1,1)-t"]})
    losses = []
    for token in ({}, {"KO": 0.001}):
        workspace.write_positions(QUANTITIES | token)
        workspace.night("2020-03-16")
        losses.append(workspace.value("SELECT loss FROM v_stress WHERE kind = 'shock'"))
    assert losses[0] == pytest.approx(losses[1], rel=0.05)  # DCC is fitted with and without it


def test_portfolios_share_fits_and_see_only_their_own_mail(workspace):
    workspace.night(DAY)
    fits = workspace.value("SELECT COUNT(*) FROM fits")
    other = PORTFOLIO.replace("growth", "income").replace("risk@", "board@")
    workspace.configure(PORTFOLIO + other)
    workspace.night(DAY, flags=["--no-report"])

    assert workspace.value("SELECT COUNT(*) FROM fits") == fits
    mails = {mail["To"]: mail.get_body(("plain",)).get_content() for mail in workspace.outbox()}
    assert "income" not in mails["risk@example.com"]
    assert "growth" not in mails["board@example.com"]


def test_the_arch_engine_gives_the_same_risk(workspace):
    workspace.configure(risk={"backtest_days": 0}, model={"weighting": "equal"})
    workspace.night(DAY)
    native = workspace.ask("today")[0]["var"]
    workspace.configure(risk={"backtest_days": 0}, model={"weighting": "equal", "engine": "arch"})
    workspace.night(DAY)
    by_arch = workspace.ask("today")[0]["var"]
    assert by_arch != native
    assert by_arch == pytest.approx(native, rel=2e-3)


def test_users_text_stays_text_everywhere(any_workspace):
    desk = any_workspace
    name = " ".join(AWKWARD)
    tickers = [text.upper().replace("\n", " ") for text in AWKWARD[:4]]
    desk.write_prices(desk.prices.set_axis(tickers, axis="columns"))
    quoted = ['"' + text.replace('"', '""') + '"' for text in AWKWARD[3:]]
    rows = [f"{ticker},100,{sector}" for ticker, sector in zip(tickers, quoted, strict=True)]
    (desk.folder / "positions.csv").write_text("\n".join(["ticker,quantity,sector", *rows]))
    portfolio = PORTFOLIO.replace('"growth"', json.dumps(name, ensure_ascii=False))
    desk.configure(portfolio + LIMIT.replace("= 5", "= 0.5"))
    desk.night("2020-03-03")
    desk.ok("breach", "ack", 1, "--by", AWKWARD[0], "--note", name)
    desk.night(DAY, flags=())
    desk.ok("report", "committee")

    assert desk.ask("today")[0]["portfolio"] == desk.value("SELECT note FROM v_breaches") == name
    assert sorted(desk.frame("es_drivers").ticker) == sorted(tickers)
    assert [path.name for path in desk.folder.parent.iterdir()] == [desk.folder.name]
    (mail,) = desk.outbox()
    assert name.replace("\n", " ") in mail["Subject"]
    reports = desk.folder / "reports"
    pages = [path.read_text() for path in reports.glob("*/*.html")]
    assert len(pages) == 2
    for html in [*pages, mail.get_body(("html",)).get_content()]:
        assert "<b>A&B" not in html
        assert "&lt;b&gt;A&amp;B&lt;/b&gt; {{ 7*7 }} =1+1" in html
    for path in reports.glob("*/*.pdf"):
        text = "".join(page.extract_text() for page in PdfReader(path).pages)
        assert "<b>A&B</b>" in text
    workbooks = [path.read_bytes() for path in reports.glob("*/*.xlsx")]
    for content in [*workbooks, desk.ok("query", "es_drivers", "--format", "xlsx").output]:
        cells = [
            c for sheet in openpyxl.load_workbook(io.BytesIO(content)) for r in sheet for c in r
        ]
        assert {cell.data_type for cell in cells if cell.value == "=1+1"} == {"s"}


def test_a_name_that_the_locale_cannot_spell_stops_nothing(workspace):
    name = "Zoë Фонд"
    workspace.configure(PORTFOLIO.replace("growth", name))
    ascii_only = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}

    def printed(*arguments):
        finished = subprocess.run(workspace.argv(*arguments), env=ascii_only, capture_output=True)
        assert finished.returncode == 0, finished.stderr
        return finished.stdout.decode()

    assert r"Zo\xeb \u0424" in printed("run", "--as-of", DAY)
    assert name in printed("query", "today", "--format", "csv")
    (mail,) = workspace.outbox()
    assert name in mail["Subject"]
    (report,) = (workspace.folder / "reports").glob("Zo~*/*.pdf")
    assert name in PdfReader(report).pages[0].extract_text()


@pytest.mark.parametrize("base", ["USD", "GBP"])
def test_a_book_in_four_currencies_takes_sterlings_fall_on_the_day(workspace, base):
    prices, rates = wide_prices("multiccy/prices.csv"), wide_prices("multiccy/fx_yahoo.csv")
    held = {"SHEL.L": "GBp", "SAP.DE": "EUR", "7203.T": "JPY", "AAPL": "USD"}
    (workspace.folder / "positions.csv").write_text(
        "ticker,quantity,currency\n" + "".join(f"{t},1000,{code}\n" for t, code in held.items())
    )
    files = [str(data_file(f"multiccy/{name}.csv")) for name in ("prices", "fx_yahoo")]
    workspace.configure(PORTFOLIO.replace("USD", base), prices={"files": files, "fx_lag_days": 1})
    workspace.night("2016-06-23")
    workspace.night("2016-06-24")

    def value(day, stamped):
        pound, euro, yen = rates.loc[stamped, ["GBPUSD=X", "EURUSD=X", "JPY=X"]]
        dollars = 1000 * prices.loc[day, list(held)] * [pound / 100, euro, 1 / yen, 1]
        return dollars / (pound if base == "GBP" else 1)

    expected = value("2016-06-24", "2016-06-27") - value("2016-06-23", "2016-06-24")
    found = workspace.frame("SELECT * FROM v_pnl WHERE as_of = '2016-06-24'").set_index("ticker")
    assert found.pnl.to_dict() == pytest.approx(expected.to_dict(), rel=1e-9)
    moved = found.return_pct["SHEL.L" if base == "USD" else "AAPL"]
    assert moved < -5 if base == "USD" else moved > 5


def test_positions_that_come_a_day_late_are_a_warning_once_and_can_revise_their_night(workspace):
    def deliver(*days):
        rows = [
            f"{day},{t},{q * n}" for n, day in enumerate(days, 1) for t, q in QUANTITIES.items()
        ]
        (workspace.folder / "positions.csv").write_text("\n".join(["date,ticker,quantity", *rows]))

    deliver("2020-01-02")
    workspace.night("2020-01-15")
    deliver("2020-01-02", "2020-01-15")
    assert "positions of 2020-01-15 arrived" in workspace.night("2020-01-16").out
    assert "revision 2" in workspace.night("2020-01-15").out
    workspace.night("2020-01-17")

    first, second = workspace.frame("revisions")["var"][:2]
    assert second == pytest.approx(2 * first)
    late = "SELECT as_of FROM v_data_issues WHERE kind = 'late_positions' AND is_warning"
    assert workspace.value(late) == "2020-01-16"


def test_the_night_after_a_revised_book_gives_the_pnl_of_both_books(workspace):
    workspace.night("2020-03-10")
    workspace.night("2020-03-11")
    workspace.write_positions({"XOM": 900})
    workspace.night("2020-03-11")
    said = workspace.night("2020-03-12").out

    before, after = workspace.prices.loc["2020-03-11"], workspace.prices.loc["2020-03-12"]
    held = pd.Series(QUANTITIES)
    first_pct = 100 * ((after - before) * held).sum() / ((before * held).sum() + CASH)
    assert f"warning: The day's P&L of {first_pct:+.2f}% is that of the holdings first" in said
    assert f"On those now known it is {100 * (after.XOM / before.XOM - 1):+.2f}%" in said
    workspace.night("2020-03-13")
    assert workspace.value("SELECT as_of FROM v_data_issues WHERE kind = 'revised_holdings'") == (
        "2020-03-12"
    )
