"""The parts of a simulation, taken from a fitted model."""

import numpy as np

from riskcore.correlation.matrices import unit_diagonal
from riskcore.forecast.joint import Correlation, JointModel
from riskcore.forecast.path_correlation import FastPaths, correlation_paths
from riskcore.forecast.path_shocks import PastShocks, RandomShocks, ticker_ranks, whitened
from riskcore.forecast.path_volatility import VOLATILITY_CAP, PathMarginals, path_marginals


def fitted_marginals(model: JointModel) -> PathMarginals:
    return path_marginals(
        [marginal.members for marginal in model.marginals], model.volatility, VOLATILITY_CAP
    )


def fitted_correlation(model: JointModel, correlation: Correlation = "dcc") -> FastPaths:
    fit = model.correlation_fit(correlation)
    return correlation_paths(fit.alpha, fit.beta, fit.target, fit.next_q())


def past_shocks(model: JointModel, correlation: Correlation = "dcc") -> PastShocks:
    """The window's shocks, each freed of its own day's correlation."""
    tomorrow = unit_diagonal(model.correlation_fit(correlation).next_q())
    pool = whitened(model.uncorrelated(correlation), tomorrow, ticker_ranks(model.tickers))
    return PastShocks(pool.astype(np.float32))


def random_shocks(model: JointModel) -> RandomShocks:
    """Normal, or Student-t where DCC was so fitted."""
    return RandomShocks(ticker_ranks(model.tickers), model.dcc.nu)
