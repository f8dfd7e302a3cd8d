"""The one-day methods. Each turns an outlook into a forecast of tomorrow's loss."""

import math
from collections.abc import Callable, Mapping
from functools import partial

import numpy as np

from riskcore.arrays import Floats
from riskcore.forecast.joint import Correlation
from riskcore.measures.aftershock import aftershock_factors
from riskcore.measures.book_volatility import book_volatility
from riskcore.measures.loss_forecast import LossForecast, ScaledLoss, ScenarioLoss
from riskcore.measures.methods import Method
from riskcore.measures.outlook import RiskInputs

MAX_RESCALING = 4.0  # more means a perfect hedge, whose past shocks are only rounding


def forecast_loss(outlook: RiskInputs, method: Method) -> LossForecast:
    return _METHODS[method](outlook)


def _normal(outlook: RiskInputs, correlation: Correlation) -> ScaledLoss:
    """z·√(x'Hx), less the mean."""
    volatility, shares = _split(outlook.holding_variances(correlation))
    return ScaledLoss(volatility, shares, outlook.holding_means)


def _dcc_filtered(outlook: RiskInputs) -> ScaledLoss:
    """Each past day's demeaned loss over its own √(x'Hx), times tomorrow's."""
    shocks = _dcc_shocks(outlook)[: outlook.tail_days]
    volatility, shares = _split(outlook.holding_variances())
    return ScaledLoss(volatility, shares, outlook.holding_means, shocks)


def _dcc_refiltered(outlook: RiskInputs) -> ScaledLoss:
    """As `dcc_filtered`, with the scale raised for a few days after each of the book's losses."""
    shocks, days = _dcc_shocks(outlook), outlook.tail_days
    factors = aftershock_factors(shocks, days)
    volatility, shares = _split(outlook.holding_variances())
    refiltered = shocks[:days] / factors[:days]
    return ScaledLoss(volatility * float(factors[-1]), shares, outlook.holding_means, refiltered)


def _dcc_shocks(outlook: RiskInputs) -> Floats:
    means = outlook.model.mean[outlook.past.start : outlook.day] @ outlook.exposures / 100
    return _ratio(means - outlook.daily_pnl, outlook.daily_volatility)


def _book_filtered(outlook: RiskInputs) -> ScaledLoss:
    """As `dcc_filtered`, but the scale is one GJR-t model of the book's own past P&L.

    That model knows nothing of the holdings, so DCC's shares divide its risk among them.
    """
    days = outlook.tail_days
    book = book_volatility(outlook.daily_pnl, days, outlook.model.settings)
    shocks = _ratio(book.mean[:days] - outlook.daily_pnl[:days], book.volatility[:days])
    _, shares = _split(outlook.holding_variances())
    return ScaledLoss(float(book.volatility[-1]), shares, book.mean[-1] * shares, shocks)


def _ewma(outlook: RiskInputs) -> ScaledLoss:
    """Normal, with zero mean and past squared P&L weighted by λ to the power of its age."""
    returns = outlook.model.simple_returns[outlook.past.start : outlook.day]
    weights = outlook.settings.ewma_lambda ** np.arange(len(returns) - 1, -1, -1.0)
    covariances = (weights * outlook.daily_pnl / weights.sum()) @ returns
    volatility, shares = _split(outlook.exposures * covariances)
    return ScaledLoss(volatility, shares, np.zeros_like(shares))


def _historical(outlook: RiskInputs) -> ScenarioLoss:
    """The latest returns, unscaled."""
    model, days = outlook.model, outlook.settings.historical_days
    returns = model.simple_returns[: outlook.past.stop]
    if len(returns) < days and model.earlier_returns_pct is not None:
        returns = np.vstack([np.expm1(model.earlier_returns_pct / 100), returns])
    return ScenarioLoss(returns[-days:], outlook.exposures)


def _filtered_history(outlook: RiskInputs, correlation: Correlation) -> ScenarioLoss:
    """Every past day's uncorrelated shocks once, with tomorrow's correlation and volatilities.

    The shocks are centred and given unit variance. That leaves them slightly correlated, which
    among hundreds of names adds up: one more factor makes the book's volatility exactly √(x'Hx).
    """
    shocks = outlook.model.uncorrelated(correlation)[outlook.past]
    shocks = shocks - shocks.mean(axis=0)
    deviation = np.sqrt(np.einsum("tn,tn->n", shocks, shocks) / len(shocks))
    root = outlook.dcc_root if correlation == "dcc" else outlook.model.ccc_root
    loadings = _ratio(root, deviation[:, None])
    drawn = float(np.std(shocks @ (loadings @ outlook.holding_risks)))
    forecast, _ = _split(outlook.holding_variances(correlation))
    factor = forecast / drawn if forecast < MAX_RESCALING * drawn else 1.0
    return _scenarios(outlook, shocks, loadings * factor)


def _monte_carlo(outlook: RiskInputs) -> ScenarioLoss:
    """Normal shocks, or Student-t if DCC was so fitted. Draws go to tickers alphabetically."""
    model, draws = outlook.model, outlook.settings.draws
    generator = np.random.default_rng(outlook.seed)
    shocks = generator.standard_normal((draws, len(model.tickers)))
    if model.dcc.nu is not None:
        shocks *= np.sqrt((model.dcc.nu - 2) / generator.chisquare(model.dcc.nu, (draws, 1)))
    return _scenarios(outlook, shocks, outlook.dcc_root[np.argsort(model.tickers)])


def _scenarios(outlook: RiskInputs, shocks: Floats, loadings: Floats) -> ScenarioLoss:
    """The returns that follow from z = shocks·loadings."""
    returns = shocks @ (loadings * outlook.model.volatility[outlook.day] / 100)
    returns += outlook.model.mean[outlook.day] / 100
    return ScenarioLoss(np.expm1(returns, out=returns), outlook.exposures)


def _split(holding_variances: Floats) -> tuple[float, Floats]:
    """The book's volatility, and the holdings' shares of it: equal ones, if there is none."""
    variance = float(holding_variances.sum())
    if variance <= 0:
        return 0.0, np.full(len(holding_variances), 1 / len(holding_variances))
    return math.sqrt(variance), holding_variances / variance


def _ratio(values: Floats, scale: Floats) -> Floats:
    """Zero where the scale is: what cannot move has no shocks."""
    return values / np.where(scale > 0, scale, np.inf)


_METHODS: Mapping[Method, Callable[[RiskInputs], LossForecast]] = {
    "dcc_filtered": _dcc_filtered,
    "dcc_refiltered": _dcc_refiltered,
    "dcc_fhs": partial(_filtered_history, correlation="dcc"),
    "ccc_fhs": partial(_filtered_history, correlation="ccc"),
    "dcc_normal": partial(_normal, correlation="dcc"),
    "ccc_normal": partial(_normal, correlation="ccc"),
    "dcc_monte_carlo": _monte_carlo,
    "book_filtered": _book_filtered,
    "historical": _historical,
    "ewma": _ewma,
}
