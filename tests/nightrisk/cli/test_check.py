import json
import subprocess
import sys

import pytest
import typer
from typer.testing import CliRunner

from nightrisk.cli.check import check
from nightrisk.errors import InputError

AMBIGUOUS = "date;X\n01/02/2024;1.234\n"


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    app = typer.Typer()
    app.command()(check)

    def invoke(text, *options):
        (tmp_path / "file.csv").write_text(text)
        return CliRunner().invoke(app, ["file.csv", *options], catch_exceptions=False).stdout

    return invoke


def test_json_describes_each_price_series(run):
    found = json.loads(run("date,aapl\n2024-12-30,251.9\n2024-01-02,185.6\n", "--json"))

    wanted = {"rows": 2, "first": "2024-01-02", "last": "2024-12-30", "last_price": 251.9}
    assert found["kind"] == "prices"
    assert found["series"]["AAPL"].items() >= wanted.items()


def test_json_lists_the_latest_book_with_cash_apart(run):
    text = "date,ticker,quantity\n2024-01-02,AAPL,4\n2024-02-01,AAPL,10\n2024-02-01,CASH,5"

    found = json.loads(run(text, "--json"))

    assert (found["kind"], found["as_of"]) == ("positions", "2024-02-01")
    assert found["holdings"] == [{"ticker": "AAPL", "quantity": 10}]
    assert found["other_rows"] == [{"ticker": "CASH", "kind": "cash", "value": 5}]


def test_the_text_shows_how_the_file_was_read_and_what_was_left_out(run):
    shown = run("Symbol;Anzahl\n[b]\x1b[31mSAP;1.200,5\nSumme;1.200,5\n")

    assert "separated by semicolons" in shown
    assert 'quantity from "Anzahl"' in shown
    assert "[B]SAP   1,200.5" in shown
    assert 'Left out\n  line 3: "Summe, 1.200,5"' in shown


def test_options_overrule_the_configuration_in_settling_a_file(run, tmp_path):
    with pytest.raises(InputError, match="--decimal"):
        run(AMBIGUOUS, "-c", "absent.toml")
    (tmp_path / "nightrisk.toml").write_text(
        'files = {decimal = ",", date_order = "day-first"}\n'
        'portfolio = [{name = "a", positions = "b"}]'
    )

    series = json.loads(run(AMBIGUOUS, "--json", "--date-order", "month-first"))["series"]["X"]

    assert (series["last"], series["last_price"]) == ("2024-01-02", 1234)


def test_reading_a_file_loads_no_heavy_library():
    code = (
        "import sys, nightrisk.cli.check, nightrisk.sources.inspection;"
        "print({'numba', 'pandas', 'openpyxl'} & set(sys.modules))"
    )

    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
