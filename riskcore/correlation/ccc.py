"""Constant conditional correlation (Bollerslev 1990)."""

from collections.abc import Sequence
from dataclasses import dataclass

from numpy.typing import ArrayLike

from riskcore.arrays import Floats, frozen
from riskcore.correlation.matrices import unit_diagonal
from riskcore.correlation.target import checked_shocks, estimate_target


@dataclass(frozen=True, eq=False)
class CccFit:
    """A positive definite `correlation`, (assets, assets), and `notes` on what was adjusted."""

    correlation: Floats
    notes: tuple[str, ...]


def fit_ccc(z: ArrayLike, *, shrink_above: int = 25, names: Sequence[str] | None = None) -> CccFit:
    """The correlation of standardised residuals `z`, (days, assets): z'z/T with a unit diagonal.

    It is shrunk above `shrink_above` assets. `names` label the columns in the notes.
    """
    target = estimate_target(checked_shocks(z), shrink_above, names)
    return CccFit(frozen(unit_diagonal(target.matrix)), target.notes)
