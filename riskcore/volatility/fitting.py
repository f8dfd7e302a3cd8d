"""Maximum-likelihood fits of one volatility model."""

import math
from dataclasses import dataclass, field, replace
from typing import get_args

import numpy as np
from numpy.typing import ArrayLike

from riskcore.arrays import Floats
from riskcore.errors import DataError, FitError
from riskcore.volatility import table as tb
from riskcore.volatility.filtering import Filtered, filter_window
from riskcore.volatility.parameters import parameter_names, to_natural, to_standard
from riskcore.volatility.reference import fit_with_arch
from riskcore.volatility.search import search
from riskcore.volatility.settings import Engine, Mean, check_choice, check_model_options
from riskcore.volatility.specs import Spec, parse_spec
from riskcore.volatility.window import StartUp, Window, checked_returns, prepare_window

_START_UPS = get_args(StartUp)
_SAMPLE_START_UP_PASSES = 3


@dataclass(frozen=True, eq=False)
class GarchFit:
    """Series are in percent and as long as the returns; day t's use earlier returns only.

    `is_stable` is false for an EGARCH whose filter magnifies its own errors, and for a variance
    that collapses on unchanged prices. Such a likelihood has no smooth peak: `params` is only the
    best point found, and its forecasts are not to be trusted.
    """

    spec: Spec
    params: Floats  # in arch's order
    param_names: tuple[str, ...]
    loglikelihood: float
    engine: Engine  # the one that found `params`
    is_stable: bool
    returns_pct: Floats = field(repr=False)
    residuals: Floats = field(repr=False)
    volatility: Floats = field(repr=False)
    row: Floats = field(repr=False)  # parameters and final state; see table.py

    def __post_init__(self) -> None:
        for array in (self.params, self.returns_pct, self.residuals, self.volatility, self.row):
            array.setflags(write=False)

    @property
    def mean(self) -> Floats:
        return self.returns_pct - self.residuals

    @property
    def std_residuals(self) -> Floats:
        return self.residuals / self.volatility

    @property
    def next_volatility(self) -> float:
        return math.sqrt(self.row[tb.NEXT_VARIANCE])

    @property
    def next_mean(self) -> float:
        return float(self.row[tb.NEXT_MEAN])


def fit_garch(
    y: ArrayLike,
    spec: Spec | str,
    start: GarchFit | None = None,
    *,
    ar_lags: int = 0,
    mean: Mean = "constant",
    engine: Engine = "native",
    start_up: StartUp = "backcast",
) -> GarchFit:
    """Fit `spec` to percent log returns, oldest first. `start` is an earlier fit to begin from.

    The variance before the sample is arch's backcast, or with `start_up="sample"` the mean
    squared residual, as in Fiorentini, Calzolari and Panattoni (1996).
    Raises DataError for unusable returns, and FitError if neither engine finds a maximum.
    """
    check_model_options(ar_lags, mean, engine)
    check_choice("start-up", start_up, _START_UPS)
    spec = parse_spec(spec) if isinstance(spec, str) else spec
    window = prepare_window(checked_returns(y), ar_lags, mean == "constant")
    names = parameter_names(spec, ar_lags, window.has_constant)
    if start is not None and (start.spec != spec or start.param_names != names):
        raise DataError(
            f"Cannot start {spec} ({', '.join(names)}) from a fit of {start.spec} "
            f"({', '.join(start.param_names)}). Use a fit with the same model and mean."
        )
    params = None if start is None else start.params
    if start_up == "sample":
        window = replace(window, backcast=1.0)
        for _ in range(_SAMPLE_START_UP_PASSES):  # the residuals depend on the fitted mean
            params, filtered, _ = estimate(window, spec, params, engine)
            variance = float(np.mean(filtered.residuals[ar_lags:] ** 2))
            window = replace(window, backcast=variance / window.scale**2)
    return as_fit(window, spec, *estimate(window, spec, params, engine))


def estimate(
    window: Window, spec: Spec, start: Floats | None, engine: Engine, cautious: bool = False
) -> tuple[Floats, Filtered, Engine]:
    """Parameters, their filter, and the engine that found them.

    A warm start that leads nowhere gives way to the fixed starts. arch gets the last try.
    """
    warm = [] if start is None else [to_standard(start, spec, window)]
    unstable: list[tuple[Floats, Filtered]] = []
    for theta in (*warm, None) if engine == "native" else ():
        peak = search(window, spec, theta, cautious)
        params = to_natural(peak.theta, spec, window)
        filtered = filter_window(window, spec, params)
        status = filtered.row[tb.STATUS]
        if status == tb.UNSTABLE:  # its likelihood is all spikes, so a warm start can end anywhere
            unstable.append((params, filtered))
        elif status == tb.COLLAPSED or (status == tb.FITTED and peak.converged):
            return *max([(params, filtered), *unstable], key=_height), "native"
    if unstable:
        return *max(unstable, key=_height), "native"
    second = fit_with_arch(window, spec, start)
    if second is not None:
        filtered = filter_window(window, spec, second)
        if filtered.row[tb.STATUS] != tb.FAILED:
            return second, filtered, "arch"
    raise FitError(
        f"The likelihood of {spec} has no maximum that could be found on these "
        f"{len(window.returns_pct)} returns. Try a simpler model or a longer window."
    )


def _height(fit: tuple[Floats, Filtered]) -> float:
    return fit[1].loglikelihood


def as_fit(
    window: Window, spec: Spec, params: Floats, filtered: Filtered, engine: Engine
) -> GarchFit:
    return GarchFit(
        spec,
        params,
        parameter_names(spec, window.ar_lags, window.has_constant),
        filtered.loglikelihood,
        engine,
        bool(filtered.row[tb.STATUS] == tb.FITTED),
        window.returns_pct,
        filtered.residuals,
        filtered.volatility,
        filtered.row,
    )
