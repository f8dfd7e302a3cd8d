from datetime import date

import openpyxl
import pytest

from nightrisk.config.files import FilesSection
from nightrisk.domain.books import Book, Holding
from nightrisk.errors import InputError
from nightrisk.sources.position_files import read_positions

BOOK = (Holding("NA", quantity=1200), Holding("0700", quantity=-350.5))
MARCH = date(2024, 3, 28)


def read(folder, *texts, name="positions{}.csv", **options):
    for number, text in enumerate(texts):
        content = text.encode() if isinstance(text, str) else text
        (folder / name.format(number)).write_bytes(content)
    return read_positions(folder, ["*.csv"], FilesSection(**options))


@pytest.mark.parametrize(
    "text",
    [
        "ticker,quantity\nNA,1200\n0700,-350.5",
        'Symbol , Shares\n na ,"1,200"\n="0700",(350.50)\n',
        "Kürzel;Stückzahl\r\nNA;1.200\r\n0700;350,5-\r\nSumme;849,5\r\n".encode("cp1252"),
        "Тикер;Количество\nNA;1 200\n0700;-350,5\nИтого;849,5\n".encode("cp1251"),
        "Symbole\tQuantité\nNA\t1\u00a0200\n'0700\t−350,5".encode("utf-16"),
        "ticker,qty,side\nNA,1200,Long\n0700,350.5,SHORT",
        "ticker,qty,side\nNA,1200,\n0700,-350.5,Sell",
        "ticker,quantity,position\nNA,1200,long\n0700,350.5,short",
        "ticker,quantity\nLong positions\nNA,1200\nShort positions\n0700,350.5",
        "ticker,quantity\nNA,1000\n0700,-350.5\nticker,quantity\nNA,200",
        "Exported 2024-03-15\n\nticker,quantity\n,-\nNA,1200\n# KO,5\n0700,-350.5",
        "ticker,quantity\nNA,1200\n0700,-350.5\n,849.5\n\nNot advice, as ever",
        "ticker,quantity\nNA,1200\n0700,-350.5\nTotal Asia,849.5\nSUM,849.5\nRows,2",
        "ticker,quantity,trade date\nNA,1200,2020-01-02\n0700,-350.5,2021-05-06",
        "ticker,quantity\nNA,1200\n0700,-350.5\n\nSettlement date,Symbol,Shares\n2024-01-02,NA,7",
    ],
)
def test_every_spelling_gives_the_clean_book(tmp_path, text):
    positions = read(tmp_path, text)

    assert (positions.dated, positions.undated, positions.issues) == ((), BOOK, ())


@pytest.mark.parametrize(
    ("sector", "encoding"),
    [
        ("Usługi łączności", "cp1250"),
        ("Peněžnictví a těžba", "cp1250"),
        ("Финансы", "cp1251"),
        ("España", "cp1252"),
        ("Matières premières", "cp1252"),
        ("€", "utf-8"),
    ],
)
def test_a_few_letters_among_many_numbers_keep_their_encoding(tmp_path, sector, encoding):
    text = f"ticker,quantity,sector\nA,1,{sector}\n" + "".join(f"T{n},{n},\n" for n in range(300))

    assert read(tmp_path, text.encode(encoding)).undated[0].sector == sector


@pytest.mark.parametrize(("sign", "currency"), [("£", "GBP"), ("€", "EUR")])
def test_a_currency_sign_is_not_taken_for_another_alphabets_letter(tmp_path, sign, currency):
    text = f"ticker,value\nA,{sign}1200\nB,{sign}30".encode("cp1252")

    assert {each.currency for each in read(tmp_path, text).undated} == {currency}


def test_a_workbook_is_read_as_its_cells_are_shown(tmp_path):
    book = openpyxl.Workbook()
    for row in [("Ticker", "Weight (%)"), (700, 0.25), (7203, 0.75)]:
        book.active.append(row)
    book.active["A2"].number_format = "0000"
    book.active["B2"].number_format = book.active["B3"].number_format = "0.0%"
    book.save(tmp_path / "book.xlsx")

    positions = read_positions(tmp_path, ["book.xlsx"], FilesSection())

    assert positions.undated == (Holding("0700", weight=0.25), Holding("7203", weight=0.75))


@pytest.mark.parametrize(
    ("heading", "cells", "weights"),
    [
        ("weight", ["0.6", "0.4"], [0.6, 0.4]),
        ("weight", ["1.3", "-0.3"], [1.3, -0.3]),
        ("weight", ["60", "35"], [0.6, 0.35]),
        ("weight", ["0.6%", "0.4 %"], [0.006, 0.004]),
        ("Weight (%)", ["3.5", "(1.5)"], [0.035, -0.015]),
    ],
)
def test_weights_are_fractions_or_percent(tmp_path, heading, cells, weights):
    holdings = read(tmp_path, f"ticker,{heading}\nA,{cells[0]}\nB,{cells[1]}").undated

    assert [each.weight for each in holdings] == pytest.approx(weights)


def test_cash_funds_and_unmodelled_rows_are_told_apart(tmp_path):
    text = """\
Symbol,Name,Asset Class,Quantity,Value,Currency
CASH,,,100,,USD
cash,,,50,,USD
CASH,,,,-200,eur
GBP Cash,,,30,,
VMFXX,Federal Money Market Fund,,543,543,USD
BIL,1-3 Month T-Bill ETF,Cash,100,,USD
TLT,20+ Year Treasury Bond ETF,Fixed Income,10,,USD
COWZ,US Cash Cows 100 ETF,,5,,USD
Total SE,,,7,,EUR
912797GK7,Treasury bill,,10000,9900,USD
AAPL  240119C00150000,,,2,,USD
ESM4,E-mini,Futures,1,0,USD
,Total Return Swap,,,1234,USD
"""
    book = read(tmp_path, text).undated

    assert [(h.ticker, h.value, h.currency) for h in book if h.kind == "cash"] == [
        ("CASH", 150, "USD"),
        ("CASH", -200, "EUR"),
        ("GBP CASH", 30, "GBP"),
        ("VMFXX", 543, "USD"),
    ]
    assert [h.ticker for h in book if h.kind == "listed"] == ["BIL", "TLT", "COWZ", "TOTAL SE"]
    assert [h.value for h in book if h.kind == "other"] == [9900, None, 0, 1234]


def test_optional_columns_are_carried(tmp_path):
    text = "ticker,value,currency,sector,proxy\nA,5,GBp,TECH.,spy\nB,€6,,Tech,"

    assert read(tmp_path, text).undated == (
        Holding("A", value=5, currency="GBp", sector="Tech", proxy="SPY"),
        Holding("B", value=6, currency="EUR", sector="Tech"),
    )


def test_a_value_in_another_currency_is_not_taken_for_the_holdings_own(tmp_path):
    text = "ticker,quantity,value (USD),currency\n7203.T,100,2000,JPY\nCASH,90,100,EUR"

    assert read(tmp_path, text).undated == (
        Holding("7203.T", quantity=100, currency="JPY"),
        Holding("CASH", "cash", value=90, currency="EUR"),
    )


@pytest.mark.parametrize(
    "text",
    [
        "date,ticker,quantity\n28/03/2024,A,2\n01/02/2024,A,1",
        "Holdings as of 1 February 2024\nticker,quantity\nA,1\n\n"
        "As of,2024-03-28\nticker,quantity\nA,2",
    ],
)
def test_each_date_is_a_complete_book(tmp_path, text):
    positions = read(tmp_path, text)

    assert positions.undated is None
    assert positions.dated == (
        Book(date(2024, 2, 1), (Holding("A", quantity=1),)),
        Book(MARCH, (Holding("A", quantity=2),)),
    )


def test_a_files_name_dates_it_only_if_its_content_does_not(tmp_path):
    texts = "ticker,quantity\nA,1", "date,ticker,quantity\n2024-03-28,A,2"

    positions = read(tmp_path, *texts, name="book_2024011{}.csv")

    assert [book.day for book in positions.dated] == [date(2024, 1, 10), MARCH]


def test_a_titles_date_is_settled_by_other_dates_or_the_setting(tmp_path):
    text = "Positions as of 03/04/2024\nticker,quantity,ex-dividend\nA,1,{}"

    with pytest.raises(InputError, match=r"line 1: .*files\.date_order"):
        read(tmp_path, text.format(""))
    assert read(tmp_path, text.format("9/23/2023")).dated[0].day == date(2024, 3, 4)
    assert read(tmp_path, text.format(""), date_order="day-first").dated[0].day == date(2024, 4, 3)


def test_separate_accounts_add_up_and_a_copy_counts_once(tmp_path):
    first, second = "ticker,quantity\nA,1\nCASH,5", "ticker,quantity\nB,2\nCASH,7"

    positions = read(tmp_path, first, second, first)

    assert {h.ticker: h.quantity or h.value for h in positions.undated} == {
        "A": 1,
        "B": 2,
        "CASH": 12,
    }
    assert [issue.kind for issue in positions.issues] == ["files_combined"]


def test_two_versions_of_one_book_are_refused(tmp_path):
    with pytest.raises(InputError, match=r"positions1\.csv: .*positions0\.csv.* both hold A"):
        read(tmp_path, "ticker,quantity\nA,1", "ticker,quantity\nA,2")


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        ("ticker,quantity\nA,1\n\nsymbol,value,gain\nA,100,5", "table_left_out"),
        ("ticker,quantity\nA,1\n\nName,Maturity,Face\nBond,2030-01-01,5", "table_left_out"),
        ("date,ticker,quantity\n2020-01-02,B,5\n2021-03-04,A,1", "doubtful_dates"),
    ],
)
def test_what_may_have_been_missed_is_a_warning(tmp_path, text, kind):
    positions = read(tmp_path, text)

    assert (positions.undated or positions.dated[-1].holdings) == (Holding("A", quantity=1),)
    assert [(issue.kind, issue.is_warning) for issue in positions.issues] == [(kind, True)]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("ticker,quantity\nA,ten", 'line 2, column quantity: "ten" is not a quantity'),
        ("ticker,quantity\nApple Inc,ten\nB,1", 'line 2, column quantity: "ten"'),
        ("ticker,quantity\nA,\nB,1", 'line 2, column quantity: "A" has no quantity'),
        ("ticker,quantity\nA,1\nB;2", "line 3"),
        ("ticker,quantity\nA,1\n,5", "line 3, column ticker: the ticker is missing"),
        ("ticker,quantity\nA,1\n#N/A,5", "line 3, column ticker: the ticker is missing"),
        ("ticker,quantity\nA,1,200", "line 2: it has more cells"),
        ("ticker,quantity,currency\nA,1,200", 'column currency: "200" is not a currency'),
        ("ticker;quantity\nA;1.200", r'line 2, column quantity: "1.200".*files\.decimal'),
        ("ticker,quantity\nA,1.200\nB,500", r"files\.decimal"),
        ("ticker,weight\nA,6\nB,4", "line 2, column weight: 6 could be a fraction or a percent"),
        ("ticker,weight\nA,99%\nB,1", "line 3, column weight: 1 could be"),
        ("ticker,weight %\nA,0.6\nB,0.4", "could be a fraction"),
        ("ticker,quantity,side\nA,-1,long", "negative, but the side"),
        ("ticker,quantity,side\nA,1,flat", "neither long nor short"),
        ("ticker,quantity,value\nA,1,-50", "positive quantity but a negative value"),
        ("ticker,quantity,value\nA,1,\nA,,50", "lots of A mix"),
        ("ticker,quantity,currency\nA,1,USD\nA,1,EUR", "both EUR and USD"),
        ("ticker,value (USD),currency\nA,1,EUR", "the value is in USD"),
        ("ticker,quantity,quantity\nA,1,2", "line 1: both"),
        ("date,ticker,quantity\n2024-01-02,A,1\n,B,1", "line 3, column date: .* no date"),
        ("date,ticker,quantity\nsoon,A,1", 'line 2, column date: "soon" is not a date'),
        ('ticker,quantity,sector\nA,1,"Tech\nB,2,Food', "line 2: a quotation mark"),
        ("ticker,Value ($000s)\nA,1", "not in single units"),
        ("ticker,Value (%)\nA,1", "no holdings were found"),
        ("ticker,quantity\n700.0,1", "a number, not a ticker"),
        ("ticker,amount\nA,1", "no holdings were found"),
        ("Transaction type,Symbol,Shares\nBuy,A,1", "list of transactions"),
    ],
)
def test_a_fault_names_its_file_place_cause_and_remedy(tmp_path, text, words):
    with pytest.raises(InputError, match=rf"(?s)positions0\.csv.*{words}.*\.$"):
        read(tmp_path, text)


@pytest.mark.parametrize(
    ("title", "name", "setting", "expected"),
    [
        ("as of 02/07/2020", "Positions-2020-02-07.csv", None, date(2020, 2, 7)),
        ("as of 02/07/2020", "Positions-2020-07-03.csv", "month-first", date(2020, 7, 2)),
        ("as of 07:00 PM ET, 02/07/2020", "book.csv", None, date(2020, 2, 7)),
        ("as of 07:00 PM ET, 02/07/2020", "book.csv", "day-first", date(2020, 7, 2)),
    ],
)
def test_a_statements_name_or_clock_settles_its_date(tmp_path, title, name, setting, expected):
    text = f'"Positions {title}"\n\nticker,quantity\nNA,1200\n0700,-350.5'
    assert read(tmp_path, text, name=name, date_order=setting).dated == (Book(expected, BOOK),)


@pytest.mark.parametrize("name", ["book.csv", "book-2020-04-20.csv"])
def test_a_statement_without_such_evidence_is_refused(tmp_path, name):
    with pytest.raises(InputError, match=r"files\.date_order"):
        read(tmp_path, "As of 07:00 PM 02/07/2020\n\nticker,quantity\nNA,1", name=name)
