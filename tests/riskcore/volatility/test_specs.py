import subprocess
import sys

import pytest

from riskcore.errors import DataError
from riskcore.volatility.settings import VolatilitySettings
from riskcore.volatility.specs import SPECS, Spec, parse_spec


def test_there_are_thirty_specs_whose_names_read_back():
    families = [spec.family for spec in set(SPECS)]
    assert [families.count(name) for name in ("garch", "gjr", "egarch")] == [12, 9, 9]
    assert tuple(parse_spec(spec.name) for spec in SPECS) == SPECS


def test_names_forgive_case_and_spaces_and_know_pure_arch():
    assert parse_spec(" GJR(1, 2)-T") == Spec("gjr", 1, 2, "t")
    assert parse_spec("arch(2)-normal") == Spec("garch", 2, 0, "normal")


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("garch(3,1)-t", "1 to 2 lags of shocks"),
        ("garch(0,1)-t", "1 to 2 lags of shocks"),
        ("garch(1,3)-t", "0 to 2 lags of variance"),
        ("figarch(1,1)-t", "Unknown volatility family"),
        ("garch(1,1)-cauchy", "Unknown distribution"),
        ("garch(1)-t", "Cannot read"),
        ("garch", "Cannot read"),
    ],
)
def test_a_bad_name_is_explained(name, message):
    with pytest.raises(DataError, match=message):
        parse_spec(name)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"specs": ()}, "at least one"),
        ({"specs": SPECS[:1] * 2}, "listed twice"),
        ({"window": 100}, "too short"),
        ({"ar_lags": -1}, "autoregressive lags"),
        ({"mean": "median"}, "Unknown mean"),
        ({"engine": "gpu"}, "Unknown engine"),
        ({"weighting": "best"}, "Unknown weighting"),
        ({"scoring_months": 0}, "at least one month"),
    ],
)
def test_bad_settings_are_explained(options, message):
    with pytest.raises(DataError, match=message):
        VolatilitySettings(**options)


@pytest.mark.parametrize(("module", "unloaded"), [("settings", "numba"), ("rolling", "arch")])
def test_slow_imports_wait_until_they_are_needed(module, unloaded):
    code = f"import sys, riskcore.volatility.{module}; sys.exit({unloaded!r} in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
