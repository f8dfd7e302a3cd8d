"""Stored fits stay valid for as long as the engine's version stands.

If a change to the engine is meant to move fits, change `ENGINE_VERSION`, and run this file as a
script to pin them anew.
"""

import json
from pathlib import Path

import numpy as np
import pandas as pd

from riskcore.volatility.batch import ENGINE_VERSION, cache_key, fit_table
from riskcore.volatility.settings import VolatilitySettings

PINNED = Path(__file__).with_name("engine.json")


def fits():
    """A cold and a warm table of all 30 specs, and the key of the first."""
    prices = pd.read_csv(Path(__file__).with_name("prices.csv.gz"))
    returns_pct = (100 * np.diff(np.log(prices.close[prices.ticker == "NORTH"]))).round(4)
    settings = VolatilitySettings()
    cold = fit_table(returns_pct[:1000], settings)
    warm = fit_table(returns_pct[20:1020], settings, starts=cold)
    return {
        "version": ENGINE_VERSION,
        "key": cache_key(returns_pct[:1000], settings),
        "tables": np.array([cold, warm]).round(7).tolist(),
    }


def test_fits_and_their_keys_move_only_with_the_engines_version():
    pinned, now = json.loads(PINNED.read_text()), fits()
    assert (now["version"], now["key"]) == (pinned["version"], pinned["key"])
    np.testing.assert_allclose(now["tables"], pinned["tables"], rtol=1e-5, atol=1e-6)


if __name__ == "__main__":
    new = fits()
    if PINNED.exists() and json.loads(PINNED.read_text())["version"] == new["version"]:
        raise SystemExit("Change ENGINE_VERSION first, so that users' stored fits are discarded.")
    PINNED.write_text(json.dumps(new) + "\n")
