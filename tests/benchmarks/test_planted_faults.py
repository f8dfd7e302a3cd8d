import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[2]


def test_every_fault_can_still_be_planted_and_names_real_tests():
    faults = tomllib.loads((ROOT / "benchmarks/faults/faults.toml").read_text("utf-8"))["fault"]
    stale = [
        fault["name"]
        for fault in faults
        if (ROOT / fault["file"]).read_text("utf-8").count(fault["right"]) != 1
        or not all((ROOT / "tests" / test.partition("::")[0]).exists() for test in fault["tests"])
    ]
    assert stale == []
