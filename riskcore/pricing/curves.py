"""One day's zero curve, and the few key tenors through which it moves."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from riskcore.arrays import Floats
from riskcore.errors import DataError
from riskcore.pricing.factors import rate_factor

KEY_TENORS = (0.25, 1.0, 2.0, 5.0, 10.0, 20.0, 30.0)


def key_tenors(quoted: Sequence[float]) -> tuple[float, ...]:
    """The quoted tenors nearest to `KEY_TENORS`.

    An interpolated rate is no factor: it would be an exact mix of its neighbours.
    """
    nearest = {min(quoted, key=lambda tenor: abs(tenor - key)) for key in KEY_TENORS}
    return tuple(sorted(map(float, nearest)))


def interpolation_weights(at: ArrayLike, tenors: ArrayLike) -> Floats:
    """(tenors, at): linear between the tenors, and flat beyond them."""
    nodes = np.asarray(tenors, dtype=np.float64)
    times = np.asarray(at, dtype=np.float64)
    return np.array([np.interp(times, nodes, unit) for unit in np.eye(len(nodes))])


@dataclass(frozen=True)
class ZeroCurve:
    """Continuously compounded rates at `tenors` years: linear between them, and flat beyond.

    Its factors are the rates at `keys`, by default `key_tenors(tenors)`. Their moves are
    interpolated in the same way.
    """

    name: str
    tenors: tuple[float, ...]
    rates_pct: tuple[float, ...]
    keys: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        for part in ("tenors", "rates_pct", "keys"):
            object.__setattr__(self, part, tuple(map(float, getattr(self, part))))
        if not 0 < len(self.tenors) == len(self.rates_pct) or not np.isfinite(self.rates_pct).all():
            raise DataError(f"The {self.name} curve needs a rate at each of one or more tenors.")
        object.__setattr__(self, "keys", self.keys or key_tenors(self.tenors))
        if not all((np.diff([0, *each]) > 0).all() for each in (self.tenors, self.keys)):
            raise DataError(f"The {self.name} curve's tenors must be above zero, and rise.")

    @cached_property
    def factors(self) -> tuple[str, ...]:
        return tuple(rate_factor(self.name, tenor) for tenor in self.keys)

    def factors_to(self, years: float) -> tuple[str, ...]:
        """The factors that can move a payment due within `years`."""
        return self.factors[: 1 + sum(tenor < years for tenor in self.keys)]

    def rate_pct(self, years: ArrayLike) -> Floats:
        return np.asarray(np.interp(np.asarray(years, np.float64), self.tenors, self.rates_pct))

    def after(self, moves: Mapping[str, float]) -> "ZeroCurve":
        """A key tenor that `moves` lacks stays where it is."""
        tenors = sorted({*self.tenors, *self.keys})
        shifts = np.interp(tenors, self.keys, [moves.get(factor, 0.0) for factor in self.factors])
        return replace(self, tenors=tuple(tenors), rates_pct=tuple(self.rate_pct(tenors) + shifts))
