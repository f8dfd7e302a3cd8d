"""A run's settings and books, in the forms that riskcore takes."""

from collections.abc import Sequence

import numpy as np

from nightrisk.analysis.seeds import seed_for
from nightrisk.analysis.snapshot import Snapshot, ValuedBook
from nightrisk.config.portfolio import RunSettings
from riskcore.forecast.calibration import JointSettings, refitted_model
from riskcore.forecast.fitter import Fitter
from riskcore.forecast.joint import JointModel
from riskcore.measures.outlook import DatedBook, OneDaySettings
from riskcore.walkforward import months_by_ticker


def joint_settings(settings: RunSettings) -> JointSettings:
    return JointSettings(
        volatility=settings.model.volatility_settings(),
        dcc_distribution=settings.model.dcc_distribution,
        composite_above=settings.model.composite_above,
        history_days=settings.risk.historical_days,
    )


def calibrate(snapshot: Snapshot, book: ValuedBook, fitter: Fitter) -> JointModel:
    """The joint model of a book's risk factors, as refitted at its close."""
    panel = snapshot.panel.through(book.day).select(book.tickers)
    return refitted_model(panel, joint_settings(snapshot.settings), fitter)


def fit_months(snapshot: Snapshot, books: Sequence[ValuedBook], fitter: Fitter) -> None:
    """Make all the monthly fits that these books will need, at once, to keep every worker busy."""
    months = months_by_ticker((np.datetime64(book.day, "D"), book.tickers) for book in books)
    fitter.fit_months(snapshot.panel, months, snapshot.settings.model.volatility_settings())


def one_day_settings(settings: RunSettings) -> OneDaySettings:
    risk = settings.risk
    return OneDaySettings(
        historical_days=risk.historical_days,
        ewma_lambda=risk.ewma_lambda,
        draws=risk.paths if risk.official_method == "dcc_monte_carlo" else risk.challenger_paths,
    )


def dated_book(settings: RunSettings, book: ValuedBook) -> DatedBook:
    seed = seed_for(settings.name, book.day, "one-day dcc_monte_carlo")
    return DatedBook(np.datetime64(book.day, "D"), book.exposures, seed)
