"""Constant conditional correlation (Bollerslev 1990)."""

from collections.abc import Sequence
from dataclasses import dataclass

from numpy.typing import ArrayLike

from riskcore.arrays import Floats, frozen
from riskcore.correlation.matrices import unit_diagonal
from riskcore.correlation.target import checked_shocks, estimate_target


@dataclass(frozen=True, eq=False)
class CccFit:
    """`correlation` is (assets, assets) and positive definite; `notes` say what was adjusted."""

    correlation: Floats
    notes: tuple[str, ...]


def fit_ccc(z: ArrayLike, *, shrink_above: int = 25, names: Sequence[str] | None = None) -> CccFit:
    """z'z/T rescaled to a unit diagonal, for standardised residuals `z` of (days, assets).

    It is shrunk above `shrink_above` assets. `names` label the columns in the notes.
    """
    target = estimate_target(checked_shocks(z), shrink_above, names)
    return CccFit(frozen(unit_diagonal(target.matrix)), target.notes)
