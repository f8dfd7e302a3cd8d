import csv
import io
from datetime import UTC, date, datetime, timedelta, timezone

import openpyxl
import pytest

from nightrisk.reports.daily.sheets import daily_workbook
from nightrisk.reports.text_tables import table_csv
from nightrisk.reports.workbook import table_workbook
from tests.support.nights import AWKWARD, backfilled, recorded_night, settings_for


def open_book(content):
    return openpyxl.load_workbook(io.BytesIO(content))


def book_of(night):
    return open_book(daily_workbook(night, settings_for(night)))


def records(sheet):
    heads, *rows = sheet.values
    return [dict(zip(heads, row, strict=True)) for row in rows]


def test_csv_disarms_formulas_and_leaves_numbers_alone():
    rows = [("=1+1", -2.5), ("-x", None), ("@a", 0), ("a\rb", 1), ('say "so",\nthen', 2)]
    assert list(csv.reader(io.StringIO(table_csv(["+name", "n"], rows), newline=""))) == [
        ["'+name", "n"],
        ["'=1+1", "-2.5"],
        ["'-x", ""],
        ["'@a", "0"],
        ["a\rb", "1"],
        ['say "so",\nthen', "2"],
    ]


def test_a_table_keeps_its_types():
    moment = datetime(2024, 8, 5, 18, 30, tzinfo=timezone(timedelta(hours=-4)))
    row = ("0700", "{=A1}", "https://example.com", -1.5, True, None, date(2024, 8, 5), moment)
    sheet = open_book(table_workbook("SELECT * FROM [a/b]" * 3, list("abcdefgh"), [row])).active
    assert [cell.data_type for cell in sheet[2]] == ["s", "s", "s", "n", "b", "n", "d", "d"]
    assert tuple(cell.value for cell in sheet[2])[:6] == row[:6]
    assert sheet["H2"].value.replace(tzinfo=UTC) == moment
    assert sheet["C2"].hyperlink is None


def test_an_empty_table_keeps_its_headings():
    assert list(open_book(table_workbook("", ["a"], [])).active.values) == [("a",)]


def test_the_workbook_has_the_headline_figures_with_units():
    book = book_of(recorded_night(3))
    summary = {(item, unit): value for item, value, unit in book["Summary"].values}
    assert summary["VaR, 1-day 99%", "USD"] == pytest.approx(1_635_675)
    assert summary["ES, 1-day 99%", "% of NAV"] == pytest.approx(4.27)
    first = records(book["Risk"])[0]
    assert (first["Official"], first["Horizon (days)"], first["Confidence"]) == (True, 1, 0.99)
    assert first["VaR (% of NAV)"] == pytest.approx(3.39)
    assert first["ES (USD)"] == pytest.approx(2_060_275)
    assert book["Risk"]["E2"].number_format == "#,##0.00"


def test_percentages_of_nav_follow_from_the_workbooks_own_money():
    book = book_of(recorded_night(8))
    summary = {item: value for item, value, _ in book["Summary"].values}
    for sheet, money, share in (
        ("Risk", "VaR (USD)", "VaR"),
        ("Risk", "ES (USD)", "ES"),
        ("Stress", "Loss (USD)", "Loss"),
        ("Positions", "Exposure (USD)", "Weight"),
    ):
        for row in records(book[sheet]):
            assert row[f"{share} (% of NAV)"] == pytest.approx(100 * row[money] / summary["NAV"])
    held = [row for row in records(book["Positions"]) if row["Status"] != "cash"]
    weights = sorted((abs(row["Weight (% of NAV)"]) for row in held), reverse=True)
    assert summary["Largest holding"] == pytest.approx(weights[0])
    assert summary["Five largest holdings"] == pytest.approx(sum(weights[:5]))


def test_the_long_tables_are_whole_and_add_up():
    night = recorded_night(40, is_long_short=True, issues=35)
    book = book_of(night)
    lengths = {name: book[name].max_row - 1 for name in book.sheetnames}
    expected = {"Positions": 41, "Trades": 40, "Ensemble": 1200, "Backtest": 250, "Data issues": 35}
    assert lengths.items() >= expected.items()
    pnl = night.backtest[-1].pnl_pct * night.results.valuation.nav / 100
    for name in ("Sectors", "Currencies"):
        rows = records(book[name])
        assert sum(row["Component ES, 1-day 99% (USD)"] for row in rows) == pytest.approx(2_060_275)
        assert sum(row["P&L (USD)"] for row in rows) == pytest.approx(pnl)


def test_users_text_stays_text_in_the_workbook():
    book = book_of(recorded_night(len(AWKWARD), name="=1+1", names=AWKWARD, backtest_days=5))
    assert [row["Ticker"].rstrip() for row in records(book["Positions"])[:-1]] == list(AWKWARD)
    assert not any(cell.data_type == "f" for sheet in book for row in sheet for cell in row)


def test_a_backfilled_day_has_only_the_sheets_it_can_fill():
    assert book_of(backfilled(recorded_night(2))).sheetnames == ["Summary", "Risk", "Backtest"]
