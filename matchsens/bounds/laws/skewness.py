"""The skewness of a sum of scores, when the units are drawn at random within their sets."""

import numpy as np

from matchsens.core.arrays import Floats, Ints
from matchsens.core.sets import Sets


def skewness_of_sum(centred: Floats, sets: Sets, drawn: Ints) -> float:
    """`centred` sums to zero in each set, and `drawn` is the size of each set's sample."""
    if not centred.any():
        return 0.0
    centred = centred / np.abs(centred).max()
    n = sets.sizes.astype(float)
    share = drawn * (n - drawn) / (n * (n - 1))
    variance = share @ sets.sum(centred**2)
    third_moment = (share * (n - 2 * drawn) / np.maximum(n - 2, 1)) @ sets.sum(centred**2 * centred)
    return float(third_moment / variance**1.5)
