"""Checks of the inputs that all backtests share."""

import numpy as np
from numpy.typing import ArrayLike

from riskcore.arrays import Bools, Floats
from riskcore.errors import DataError


def tail_probability(confidence: float) -> float:
    """How often a correct VaR is exceeded."""
    if not 0.5 <= confidence < 1:
        raise DataError(
            f"A confidence of {confidence} is not from 0.5 to below 1. Write 99% as 0.99."
        )
    return 1 - confidence


def as_hits(hits: ArrayLike, ndim: int = 1) -> Bools:
    """Exception flags, with days along the first axis."""
    flags = np.asarray(hits)
    if flags.ndim != ndim or len(flags) == 0:
        expected = "(days,)" if ndim == 1 else "(days, series)"
        raise DataError(f"Hits have shape {flags.shape}. Give {expected}, with at least one day.")
    if flags.dtype != np.bool_ and not np.all((flags == 0) | (flags == 1)):
        raise DataError("Hits must be true or false, or 1 or 0. Pass `loss > var`, without gaps.")
    return flags.astype(np.bool_, copy=False)


def as_series(**named: ArrayLike) -> list[Floats]:
    """Finite daily series of one length, in the order given."""
    series = [np.asarray(values, dtype=np.float64) for values in named.values()]
    for name, values in zip(named, series, strict=True):
        if values.ndim != 1 or values.size == 0 or values.shape != series[0].shape:
            raise DataError(
                f"`{name}` has shape {values.shape}. Give each series one value for each day."
            )
        if not np.isfinite(values).all():
            raise DataError(f"`{name}` has missing or infinite values. Leave those days out.")
    return series
