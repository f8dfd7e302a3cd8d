"""One GJR-t model of a whole book's past P&L."""

from dataclasses import dataclass, replace

import numpy as np

from riskcore.arrays import Floats
from riskcore.volatility.ensemble import extend_ensemble
from riskcore.volatility.rolling import fit_ensemble
from riskcore.volatility.settings import VolatilitySettings
from riskcore.volatility.specs import Spec

BOOK_SPEC = Spec("gjr", 1, 1, "t")


@dataclass(frozen=True, eq=False)
class BookVolatility:
    """In the unit of the P&L: a value for each of its days, and one for the day after."""

    mean: Floats
    volatility: Floats


def book_volatility(pnl: Floats, fitted_days: int, settings: VolatilitySettings) -> BookVolatility:
    """Fit the first `fitted_days`, and filter the rest. Only the settings' mean and engine apply.

    It is fitted as an ensemble of one, so that a failed fit has a fallback.
    """
    size = float(np.sqrt(np.mean(pnl[:fitted_days] ** 2)))
    if size == 0:
        return BookVolatility(np.zeros(len(pnl) + 1), np.zeros(len(pnl) + 1))
    lone = replace(settings, specs=(BOOK_SPEC,), window=fitted_days, ar_lags=0, weighting="equal")
    fit = fit_ensemble(pnl[:fitted_days] / size, lone)
    if len(pnl) > fitted_days:
        fit = extend_ensemble(fit, pnl[fitted_days:] / size)
    return BookVolatility(
        mean=size * np.append(fit.mean, fit.next_mean),
        volatility=size * np.append(fit.volatility, fit.next_volatility),
    )
