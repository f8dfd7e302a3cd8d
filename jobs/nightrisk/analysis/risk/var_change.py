"""Why the official one-day 99% VaR changed since the previous trading day."""

from dataclasses import replace
from itertools import pairwise
from typing import Literal, cast, get_args

import numpy as np

from nightrisk.analysis.risk.model_settings import dated_book, joint_settings, one_day_settings
from nightrisk.analysis.snapshot import Snapshot, ValuedBook
from nightrisk.domain.backtest import Forecast
from nightrisk.domain.risk import HEADLINE_CONFIDENCE, VarChange
from riskcore.arrays import Floats
from riskcore.forecast.calibration import extend_joint, fit_joint
from riskcore.forecast.fitter import Fitter, month_of
from riskcore.forecast.joint import JointModel
from riskcore.measures.change import market_steps
from riskcore.measures.methods import Method
from riskcore.measures.one_day import forecast_loss
from riskcore.measures.outlook import outlooks

Cause = Literal["data", "prices", "volatility", "correlation", "refit", "trades"]
CAUSES: tuple[Cause, ...] = get_args(Cause)

# Rebuilding yesterday's VaR repeats it to about this fraction. Less is no sign of a restatement.
REBUILD_TOLERANCE = 1e-6


def var_change(
    snapshot: Snapshot,
    model: JointModel,
    previous: Forecast,
    var_today: float,
    fitter: Fitter,
) -> tuple[VarChange, ...]:
    """One part for each of `CAUSES`, which add up to today's VaR less the frozen previous one.

    There are none if the previous day's book can no longer be valued or modelled.
    """
    yesterday = next((book for book in snapshot.earlier if book.day == previous.as_of), None)
    if yesterday is None:
        return ()
    rebuilt = _rebuilt_model(snapshot, yesterday, previous, fitter)
    if rebuilt is None:
        return ()
    untraded = _drifted_book(snapshot, yesterday)
    steps = market_steps(
        rebuilt,
        dated_book(snapshot.settings, yesterday),
        untraded.exposures,
        cast(Method, previous.official_method),
        HEADLINE_CONFIDENCE,
        one_day_settings(snapshot.settings),
    )
    frozen = previous.headline.var_pct * previous.nav / 100
    is_restated = abs(steps.start - frozen) > REBUILD_TOLERANCE * abs(frozen)
    levels = (
        frozen,
        steps.start if is_restated else frozen,
        steps.prices,
        steps.volatility,
        steps.correlation,
        _var_without_trades(snapshot, model, untraded, var_today, fitter),
        var_today,
    )
    return tuple(
        VarChange(cause, float(after - before))
        for cause, (before, after) in zip(CAUSES, pairwise(levels), strict=True)
    )


def _rebuilt_model(
    snapshot: Snapshot, yesterday: ValuedBook, previous: Forecast, fitter: Fitter
) -> JointModel | None:
    """Yesterday's model, fitted in the same way to today's data, and filtered to today."""
    settings = joint_settings(snapshot.settings)
    panel = snapshot.panel.through(snapshot.book.day).select(yesterday.tickers)
    if previous.origin == "reconstructed":
        month = month_of(np.datetime64(yesterday.day, "D"))
        fitted = panel.through(month.astype("datetime64[D]") - 1)
        months = dict.fromkeys(yesterday.tickers, (month,))
        marginals = fitter.month_marginals(panel, months, settings.volatility).get(month, {})
    else:
        fitted = panel.through(yesterday.day)
        marginals = fitter.refit(fitted, settings.volatility)
    return extend_joint(fit_joint(fitted, marginals, settings), panel) if marginals else None


def _drifted_book(snapshot: Snapshot, yesterday: ValuedBook) -> ValuedBook:
    """Yesterday's holdings at today's prices.

    An unchanged book or quantity takes today's exposure as it is, so that neither a dividend nor a
    weight held constant shows as a trade.
    """
    today = snapshot.book
    panel = snapshot.panel.through(today.day).select(yesterday.tickers)
    since = panel.returns_pct[panel.dates > np.datetime64(yesterday.day, "D")]
    exposures: Floats = yesterday.exposures * np.exp(np.nansum(since, axis=0) / 100)
    exposures_today = dict(zip(today.tickers, today.exposures, strict=True))
    unchanged = {ticker for ticker, _ in _quantities(yesterday) & _quantities(today)}
    is_same_book = yesterday.valuation.book_date == today.valuation.book_date
    for column, ticker in enumerate(yesterday.tickers):
        if (is_same_book or ticker in unchanged) and ticker in exposures_today:
            exposures[column] = exposures_today[ticker]
    return replace(today, tickers=yesterday.tickers, exposures=exposures)


def _quantities(book: ValuedBook) -> set[tuple[str, float]]:
    return {(row.ticker, row.quantity) for row in book.positions if row.quantity is not None}


def _var_without_trades(
    snapshot: Snapshot,
    model: JointModel,
    untraded: ValuedBook,
    var_today: float,
    fitter: Fitter,
) -> float:
    """Today's official VaR, had nothing been bought or sold."""
    settings = snapshot.settings
    if untraded.tickers != model.tickers:
        model = _model_of(snapshot, untraded.tickers, model, fitter)
    elif np.allclose(untraded.exposures, snapshot.book.exposures, rtol=1e-9, atol=0):
        return var_today
    (outlook,) = outlooks(model, [dated_book(settings, untraded)], one_day_settings(settings))
    return forecast_loss(outlook, settings.risk.official_method).tail(HEADLINE_CONFIDENCE).var


def _model_of(
    snapshot: Snapshot, tickers: tuple[str, ...], model: JointModel, fitter: Fitter
) -> JointModel:
    """Tonight's model of other tickers. Only those that `model` lacks need fitting."""
    settings = joint_settings(snapshot.settings)
    panel = snapshot.panel.through(snapshot.book.day).select(tickers)
    sold = panel.select([ticker for ticker in tickers if ticker not in model.tickers])
    marginals = fitter.refit(sold, settings.volatility)
    for ticker, fit in zip(model.tickers, model.marginals, strict=True):
        if ticker not in model.proxied:
            marginals[ticker] = fit
    return fit_joint(panel, marginals, settings)
