"""From a source's prices to a valued book: units, currencies, late prices and closures.

These stop short of fitting, so each night is quick.
"""

from datetime import UTC, date, datetime, timedelta

import numpy as np
import pandas as pd
import pytest

from nightrisk.analysis.valuation.loading import load_snapshot
from nightrisk.errors import InputError, LatePricesError, NightriskError
from nightrisk.pipeline import doctor
from nightrisk.pipeline.ingest import Ingest
from nightrisk.pipeline.inputs import gather_inputs
from nightrisk.sources import calendars
from nightrisk.wiring import working_context
from tests.support.books import walk
from tests.support.workspace import PORTFOLIO
from tests.support.yahoo import serve_yahoo

YAHOO = {"source": "yahoo", "files": None, "attempts": 1, "fx_lag_days": 0}


@pytest.fixture
def yahoo(workspace):
    workspace.configure(prices=YAHOO)
    with serve_yahoo() as server:
        yield server
    calendars.declare_holidays({})


def snapshot(workspace, day):
    config, day = workspace.config, pd.Timestamp(day).date()
    calendars.declare_holidays(config.calendars)
    now = datetime(day.year, day.month, day.day, 23, 30, tzinfo=UTC)
    (portfolio,) = config.portfolio
    with working_context(config, clock=lambda: now) as context:
        gathered = gather_inputs(context, Ingest(context), portfolio, day - timedelta(30), day)
    return load_snapshot(config.run_settings(portfolio), gathered.inputs)


def exposure(night, ticker):
    return night.book.portfolio.values[night.book.portfolio.holdings.index(ticker)]


def returns_pct(night, ticker):
    return night.panel.returns_pct[:, night.panel.tickers.index(ticker)]


def kinds(night, *, warning=False):
    return {issue.kind for issue in night.issues if issue.is_warning == warning}


@pytest.mark.parametrize("declared", ["", '[instruments."NBK.KW"]\ncurrency = "KWD"'])
def test_fils_and_cents_are_converted_and_a_friday_in_kuwait_is_no_gap(workspace, yahoo, declared):
    workspace.configure(PORTFOLIO + declared, prices=YAHOO)
    workspace.write_positions({"NBK.KW": 1000, "CENTS": 10})
    yahoo.add("NBK.KW", walk(1, calendar="XKUW", last=900), currency="KWF", timezone="Asia/Kuwait")
    yahoo.add("CENTS", walk(2, last=450), currency="USX")
    yahoo.add("KWD=X", walk(3, calendar="24/5", last=0.3), currency="KWD", timezone="Europe/London")
    night = snapshot(workspace, "2023-06-30")
    assert exposure(night, "NBK.KW") == pytest.approx(1000 * 0.9 / 0.3)
    assert exposure(night, "CENTS") == pytest.approx(45)
    assert kinds(night, warning=True) == set()


DOLLARS = walk(4, calendar="XLON", last=30.49)
POUND = walk(5, days=400, calendar="24/5", last=1.27)
PENCE = 100 * DOLLARS / POUND[DOLLARS.index]


@pytest.mark.parametrize(
    ("before", "after", "nights"),
    [
        ("GBp", "USD", (-4, -3, -2, -1)),
        ("GBp", "USD", (-5, -1)),
        ("GBp", "USD", (-1,)),
        ("GBP", "USD", (-4, -3, -2, -1)),
        ("USD", "GBp", (-4, -3, -2, -1)),
        ("GBp", "GBP", (-4, -3, -2, -1)),
    ],
)
def test_a_quote_that_changes_currency_is_converted(workspace, yahoo, before, after, nights):
    closes = {"USD": DOLLARS, "GBp": PENCE, "GBP": PENCE / 100}
    mixed = pd.concat([closes[before][:-3], closes[after][-3:]])
    workspace.write_positions({"CPG.L": 100})
    yahoo.add("GBPUSD=X", POUND, timezone="Europe/London")
    for at in nights:
        day = DOLLARS.index[at]
        label = before if at < -3 else after
        yahoo.add("CPG.L", mixed[:day], currency=label, timezone="Europe/London")
        night = snapshot(workspace, day)
        assert exposure(night, "CPG.L") == pytest.approx(100 * DOLLARS[day])
        true_pct = 100 * np.diff(np.log(DOLLARS[:day]))
        assert returns_pct(night, "CPG.L")[-4:] == pytest.approx(true_pct[-4:], abs=1e-6)
    assert "currency_changed" in kinds(night)
    assert kinds(night, warning=True) == set()


def test_a_collapse_in_dollars_is_not_taken_for_a_change_of_currency(workspace, yahoo):
    workspace.write_positions({"GDR.L": 100})
    yahoo.add("GBPUSD=X", POUND, timezone="Europe/London")
    yahoo.add("GDR.L", pd.concat([DOLLARS[:-1], DOLLARS[-1:] / 15]), timezone="Europe/London")
    night = snapshot(workspace, DOLLARS.index[-1])
    assert returns_pct(night, "GDR.L")[-1] < -250
    assert "currency_changed" not in kinds(night)


@pytest.mark.parametrize("has_rate", [True, False])
def test_a_file_that_goes_on_in_dollars_is_converted_or_refused(workspace, has_rate):
    def write(closes, currency):
        rows = pd.DataFrame({"ticker": "CPG", "close": closes, "currency": currency})
        rate = pd.DataFrame({"ticker": "GBPUSD=X", "close": POUND, "currency": "USD"})
        workspace.write_prices(pd.concat([rows, rate][: 1 + has_rate]).rename_axis("date"))

    workspace.write_positions({"CPG": 100})
    write(PENCE[:-1], "GBp")
    if has_rate:
        snapshot(workspace, PENCE.index[-2])
        write(DOLLARS[-1:], "USD")
        night = snapshot(workspace, PENCE.index[-1])
        assert exposure(night, "CPG") == pytest.approx(3049)
        assert returns_pct(night, "CPG")[-1] == pytest.approx(100 * np.diff(np.log(DOLLARS))[-1])
        return
    with pytest.raises(NightriskError, match="no current rate"):
        snapshot(workspace, PENCE.index[-2])
    write(DOLLARS[-1:], "USD")
    with pytest.raises(NightriskError, match="cannot be valued"):
        snapshot(workspace, PENCE.index[-1])


def test_a_fund_may_be_as_late_as_its_declared_lag_and_no_later(workspace, yahoo):
    fund = walk(6)
    workspace.write_positions({"FUND": 100, "A": 100})
    yahoo.add("A", walk(7))
    yahoo.add("FUND", fund[:-2])
    with pytest.raises(LatePricesError, match=r"price_lag_days under \[instruments.FUND\]"):
        snapshot(workspace, "2023-06-29")

    workspace.configure(PORTFOLIO + "[instruments.FUND]\nprice_lag_days = 1", prices=YAHOO)
    night = snapshot(workspace, "2023-06-29")
    assert exposure(night, "FUND") == pytest.approx(100 * fund.iloc[-3])
    assert np.isnan(returns_pct(night, "FUND")[-1])  # unknown, and not zero
    assert (night.book.valuation.stale_pct, kinds(night, warning=True)) == (0, set())
    assert kinds(night) & {"lagged_price", "market_closed"} == {"lagged_price"}
    with pytest.raises(LatePricesError, match="2 trading days ago"):
        snapshot(workspace, "2023-06-30")


# Far enough ahead that no release of exchange_calendars will know the holidays.
END, HOLIDAYS = date(2039, 2, 4), ["2039-01-24", "2039-01-25"]
SINGAPORE = PORTFOLIO.replace("USD", "SGD")
DECLARED = f"[calendars.XSES]\nholidays = [{', '.join(HOLIDAYS)}, 2039-12-26]"


@pytest.fixture
def singapore(workspace, yahoo):
    """Serves two shares that have no prices on HOLIDAYS, or on `absent` either."""

    def serve(absent=(), symbols=("D05.SI", "Z74.SI")):
        for seed, symbol in enumerate(symbols):
            closes = walk(seed, calendar="24/5", end=END)[-40:]
            closes = closes.drop(pd.DatetimeIndex([*HOLIDAYS, *absent]))
            yahoo.add(symbol, closes, currency="SGD", timezone="Asia/Singapore")

    workspace.write_positions({"D05.SI": 100, "Z74.SI": 100})
    yahoo.add("SGD=X", walk(9, calendar="24/5", end=END), currency="SGD", timezone="Europe/London")
    serve()
    return serve


@pytest.mark.parametrize("portfolio", [PORTFOLIO, SINGAPORE], ids=["abroad", "at home"])
def test_a_holiday_past_the_calendars_end_is_inferred_and_never_warns(
    workspace, singapore, portfolio
):
    workspace.configure(portfolio, prices=YAHOO)
    for day in ("2039-01-21", *HOLIDAYS, "2039-01-26"):
        night = snapshot(workspace, day)
        assert kinds(night, warning=True) == set()
        assert ("calendar_fallback" in kinds(night)) == (day in HOLIDAYS)
        assert "gap" not in kinds(night)


@pytest.mark.parametrize("cause", ["one share", "too long", "failed download", "declared"])
def test_a_missing_price_is_not_taken_for_a_holiday(workspace, yahoo, singapore, cause):
    snapshot(workspace, "2039-01-31")
    if cause == "one share":
        singapore(absent=[END], symbols=["D05.SI"])
    elif cause == "too long":
        singapore(absent=pd.bdate_range("2039-02-01", END))
    elif cause == "failed download":
        snapshot(workspace, "2039-02-03")
        yahoo.fail("*", "html")
    else:
        workspace.configure(PORTFOLIO + DECLARED, prices=YAHOO)
        singapore(absent=[END])
    with pytest.raises(NightriskError, match=r"D05\.SI.* was last priced on"):
        snapshot(workspace, END)


def test_a_declared_holiday_is_no_trading_day(workspace, singapore):
    workspace.configure(SINGAPORE + DECLARED, prices=YAHOO)
    night = snapshot(workspace, "2039-01-21")
    assert night.book.next_day == date(2039, 1, 26)
    assert np.datetime64(HOLIDAYS[0]) not in snapshot(workspace, END).panel.dates

    workspace.configure(PORTFOLIO + '[calendars.NYSE]\nholidays = ["2020-03-04"]')
    calendars.declare_holidays({})
    assert "2020-03-04 is not a trading day" in workspace.cli("run", "--as-of", "2020-03-04").err
    workspace.configure(PORTFOLIO + "[calendars.MOON]\nholidays = []")
    assert "no trading calendar named 'MOON'" in workspace.cli("run").err


def test_a_file_that_ends_before_a_possible_holiday_names_that_remedy(workspace):
    workspace.configure(SINGAPORE)
    with pytest.raises(InputError, match=r"XSES may have been closed.*\[calendars.XSES\]"):
        snapshot(workspace, HOLIDAYS[0])


def test_doctor_warns_of_unknown_holidays_until_they_are_declared(workspace, yahoo, monkeypatch):
    monkeypatch.setattr(doctor, "wall_clock", lambda: datetime(2039, 1, 3, tzinfo=UTC))
    monkeypatch.setattr(doctor, "_pdf", lambda: "skipped")
    workspace.write_positions({"D05.SI": 100})
    workspace.write_prices(workspace.prices.rename(columns={"KO": "D05.SI"}))
    workspace.configure()
    assert "WARNING calendar XSES: its holidays are not known" in workspace.ok("doctor").out
    workspace.configure(PORTFOLIO + DECLARED)
    assert "WARNING" not in workspace.ok("doctor").out
