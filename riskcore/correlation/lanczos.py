"""R^(−½)·z from products with R alone, for many matrices at once."""

from collections.abc import Callable

import numpy as np

from riskcore.arrays import Floats
from riskcore.correlation.matrices import symmetric_power

TOLERANCE = 2e-5
"""The limit on the relative residual of R·x = z, which converges more slowly than the root does."""

EXHAUSTED = 1e-11
USUAL_STEPS = 64


def inverse_root_times(multiply: Callable[[Floats], Floats], vectors: Floats) -> Floats:
    """Rₜ^(−½)·vₜ for `vectors` of (days, 1, n), where `multiply` gives each day's Rₜ·vₜ.

    Lanczos builds an orthonormal basis V in which R is a small tridiagonal T, and then
    R^(−½)·v ≈ |v|·V·T^(−½)·e₁. It is exact after n steps, and usually done in a few dozen.
    """
    days, _, n = vectors.shape
    basis = np.empty((days, min(n, USUAL_STEPS), n))
    length, current = _normalised(vectors)
    diagonal: list[Floats] = []
    beside: list[Floats] = []
    residual, carried = np.ones(days), np.zeros(days)
    for step in range(n):
        if step == basis.shape[1]:
            basis = np.concatenate([basis, np.empty_like(basis)], axis=1)
        basis[:, step : step + 1] = current
        known = basis[:, : step + 1]
        product = multiply(current)
        # A day whose basis is complete has a zero vector here; a one keeps its T invertible.
        rayleigh = np.where(current.any(axis=(1, 2)), (product * current).sum(axis=(1, 2)), 1.0)
        diagonal.append(rayleigh)
        product -= rayleigh[:, None, None] * current
        if step:
            product -= beside[-1][:, None, None] * basis[:, step - 1 : step]
        product -= (product @ known.swapaxes(1, 2)) @ known
        norm, current = _normalised(product)

        pivot = rayleigh - carried
        residual *= norm / pivot
        carried = norm**2 / pivot
        if residual.max() < TOLERANCE or step == n - 1:
            break
        beside.append(norm)
    coordinates = symmetric_power(_tridiagonal(diagonal, beside), -0.5)[:, :1]
    return length[:, None, None] * (coordinates @ known)


def _normalised(vectors: Floats) -> tuple[Floats, Floats]:
    """Lengths and directions; both are zero for a vector that is only rounding error."""
    norm = np.linalg.norm(vectors, axis=(1, 2))
    norm[norm < EXHAUSTED] = 0.0
    return norm, vectors / np.where(norm > 0, norm, np.inf)[:, None, None]


def _tridiagonal(diagonal: list[Floats], beside: list[Floats]) -> Floats:
    matrices = np.zeros((len(diagonal[0]), len(diagonal), len(diagonal)))
    for index, values in enumerate(diagonal):
        matrices[:, index, index] = values
    for index, values in enumerate(beside):
        matrices[:, index + 1, index] = matrices[:, index, index + 1] = values
    return matrices
