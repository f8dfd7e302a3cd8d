"""What a rebalanced book must respect. Weights are fractions of NAV."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from riskcore.arrays import Floats

TOLERANCE = 1e-7
TURNOVER = "max_turnover"


@dataclass(frozen=True)
class Bound:
    """The weights in columns `members` sum to between `lowest` and `highest`.

    `name` is how a conflict is reported. Bounds that come from one setting share it.
    """

    name: str
    members: tuple[int, ...]
    lowest: float = -np.inf
    highest: float = np.inf


@dataclass(frozen=True)
class Constraints:
    """Bounds on weights, and a cap on turnover: half the sum of the absolute changes in weight."""

    bounds: tuple[Bound, ...] = ()
    max_turnover: float | None = None

    @property
    def names(self) -> list[str]:
        names = list(dict.fromkeys(bound.name for bound in self.bounds))
        return names if self.max_turnover is None else [*names, TURNOVER]

    @cached_property
    def lowest(self) -> Floats:
        return np.array([bound.lowest for bound in self.bounds], dtype=np.float64)

    @cached_property
    def highest(self) -> Floats:
        return np.array([bound.highest for bound in self.bounds], dtype=np.float64)

    def membership(self, holdings: int) -> sparse.csr_array:
        """A (bounds, holdings) matrix, with a one for each member of a bound."""
        columns = np.array([each for bound in self.bounds for each in bound.members], dtype=int)
        starts = np.cumsum([0, *(len(bound.members) for bound in self.bounds)])
        shape = (len(self.bounds), holdings)
        return sparse.csr_array((np.ones(len(columns)), columns, starts), shape=shape)

    def only(self, names: Collection[str]) -> "Constraints":
        return replace(
            self,
            bounds=tuple(bound for bound in self.bounds if bound.name in names),
            max_turnover=self.max_turnover if TURNOVER in names else None,
        )

    def broken_by(self, weights: Floats, current: Floats) -> tuple[str, ...]:
        """The names of the constraints that a move from `current` to `weights` does not meet."""
        sums = self.membership(len(weights)) @ weights
        outside = np.maximum(self.lowest - sums, sums - self.highest) > TOLERANCE
        names = [self.bounds[row].name for row in np.flatnonzero(outside)]
        cap = self.max_turnover
        if cap is not None and turnover(weights, current) > cap + TOLERANCE:
            names.append(TURNOVER)
        return tuple(dict.fromkeys(names))


def turnover(weights: Floats, current: Floats) -> float:
    return float(np.abs(weights - current).sum() / 2)
