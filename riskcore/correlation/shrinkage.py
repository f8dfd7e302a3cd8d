"""Nonlinear shrinkage of a large sample correlation matrix."""

import numpy as np
from scipy.optimize import isotonic_regression

from riskcore.arrays import Floats
from riskcore.correlation.matrices import unit_diagonal

MIN_EIGENVALUE = 1e-7  # of a correlation matrix: below it, one series is a mix of the others
FOLDS = 5


def shrunk_correlation(z: Floats) -> Floats:
    """Keep the sample's eigenvectors, and give each the variance that it has out of sample.

    Noise spreads sample eigenvalues, so that the smallest promise hedges that do not exist. Each
    fifth of the days is held out in turn and projected on the eigenvectors of the rest; the
    variances found, made to rise with rank, replace the eigenvalues. A closed-form estimator of
    the same quantity collapsed when days and assets were about equal in number; this does not.
    """
    scaled = z / np.linalg.norm(z, axis=0)
    sample = scaled.T @ scaled
    variances = np.zeros(len(sample))
    for held_out in np.array_split(scaled, FOLDS):
        values, vectors = np.linalg.eigh(sample - held_out.T @ held_out)
        variances += _pool_unseen(((held_out @ vectors) ** 2).sum(axis=0), values)

    values, vectors = np.linalg.eigh(sample)
    shrunk = _pool_unseen(isotonic_regression(variances).x, values)
    half = vectors * np.sqrt(np.maximum(shrunk, MIN_EIGENVALUE))
    return unit_diagonal(half @ half.T)


def _pool_unseen(variances: Floats, eigenvalues: Floats) -> Floats:
    """Eigenvectors with a zero eigenvalue are an arbitrary basis, so they share one variance."""
    is_unseen = eigenvalues <= MIN_EIGENVALUE
    if not is_unseen.any():
        return variances
    return np.where(is_unseen, variances[is_unseen].mean(), variances)
