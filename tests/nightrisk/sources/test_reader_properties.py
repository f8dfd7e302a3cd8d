"""What holds for any file: a result or a clear error, limits, and cost in step with size."""

import cProfile
import gzip
import math
import random
import tracemalloc
import zipfile

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.readers import WRITERS
from nightrisk.config.files import FilesSection
from nightrisk.errors import InputError
from nightrisk.sources.files import limits
from nightrisk.sources.files.numbers import is_missing, parse_number, parse_numbers
from nightrisk.sources.inspection import inspect_file
from nightrisk.sources.position_files import read_positions
from nightrisk.sources.price_files import read_prices

ROUNDS = 150
SEEDS = [
    "date,A,B\n2024-01-02,1.5,2\n2024-01-03,1.6,\n2024-01-04,1.7,2.2\n",
    "Price,Close,Close,Volume\nTicker,A,B,A\nDate,,,\n2024-01-02,1,2,3\n2024-01-03,1,2,3\n",
    "date;ticker;close;adj close;split;ccy\n02.01.24;A;1,5;1,4;0;EUR\n03.01.24;A;3;3;1:2;EUR\n",
    "A Index,,B Index,\nDate,PX_LAST,Date,PX_LAST\n1/2/2024,1,1/13/2024,2\n1/14/2024,1,,\n",
    "As of 2024-01-31\nticker,name,quantity,value,side\nA,a,1,2,long\nCASH,,5,,\nTotal,,6,2,\n",
    "date,ticker,weight,currency\n2024-01-02,A,0.5,USD\n2024-01-02,B,0.5,\n2024-01-03,A,1,\n",
]
SCRAPS = [
    *[
        "",
        " ",
        "\n",
        "\r",
        ",",
        ";",
        "\t",
        '"',
        "\0",
        "-",
        "%",
        "é",
        "²",
        "٣",
        "0",
        "1e999",
        "1e-320",
    ],
    *["1.234", "1,234", "(1)", "NA", "#N/A", "9" * 40, "45000", "01/02/03", "0000-00-00", "Jan 5"],
    *[
        "date",
        "ticker",
        "close",
        "adj close",
        "volume",
        "split",
        "quantity",
        "weight",
        "Total",
        "sep=",
    ],
]


def damaged(text, rng):
    for _ in range(rng.randint(1, 4)):
        separator = rng.choice([",", ",", ";", "\n", ""])
        parts = text.split(separator) if separator else list(text)
        at = rng.randrange(len(parts) + 1)
        parts[at : at + rng.randint(0, 2)] = [rng.choice(SCRAPS + parts)]
        text = separator.join(parts)
    return text


def assert_sound(content):
    if isinstance(content, dict):
        assert content
        for symbol, series in content.items():
            assert symbol
            assert (np.diff(series.dates).astype(int) > 0).all()
            prices = np.array([series.close, series.adjusted])
            assert prices.size
            assert (np.isfinite(prices) & (prices > 0)).all()
        return
    if isinstance(content, tuple):  # a security master
        assert content
        assert all(name for name, _ in content)
        return
    holdings = [*(content.undated or ()), *(h for book in content.dated for h in book.holdings)]
    assert holdings
    for holding in holdings:
        amounts = [a for a in (holding.quantity, holding.value, holding.weight) if a is not None]
        assert holding.ticker
        assert amounts
        assert all(map(math.isfinite, amounts))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(len(SEEDS)))
def test_a_damaged_file_gives_a_sound_result_or_an_error_that_names_it(tmp_path, seed):
    rng, path, options = random.Random(seed), tmp_path / "X.csv", FilesSection()
    results, errors = 0, []
    for _ in range(ROUNDS):
        path.write_text(damaged(SEEDS[seed], rng), encoding=rng.choice(["utf-8", "utf-16"]))
        for read in (read_prices, read_positions, lambda *_: inspect_file(path, options).content):
            try:
                assert_sound(read(tmp_path, [path.name], options))
                results += 1
            except InputError as error:
                errors.append(str(error))

    assert results > ROUNDS / 10
    assert all(error.startswith(str(path)) and error.endswith(".") for error in errors)


@settings(derandomize=True, deadline=None)
@given(st.sampled_from([b"", b"\x1f\x8b", b"PK\x03\x04", b"\xff\xfe"]), st.binary(max_size=60))
def test_noise_is_refused(tmp_path_factory, start, noise):
    path = tmp_path_factory.getbasetemp() / "noise"
    path.write_bytes(start + noise)

    with pytest.raises(InputError, match="noise"):
        inspect_file(path, FilesSection())


@settings(derandomize=True, deadline=None, max_examples=400)
@given(st.lists(st.text("0123456789.,\n-", max_size=7), max_size=3), st.sampled_from(".,"))
def test_the_fast_way_with_numbers_agrees_with_the_tolerant_one(cells, mark):
    numbers = [parse_number(cell, mark) for cell in cells]
    flags = [math.nan if is_missing(cell) else math.inf for cell in cells]
    expected = [flag if n is None else n for n, flag in zip(numbers, flags, strict=True)]

    np.testing.assert_array_equal(parse_numbers(cells, mark), expected)


@settings(derandomize=True, deadline=None)
@given(
    st.integers(1, 10**13),
    st.sampled_from([",.", ".,", " ,", "'."]),
    st.sampled_from(["-{}", "({})", "{}-", "−{}", "-${}", "$({})", "({} €)", "-{} EUR"]),
)
def test_a_number_survives_any_style(cents, marks, style):
    text = f"{cents / 100:,.2f}".translate(str.maketrans(",.", marks))

    assert parse_number(style.format(text), marks[1]) == -cents / 100


def test_the_limits_admit_5000_instruments_over_30_years():
    prices = 5_000 * 30 * 262

    assert min(limits.MAX_ROWS, limits.MAX_PRICES) > prices
    assert (
        prices * len("2024-01-02,ABCD.L,1234.56,1234.56,1234.56,1234.56,1234.56,12345678\n")
        < limits.MAX_TEXT_BYTES
    )


def refusal(path):
    with pytest.raises(InputError, match="over the limit") as caught:
        inspect_file(path, FilesSection())
    return str(caught.value)


def test_a_huge_file_is_refused_unread(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(limits.MAX_TEXT_BYTES + 1)

    assert "3,000,000,000 bytes" in refusal(tmp_path / "huge.csv")


def test_too_many_instruments_are_refused_from_the_header(tmp_path):
    names = [f"T{number}" for number in range(limits.MAX_INSTRUMENTS + 1)]
    (tmp_path / "wide.csv").write_text(f"date,{','.join(names)}\n2024-01-02{',1' * len(names)}")

    assert "10,000 instruments" in refusal(tmp_path / "wide.csv")


@pytest.mark.parametrize(
    ("limit", "shape", "unit"),
    [
        ("MAX_TEXT_BYTES", "wide CSV", "bytes unpacked"),
        ("MAX_ROWS", "long CSV", "rows"),
        ("MAX_COLUMNS", "wide CSV", "columns"),
        ("MAX_PRICES", "wide CSV", "prices"),
        ("MAX_INSTRUMENTS", "long CSV", "instruments"),
        ("MAX_POSITION_ROWS", "positions CSV", "rows of positions"),
        ("MAX_WORKBOOK_BYTES", "wide xlsx", "bytes unpacked"),
        ("MAX_WORKBOOK_CELLS", "wide xlsx", "cells"),
    ],
)
def test_each_limit_is_enforced(tmp_path, monkeypatch, limit, shape, unit):
    path = WRITERS[shape](tmp_path, 12, 3)
    monkeypatch.setattr(limits, limit, 10)

    assert f"10 {unit}" in refusal(path)


def test_packed_files_are_judged_by_their_unpacked_size(tmp_path, monkeypatch):
    rows = b"2024-01-02,1\n" * 100_000
    # The last member's stated size is small, so only counting can find the true one.
    (tmp_path / "a.gz").write_bytes(gzip.compress(rows) + gzip.compress(b"\n"))
    (tmp_path / "line.gz").write_bytes(gzip.compress(b"x" * 2 * limits.MAX_LINE_BYTES))
    with zipfile.ZipFile(tmp_path / "a.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", rows)

    assert "in one line" in refusal(tmp_path / "line.gz")
    monkeypatch.setattr(limits, "MAX_TEXT_BYTES", 100_000)
    monkeypatch.setattr(limits, "MAX_WORKBOOK_BYTES", 100_000)
    assert "unpacked" in refusal(tmp_path / "a.gz")
    assert "unpacked" in refusal(tmp_path / "a.xlsx")


def cost(path):
    """Function calls stand in for time, which a test cannot measure reliably."""
    tracemalloc.start()
    with cProfile.Profile() as profile:
        inspect_file(path, FilesSection())
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return np.array([sum(entry.callcount for entry in profile.getstats()), peak])


@pytest.mark.parametrize("shape", ["wide CSV", "long CSV", "positions CSV"])
def test_a_tenfold_file_costs_at_most_about_tenfold(tmp_path, shape):
    small, large = (cost(WRITERS[shape](tmp_path, 10, days)) for days in (30, 300))

    assert (large < 12 * small).all()
