"""Market-risk mathematics: numbers in, numbers out. Fitting functions take percent log returns.

The names in `__all__` are public. Each is imported on first use, so that reading a configuration
does not load the compiler.
"""

# ruff: noqa: F401  (the imports below are for editors and type checkers)
from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from riskcore.allocation.minimum_variance import min_variance
    from riskcore.backtesting.coverage import christoffersen, independence, kupiec, traffic_light
    from riskcore.correlation.ccc import fit_ccc
    from riskcore.correlation.dcc import fit_dcc
    from riskcore.errors import DataError, FitError
    from riskcore.frames.backtest import backtest
    from riskcore.frames.model import fit_model
    from riskcore.volatility.fitting import fit_garch
    from riskcore.volatility.rolling import fit_ensemble
    from riskcore.volatility.settings import VolatilitySettings
    from riskcore.volatility.specs import SPECS, Spec, parse_spec

_MODULES = {
    "allocation.minimum_variance": ("min_variance",),
    "backtesting.coverage": ("christoffersen", "independence", "kupiec", "traffic_light"),
    "correlation.ccc": ("fit_ccc",),
    "correlation.dcc": ("fit_dcc",),
    "errors": ("DataError", "FitError"),
    "frames.backtest": ("backtest",),
    "frames.model": ("fit_model",),
    "volatility.fitting": ("fit_garch",),
    "volatility.rolling": ("fit_ensemble",),
    "volatility.settings": ("VolatilitySettings",),
    "volatility.specs": ("SPECS", "Spec", "parse_spec"),
}
__all__ = sorted(name for names in _MODULES.values() for name in names)


def __getattr__(name: str) -> Any:
    for module, names in _MODULES.items():
        if name in names:
            globals()[name] = getattr(import_module(f"riskcore.{module}"), name)
            return globals()[name]
    raise AttributeError(f"module 'riskcore' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
