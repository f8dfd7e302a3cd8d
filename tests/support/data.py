"""Real market data that may not be shipped. Tests that need it skip when it is absent."""

import os
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

DEFAULT_FOLDER = Path(__file__).parents[3] / "shared" / "data"


def data_file(name):
    path = Path(os.environ.get("NIGHTRISK_TEST_DATA", DEFAULT_FOLDER)) / name
    if not path.exists():
        pytest.skip(f"{name} is not in the folder that NIGHTRISK_TEST_DATA names")
    return path


@cache
def wide_prices(name):
    return pd.read_csv(data_file(name), index_col="date", parse_dates=True)


@cache
def sample_prices():
    """Adjusted closes of 20 US stocks, 1990 to 2022, which a dependency ships."""
    from importlib.util import find_spec

    package = Path(find_spec("skfolio").origin).parent
    path = package / "datasets" / "data" / "sp500_dataset.csv.gz"
    return pd.read_csv(path, index_col=0, parse_dates=True).rename_axis("date")


def returns_pct(prices):
    return (100 * np.log(prices).diff()).iloc[1:]
