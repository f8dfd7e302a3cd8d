"""Real vendors' and brokers' files, against readings recorded independently of this reader."""

import json
from itertools import chain

import numpy as np
import pytest

from nightrisk.config.files import FilesSection
from nightrisk.sources.files.sheets import open_sheets
from nightrisk.sources.inspection import inspect_file
from nightrisk.sources.position_files import sheet_books
from nightrisk.sources.price_files import read_prices
from tests.support.data import data_file, wide_prices

# These files' made-up or cut figures do contradict each other.
CONTRADICTIONS = {
    "schwab_positions.csv": ["row_mismatch", "total_mismatch"],
    "vanguard_positions_and_transactions.csv": ["row_mismatch"],
    "etrade_portfolio_with_lots.csv": ["total_mismatch"],
}


def exports(kind, folder="exports"):
    expected = json.loads(data_file(f"{folder}/expected.json").read_text())
    for name, reading in expected.items():
        if reading["kind"] == kind:
            yield name, reading, inspect_file(data_file(f"{folder}/{name}"), FilesSection()).content


def test_every_price_export_reads_as_recorded():
    found, wanted = {}, {}
    for name, reading, prices in exports("prices"):
        ((symbol, series),) = prices.items()
        ends = [str(series.dates[0]), str(series.dates[-1]), *series.adjusted[[0, -1]]]
        found[name] = [symbol, len(series.dates), *ends]
        keys = ("rows_with_price", "first_date", "last_date", "first_price", "last_price")
        # The two index files name no ticker, and their own names say SP500.
        wanted[name] = [reading["tickers"][0].replace("^GSPC", "SP500"), *map(reading.get, keys)]

    assert len(found) == 12
    assert found == wanted


def test_every_positions_export_reads_as_recorded():
    cash = {}
    for name, reading, positions in exports("positions"):
        book = positions.undated or positions.dated[-1].holdings
        listed = {each.ticker: each for each in book if each.kind == "listed"}
        others = {each.ticker for each in book if each.kind != "listed"}
        named = {ticker.upper() for ticker in reading.get("other_rows", {})} - {"(NO SYMBOL)"}

        assert {key: each.quantity for key, each in listed.items()} == reading["quantities"], name
        assert named <= others, name
        assert len(others) >= len(reading.get("other_rows", {})), name
        assert [each.kind for each in positions.issues] == CONTRADICTIONS.get(name, []), name
        for ticker, currency in reading.get("currencies", {}).items():
            assert listed[ticker].currency == currency
        if "as_of" in reading:
            assert str(positions.dated[0].day) == reading["as_of"]
        cash[name] = sum(each.value for each in book if each.kind == "cash")

    assert cash == pytest.approx(
        {
            "ishares_IVV_holdings.csv": 592_247_067.71 + 277_793_090.54 + 46_402_280.44,
            "schwab_positions.csv": 500.21,
            "vanguard_positions_and_transactions.csv": 543.21,
            "fidelity_statement.csv": 15_678.89,
            "schwab_all_accounts.csv": 2_000,
            "ibkr_mark_to_market.csv": 0,
            "fidelity_portfolio_positions.csv": 17.5,
        }
    )


def test_price_exports_with_awkward_names_read_as_recorded():
    found = list(exports("prices", "misread"))

    assert len(found) == 2
    for _, reading, prices in found:
        series = prices["AAPL"]
        ends = [len(series.dates), *map(str, series.dates[[0, -1]]), *series.close[[0, -1]]]
        keys = ("rows", "first_date", "last_date", "first_price", "last_price")
        assert ends == [reading[key] for key in keys]


def test_awkward_positions_exports_read_as_recorded():
    others = {}
    for name, reading, positions in exports("positions", "misread"):
        book = positions.undated or positions.dated[-1].holdings
        listed = {each.ticker: each for each in book if each.kind == "listed"}

        assert {key: each.quantity for key, each in listed.items()} == reading["quantities"], name
        assert [str(each.day) for each in positions.dated] == [reading.get("as_of")] * (
            "as_of" in reading
        )
        assert [each.kind for each in positions.issues] == CONTRADICTIONS.get(name, []), name
        for ticker, currency in reading.get("currencies", {}).items():
            assert listed[ticker].currency == currency
        others[name[:4]] = [
            (round(each.value, 2), each.currency) if each.kind == "cash" else each.quantity
            for each in book
            if each.kind == "cash" or each.is_derivative
        ]

    assert others == {
        "degi": [(260.04, "EUR"), (105, "USD")],
        "etra": [-35, (4302.58, None)],
        "merr": [(3745.51, None), -3, -1, -1],
        "spdr": [(1_774_232_891.43, "USD")],
        "aj_b": [],
    }


@pytest.mark.parametrize(
    "name",
    [
        "fidelity_positions_bonds.csv",
        "ibkr_flex_open_positions.csv",
        "schwab_positions_bonds.csv",
        "yieldmax_MSTY_holdings.csv",
        "yieldmax_ULTY_holdings_daily.csv.gz",
    ],
)
def test_no_book_of_a_brokers_export_raises_an_alarm(name):
    options = FilesSection(date_order="month-first")
    (found,) = sheet_books(open_sheets(data_file(f"brokers/{name}"), options))

    assert found.books
    assert [*found.issues, *chain(*found.book_issues.values())] == []


@pytest.mark.parametrize("name", ["prices/us_stocks.csv.gz", "multiccy/prices.csv"])
def test_a_large_wide_file_agrees_with_pandas(name):
    path, frame = data_file(name), wide_prices(name)

    prices = read_prices(path.parent, [path.name], FilesSection())

    assert list(prices) == sorted(frame.columns)
    for symbol, series in prices.items():
        column = frame[symbol].dropna()
        np.testing.assert_array_equal(series.dates, column.index.to_numpy("datetime64[D]"))
        np.testing.assert_allclose(series.close, column, rtol=1e-15)
