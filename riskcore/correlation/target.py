"""The long-run matrix Q̄ that CCC and DCC share, valid whatever the shocks look like."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from riskcore.arrays import Floats, Ints, frozen
from riskcore.correlation.matrices import unit_diagonal
from riskcore.correlation.shrinkage import MIN_EIGENVALUE, shrunk_correlation
from riskcore.errors import DataError

MIN_DAYS = 10
MIN_DAYS_PER_ASSET = 4
CONSTANT_RANGE = 1e-8
IDENTICAL_GAP = 1e-6
"""Series whose correlation is this close to ±1 count as one, and are given that correlation."""


@dataclass(frozen=True, eq=False)
class Target:
    """Q̄, and the `distinct` columns that vary and repeat no other, in an order set by the data."""

    matrix: Floats
    distinct: Ints
    is_shrunk: bool
    notes: tuple[str, ...]


def checked_shocks(z: ArrayLike, min_days: int = MIN_DAYS) -> Floats:
    """A read-only copy of standardised residuals, (days, assets)."""
    shocks = frozen(z)
    if shocks.ndim != 2 or shocks.shape[1] == 0:
        raise DataError(
            f"Standardised residuals must be a (days, assets) table, not of shape {shocks.shape}. "
            "Give each asset a column."
        )
    if len(shocks) < min_days:
        raise DataError(
            f"Correlations need at least {min_days} days, and there are {len(shocks)}. "
            "Supply a longer history."
        )
    if not np.isfinite(shocks).all():
        day, column = np.argwhere(~np.isfinite(shocks))[0]
        raise DataError(
            f"The standardised residual in row {day}, column {column} is {shocks[day, column]}. "
            "Fill or remove that day."
        )
    return shocks


def estimate_target(z: Floats, shrink_above: int, names: Sequence[str] | None = None) -> Target:
    """Q̄ = z'z/T, its correlations shrunk when the assets are many or the days few."""
    days, assets = z.shape
    labels = _labels(names, assets)
    is_constant = np.ptp(z, axis=0) < CONSTANT_RANGE
    notes = [
        f"{labels[column]} never varies, so it is taken to be uncorrelated with the rest."
        for column in np.flatnonzero(is_constant).tolist()
    ]
    order = np.lexsort((z.sum(axis=0), np.abs(z).sum(axis=0)))
    varying = order[~is_constant[order]]
    matrix = np.eye(assets)
    if len(varying) == 0:
        return Target(frozen(matrix), varying, False, tuple(notes))

    shocks = z[:, varying]
    moments = shocks.T @ shocks / days
    sample = unit_diagonal(moments)
    original = np.argmax(np.abs(sample) > 1 - IDENTICAL_GAP, axis=1)
    kept, source = np.unique(original, return_inverse=True)
    notes += [
        f"{labels[varying[copy]]} moves identically with {labels[varying[first]]}, "
        "so the two count once in the fit."
        for copy, first in enumerate(original)
        if copy != first
    ]

    correlation = sample[np.ix_(kept, kept)]
    reason = _reason_to_shrink(correlation, days, shrink_above)
    if reason:
        correlation = shrunk_correlation(shocks[:, kept])
        notes.append(f"Long-run correlations are shrunk nonlinearly, because {reason}.")
    if len(kept) < len(varying):
        signs = np.sign(sample[np.arange(len(varying)), original])
        correlation = _with_copies(correlation, source, signs)

    scale = np.sqrt(np.diag(moments))
    matrix[np.ix_(varying, varying)] = correlation * np.outer(scale, scale)
    return Target(frozen(matrix), varying[kept], bool(reason), tuple(notes))


def _labels(names: Sequence[str] | None, assets: int) -> Sequence[str]:
    if names is None:
        return [f"Column {column}" for column in range(assets)]
    if len(names) != assets:
        raise DataError(f"There are {len(names)} names for {assets} columns. Give one for each.")
    return names


def _reason_to_shrink(correlation: Floats, days: int, shrink_above: int) -> str | None:
    size = len(correlation)
    if size > days:
        return f"there are more assets ({size}) than days ({days})"
    if size > shrink_above:
        return f"there are {size} distinct series, more than {shrink_above}"
    if size * MIN_DAYS_PER_ASSET > days:
        return f"{days} days are few for {size} series"
    if np.linalg.eigvalsh(correlation)[0] <= MIN_EIGENVALUE:
        return "one series is a combination of the others"
    return None


def _with_copies(correlation: Floats, source: Ints, signs: Floats) -> Floats:
    """Repeat rows and columns, leaving each copy just enough of its own to stay invertible."""
    repeated = correlation[np.ix_(source, source)] * np.outer(signs, signs)
    return (1 - IDENTICAL_GAP) * repeated + IDENTICAL_GAP * np.eye(len(source))
