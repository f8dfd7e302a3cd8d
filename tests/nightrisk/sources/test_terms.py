"""Terms of bonds and derivatives, from a positions file to a contract that can be priced."""

import json
from dataclasses import astuple
from datetime import date

import pytest

from nightrisk.config.contracts import contract_of
from nightrisk.config.files import FilesSection
from nightrisk.config.portfolio import RunSettings
from nightrisk.domain.terms import (
    BondContract,
    OptionContract,
    Unpriced,
)
from nightrisk.errors import InputError
from nightrisk.sources.position_files import read_positions, read_trades
from nightrisk.store.documents import holding_document, stored_holding
from tests.support.data import data_file
from tests.support.workspace import run_command

JUNE = date(2020, 6, 19)
FUND = """\
ticker,type,quantity,currency,price,underlying,multiplier,expiry,strike,right,coupon,maturity,spread
SAP,,100,EUR,,,,,,,,,
ESM0,future,-4,USD,2900.5,SPX,50,2020-06-19,,,,,
USD,fx_forward,-1000000,USD,,,,2020-06-19,0.89,,,,
BUND,bond,500000,EUR,104.5,,,,,,0.25,2029-02-15,
CORP,bond,200000,USD,99.25,,,,,,3.5,2027-05-01,BBB
HEDGE,option,10,USD,55.5,SPX,,2020-06-19,2700,put,,,
"""


def latest(path, **options):
    found = read_positions(path.parent, [path.name], FilesSection(**options))
    return {each.ticker: each for each in found.undated or found.dated[-1].holdings}


def contracts(holdings, currency="USD", **instruments):
    settings = RunSettings(name="a", calendar="XNYS", currency=currency, instruments=instruments)
    return {name: contract_of(each, settings) for name, each in holdings.items()}


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "book.csv").write_text(text, encoding="utf-8")
        return latest(tmp_path / "book.csv", **options)

    return read


def only(holdings, **instruments):
    (contract,) = contracts(holdings, **instruments).values()
    return contract


def option_key(each):
    return each.underlying, each.expiry, each.strike, each.right, each.is_american


def test_columns_and_defaults_make_each_type_of_contract(read):
    found = contracts(read(FUND), "EUR")

    assert found.pop("SAP") is None
    future, forward, bund, corporate, option = (astuple(each)[1:] for each in found.values())
    assert future == (-4, "SPX", 50, JUNE, "USD", 2900.5)
    assert forward == (-1e6, "USD", "EUR", 0.89, JUNE)
    assert bund[:6] == (5e5, "EUR", 0.25, date(2029, 2, 15), 2, "actual/actual")
    assert corporate[:6] == (2e5, "USD", 3.5, date(2027, 5, 1), 2, "30/360")
    assert bund[6:] == ("EUR", None, 104.5, False, None)
    assert corporate[6:] == ("USD", "BBB", 99.25, False, None)
    assert option == (10, "SPX", 100, "put", 2700, JUNE, False, False, None, None, "USD", 55.5)
    assert found["BUND"].place == "BUND (book.csv, line 5)"


def test_terms_survive_storage_and_a_row_may_move(read):
    holdings = read(FUND)
    header, *rows = FUND.splitlines()

    for each in holdings.values():
        assert repr(stored_holding(json.loads(json.dumps(holding_document(each))))) == repr(each)
    assert read("\n".join([header, *reversed(rows)])) == holdings


def test_a_row_wins_over_its_instrument_which_wins_over_the_defaults(read):
    holdings = read("ticker,quantity,coupon\nB1,1000,4\nZN,2,")
    declared = {"coupon": 9, "maturity": "2030-01-15", "frequency": "annual", "curve": "OIS"}

    found = contracts(holdings, B1=declared, ZN={"type": "future", "multiplier": 1000})

    assert (found["B1"].coupon_pct, found["B1"].frequency, found["B1"].curve) == (4, 1, "OIS")
    assert (found["ZN"].underlying, found["ZN"].multiplier) == ("ZN", 1000)


@pytest.mark.parametrize(
    "symbol",
    [
        "AAPL  240119C00152500",
        "AAPL240119C00152500",
        "1AAPL 240119C00152500",
        "-AAPL240119C152.5",
        ".AAPL240119C152.5",
        "O:AAPL240119C00152500",
        "AAPL 01/19/2024 152.50 C",
        "AAPL 19JAN24 152.5 C",
        "AAPL Jan 19 '24 $152.50 Call",
        "AAPL US 01/19/24 C152.5 Equity",
        "CALL AAPL 152.50 EXP 01-19-24",
    ],
)
def test_an_options_symbol_gives_its_terms(read, symbol):
    option = only(read(f"symbol,quantity\n{symbol},-3"))

    assert option_key(option) == ("AAPL", date(2024, 1, 19), 152.5, "call", True)
    assert (option.contracts, option.multiplier) == (-3, 100)


@pytest.mark.parametrize(
    ("root", "underlying", "is_american"),
    [
        ("SPXW", "SPX", False),
        ("OEX", "OEX", True),
        ("2MSTR", "MSTR", False),
        ("BRKB", "BRK-B", True),
    ],
)
def test_the_root_tells_the_underlying_and_the_exercise(read, root, underlying, is_american):
    option = only(read(f"symbol,quantity\n{root} 02/01/2024 100.00 P,1", date_order="day-first"))

    assert option_key(option) == (underlying, date(2024, 2, 1), 100, "put", is_american)


def test_an_option_takes_its_series_and_a_futures_size_from_the_underlying(read):
    holdings = read("ticker,quantity,underlying,strike,right,expiry\nO1,1,ESM0,2700,P,2020-06-19")

    option = only(holdings, ESM0={"type": "future", "multiplier": 50, "volatility": "VIX"})

    assert (option.is_on_future, option.multiplier, option.volatility) == (True, 50, "VIX")


def test_an_options_value_gives_its_price_only_in_its_own_currency(read):
    holdings = read("ticker,quantity,value\nAAPL240119C00150000,-2,-1250")

    assert only(holdings).price == 6.25
    assert only(holdings, currency="EUR").price is None


@pytest.mark.parametrize(
    ("symbol", "name", "coupon", "maturity"),
    [
        ("91282CLW9", "UNITED STATES TREAS NTS 4.25000% 11/15/2034", 4.25, "2034-11-15"),
        ("912797VS3", "US TREASURY BILL27U S T BILL DUE 01/07/27", 0, "2027-01-07"),
        ("DBR 0 02/15/30 Govt", "", 0, "2030-02-15"),
        ("T 4 1/4 11/15/34 Govt", "", 4.25, "2034-11-15"),
        ("UKT 1⅝ 10/22/71 Govt", "", 1.625, "2071-10-22"),
        ("AAPL 3.85 05/04/43 Corp", "", 3.85, "2043-05-04"),
        ("CH0440081567", "EIDGENOSSEN 0.05% 05.11.2029", 0.05, "2029-11-05"),
        ("US250612C107", "ACME 5% 2031-04-01", 5, "2031-04-01"),
    ],
)
def test_a_bonds_description_gives_its_terms(read, symbol, name, coupon, maturity):
    bond = only(read(f"symbol,name,quantity\n{symbol},{name},1000"))

    assert (bond.coupon_pct, str(bond.maturity)) == (coupon, maturity)


@pytest.mark.parametrize(
    ("cells", "what"),
    [
        ("B1,US TIPS,bond,0.375", "inflation-linked"),
        ("DBRI 0.1 04/15/33 Govt,,bond,0.1", "inflation-linked"),
        ("B1,,Inflation-linked bond,0.1", "inflation-linked"),
        ("B1,ACME FRN,bond,5.2", "floating-rate"),
        ("B1,,bond,SOFR+0.5", "floating-rate"),
        ("C F 06/09/27 Corp,,bond,5.2", "floating-rate"),
        ("S1,Pay fixed,swap,3.1", "a swap"),
    ],
)
def test_linkers_floaters_and_swaps_are_no_bonds(read, cells, what):
    holdings = read(f"ticker,name,type,coupon,maturity,quantity,value\n{cells},2033-04-15,100,99")
    (name,) = holdings

    found = only(holdings, **{name: {"type": "bond"}})

    assert (what in found.reason, found.is_mistake, holdings[name].value) == (True, False, 99)


def test_a_callable_is_marked(read):
    found = contracts(
        read(
            "ticker,name,quantity,coupon,maturity,next call date\n"
            "A,,1,4,2030-01-15,2027-01-15\nB,ACME CALLABLE,1,4,2030-01-15,\n"
            "C,ACME NON-CALLABLE,1,4,2030-01-15,\nD,BANK (FXD-FRN),1,4,2030-01-15,"
        )
    )

    assert [each.is_callable for each in found.values()] == [True, True, False, True]


@pytest.mark.parametrize(
    ("columns", "cells", "words"),
    [
        ("expiry", "future,2020-06-19", "has no multiplier"),
        ("underlying,right,expiry", "option,SPX,put,2020-06-19", "has no strike"),
        ("underlying,right,strike", "option,SPX,sell,10", "should be 'call' or 'put'"),
        ("underlying,right,strike", "option,SPX,put,-10", "greater than 0"),
        ("underlying,right,strike,expiry", "option,CL=F,put,10,2020-06-19", "has no multiplier"),
        ("underlying,right,strike,expiry", "option,VIX,put,10,2020-06-19", "VIX future"),
        ("currency,strike,expiry", "fx_forward,USD,1.1,2020-06-19", "exchanges USD for USD"),
        ("coupon,maturity", "bond,0.0425,2030-01-15", "4.25 for 4.25%"),
        ("coupon,maturity", "bond,4,soon", '"soon" is not a date'),
        ("coupon,maturity", "bond,4,01/02/2030", "could be 2030-02-01 or 2030-01-02"),
        ("coupon,maturity,day count", "bond,4,2030-01-15,bus/252", "'30/360'"),
        ("coupon,maturity,frequency", "bond,4,2030-01-15,3", "1, 2, 4 or 12"),
        ("coupon,maturity,price", "bond,4,2030-01-15,0.99", "price for 100"),
        ("coupon,maturity,price", "bond,4,2030-01-15,99-16", '"99-16" is unclear'),
        ("coupon,maturity,price,value", "bond,4,2030-01-15,99,9900", "not face value"),
    ],
)
def test_missing_or_impossible_terms_name_their_row_and_stop_nothing(read, columns, cells, words):
    holdings = read(f"ticker,quantity,type,{columns}\nX1,10,{cells}")

    found = only(holdings)

    assert found.is_mistake
    assert found.reason.startswith("X1 (book.csv, line 2) is not priced")
    assert words in found.reason
    assert only(holdings, X1={"treat_as": "unmodelled"}) is None


def test_an_option_adjusted_for_a_split_needs_its_deliverable(read):
    found = only(read("ticker,quantity\nGE1 240119C00015000,1"))

    assert "no underlying or multiplier" in found.reason


def test_names_are_distinct_and_do_not_depend_on_spelling_or_other_rows(read):
    header = "ticker,type,quantity,currency,strike,right,expiry,coupon,maturity\n"
    call, forward = (
        "AAPL,option,1,,150,call,2024-01-19,,\n",
        "EUR,fx_forward,5,EUR,1.1,,2024-03-20,,\n",
    )
    others = (
        "AAPL,,100,,,,,,\nAAPL,option,2,,150.00,C,19 Jan 2024,,\n"
        "AAPL,option,4,,150,P,2024-01-19,,\n"
        "EUR,fx_forward,7,EUR,1.12,,2024-03-20,,\nT,bond,8,,,,,4.25,2034-11-15\n"
        "T,bond,9,,,,,4.25,2035-11-15\n"
    )

    alone, holdings = read(header + call + forward), read(header + call + forward + others)

    assert {name: each.quantity for name, each in holdings.items()} == {
        "AAPL 2024-01-19 150 CALL": 3,
        "EUR 2024-03-20 1.1": 5,
        "AAPL": 100,
        "AAPL 2024-01-19 150 PUT": 4,
        "EUR 2024-03-20 1.12": 7,
        "T 4.25% 2034-11-15": 8,
        "T 4.25% 2035-11-15": 9,
    }
    assert list(alone) == list(holdings)[:2]
    assert contracts(alone)["AAPL 2024-01-19 150 CALL"].underlying == "AAPL"


def test_a_bond_valued_in_another_currency_keeps_its_own(read):
    holdings = read(
        "ticker,quantity,currency,Value (EUR),coupon,maturity\nB,100,USD,91,4,2030-01-15"
    )

    assert (holdings["B"].currency, only(holdings, currency="EUR").currency) == ("EUR", "USD")


def test_a_shares_nominal_value_is_no_quantity(read):
    assert read("ticker,value,face value\nTCS.NS,5000,10")["TCS.NS"].quantity is None


def test_columns_of_terms_can_be_named(read):
    text = "ticker;quantity;Zins;Ende\nB;1000;4,125;01.02.2030"

    bond = only(read(text, columns={"coupon": "Zins", "maturity": "Ende"}))

    assert (bond.coupon_pct, bond.maturity) == (4.125, date(2030, 2, 1))


def test_xml_lots_repeat_their_summary_even_on_one_line(read):
    row = '<OpenPosition symbol="A" position="{}" levelOfDetail="{}"/>'
    rows = row.format(5, "SUMMARY") + row.format(2, "LOT") + row.format(3, "LOT")

    holdings = read(f'<?xml version="1.0"?><R><Trade symbol="B" quantity="1"/>{rows}</R>')

    assert {name: each.quantity for name, each in holdings.items()} == {"A": 5}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('<R>\n<OpenPosition symbol="A" position="1"/>\n<Open', "line 3: this XML is damaged"),
        ("<FlexStatementResponse><Status>Fail</Status></FlexStatementResponse>", "no open pos"),
        ('<?xml version="1.0"?><!DOCTYPE R [<!ENTITY a "b">]><R/>', "XML"),
    ],
)
def test_xml_without_sound_positions_is_refused(read, text, words):
    with pytest.raises(InputError, match=words):
        read(text)


def test_check_shows_terms_and_their_faults(tmp_path):
    (path := tmp_path / "book.csv").write_text(FUND.replace("3.5", "0.035"))

    shown = json.loads(run_command("check", path, "--json").out)
    text = run_command("check", path).out

    assert [each["ticker"] for each in shown["holdings"]] == ["SAP"]
    assert {"type": "bond", "maturity": "2029-02-15"}.items() <= shown["other_rows"][2].items()
    assert "CORP (book.csv, line 6) is not priced" in shown["warnings"][0]
    assert all(f"\n{title}\n" in text for title in ("Bonds", "Futures", "Options"))


def exported(name, kind):
    holdings = latest(data_file(name))
    found = contracts(holdings)
    unpriced = {key: each for key, each in found.items() if isinstance(each, Unpriced)}
    assert all(found[key] for key, each in holdings.items() if each.kind == "other")
    return holdings, {key: each for key, each in found.items() if isinstance(each, kind)}, unpriced


@pytest.mark.parametrize(
    ("name", "count", "symbol", "terms"),
    [
        ("ibkr_flex_open_positions.csv", 44, "B 251121P00026000", "1 B 2025-11-21 26.0 put"),
        ("ibkr_flex_lots.xml", 1, "MSTR 260206C00220000", "-52 MSTR 2026-02-06 220.0 call"),
        ("ibkr_flex_futures_option.xml", 3, "WY 260717C00020000", "2 WY 2026-07-17 20.0 call"),
        (
            "yieldmax_MSTY_holdings.csv",
            16,
            "2MSTR 250620P00390010",
            "-25440 MSTR 2025-06-20 390.01 put",
        ),
        (
            "yieldmax_ULTY_holdings_daily.csv.gz",
            91,
            "AFRM 250919C00091000",
            "-3750 AFRM 2025-09-19 91.0 call",
        ),
    ],
)
def test_brokers_options(name, count, symbol, terms):
    holdings, options, _ = exported(f"brokers/{name}", OptionContract)

    *key, is_american = option_key(options[symbol])

    assert len(options) == count
    assert " ".join(map(str, [int(options[symbol].contracts), *key])) == terms
    assert is_american != symbol.startswith("2")
    for ticker, each in options.items():
        worth = each.contracts * each.multiplier * each.price
        assert worth == pytest.approx(holdings[ticker].value, rel=1e-3, abs=0.01)


def test_an_option_on_a_held_delivery_month_is_on_a_future(read):
    found = contracts(
        read(
            "ticker,type,quantity,underlying,multiplier,expiry,strike,right\n"
            "CLM0,future,-2,,1000,2020-05-19,,\n"
            "SPX,future,-2,,50,2020-06-19,,\n"
            "ES,future,-2,,50,2020-06-19,,\n"
            "BARE,option,4,ES,,2020-06-19,3000,put\n"
            "SIZED,option,4,CLM0,1000,2020-05-14,50,call\n"
            "UNSIZED,option,4,CLM0,,2020-05-14,55,call\n"
            "INDEX,option,4,SPX,,2020-06-19,3000,put\n"
        )
    )

    assert "has no multiplier" in found["BARE"].reason
    assert found["SIZED"].is_on_future
    assert "has no multiplier" in found["UNSIZED"].reason
    assert (found["INDEX"].is_on_future, found["INDEX"].multiplier) == (False, 100)


def test_a_brokers_option_on_a_future_needs_only_its_underlying():
    holdings, _, unpriced = exported("brokers/ibkr_flex_futures_option.xml", OptionContract)

    option = contracts(holdings, **{"CHUF6 C1290": {"underlying": "6SH6"}})["CHUF6 C1290"]

    assert "has no underlying" in unpriced["CHUF6 C1290"].reason
    assert option_key(option) == ("6SH6", date(2026, 1, 9), 1.29, "call", True)
    assert (option.is_on_future, option.multiplier, option.price) == (True, 125_000, 0.0008)


@pytest.mark.parametrize(
    ("name", "cusip", "face", "coupon", "maturity"),
    [
        ("fidelity_positions_bonds.csv", "912797SU2", 21_000, 0, "2026-11-27"),
        ("schwab_positions_bonds.csv", "912797SK4", 16_000, 0, "2026-10-29"),
        ("yieldmax_MSTY_holdings.csv", "91282CGE5", 1_097_159_000, 3.875, "2026-01-15"),
        ("yieldmax_MSTY_holdings.csv", "912797LN5", 93_131_000, 0, "2025-06-12"),
    ],
)
def test_brokers_bills_are_bonds_and_their_tips_are_not(name, cusip, face, coupon, maturity):
    holdings, bonds, unpriced = exported(f"brokers/{name}", BondContract)

    bond = bonds[cusip]

    assert (bond.face, bond.coupon_pct, str(bond.maturity)) == (face, coupon, maturity)
    assert all("inflation-linked" in each.reason for each in unpriced.values())
    if "yieldmax" in name:
        assert (len(bonds), unpriced) == (6, {})
    else:  # all their notes and bonds are TIPS, though Fidelity names few of them so
        assert set(bonds) == {key for key, each in holdings.items() if "BILL" in each.description}


def test_a_bond_funds_holdings():
    holdings, bonds, unpriced = exported("bonds/ishares_LQD_holdings.csv.gz", BondContract)

    first = bonds["US03522AAJ97"]

    assert (len(bonds), unpriced) == (3002, {})
    assert (first.face, first.coupon_pct, first.price) == (75_310_000, 4.9, 92.74)
    assert first.maturity == date(2046, 2, 1)
    for name, each in bonds.items():  # what is left is accrued interest
        accrued = 100 * holdings[name].value / each.face - each.price
        assert -0.01 < accrued < each.coupon_pct


def test_check_knows_a_master_that_starts_with_its_dates(tmp_path):
    (path := tmp_path / "master.csv").write_text("maturity,coupon,ticker\n2030-01-15,4,B\n")

    shown = json.loads(run_command("check", path, "--json").out)

    assert shown["securities"] == [{"ticker": "B", "coupon": 4, "maturity": "2030-01-15"}]


def test_a_traded_contract_keeps_its_mark(tmp_path):
    (path := tmp_path / "trades.csv").write_text(FUND)

    trades, _ = read_trades(path, FilesSection())

    assert trades[-1].price == 55.5
