"""Small operations on symmetric positive definite matrices, one at a time or stacked."""

import numpy as np

from riskcore.arrays import Floats


def unit_diagonal(matrix: Floats) -> Floats:
    """The correlation diag(Q)^(−½)·Q·diag(Q)^(−½), with ones exactly on the diagonal."""
    scale = np.sqrt(np.diagonal(matrix, axis1=-2, axis2=-1))
    correlation = matrix / (scale[..., :, None] * scale[..., None, :])
    diagonal = np.arange(matrix.shape[-1])
    correlation[..., diagonal, diagonal] = 1.0
    return correlation


def symmetric_power(matrix: Floats, power: float) -> Floats:
    """The matrix power V·Λ^power·V'. Unlike a Cholesky factor, it ignores the columns' order."""
    values, vectors = np.linalg.eigh(matrix)
    values = np.maximum(values, np.finfo(np.float64).eps * values[..., -1:])
    return (vectors * values[..., None, :] ** power) @ np.swapaxes(vectors, -1, -2)
