"""Fits by the arch package: the reference engine, and the second try when ours fails."""

import math
import warnings

import numpy as np

from riskcore.arrays import Floats
from riskcore.volatility.parameters import rescale
from riskcore.volatility.specs import Spec
from riskcore.volatility.window import Window


def fit_with_arch(window: Window, spec: Spec, start: Floats | None) -> Floats | None:
    """Parameters in the returns' own units, as is `start`. None if arch reports a failure."""
    from arch.univariate import arch_model  # slow to import, and rarely needed

    unit = 10.0 ** round(math.log10(window.scale))  # its optimiser wants a variance near one
    model = arch_model(
        window.returns_pct / unit,
        mean="ar" if window.ar_lags else "constant" if window.has_constant else "zero",
        lags=window.ar_lags,
        vol="egarch" if spec.family == "egarch" else "garch",
        p=spec.p,
        o=spec.o,
        q=spec.q,
        dist=spec.dist,
        rescale=False,
    )
    if window.ar_lags and not window.has_constant:
        model = type(model)(
            model.y,
            lags=window.ar_lags,
            constant=False,
            volatility=model.volatility,
            distribution=model.distribution,
            rescale=False,
        )
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        result = model.fit(
            disp="off",
            show_warning=False,
            starting_values=None
            if start is None
            else rescale(start.copy(), spec, window, 1 / unit),
            backcast=window.backcast * (window.scale / unit) ** 2,
        )
    params = np.array(result.params, dtype=np.float64)
    if result.convergence_flag != 0 or not np.isfinite([*params, result.loglikelihood]).all():
        return None
    return rescale(params, spec, window, unit)
