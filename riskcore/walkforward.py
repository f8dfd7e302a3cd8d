"""One-day forecasts for past days, each from what was known at that day's close.

A month's parameters and weights are fitted to the returns before it, and then filtered day by day.
So a day's figures depend neither on later returns nor on which other days are computed with it.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import groupby

import numpy as np

from riskcore.forecast.calibration import JointSettings, extend_joint, fit_joint
from riskcore.forecast.fitter import Fitter, Marginals, month_of
from riskcore.forecast.joint import JointModel
from riskcore.market.panel import ReturnPanel
from riskcore.measures.methods import METHODS, Method
from riskcore.measures.one_day import forecast_loss
from riskcore.measures.outlook import DatedBook, OneDaySettings, outlooks
from riskcore.measures.tail import TailRisk

MONTHS_AT_ONCE = 6  # enough to keep workers busy; a month's ensembles are 12 MB at 500 names


@dataclass(frozen=True)
class WalkSettings:
    joint: JointSettings = field(default_factory=JointSettings)
    one_day: OneDaySettings = field(default_factory=OneDaySettings)
    methods: tuple[Method, ...] = METHODS
    confidences: tuple[float, ...] = (0.95, 0.975, 0.99)


@dataclass(frozen=True, eq=False)
class HeldBook:
    """A dated book, with the tickers that its exposures belong to."""

    tickers: tuple[str, ...]
    book: DatedBook


@dataclass(frozen=True)
class DayForecast:
    """Made at the close of `day`, in money. `tails` is by method and then by confidence."""

    day: np.datetime64
    volatility: Mapping[Method, float]
    tails: Mapping[Method, Mapping[float, TailRisk]]


@dataclass(frozen=True, eq=False)
class _Month:
    panel: ReturnPanel
    books: Sequence[HeldBook]
    marginals: Marginals
    settings: WalkSettings


def walk_forward(
    panel: ReturnPanel,
    books: Sequence[HeldBook],
    settings: WalkSettings,
    fitter: Fitter,
) -> Iterator[list[DayForecast]]:
    """A list for each month, oldest first. It omits days on which no holding had a model yet."""
    ordered = sorted(books, key=lambda held: held.book.day)
    months = [list(group) for _, group in groupby(ordered, lambda held: month_of(held.book.day))]
    for first in range(0, len(months), MONTHS_AT_ONCE):
        batch = months[first : first + MONTHS_AT_ONCE]
        needed = months_by_ticker((held.book.day, held.tickers) for m in batch for held in m)
        marginals = fitter.month_marginals(panel, needed, settings.joint.volatility)
        tasks = (
            _Month(_part_for(panel, month), month, marginals[start], settings)
            for month in batch
            if (start := month_of(month[0].book.day)) in marginals
        )
        yield from filter(None, fitter.map(_forecast_month, tasks))


def months_by_ticker(
    holdings: Iterable[tuple[np.datetime64, Sequence[str]]],
) -> dict[str, list[np.datetime64]]:
    """The months in which each ticker is held, given the tickers of each day."""
    months = defaultdict(list)
    for month, tickers in dict.fromkeys((month_of(day), tuple(held)) for day, held in holdings):
        for ticker in tickers:
            months[ticker].append(month)
    return {ticker: sorted(set(held)) for ticker, held in sorted(months.items())}


def month_model(
    panel: ReturnPanel, day: np.datetime64, marginals: Marginals, settings: JointSettings
) -> JointModel:
    """The model fitted before `day`'s month from that month's marginals, and filtered to `day`."""
    eve = month_of(day).astype("datetime64[D]") - 1
    return extend_joint(fit_joint(panel.through(eve), marginals, settings), panel.through(day))


def forecast_days(
    model: JointModel, books: Sequence[DatedBook], settings: WalkSettings
) -> Iterator[DayForecast]:
    """Every method's figures for books dated, in order, within the model's filtered days."""
    for book, outlook in zip(books, outlooks(model, books, settings.one_day), strict=True):
        volatility, tails = {}, {}
        for method in settings.methods:
            loss = forecast_loss(outlook, method)
            volatility[method] = loss.volatility
            tails[method] = {level: loss.tail(level) for level in settings.confidences}
        yield DayForecast(book.day, volatility, tails)


def _forecast_month(month: _Month) -> list[DayForecast]:
    """Each set of tickers has its own correlations and proxies, as it would have had that night."""
    by_tickers = defaultdict(list)
    for held in month.books:
        by_tickers[held.tickers].append(held.book)
    forecasts: list[DayForecast] = []
    for tickers, books in by_tickers.items():
        if any(ticker in month.marginals for ticker in tickers):
            panel = month.panel.select(tickers)
            model = month_model(panel, books[-1].day, month.marginals, month.settings.joint)
            forecasts += forecast_days(model, books, month.settings)
    return sorted(forecasts, key=lambda forecast: forecast.day)


def _part_for(panel: ReturnPanel, books: Sequence[HeldBook]) -> ReturnPanel:
    """The columns that a month's books hold, through their last day, to send to a worker."""
    tickers = sorted({ticker for held in books for ticker in held.tickers})
    return panel.through(books[-1].book.day).select(tickers)
