"""A year of walk-forward forecasts for the instrument books, by the product's own code."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import groupby

import numpy as np

from benchmarks.study.forecasts import Series
from benchmarks.study.instruments.books import Book, Held
from benchmarks.study.instruments.market import Market
from nightrisk.analysis.risk.revaluation import TEST_DAYS
from riskcore.forecast.fitter import Fitter, month_of
from riskcore.forecast.joint import JointModel
from riskcore.market.panel import ReturnPanel
from riskcore.methods import DEFAULT_METHOD, REVALUING_METHOD
from riskcore.pricing.risk_types import nonlinearity
from riskcore.walkforward import WalkSettings, forecast_days, month_model, months_by_factor

DELTA_METHOD = "dcc_normal"
WALK = WalkSettings(methods=(DEFAULT_METHOD, REVALUING_METHOD, DELTA_METHOD, "historical"))


@dataclass(frozen=True, eq=False)
class Study:
    market: Market
    books: Sequence[Book]
    fitter: Fitter
    settings: WalkSettings = WALK


def forecast_year(study: Study, year: int) -> Series:
    """As `walk_forward` does, except that books with the same factors share each month's model."""
    panel, joint = study.market.panel(), study.settings.joint
    held = {book.name: _held(book, study.market, year) for book in study.books}
    months = defaultdict(set)
    for days in held.values():
        for factor, its in months_by_factor({d: h.portfolio for d, h in days.items()}).items():
            months[factor].update(its)
    wanted = {factor: sorted(its) for factor, its in months.items()}
    marginals = study.fitter.month_marginals(panel, wanted, joint.volatility)

    models, rows = {}, defaultdict(list)
    for name, days in held.items():
        for key, run in groupby(days.items(), _month_and_factors):
            month, own = key[0], panel.select(key[1])
            if key not in models:
                models[key] = month_model(own, month, marginals[month], joint)
            for quantity, value in _forecasts(models[key], own, dict(run), study.settings):
                rows[f"{name}/{quantity}"].append(value)
    return {name: np.array(values) for name, values in rows.items()}


def _held(book: Book, market: Market, year: int) -> dict[date, Held]:
    rows = np.flatnonzero(market.levels.index.year == year).tolist()
    days = {market.day(row): row for row in rows}
    return {
        day: book.hold(market, row)
        for day, row in days.items()
        if book.first_day <= day <= book.last_day
    }


def _month_and_factors(item: tuple[date, Held]) -> tuple[np.datetime64, tuple[str, ...]]:
    day, held = item
    return month_of(day), held.portfolio.factors


def _forecasts(
    start: JointModel, panel: ReturnPanel, held: Mapping[date, Held], settings: WalkSettings
) -> Iterator[tuple[str, object]]:
    """`loss` is the next day's, and `modelled_loss` is what that day's factors made of it.

    A method's row is (confidences, [VaR, ES, volatility]).
    """
    portfolios = {day: each.portfolio for day, each in held.items()}
    for forecast in forecast_days(start, panel, portfolios, settings):
        portfolio, pnl = held[forecast.day]
        known = panel.through(forecast.day)
        yield "day", known.dates[-1]
        yield "loss", -pnl
        yield "modelled_loss", -portfolio.pnl(panel.returns_pct[len(known.dates)])
        yield "nonlinearity", nonlinearity(portfolio, np.nan_to_num(known.returns_pct[-TEST_DAYS:]))
        for method, tails in forecast.tails.items():
            yield method, [(t.var, t.es, forecast.volatility[method]) for t in tails.values()]
