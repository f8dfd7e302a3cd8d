import json
import subprocess
import sys
import tomllib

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


@pytest.mark.parametrize(
    ("text", "key", "wanted"),
    [
        ("Fonds X\nNaam,Papier,Koers,Stuks\nApple,AAPL,1.5,10", "holdings", "AAPL"),
        ("ticker,amount\nAAPL,10", "holdings", "AAPL"),
        ("date,ticker,Lot,Fixing\n2024-01-02,AAPL,1,1.5", "series", "AAPL"),
        ("date,Papier,Fixing\n2024-01-02,AAPL,1.5\n2024-01-02,KO,2.5", "series", "KO"),
    ],
)
def test_a_refusal_shows_the_headings_and_the_lines_that_settle_it(
    run, tmp_path, text, key, wanted
):
    with pytest.raises(InputError) as refusal:
        run(text)
    before, lines, _ = str(refusal.value).split("\n\n")
    (tmp_path / "own.toml").write_text(f'portfolio = [{{name = "a", positions = "b"}}]\n{lines}')
    columns = tomllib.loads(lines)["files"]["columns"]

    found = run(text, "--json", *(f"--column={name}={each}" for name, each in columns.items()))

    assert all(f'"{heading}"' in before for heading in columns.values())
    assert f'"{wanted}"' in json.dumps(json.loads(found)[key])
    assert run(text, "--json", "-c", "own.toml") == found


@pytest.mark.parametrize(
    ("option", "words"),
    [
        ("ticker=Kode", 'no column is headed "Kode". The headings in line 1 are "Code", "Qty"'),
        ("tickr=Code", "no key 'tickr'; choose from date, ticker"),
        ("Code", "a key and a heading"),
    ],
)
def test_a_wrong_column_option_is_refused(run, option, words):
    with pytest.raises(InputError, match=words):
        run("Code,Qty\nA,1", "--column", option)


def test_reading_a_file_loads_no_heavy_library():
    code = (
        "import sys, nightrisk.cli.check, nightrisk.sources.inspection;"
        "print({'numba', 'pandas', 'openpyxl'} & set(sys.modules))"
    )

    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_a_night_loads_nothing_that_only_bonds_and_options_need():
    code = (
        "import sys, nightrisk.service, nightrisk.pipeline.run; "
        "print({'QuantLib', 'scipy.signal', 'scipy.stats'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
