"""One year of walk-forward forecasts for the books of one market, by the product's own code."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import partial

import numpy as np
from sklearn.covariance import ledoit_wolf

from benchmarks.study.books import FIRST_DAY, LAST_DAY, Book, load_panel
from riskcore.allocation.minimum_variance import min_variance
from riskcore.arrays import Dates, Floats
from riskcore.forecast.calibration import JointSettings
from riskcore.forecast.fitter import Fitter, Rows
from riskcore.forecast.joint import JointModel
from riskcore.frames.backtest import realised_pnl
from riskcore.market.panel import ReturnPanel
from riskcore.methods import METHODS
from riskcore.methods.settings import RiskSettings
from riskcore.pricing.linear import LinearPortfolio
from riskcore.seeds import seed_for
from riskcore.volatility.settings import VolatilitySettings
from riskcore.volatility.specs import parse_spec
from riskcore.walkforward import WalkSettings, forecast_days, month_model

HORIZON_DAYS = 10
HORIZON_METHODS = tuple(name for name in METHODS if name not in ("ccc_normal", "dcc_monte_carlo"))
CASH_LIKE = ("BIL", "SHY")  # minimum variance would hold nothing else
NAV = 100.0  # so that money is percent of NAV

Series = dict[str, Floats]
"""Keyed by `book/quantity`, with a row for each day."""


def _walk(volatility: VolatilitySettings, methods: tuple[str, ...]) -> WalkSettings:
    return WalkSettings(JointSettings(volatility), methods=methods)


def _lone(name: str) -> VolatilitySettings:
    return VolatilitySettings(specs=(parse_spec(name),), weighting="equal")


_COMPARED: tuple[str, ...] = ("dcc_filtered", "dcc_refiltered", "dcc_normal")
MARGINS = {
    "scored": _walk(VolatilitySettings(), tuple(METHODS)),
    "equal": _walk(VolatilitySettings(weighting="equal"), _COMPARED),
    "gjr": _walk(_lone("gjr(1,1)-t"), _COMPARED),
    "garch": _walk(_lone("garch(1,1)-normal"), _COMPARED),
}
"""The volatility models compared. `scored` is the product's default, and gets every measure."""


@dataclass(frozen=True, eq=False)
class Year:
    marginals: str
    year: int
    books: Sequence[Book]
    fit_cache: Rows


def study_days(panel: ReturnPanel) -> Dates:
    return panel.dates[(panel.dates >= FIRST_DAY) & (panel.dates <= LAST_DAY)]


def months_of(panel: ReturnPanel, year: int) -> list[np.datetime64]:
    months = np.unique(study_days(panel).astype("datetime64[M]"))
    return list(months[months.astype("datetime64[Y]") == np.datetime64(str(year))])


def market_panel(books: Sequence[Book]) -> ReturnPanel:
    return load_panel(books[0].market).select(sorted({t for book in books for t in book.tickers}))


def forecast_year(task: Year) -> Series:
    """As `walk_forward` does, except that the books share each month's marginals."""
    settings, panel = MARGINS[task.marginals], market_panel(task.books)
    months = months_of(panel, task.year)
    wanted = dict.fromkeys(panel.tickers, months)
    marginals = Fitter(fit_cache=task.fit_cache).month_marginals(
        panel, wanted, settings.joint.volatility
    )
    rows = defaultdict(list)
    for book in task.books:
        held = panel.select(book.tickers)
        walk = replace(settings, risk=RiskSettings(seed=partial(_seed, book.name)))
        for month in months:
            start = month_model(held, month, marginals[month], settings.joint)
            measures = [_one_day(book, held, month, start, walk)]
            if task.marginals == "scored":
                measures += [
                    _ten_day(book, held, month, start, walk),
                    _allocations(held, month, start),
                ]
            for name, value in (pair for measure in measures for pair in measure):
                rows[f"{book.name}/{name}"].append(value)
    return {name: np.array(values) for name, values in rows.items()}


def _one_day(
    book: Book, panel: ReturnPanel, month: np.datetime64, start: JointModel, settings: WalkSettings
) -> Iterator[tuple[str, object]]:
    """`loss` is the next day's. A method's row is (confidences, [VaR, ES, volatility])."""
    held = _held(book, _in_month(study_days(panel), month))
    for forecast in forecast_days(start, panel, held, settings):
        yield "loss", -realised_pnl(panel, held[forecast.day], forecast.day, 1)
        for method, tails in forecast.tails.items():
            yield method, [(t.var, t.es, forecast.volatility[method]) for t in tails.values()]


def _ten_day(
    book: Book, panel: ReturnPanel, month: np.datetime64, start: JointModel, settings: WalkSettings
) -> Iterator[tuple[str, object]]:
    """VaR at each confidence on every tenth day, so that no two outcomes overlap."""
    held = _held(book, _in_month(study_days(panel)[: 1 - HORIZON_DAYS : HORIZON_DAYS], month))
    longer = replace(settings, methods=HORIZON_METHODS, horizon_days=HORIZON_DAYS)
    for forecast in forecast_days(start, panel, held, longer):
        yield "ten/loss", -realised_pnl(panel, held[forecast.day], forecast.day, HORIZON_DAYS)
        for method, tails in forecast.tails.items():
            yield f"ten/{method}", [tail.var for tail in tails.values()]


def _allocations(
    panel: ReturnPanel, month: np.datetime64, start: JointModel
) -> Iterator[tuple[str, object]]:
    """Daily percent returns of long-only weights, chosen as the month began and kept constant."""
    risky = np.flatnonzero(~np.isin(panel.tickers, CASH_LIKE))
    block = np.ix_(risky, risky)
    past = start.returns_pct[:, risky]
    weights = {
        "dcc": min_variance(start.covariance("dcc")[block]),
        "ccc": min_variance(start.covariance("ccc")[block]),
        "ledoit_wolf_1000": min_variance(ledoit_wolf(past)[0]),
        "ledoit_wolf_250": min_variance(ledoit_wolf(past[-250:])[0]),
        "equal": np.full(len(risky), 1 / len(risky)),
    }
    returns = panel.returns_pct[panel.dates.astype("datetime64[M]") == month][:, risky]
    for name, held in weights.items():
        yield f"weights/{name}", held
        exposures = dict(zip(np.array(panel.tickers)[risky], NAV * held, strict=True))
        for daily in LinearPortfolio(exposures).pnl(returns):
            yield f"allocation/{name}", daily


def _in_month(days: Dates, month: np.datetime64) -> Dates:
    return days[days.astype("datetime64[M]") == month]


def _held(book: Book, days: Dates) -> dict[date, LinearPortfolio]:
    portfolio = LinearPortfolio({ticker: NAV * weight for ticker, weight in book.weights.items()})
    return dict.fromkeys(days.tolist(), portfolio)


def _seed(name: str, day: date, purpose: str) -> int:
    """All methods share a day's draws, so that their differences are not sampling noise."""
    return seed_for(name, day, "study")
