"""Array types, and the read-only copies that frozen results hold."""

from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Bools: TypeAlias = NDArray[np.bool_]
Dates: TypeAlias = NDArray[np.datetime64]


def frozen(values: ArrayLike) -> Floats:
    """A read-only float copy, so that the caller's array is neither shared nor locked."""
    array = np.array(values, dtype=np.float64, order="C")
    array.flags.writeable = False
    return array


def ratio_or_zero(values: Floats, scale: Floats) -> Floats:
    """Zero where the scale is: what cannot move has no shocks."""
    return values / np.where(scale > 0, scale, np.inf)
