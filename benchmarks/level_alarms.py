"""How often real curves, spreads and volatilities raise a warning, and how often a typo does.

    python -m benchmarks.level_alarms DATA_FOLDER

Each night sees only its own past, a day late, as from FRED.
"""

import sys
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np

from nightrisk.analysis.valuation.level_issues import level_issues
from nightrisk.analysis.valuation.levels import align_levels
from nightrisk.config.files import FilesSection
from nightrisk.domain.levels import LevelKind, LevelNeeds, Levels
from nightrisk.sources import calendars
from nightrisk.sources.inspection import inspect_levels
from riskcore.arrays import Dates
from riskcore.errors import DataError

# Par yields are screened as they are quoted, so the bootstrap is left out for speed.
FILES: dict[str, LevelKind] = {
    "rates/ust_par.csv": "zero",
    "rates/euro_aaa_spot.csv": "zero",
    "rates/uk_gilt_spot.csv": "zero",
    "rates/credit_spreads.csv": "spread",
    "implied/vix.csv": "volatility",
}
SERIES = ("BBB", "HY", "VIX")
SEEN_QUOTES = 300
FIRST_NIGHT = 300
TYPO_NIGHTS = 40


def histories(path: Path, kind: LevelKind) -> list[Levels]:
    content = inspect_levels(path, FilesSection(), kind).content
    assert isinstance(content, list)
    return content


def trading_days(levels: Levels) -> Dates:
    return calendars.sessions("XNYS", levels.dates[0].item(), levels.dates[-1].item())


def known_on(levels: Levels, day: np.datetime64) -> Levels:
    stop = int(np.searchsorted(levels.dates, day, side="right"))
    rows = slice(max(stop - SEEN_QUOTES, 0), stop)
    return replace(levels, dates=levels.dates[rows], values_pct=levels.values_pct[rows])


def warnings(known: Levels, days: Dates) -> set[str]:
    needs = LevelNeeds(*[frozenset([known.spec.name])] * 3)
    try:
        issues = level_issues(align_levels([known], days[-5:]), needs, days)
    except DataError:
        return {"refused"}
    return {issue.kind.value for issue in issues if issue.is_warning}


def typos_caught(levels: Levels, days: Dates, factor: float) -> int:
    """On how many nights it warns when one of that night's levels is multiplied by `factor`."""
    rng, caught = np.random.default_rng(0), 0
    for night in rng.choice(np.arange(FIRST_NIGHT, len(days)), TYPO_NIGHTS).tolist():
        known = known_on(levels, days[night])
        values = known.values_pct.copy()
        values[-1, rng.choice(np.flatnonzero(~np.isnan(values[-1])))] *= factor
        caught += bool(warnings(replace(known, values_pct=values), days[: night + 1]))
    return caught


def main(folder: Path) -> None:
    for name, kind in FILES.items():
        for levels in histories(folder / name, kind):
            if not (levels.spec.is_curve or levels.spec.name in SERIES):
                continue
            days = trading_days(levels)
            nights = range(FIRST_NIGHT, len(days))
            found = [warnings(known_on(levels, days[n - 1]), days[: n + 1]) for n in nights]
            kinds = Counter(kind for each in found for kind in each)
            warned = sum(map(bool, found))
            print(f"{name} {levels.spec.name}: {warned} of {len(nights)} nights, {dict(kinds)}")
            caught = {by: typos_caught(levels, days, by) for by in (100, 10, 0.1, 0.01)}
            print(f"  typos caught, of {TYPO_NIGHTS}, by their factor: {caught}", flush=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
