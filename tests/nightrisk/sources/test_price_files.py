import csv
import gzip
import io
import time
from datetime import date, datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest

from nightrisk.config.files import FilesSection
from nightrisk.domain.prices import Split
from nightrisk.errors import InputError
from nightrisk.sources.files.file_names import ticker_from_name
from nightrisk.sources.price_files import read_prices

DAYS = [date(2024, 3, 8), date(2024, 3, 11), date(2024, 3, 13)]
PRICES = {"AAPL": [1170.73, 1172.75, 1171.5], "NA": [9.5, 9.25, 9.125], "0700": [278, 280.2, 290]}


def read(folder, content, name="prices.csv", **options):
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return read_prices(folder, [name], FilesSection(**options))


def plain(prices):
    return {
        symbol: dict(zip(each.dates.tolist(), each.close.tolist(), strict=True))
        for symbol, each in prices.items()
    }


EXPECTED = {symbol: dict(zip(DAYS, each, strict=True)) for symbol, each in PRICES.items()}


def wide(separator=",", day="%Y-%m-%d", number=str, **dialect):
    text = io.StringIO()
    writer = csv.writer(text, delimiter=separator, **{"lineterminator": "\n"} | dialect)
    writer.writerow(["Date", *PRICES])
    for when, *prices in zip(DAYS, *PRICES.values(), strict=True):
        writer.writerow([when.strftime(day), *map(number, prices)])
    return text.getvalue()


def grouped(group, mark):
    return lambda price: f"{price:,}".translate(str.maketrans(",.", group + mark))


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(content := io.BytesIO())
    return content.getvalue()


HEADER, *BODY = wide().splitlines()
SPELLINGS = {
    "clean": wide(),
    "windows": wide(lineterminator="\r\n").encode("utf-8-sig"),
    "old mac": wide(lineterminator="\r"),
    "unicode text": wide("\t").encode("utf-16"),
    "utf-16 without a mark": wide("\t").encode("utf-16-le"),
    "gzip": gzip.compress(wide().encode()),
    "quoted": wide(quoting=csv.QUOTE_ALL),
    "bars": wide("|"),
    "spaces": wide(" "),
    "german": ("Kurse für März\n" + wide(";", "%d.%m.%y", grouped(".", ","))).encode("cp1252"),
    "french": wide(";", "%d/%m/%Y", grouped("\u202f", ",")),
    "swiss": wide(";", "%d.%m.%Y", grouped("’", ".")),
    "american": wide(",", "%m/%d/%Y 04:00 PM", lambda price: f"${price:,}"),
    "decimal commas between commas": wide(number=grouped(".", ",")),
    "exponents": wide(number="{:.6E}".format),
    "month names": wide(day="%a, %b %d, %Y"),
    "short month names": wide(day="%d-%b-%y"),
    "compact dates": wide(day="%Y%m%d"),
    "japanese": wide(day="%Y年%m月%d日").replace("Date", "日付").encode("cp932"),
    "excel's hint": "sep=;\n" + wide(";"),
    "titles and footer": f"Report\nStart,2020-01-01\n\n{wide()}\nTotal,1,2,3\nSource: us, again",
    "repeated header and rows": wide() + ",,,\n" + wide(),
    "newest first": "\n".join([HEADER, *reversed(BODY)]),
    "trailing separators": wide().replace("\n", ",\n"),
    "a column of remarks": wide().replace("\n", ",see note\n"),
    "pandas index": "\n".join(f"{i or ''},{row}" for i, row in enumerate([HEADER, *BODY])),
    "no date heading": wide().removeprefix("Date"),
    "holidays": wide() + "2024-03-14,.,#N/A,null\n",
    "long": "Ticker,Datum,Schlusskurs\n"
    + "".join(f" {s.lower()},{d},{p}\n" for s in EXPECTED for d, p in EXPECTED[s].items()),
    "yfinance": "Price,Close,Close,Close\nTicker,AAPL,NA,0700\nDate,,,\n" + "\n".join(BODY),
    "fields in headings": "Date,AAPL.Close,Close_NA,0700 Close\n" + "\n".join(BODY),
    "workbook": workbook(
        Notes=[["Read me"]], Data=[["Date", *PRICES], *zip(DAYS, *PRICES.values(), strict=True)]
    ),
    "a sheet for each": workbook(
        **{symbol: [("Date", "Close"), *each.items()] for symbol, each in EXPECTED.items()}
    ),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_every_spelling_gives_the_clean_result(tmp_path, spelling):
    assert plain(read(tmp_path, SPELLINGS[spelling])) == EXPECTED


def test_tickers_that_are_also_headings_stay_tickers(tmp_path):
    prices = read(tmp_path, "date,LOW,OPEN,NAV,DT\n2024-01-02,1,2,3,4")

    assert {s: each.close[0] for s, each in prices.items()} == {
        "LOW": 1,
        "OPEN": 2,
        "NAV": 3,
        "DT": 4,
    }


def test_bloomberg_columns_each_keep_their_own_dates(tmp_path):
    text = (
        "SPX Index,,,UKX Index,\nDate,PX_LAST,,Date,PX_LAST\n"
        "2024-01-12,10,,2024-01-12,20\n2024-01-16,11,,2024-01-15,21\n,,,2024-01-16,22\n"
    )

    assert plain(read(tmp_path, text)) == {
        "SPX INDEX": {date(2024, 1, 12): 10, date(2024, 1, 16): 11},
        "UKX INDEX": {date(2024, 1, 12): 20, date(2024, 1, 15): 21, date(2024, 1, 16): 22},
    }


@pytest.mark.parametrize("zone", ["America/Los_Angeles", "Pacific/Auckland"])
def test_a_stamp_keeps_its_own_date_in_any_host_zone(tmp_path, monkeypatch, zone):
    text = "Date,X\n2021-07-01 00:00+02:00,1\n2021-07-02T23:30:00-05:00,2\n1625443200,3"
    with monkeypatch.context() as patch:
        patch.setenv("TZ", zone)
        time.tzset()
        days = read(tmp_path, text)["X"].dates.tolist()
    time.tzset()

    assert days == [date(2021, 7, 1), date(2021, 7, 2), date(2021, 7, 5)]


@pytest.mark.parametrize(("zone", "hour"), [("Asia/Tokyo", 0), ("America/New_York", 16)])
def test_stamps_converted_to_utc_return_to_their_trading_days(tmp_path, zone, hour):
    days = pd.bdate_range("2024-03-04", periods=8)
    stamps = (days + pd.Timedelta(hours=hour)).tz_localize(zone).tz_convert("UTC")

    prices = read(tmp_path, "Date,X\n" + "".join(f"{stamp},1\n" for stamp in stamps))

    assert prices["X"].dates.tolist() == list(days.date)


@pytest.mark.parametrize("style", ["%d/%m/%Y", "%m/%d/%Y", "%y/%m/%d"])
@pytest.mark.parametrize(
    "days",
    [
        pytest.param(pd.bdate_range("2024-01-02", "2024-01-12"), id="weekdays"),
        pytest.param(
            pd.to_datetime(["2024-01-06", "2024-01-11", "2024-02-03", "2024-03-01"]), id="order"
        ),
    ],
)
def test_evidence_settles_dates_that_fit_both_orders(tmp_path, style, days):
    text = "date,X\n" + "".join(f"{day:{style}},1\n" for day in days)

    assert read(tmp_path, text)["X"].dates.tolist() == list(days.date)


def test_dates_without_evidence_name_the_setting_which_then_settles_them(tmp_path):
    text = "date,X\n01/01/2018,1\n01/02/2018,2\n01/03/2018,3\n01/04/2018,4\n01/05/2018,5"

    with pytest.raises(InputError, match=r'line 3, column date: "01/02/2018".*files\.date_order'):
        read(tmp_path, text)
    assert read(tmp_path, text, date_order="day-first")["X"].dates[-1].item() == date(2018, 5, 1)
    assert read(tmp_path, text, date_order="month-first")["X"].dates[-1].item() == date(2018, 1, 5)


def test_numbers_without_evidence_name_the_setting_which_then_settles_them(tmp_path):
    text = "date;X\n2024-01-02;1.234\n2024-01-03;1.236"

    with pytest.raises(InputError, match=r'line 2, column X: "1.234".*files\.decimal'):
        read(tmp_path, text)
    assert read(tmp_path, text, decimal=",")["X"].close[0] == 1234
    assert read(tmp_path, text, decimal=".")["X"].close[0] == 1.234
    assert read(tmp_path, text + "\n2024-01-04;999,5")["X"].close[0] == 1234


def test_the_settings_never_overrule_what_a_file_proves(tmp_path):
    prices = read(tmp_path, wide(day="%m/%d/%Y"), date_order="day-first", decimal=",")

    assert plain(prices) == EXPECTED


def test_a_workbooks_numbers_are_exact_beside_text_with_decimal_commas(tmp_path):
    rows = [["Datum", "X"], [datetime(2024, 1, 2, 17, 30), 1.234], [45294, "1,25"]]  # noqa: DTZ001

    assert plain(read(tmp_path, workbook(A=rows))) == {
        "X": {date(2024, 1, 2): 1.234, date(2024, 1, 3): 1.25}
    }


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("2024-01-03,abc,2", 'line 3, column A: "abc" is not a price. Correct'),
        ("2024-01-03,1,#DIV/0!", 'line 3, column B: "#DIV/0!" is not a price'),
        ("2024-01-03,inf,2", '"inf" is not a price'),
        ("2024-01-03,5%,2", '"5%" is not a price'),
        ("2024-01-03,0,2", 'line 3, column A: "0" is not a positive price'),
        ("2024-01-03,(4),2", "line 3, column A: .* is not a positive price"),
        ('2024-01-03,"1,5",2', 'line 3, column A: "1,5" does not fit the decimal mark'),
        ("2024-01-02,1.6,2", "line 3, column A: A is 1.6 on 2024-01-02, but 1.5 in line 2"),
        ("2024-01-03,1,234.5,2", "line 3: it has more cells than the header"),
        ("2024-01-03,1", "line 3: it has 2 cells, but the header has 3"),
        ("2024-02-30,1,2", 'line 3, column date: "2024-02-30" is not a date'),
        ("2024-01-03;1;2", "line 3, column date: .* is not a date"),
        (",1,2", "line 3, column date: the date is missing"),
        ("13/01/2024,1,2\n01/14/2024,1,2", "line 4, .* line 3 put the day and the month"),
        ("2024-11-01,1,2\n2024-12-01,1,2\n15/01/2024,1,2", "line 5, .* probably swapped"),
        ("date,B,A\n2024-01-03,2,1", "line 3: a second table"),
        ('2024-01-03,1,"2\n2024-01-04,1,2', "line 3: a quotation mark is not closed"),
    ],
)
def test_a_fault_names_its_file_place_cause_and_remedy(tmp_path, rows, words):
    with pytest.raises(InputError, match=rf"(?s)prices\.csv.*{words}.*\.$"):
        read(tmp_path, f"date,A,B\n2024-01-02,1.5,2\n{rows}\n").take()


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "is empty"),
        ("date,AAPL\n", "no column of dates"),
        ("date,AAPL\n2024-01-02,\n", "holds no prices"),
        ("date,AAPL\n2O24-01-02,1\n2024-01-03,1\n", "line 2, .* is not a date"),
        ("2024-01-02,1,2\n", "no header"),
        ("date,AAPL\n2024-01-02,,5", "more cells"),
        ("Date,Open,High,Low,End\n2024-01-02,1,2,1,2", "closing prices"),
        ("Date,Close,Close\n2024-01-02,1,2", "several columns"),
        ("date,ticker,close\n2024-01-02,,1", "ticker is missing"),
        ("date,ticker,close,ccy\n2024-01-02,A,1,GBP\n2024-01-03,A,99,GBp", "one currency"),
        ("<!DOCTYPE html><title>429</title>", "web page"),
        (b"\xd0\xcf\x11\xe0 an xls", "old-style"),
        (gzip.compress(wide().encode())[:-12], "cut short"),
        (SPELLINGS["workbook"][:-200], "damaged workbook"),
    ],
    ids=lambda value: value if isinstance(value, str) else "bytes",
)
def test_a_file_that_is_not_prices_is_refused(tmp_path, content, words):
    with pytest.raises(InputError, match=words):
        read(tmp_path, content)


@pytest.mark.parametrize(
    ("text", "currency"),
    [
        ("date,ticker,close,currency\n2024-01-02,X,70,GBp", "GBp"),
        ("date,ticker,close,currency\n2024-01-02,X,70,GBX", "GBp"),
        ("date,ticker,close,currency\n2024-01-02,X,70,gbp", "GBP"),
        ("date,X (EUR)\n2024-01-02,70", "EUR"),
        ("date,X\n,GBp\n2024-01-02,70", "GBp"),
        ("Symbol: X\nCurrency: JPY\nDate,Price\n2024-01-02,70", "JPY"),
        ("date,X\n2024-01-02,£70", "GBP"),
        ("date,X\n2024-01-02,$70", None),
    ],
)
def test_a_stated_currency_is_carried(tmp_path, text, currency):
    assert read(tmp_path, text)["X"].currency == currency


@pytest.mark.parametrize(
    "text",
    [
        "Date,Close,Volume,Stock Splits\n2020-08-28,125,400,0\n2020-08-31,129,300,4",
        "Date,Close,Adj Close,Volume,Stock Splits\n"
        "2020-08-28,125,125,400,0\n2020-08-31,129,129,300,4",
        "date,close,volume,splitFactor\n2020-08-31,129,300,4.0\n2020-08-28,500,100,1.0",
        "date,close,adjClose,volume,split\n2020-08-28,500,125,100,\n2020-08-31,129,129,300,4:1",
    ],
)
def test_closes_come_out_as_traded_whether_or_not_the_file_adjusted_them(tmp_path, text):
    series = read(tmp_path, text, "AAPL.csv")["AAPL"]

    assert series.splits == (Split(date(2020, 8, 31), 4),)
    assert series.close.tolist() == [500, 129]
    assert series.adjusted.tolist() == [125, 129]
    assert series.volume.tolist() == [100, 300]


@pytest.mark.parametrize(("heading", "traded"), [("Stock Splits", 105), ("split factor", 100)])
def test_a_split_too_small_to_see_follows_the_vendors_custom(tmp_path, heading, traded):
    text = f"Date,Close,{heading}\n2020-08-28,100,0\n2020-08-31,98,1.05"

    assert read(tmp_path, text, "X.csv")["X"].close[0] == pytest.approx(traded)


def test_two_downloads_join_without_a_false_return(tmp_path):
    """A dividend after the first download scales the second one's adjusted closes by 0.9."""
    header = "Date,Close,Adj Close\n"
    (tmp_path / "X_2024-01-03.csv").write_text(header + "2024-01-02,10,10\n2024-01-03,11,11")
    (tmp_path / "X_2024-01-04.csv").write_text(header + "2024-01-03,11,9.9\n2024-01-04,10,10")
    (tmp_path / "~$X.csv").write_text("Excel's lock")

    series = read_prices(tmp_path, ["*.csv", "X_2024-01-03.csv"], FilesSection())["X"]

    assert series.close.tolist() == [10, 11, 10]
    np.testing.assert_allclose(series.adjusted, [9, 9.9, 10])


@pytest.mark.parametrize(
    ("other", "words"),
    [
        ("date,X\n2024-01-03,12", r"b\.csv, line 2, column X: .* but 11 in .*X\.csv, line 2"),
        ("date,X\n2024-01-04,11", "overlap by a day"),
    ],
)
def test_files_that_cannot_be_joined_are_both_named(tmp_path, other, words):
    (tmp_path / "X.csv").write_text("Date,Close,Adj Close\n2024-01-03,11,9")
    (tmp_path / "b.csv").write_text(other)

    with pytest.raises(InputError, match=words):
        read_prices(tmp_path, ["*.csv"], FilesSection())


def test_a_pattern_that_matches_nothing_is_a_fault(tmp_path):
    with pytest.raises(InputError, match=r"prices/\*\.csv: no file"):
        read_prices(tmp_path, ["prices/*.csv"], FilesSection())


@pytest.mark.parametrize(
    ("name", "ticker"),
    [
        ("aapl.CSV", "AAPL"),
        ("AAPL (1).csv", "AAPL"),
        ("aapl_us_d.csv", "AAPL"),
        ("d_us_d.csv", "D"),
        ("aapl.us.txt", "AAPL"),
        ("MSFT Historical Data.csv", "MSFT"),
        ("vendor_7203.T_2024-01-31.csv.gz", "7203.T"),
        ("vendor_0700.csv", "0700"),
        ("2020.HK.csv", "2020.HK"),
        ("BRK-B.csv", "BRK-B"),
        ("btc-usd.csv", "BTC-USD"),
        ("EURUSD=X.csv", "EURUSD=X"),
        ("^GSPC_daily.xlsx", "^GSPC"),
        ("COM.csv", "COM"),
        ("Download Data - STOCK_US_XNAS_AAPL.csv", "AAPL"),
        ("Download Data - FUND_US_ARCX_SPY (2).csv", "SPY"),
        ("XLRE_daily.csv", "XLRE"),
        ("AAPL-Price History_20260331_0843.csv", "AAPL"),
        ("prices_2024-01-31_0700.csv", "0700"),
    ],
)
def test_a_files_name_gives_its_ticker(name, ticker):
    assert ticker_from_name(name) == ticker


@pytest.mark.parametrize("key", ["quotes (3).csv", "in/QUOTES*", "quotes (3)"])
def test_a_one_instrument_files_ticker_may_be_given(tmp_path, key):
    prices = read(tmp_path, "Date,Close\n2024-01-02,5", "quotes (3).csv", tickers={key: "vod.l"})

    assert list(prices) == ["VOD.L"]


def test_a_research_extract_is_read(tmp_path):
    text = "PERMNO,date,CUSIP,TICKER,PRC,RET\n14593,20240102,03783310,AAPL,185.64,-0.03"

    assert plain(read(tmp_path, text)) == {"AAPL": {date(2024, 1, 2): 185.64}}


def test_named_columns_win_and_leave_other_files_alone(tmp_path):
    columns = {"ticker": "id", "close": "Mid", "date": "", "price": ""}
    text = "Date,Symbol,Id,Close,Mid\n2024-01-02,x,A,1,2"

    assert plain(read(tmp_path, text, columns=columns)) == {"A": {date(2024, 1, 2): 2}}
    assert plain(read(tmp_path, wide(), columns=columns)) == EXPECTED


@pytest.mark.parametrize(
    "text",
    [
        "date,A,CL\n2020-04-17,5,18.27\n2020-04-20,6,-37.63",
        "date,ticker,close\n2020-04-17,A,5\n2020-04-20,CL,-37.63\n2020-04-20,A,6",
    ],
)
def test_a_bad_price_stops_only_those_who_hold_it(tmp_path, text):
    prices = read(tmp_path, text)

    assert prices.take(["A"])[0]["A"].close.tolist() == [5, 6]
    with pytest.raises(InputError, match=r'line 3, .*"-37.63" is not a positive price'):
        prices.take(["A", "CL"])


@pytest.mark.parametrize("bad", ["inf", "-3.5", "0", ""])
def test_an_unusable_adjusted_close_gives_way_to_the_close_through_a_split(tmp_path, bad):
    rows = ["02,200,80,", f"03,210,{bad},", f"04,110,{bad},2", "05,121,108.9,", "08,121,121,"]
    text = "Date,Close,Adj Close,Split\n" + "".join(f"2024-01-{row}\n" for row in rows)

    series, (issue,) = read(tmp_path, text, "X.csv").take(["X"])

    adjusted = series["X"].adjusted
    np.testing.assert_allclose(adjusted[1:] / adjusted[:-1], [1.05, 220 / 210, 1.1, 1 / 0.9])
    assert (issue.kind, issue.is_warning) == ("close_used", False)
    assert "2 days from 2024-01-03 to 2024-01-04" in issue.detail
