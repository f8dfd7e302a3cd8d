"""A run's settings and books, in the forms that riskcore takes."""

import numpy as np

from nightrisk.analysis.seeds import seed_for
from nightrisk.analysis.snapshot import ValuedBook
from nightrisk.config.portfolio import RunSettings
from riskcore.forecast.calibration import JointSettings
from riskcore.measures.outlook import DatedBook, OneDaySettings


def joint_settings(settings: RunSettings) -> JointSettings:
    return JointSettings(
        volatility=settings.model.volatility_settings(),
        dcc_distribution=settings.model.dcc_distribution,
        composite_above=settings.model.composite_above,
        history_days=settings.risk.historical_days,
    )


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
