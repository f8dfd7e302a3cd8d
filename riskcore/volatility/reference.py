"""Fits by the arch package: the reference engine, and the second try when ours fails."""

import math
import warnings

import numpy as np

from riskcore.arrays import Floats
from riskcore.volatility.optimiser.parameters import rescale
from riskcore.volatility.optimiser.window import FitWindow
from riskcore.volatility.specs import Spec


def fit_with_arch(window: FitWindow, spec: Spec, start: Floats | None) -> Floats | None:
    """arch's estimates in the returns' own units, as is `start`. None if it reports a failure."""
    from arch import univariate as arch  # slow to import, and rarely needed

    unit = 10.0 ** round(math.log10(window.scale))  # its optimiser wants a variance near one
    process = arch.EGARCH if spec.family == "egarch" else arch.GARCH
    shocks = {"normal": arch.Normal(), "t": arch.StudentsT(), "ged": arch.GeneralizedError()}
    model = arch.ARX(
        window.returns_pct / unit,
        lags=window.ar_lags,
        constant=window.has_constant,
        volatility=process(p=spec.p, o=spec.o, q=spec.q),
        distribution=shocks[spec.dist],
        rescale=False,
    )
    if start is not None:
        start = rescale(start.copy(), spec, window, 1 / unit)
    backcast = window.backcast * (window.scale / unit) ** 2
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        result = model.fit(disp="off", show_warning=False, starting_values=start, backcast=backcast)
    params = np.array(result.params, dtype=np.float64)
    if result.convergence_flag != 0 or not np.isfinite([*params, result.loglikelihood]).all():
        return None
    return rescale(params, spec, window, unit)
