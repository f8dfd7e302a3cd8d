from datetime import date

import openpyxl
import pytest

from nightrisk.config.files import FilesSection
from nightrisk.domain.actual import ActualRow, daily_pnl_pct
from nightrisk.errors import InputError
from nightrisk.sources.actual_files import read_actual

THU, FRI, SAT, MON, TUE, WED = (date(2020, 3, day) for day in (12, 13, 14, 16, 17, 18))
SESSIONS = [THU, FRI, MON, TUE, WED]


def read(folder, text, accounts=()):
    (folder / "actual.csv").write_text(text, encoding="utf-8")
    return daily_pnl_pct(read_actual(folder, ["actual.csv"], FilesSection(), accounts), SESSIONS)


@pytest.mark.parametrize(
    "text",
    [
        "date,pnl_pct\n2020-03-13,2.5\n2020-03-16,-10\n",
        "Growth fund\n\nDate;P&L %\n16.03.2020;-10,0%\n\n13.03.2020;2,5%\nTotal;-7,5%\n",
        "DATE,Return (%),NAV\n03/13/2020,2.5,5000000\n03/16/2020,(10.00),9000000\n",
        "date,nav_per_share\n2020-03-12,100\n2020-03-13,102.5\n2020-03-16,92.25\n",
        "NAV date,NAV (USD),Dividend\n2020-03-12,100,\n2020-03-13,100,2.5\n2020-03-16,90,\n",
        "date,nav\n2020-03-12,100\n2020-03-13,102.5\n2020-03-14,103\n2020-03-16,92.25\n",
    ],
)
def test_files_as_people_save_them_read_alike(tmp_path, text):
    assert read(tmp_path, text) == pytest.approx({FRI: 2.5, MON: -10})


def test_a_workbooks_percent_format_is_percent(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Date", "pnl_pct"])
    book.active.append([FRI, -0.0125])
    book.active["B2"].number_format = "0.00%"
    book.save(tmp_path / "actual.xlsx")

    assert read_actual(tmp_path, ["actual.xlsx"], FilesSection()) == [ActualRow(FRI, -1.25)]


def test_a_move_over_a_missing_nav_is_no_days_pnl(tmp_path):
    text = "date,nav\n2020-03-12,100\n2020-03-13,\n2020-03-16,80\n2020-03-17,84\n"

    assert read(tmp_path, text) == pytest.approx({TUE: 5})


def test_a_weekends_pnl_joins_mondays():
    rows = [ActualRow(FRI, 1.0), ActualRow(SAT, 10.0), ActualRow(MON, -10.0)]

    assert daily_pnl_pct(rows, SESSIONS) == pytest.approx({FRI: 1, MON: -1})


def test_each_fund_takes_its_own_rows(tmp_path):
    text = "account,date,pnl_pct\nA,2020-03-13,1\nB,2020-03-13,2\n"

    assert read(tmp_path, text, ["b"]) == {FRI: 2}


@pytest.mark.parametrize(("written", "named"), [("B Ltd.", "b ltd"), ("B Ltd", "B  Ltd.")])
def test_an_account_is_matched_as_in_a_file_of_positions(tmp_path, written, named):
    text = f"account,date,pnl_pct\nA,2020-03-13,1\n{written},2020-03-13,2\n"

    assert read(tmp_path, text, [named]) == {FRI: 2}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("date,pnl\n2020-03-13,-51000\n", r"actual\.csv.*date and pnl_pct"),
        ("date,pnl_pct\n2020-03-13,-51000\n", r"line 2, column pnl_pct.*percent of NAV"),
        ("date,nav\n2020-03-13,0\n", r"line 2, column nav.*above zero"),
        ("date,pnl_pct\n2020-03-13,1\n2020-03-16,lots\n", r"line 3, column pnl_pct.*not a number"),
        ("date,pnl_pct\n2020-03-13,1\n2020-03-33,2\n", r"line 3, column date.*not a date"),
        ("date,pnl_pct\n2020-03-13,1\n2020-03-13,2\n", r"line 3.*line 2.*portfolio\.account"),
        ("date,pnl_pct\n2020-03-13,1,5\n", r"line 2.*more cells"),
        ("date,pnl_pct\n", r"no dated rows"),
    ],
)
def test_a_faulty_file_is_refused_with_its_place(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)
