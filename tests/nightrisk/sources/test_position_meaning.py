"""Columns and rows that change what a book means, and files that contradict themselves."""

from datetime import date

import pytest

from nightrisk.config.files import FilesSection
from nightrisk.domain.books import Holding
from nightrisk.domain.terms import Terms
from nightrisk.errors import InputError
from nightrisk.sources.position_files import read_positions, read_trades


@pytest.fixture
def read(tmp_path):
    def read(text, accounts=(), as_of=date.max, **options):
        (tmp_path / "book.csv").write_text(text, encoding="utf-8")
        return read_positions(tmp_path, ["book.csv"], FilesSection(**options), accounts, as_of)

    return read


def book(positions):
    return {each.ticker: each for each in positions.undated or positions.dated[-1].holdings}


def sizes(positions):
    return {ticker: each.quantity or each.value for ticker, each in book(positions).items()}


def warnings(positions):
    return [issue.kind for issue in positions.issues if issue.is_warning]


@pytest.mark.parametrize(
    ("columns", "cells", "value", "notional"),
    [
        ("price,value", "10,4800,2400000", 0, 2_400_000),
        ("price,value", "-10,4800,2400000", 0, -2_400_000),
        ("value", "10,2400000", 0, 2_400_000),
        ("price,multiplier,value", "10,4800,50,2400000", 0, 2_400_000),
        ("price,multiplier", "-2,4800,50", 0, -480_000),
        ("price,multiplier,value", "-10,4800,50,3150", 3150, -2_400_000),
        ("value,notional", "-10,0,2400000", 0, -2_400_000),
        ("price,value", "10,4800,-3150", -3150, None),
        ("price,value", "10,4800,1537000", 0, None),
        ("value", "100,0", 0, None),
    ],
)
def test_a_futures_notional_is_kept_out_of_its_value(read, columns, cells, value, notional):
    positions = read(f"ticker,type,quantity,{columns}\nESH4,Future,{cells}")
    future = book(positions)["ESH4"]

    assert (future.value, future.notional, future.is_derivative) == (value, notional, True)
    assert positions.issues == ()


@pytest.mark.parametrize(
    "text",
    [
        "ticker,quantity,price,multiplier\nES=F,-2,4800,50\nSPY,5,480,1",
        "ticker,quantity,value,notional\nES=F,-2,0,480000\nSPY,5,2400,2400",
    ],
)
def test_a_multiplier_or_notional_alone_makes_a_derivative(read, text):
    future, share = read(text).undated

    assert (future.kind, future.notional, future.is_derivative) == ("other", -480_000, True)
    assert (share.kind, share.notional, share.is_derivative) == ("listed", None, False)


@pytest.mark.parametrize(
    ("cells", "kind", "is_derivative"),
    [
        ("ESH0 Index,", "other", True),
        ("TYH0 Comdty,", "other", True),
        ("Z H0 Index,", "other", True),
        ("ES1 Index,", "other", True),
        ("SPX 03/20/20 C3000 Index,", "other", True),
        ("AAPL US 01/19/24 P150 Equity,", "other", True),
        ("XYZ#B1326C425000,CALL XYZ 425.00 EXP 02-13-26", "other", True),
        ("DBR 0 02/15/30 Govt,", "other", False),
        ("AAPL 3.35 02/09/27 Corp,", "other", False),
        ("AAPL US Equity,", "listed", False),
        ("SX5E Index,", "listed", False),
        ("Oracle Corp,", "listed", False),
        ("QYLD,GLOBAL X NASDAQ 100 COVERED CALL", "listed", False),
        ("AXA,AXA EURO BONDS 7-10 C", "listed", False),
        ("AAPL,AAPL 19JAN24 150 C", "other", True),
        ("FXE,Euro", "listed", False),
        ("-,US DOLLAR", "cash", False),
        ("Japanese Yen,", "cash", False),
    ],
)
def test_a_symbol_or_name_says_what_is_not_a_share(read, cells, kind, is_derivative):
    (holding,) = read(f"ticker,name,quantity\n{cells},10").undated

    assert (holding.kind, holding.is_derivative) == (kind, is_derivative)


@pytest.mark.parametrize("label", ["Managed Futures", "Futures ETF"])
def test_a_fund_that_trades_futures_is_a_fund(read, label):
    positions = read(f"ticker,asset class,quantity,price,value\nDBMF,{label},10,25,250")

    assert positions.undated == (Holding("DBMF", quantity=10, value=250, price=25),)


def test_a_stock_and_options_under_one_ticker_stay_apart(read):
    plain = read("ticker,quantity,value,type\nAAPL,100,19000,Stock\nAAPL,10,5000,Option")
    termed = read("ticker,quantity,strike,right\nAAPL,100,,\nAAPL,1,150,call\nAAPL,-1,160,call")

    terms = Terms("option", written="AAPL")
    assert plain.undated == (
        Holding("AAPL", quantity=100, value=19_000),
        Holding("AAPL OPTION", "other", quantity=10, value=5_000, is_derivative=True, terms=terms),
    )
    assert sizes(termed) == {"AAPL": 100, "AAPL 150 CALL": 1, "AAPL 160 CALL": -1}


FUNDS = "{},ticker,quantity\nUcits,A,100\nLongShort,A,-100\nLongshort.,B,5\nIncome,C,7"


@pytest.mark.parametrize("heading", ["fund", "Portfolio", "account", "Account number"])
def test_several_funds_warn_until_the_portfolio_names_its_own(read, heading):
    text = FUNDS.format(heading)

    (issue,) = read(text).issues
    own, both = read(text, ["longshort"]), read(text, ["Ucits", "LongShort"])

    assert issue.is_warning
    assert "portfolio.account" in issue.detail
    assert (sizes(own), own.issues) == ({"A": -100, "B": 5}, ())
    assert [(each.kind, each.is_warning) for each in both.issues] == [("several_accounts", False)]


def test_a_fund_column_that_may_name_the_holdings_offers_the_lines_for_that(read):
    text = "Ticker,Fund,Quantity\nSPY,SPDR S&P 500,100\nAGG,iShares Core Bond,50"

    (issue,) = read(text).issues

    assert '[files.columns]\nname = "Fund"' in issue.detail
    assert read(text, columns={"name": "Fund"}).issues == ()


def test_one_owners_accounts_add_up_unless_one_offsets_another(read):
    assert read("Account number,ticker,quantity\n1,A,5\n2,A,5").issues == ()
    assert warnings(read("fund,ticker,quantity\nX,A,5\nY,B,5")) == ["several_accounts"]
    tables = "Mine\nticker,quantity\nA,5\n\nYours\nticker,quantity\nA,-5"
    assert warnings(read(tables)) == ["several_accounts"]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (FUNDS.format("fund"), 'no row is of the account "Growth".* "Ucits", "Long'),
        (FUNDS.format("Sleeve"), 'no column is headed fund.*account = "Sleeve"'),
        ("fund,ticker,quantity\nGrowth,A,1\n,B,1", "line 3, column fund: .* no account"),
    ],
)
def test_an_account_that_cannot_be_picked_out_is_a_fault(read, text, words):
    with pytest.raises(InputError, match=f"(?s){words}"):
        read(text, ["Growth"])


@pytest.mark.parametrize(
    "text",
    [
        "ticker,quantity,Type\nA,5,L\nB,2,S",
        "ticker,quantity,Short?\nA,5,N\nB,2,Y",
        "ticker,quantity,Position\nA,5,L\nB,2,S",
        "ticker,quantity,Term\nA,5,Short\nB,-2,Long",
        "ticker,quantity,Analyst rating\nA,5,Sell\nB,-2,Buy",
        "date,ticker,quantity,side\n2024-01-02,A,4,buy\n2024-01-02,B,1,sell\n"
        "2024-01-03,A,5,buy\n2024-01-03,B,2,sell",
    ],
)
def test_a_side_is_read_from_any_column_that_gives_one(read, text):
    assert sizes(read(text)) == {"A": 5, "B": -2}


def test_a_column_that_may_give_sides_is_asked_about_once(read):
    text = "ticker,quantity,Book\nA,5,Long\nB,2,Short"

    with pytest.raises(InputError, match=r'\[files.columns\]\nside = "Book"'):
        read(text)
    assert sizes(read(text, columns={"side": "Book"})) == {"A": 5, "B": -2}
    assert sizes(read(text, columns={"side": ""})) == {"A": 5, "B": 2}


@pytest.mark.parametrize(
    "text",
    [
        "Date,Action,Symbol,Quantity,Price,Fees & Comm\n2024-01-02,Buy,A,5,10,1\n"
        "2024-01-09,Qualified Dividend,A,,,\n2024-02-01,Sell,A,2,11,1",
        "Date,Side,Symbol,Quantity\n2024-01-02,BUY,A,5\n2024-02-01,SELL,A,2",
        "Date,Side,Symbol,Quantity,Price\n2024-01-02,B,A,5,10\n2024-01-02,S,B,2,11",
        "Date,Type,Symbol,Quantity\n2024-01-02,Buy,A,5\n2024-01-02,Buy,B,2",
        "Date,Trans Code,Symbol,Quantity\n2024-01-02,Buy,A,5\n2024-01-05,CDIV,A,0",
        "Trade date,Buy/Sell,Symbol,Quantity\n2024-01-02,Buy,A,5",
        "Run Date,Action,Symbol,Quantity,Commission ($)\n2024-01-02,YOU BOUGHT APPLE,A,5,0",
        "Date,Symbol,Quantity,Commission\n2024-01-02,A,5,1\n2024-02-01,A,-2,1",
        "Date,Symbol,Quantity,Price\n2024-01-02,A,5,10\n2024-02-01,B,2,9\n2024-03-01,A,-2,11",
    ],
)
def test_a_list_of_trades_is_refused_as_transactions(read, text):
    with pytest.raises(InputError, match="list of transactions"):
        read(text)


@pytest.mark.parametrize(
    "text",
    [
        "Symbol,Price,Date,Quantity\nA,9,2024-03-28,1\nB,9,2024-03-27,2\nC,9,2024-03-28,3",
        "Symbol,Date,Quantity\nA,2024-03-28,1\nB,2024-03-27,2\nC,2024-03-28,3",
        "Symbol,Date,Quantity\nB,2024-03-27,2\nA,2024-03-28,1\nC,2024-03-28,3",
    ],
)
def test_each_quotes_date_is_refused_with_the_line_that_makes_one_book(read, text):
    with pytest.raises(InputError, match=r'\[files.columns\]\ndate = ""'):
        read(text)
    one, two = read(text, columns={"date": ""}), read(text, columns={"date": "Date"})

    assert (sizes(one), one.dated, one.issues) == ({"A": 1, "B": 2, "C": 3}, (), ())
    assert (len(two.dated), two.issues) == (2, ())


def test_a_book_sold_to_cash_is_a_book(read):
    positions = read("date,ticker,quantity\n2024-03-27,A,1\n2024-03-27,B,1\n2024-03-28,CASH,9")

    assert (sizes(positions), positions.issues) == ({"CASH": 9}, ())


def test_ignoring_the_dates_of_real_books_warns(read):
    rows = "".join(f"2024-03-{day},{name},{day}\n" for day in (27, 28) for name in "AB")

    positions = read("date,ticker,quantity\n" + rows, columns={"date": ""})

    assert warnings(positions) == ["doubtful_dates"]


@pytest.mark.parametrize(
    "text",
    [
        "Symbol,Type,Quantity\nA,Sell,500\nB,Buy,3",
        "Symbol,Order,Quantity\nA,S,500\nB,B,3",
        "Symbol,What to do,Quantity\nA,sell,-500\nB,buy,3",
        "Symbol,Side,Action,Quantity\nA,Long,Sell to close,500\nB,Short,Buy to cover,3",
        "Date,Transaction type,Symbol,Shares,Price\n2024-01-02,SELL,A,500,9\n2024-01-02,BUY,B,3,9",
    ],
)
def test_trades_may_say_buy_and_sell_in_any_column(tmp_path, text):
    (tmp_path / "trades.csv").write_text(text)

    trades, _ = read_trades(tmp_path / "trades.csv", FilesSection())

    assert trades == (Holding("A", quantity=-500), Holding("B", quantity=3))


def test_trades_are_those_of_the_portfolios_account(tmp_path):
    (tmp_path / "trades.csv").write_text(FUNDS.format("fund"))

    trades, _ = read_trades(tmp_path / "trades.csv", FilesSection(), ["Income"])

    assert trades == (Holding("C", quantity=7),)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("ticker,weight\nMSFT,0", "the change or the target"),
        ("ticker,quantity,weight\nA,5,\nMSFT,,5%", "the change or the target"),
        ("ticker,Type,quantity\nA,Sell,5\nB,Switch,5", '"Switch" is neither'),
    ],
)
def test_a_trade_that_could_mean_two_things_is_refused(tmp_path, text, words):
    (tmp_path / "trades.csv").write_text(text)

    with pytest.raises(InputError, match=words):
        read_trades(tmp_path / "trades.csv", FilesSection())


PRICED = "ticker,quantity,price,value,currency\nA,100,50,5000,USD\nB,10,200,2000,USD\n"


@pytest.mark.parametrize(
    ("rows", "price", "value"),
    [
        ("X,-30,10,-300,USD", 10, -300),
        ("X,300,10,3060,USD", 10, 3060),
        ("X,1000,250,2500,GBp", 250, 250_000),
        ("X,1000,250,2500,GBP", 2.5, 2500),
        ("X,1000,250,250000,GBp", 250, 250_000),
        ("X,100,2000,1330,JPY\nY,10,3000,199.5,JPY", 2000, 1330),
        ("X,1000,250,250,KWF", 250, 250_000),
        ("X,100,20,2170,EUR", 20, 2170),
    ],
)
def test_a_value_may_follow_any_real_convention(read, rows, price, value):
    positions = read(PRICED + rows)

    assert (book(positions)["X"].price, book(positions)["X"].value) == (price, value)
    assert positions.issues == ()


def test_cash_and_bonds_valued_in_the_files_currency_return_to_their_own(read):
    rows = "X,100,2000,1600,JPY\nCASH,,,100,JPY\n912797GK7,10000,99,9900,USD"

    positions = read(PRICED + rows)

    assert book(positions)["CASH"].value == pytest.approx(12_500)
    assert book(positions)["912797GK7"].value == 9_900
    assert positions.issues == ()


def test_a_price_in_another_currency_than_the_listings_is_not_kept(read):
    text = "ticker,quantity,price,value,currency,market currency\n7203,100,20,2000,USD,JPY"

    assert read(text).undated == (Holding("7203", quantity=100, currency="JPY"),)


@pytest.mark.parametrize(
    "text",
    [
        PRICED + "X,1000,10,1000,USD",
        PRICED + "X,200,10,1000,USD",
        PRICED + "X,100,10,0,USD",
        PRICED + "X,1000,10,1000,EUR",
        PRICED + "Y,1,10,10,EUR\nX,200,10,1000,CHF",
        PRICED + "912797GK7,1000,99,19900,USD",
        "ticker,quantity,price,value\nA,100,50,5000\nX,10000,10,1000",
        "ticker,quantity,price,value\nA,100,50,5\nX,100,10,1",
        "ticker,quantity,price,multiplier,value,type\nX,10,5,100,50,Option",
    ],
)
def test_a_value_that_is_not_quantity_times_price_warns_until_settled(read, text):
    assert warnings(read(text)) == ["row_mismatch"]
    assert read(text, columns={"price": ""}).issues == ()
    assert warnings(read(text, allow=["row_mismatch"])) == []


ROWS = "ticker,quantity,value\nA,1,500\nB,-2,-200\nC,3,300\nCASH,,100\n"


@pytest.mark.parametrize(
    "text",
    [
        ROWS + "Total,,700",
        ROWS + "Total,,600",
        ROWS + "Total long,,800\nTotal short,,200",
        ROWS + "Subtotal,,700\nD,1,50\nSubtotal,,50\n\nGrand total,,750",
        "ticker,quantity,value\nTotal,,800\nA,1,500\nC,3,300",
        "ticker,weight\nA,33%\nB,33%\nC,33.5%\nTotal,100%",
    ],
)
def test_a_total_that_the_rows_meet_is_silent(read, text):
    assert read(text).issues == ()


@pytest.mark.parametrize(
    "text",
    [
        ROWS.replace("A,1,500\n", "") + "Total,,700",
        ROWS.replace("C,3,300\n", "") + "Total,,700",
        ROWS.replace("-2,-200", "2,200") + "Total,,700",
        ROWS.replace("value\n", "value\nZ,1,500\n") + "Total,,700",
        "ticker,weight\nA,37%\nTotal,100%",
        "ticker,quantity\nA,37\nSumme,100",
    ],
)
def test_a_total_that_the_rows_miss_warns(read, text):
    assert warnings(read(text)) == ["total_mismatch"]


@pytest.mark.parametrize("profit", [250_000, -250_000])
@pytest.mark.parametrize(
    "contract",
    [
        "ESM0,future,,-10,2500,50",
        "ESM0,future,short,10,2500,50",
        "ESM0,future,,10,2500,50",
        "FWD,fx_forward,,-3000000,,",
        "IRS,swap,,-3000000,,",
    ],
)
def test_a_total_counts_an_open_profit_with_its_own_sign(read, contract, profit):
    header = "ticker,type,side,quantity,price,multiplier,value"
    rows = f"{header}\nA,equity,,10000,400,,4000000\n{contract},{profit}\nTotal,,,,,,"

    assert warnings(read(f"{rows}{4_000_000 + profit}")) == []
    assert warnings(read(f"{rows}{4_000_000 - profit}")) == ["total_mismatch"]


def test_a_total_counts_a_written_options_premium_as_owed(read):
    rows = "ticker,side,quantity,value\nA,long,10,4000\nA240119C00150000,short,1,500\nTotal,,,"

    assert warnings(read(f"{rows}3500")) == []
    assert warnings(read(f"{rows}4500")) == ["total_mismatch"]


def test_a_bond_may_date_from_the_last_century_and_mature_late_in_this_one(read):
    header = "ticker,type,quantity,coupon,dated date,maturity"

    terms = book(read(f"{header}\nKO 7.375,bond,1000,7.375,07/29/93,07/29/93"))["KO 7.375"].terms

    assert (terms.dated_date, terms.maturity) == (date(1993, 7, 29), date(2093, 7, 29))


@pytest.mark.parametrize("text", [ROWS + "C,3,300", ROWS + ROWS, f"Book\n{ROWS}\nBook\n{ROWS}"])
def test_a_doubled_row_or_block_warns_until_allowed(read, text):
    assert warnings(read(text)) == ["repeated_rows"]
    assert warnings(read(text, allow=["repeated_rows"])) == []


def test_equal_lots_that_differ_in_any_cell_or_account_are_no_repeat(read):
    assert read("ticker,quantity,trade date\nA,5,2020-01-02\nA,5,2021-01-04").issues == ()
    assert read(f"Mine\n{ROWS}\nYours\n{ROWS}").issues == ()


def test_a_warning_is_of_the_book_in_force(read):
    text = "date,ticker,quantity\n2024-01-02,A,5\n2024-01-02,A,5\n2024-02-01,A,5"

    assert warnings(read(text, as_of=date(2024, 1, 31))) == ["repeated_rows"]
    assert warnings(read(text, as_of=date(2024, 2, 1))) == []


def test_dated_lots_under_a_holding_count_once_and_must_add_up(read):
    text = "ticker,quantity\nA,30\n2020-01-02,10\n2021-01-04,20\nB,5\n"

    assert sizes(read(text)) == {"A": 30, "B": 5}
    with pytest.raises(InputError, match=r"line 3.* is a date"):
        read(text.replace(",20\n", ",25\n"))


@pytest.mark.parametrize(
    ("time", "day"), [("10:23:53 AM", date(2019, 1, 18)), ("02:10 AM", None), ("12:10 AM", None)]
)
def test_only_a_valuation_made_in_working_hours_is_dated_by_its_stamp(read, time, day):
    positions = read(f"ticker,quantity,price\nA,1,2\n\nGenerated at 01/18/2019 {time}")

    assert [each.day for each in positions.dated] == ([day] if day else [])


@pytest.mark.parametrize("heading", ["Ticker (Yahoo)", "Security Ticker", "BBG Symbol", "tic"])
def test_a_ticker_wins_over_a_cusip(read, heading):
    assert sizes(read(f"CUSIP,{heading},Shares\n037833100,AAPL,5")) == {"AAPL": 5}


@pytest.mark.parametrize(
    ("cells", "kind"),
    [
        ("IBDP,iBonds Dec 2024 Term Corporate,ETF,25,2024-12-15,3.1", "listed"),
        ("TIP,iShares TIPS Bond ETF,Fixed Income,107,7.1,0.9", "listed"),
        ("VBTLX,Total Bond Market,Mutual Fund,9.5,8.4,3.2", "listed"),
        ("SHY,,,81,1-3 Years,", "listed"),
        ("KO,,Equity,,0,0", "listed"),
        ("KO,,,60,00/00/0000,0.00", "listed"),
        ("KO,,,60,9999-12-31,0", "listed"),
        ("T,,,98,2034-11-15,4.25", "other"),
        ("T,,,98,10Y,4.25", "other"),
        ("T,,,,10Y,", "other"),
        ("B,,,98,2034-13-15,0", "other"),
        ("B,,Bond,98,0,0", "other"),
        ("TSLA,,Equity linked,98,2029-05-15,2", "other"),
    ],
)
def test_a_maturity_or_coupon_beside_a_share_or_fund_does_not_make_it_a_bond(read, cells, kind):
    positions = read(f"quantity,ticker,name,asset class,price,maturity,coupon\n100,{cells}")

    (holding,) = book(positions).values()
    assert (holding.kind, holding.quantity) == (kind, 100)


def test_a_value_that_lacks_the_rows_multiplier_is_not_taken_for_open_profit(read):
    text = "ticker,quantity,price,value,multiplier\nSPY,10,500,5000,1\nSSO,100,60,6000,2"

    (issue,) = read(text).issues
    settled = read(text, columns={"multiplier": ""})

    assert (issue.kind, issue.is_warning) == ("row_mismatch", True)
    assert 'multiplier = ""' in issue.detail
    assert (book(settled)["SSO"].kind, book(settled)["SSO"].value) == ("listed", 6000)
    assert settled.issues == ()


@pytest.mark.parametrize(
    ("cells", "expected"), [("AZN.L,", []), ("AZN,GBP", []), ("AAPL,USD", ["row_mismatch"])]
)
def test_only_an_option_that_may_be_priced_in_pence_may_be_worth_a_hundredth(read, cells, expected):
    header = "ticker,type,quantity,price,multiplier,value,strike,right,expiry,underlying,currency"

    positions = read(f"{header}\nPUT1,option,10,180,1000,18000,7000,put,2030-06-21,{cells}")

    assert warnings(positions) == expected


def test_a_share_taken_for_an_option_is_told_how_to_ignore_the_column(read):
    text = "ticker,quantity,right\nKO,100,Voting"

    assert 'right = ""' in book(read(text))["KO"].terms.fault
    assert book(read(text, columns={"right": ""}))["KO"].kind == "listed"
