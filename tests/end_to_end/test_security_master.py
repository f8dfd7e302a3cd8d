"""The security master: how it is read, and what a run pins of it."""

from datetime import date

import pytest

from nightrisk.config.file import Config
from nightrisk.config.files import FilesSection
from nightrisk.config.portfolio import Instrument
from nightrisk.domain.books import Holding
from nightrisk.errors import InputError
from nightrisk.pipeline.securities import with_securities
from nightrisk.sources.inspection import inspect_file
from tests.support.workspace import Workspace

MASTER = """\
Securities as of today

Ticker;Symbol;Asset class;Name;Underlying;Coupon (%);Maturity;Frequency;Spread;Rating;real_moves
DE0007164600;SAP.DE;Equity;SAP;;;;0;;;2020-10-26 2021-01-04
b1;;Government bond;Bund;;2,5E-01;05.02.2029;Annual;35;AAA;
B2;;Inflation-linked bond;;;1E-01;15.04.2033;1,0;;;
F1;;Future;;IDX;;;;;;
IDX;^GDAXI;Index;;;;;;;;
SPY;SPY.US;ETF;;;;;;;;
BAD;;Bond;;;4;never;;;;
"""


@pytest.fixture
def instruments(tmp_path):
    def instruments(*held, master=MASTER, **declared):
        (tmp_path / "master.csv").write_text(master)
        config = Config(
            folder=tmp_path,
            files={"securities": "master.csv"},
            instruments=declared,
            portfolio=[{"name": "a", "positions": "a.csv", "benchmark": "SPY"}],
        )
        settings = config.run_settings(config.portfolio[0])
        found = with_securities(config, settings, map(Holding, held)).instruments
        return {name: each.model_dump(exclude_defaults=True) for name, each in found.items()}

    return instruments


def test_only_the_rows_that_a_book_needs_are_taken_and_instruments_win(instruments):
    found = instruments("DE0007164600", "B1", "B2", "F1", "OTHER", B1={"frequency": 2})

    assert found == {
        "DE0007164600": {
            "symbol": "SAP.DE",
            "name": "SAP",
            "real_moves": (date(2020, 10, 26), date(2021, 1, 4)),
        },
        "B1": {
            "type": "bond",
            "name": "Bund",
            "coupon": 0.25,
            "maturity": date(2029, 2, 5),
            "frequency": 2,
        },
        "B2": {"treat_as": "unmodelled", "frequency": 1},
        "F1": {"type": "future", "underlying": "IDX"},
        "IDX": {"symbol": "^GDAXI"},
        "SPY": {"symbol": "SPY.US"},
    }


@pytest.mark.parametrize(
    ("master", "words"),
    [
        (MASTER, 'line 10, column Maturity: the maturity "never" is not a date'),
        ("ticker,symbol\nBAD,A\nBAD,B", "line 3, column symbol: an earlier row gives BAD"),
        ("ticker,type,expiry\nBAD,futrue,2020-06-19", "line 2, column type"),
        ("ticker,symbol\n", "no securities were found"),
        ("isin,symbol\nBAD,A", "no securities were found"),
    ],
)
def test_a_fault_in_a_needed_row_is_placed(instruments, master, words):
    with pytest.raises(InputError, match=words):
        instruments("BAD", master=master)


def test_a_tiny_coupon_survives_being_pinned(instruments):
    found = instruments("B", master="ticker,coupon\nB,0.05%")
    stored = Instrument(coupon="0.05%").model_dump(mode="json")

    assert found["B"]["coupon"] == Instrument(**stored).coupon == 0.05


def test_a_night_pins_its_rows_and_is_revised_only_when_they_change(tmp_path):
    desk = Workspace(tmp_path)
    desk.configure(files={"securities": "master.csv"}, risk={"backtest_days": 0})
    desk.write_positions({"US1912161007": 1000})

    def revision(symbol, unneeded):
        (tmp_path / "master.csv").write_text(f"ticker,symbol\nUS1912161007,{symbol}\nX,{unneeded}")
        desk.night("2020-03-02")
        return desk.value("SELECT max(revision) FROM v_runs")

    assert [revision("KO", "A"), revision("KO", "B"), revision("AAPL", "B")] == [1, 1, 2]
    (tmp_path / "trades.csv").write_text("ticker,quantity\nUS1912161007,10")
    desk.ok("whatif", "--trades", tmp_path / "trades.csv")
    (tmp_path / "master.csv").unlink()
    desk.ok("reproduce", desk.value("SELECT min(run_id) FROM v_runs"))


def test_terms_added_to_a_row_make_a_revision(tmp_path):
    desk = Workspace(tmp_path)
    desk.configure(risk={"backtest_days": 0})

    for issuer in ("", "Coca-Cola"):
        (tmp_path / "positions.csv").write_text(f"ticker,quantity,issuer\nKO,1000,{issuer}")
        desk.night("2020-03-02")

    assert desk.value("SELECT max(revision) FROM v_runs") == 2


def test_check_does_not_take_holdings_under_a_strange_heading_for_a_master(tmp_path):
    (path := tmp_path / "book.csv").write_text("ticker,sector,owned\nA,Tech,100\nB,Oil,20\n")
    with pytest.raises(InputError, match='quantity = "owned"'):
        inspect_file(path, FilesSection())
    listed = inspect_file(path, FilesSection(securities=("book.csv",)))
    assert [name for name, _ in listed.content] == ["A", "B"]
