"""Is expected shortfall large enough? Both tests are one-sided, against too small an ES.

`loss`, `var`, `es` and `volatility` are daily series in one unit, positive for losses.
"""

import numpy as np
from numpy.typing import ArrayLike

from riskcore.arrays import Floats
from riskcore.backtesting.checks import as_series, tail_probability
from riskcore.backtesting.coverage import Significance
from riskcore.errors import DataError

DRAWS = 4_999
MIN_EXCEPTIONS = 5


def acerbi_szekely(
    loss: ArrayLike, var: ArrayLike, es: ArrayLike, confidence: float, *, seed: int = 0
) -> Significance:
    """Z₂ = 1 − Σ Lₜ·1(Lₜ > VaRₜ)/ESₜ ÷ (T·(1 − c)): Acerbi and Székely (2014).

    It is zero on average if the forecasts are right, and negative if they are too small. The
    p-value is simulated from an exponential tail that has each day's VaR and ES.
    """
    loss, var, es = as_series(loss=loss, var=var, es=es)
    if es.min() <= 0:
        raise DataError("Z₂ needs a positive ES on every day. Leave other days out.")
    probability, days = tail_probability(confidence), len(loss)
    observed = (loss / es)[loss > var].sum()

    rng = np.random.default_rng(seed)
    record = np.repeat(np.arange(DRAWS), rng.binomial(days, probability, DRAWS))
    threshold = rng.choice(var / es, len(record))
    in_shortfalls = threshold + (1 - threshold) * rng.standard_exponential(len(record))
    simulated = np.bincount(record, weights=in_shortfalls, minlength=DRAWS).astype(np.float64)
    return Significance(float(1 - observed / (days * probability)), _share(simulated, observed))


def mcneil_frey(
    loss: ArrayLike, var: ArrayLike, es: ArrayLike, volatility: ArrayLike, *, seed: int = 0
) -> Significance | None:
    """Do the residuals (L − ES)/σ of the exceptions average zero? McNeil and Frey (2000).

    The statistic is their t-ratio, and the p-value comes from a bootstrap of the centred residuals.
    None with fewer than five exceptions, or if their residuals are all the same.
    """
    loss, var, es, volatility = as_series(loss=loss, var=var, es=es, volatility=volatility)
    if volatility.min() <= 0:
        raise DataError("The residuals need a positive volatility. Leave other days out.")
    residuals = ((loss - es) / volatility)[loss > var]
    if len(residuals) < MIN_EXCEPTIONS or np.ptp(residuals) == 0:
        return None
    rng = np.random.default_rng(seed)
    resamples = rng.choice(residuals - residuals.mean(), (DRAWS, len(residuals)))
    observed = float(_t_ratio(residuals))
    return Significance(observed, _share(_t_ratio(resamples), observed))


def _t_ratio(samples: Floats) -> Floats:
    error = samples.std(axis=-1, ddof=1) / np.sqrt(samples.shape[-1])
    return samples.mean(axis=-1) / np.maximum(error, 1e-12)


def _share(simulated: Floats, observed: float) -> float:
    """The observation counts as one of the draws, so a p-value is never zero."""
    return float((np.count_nonzero(simulated >= observed) + 1) / (len(simulated) + 1))
