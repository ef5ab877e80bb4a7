"""The sensitivity value: the first Gamma at which a bound stops rejecting."""

import math
from collections.abc import Callable

from scipy.optimize import brentq

from matchsens._arguments import MAX_GAMMA
from matchsens.bounds.base import WorstCase

_LONGEST_STEP = math.log(3)


def sensitivity_value(
    at: Callable[[float], WorstCase], alpha: float, tolerance: float = 1e-11
) -> float:
    """1 if the test does not reject without bias, and infinity if no Gamma overturns it.

    The test rejects at the value returned, also where the bound jumps past alpha.
    """
    margins: dict[float, float] = {}

    def margin(log_gamma: float) -> float:
        if log_gamma not in margins:
            case = at(math.exp(log_gamma))
            size = max(abs(case.margin), 1e-300)
            margins[log_gamma] = size if case.pvalue <= alpha else -size
        return margins[log_gamma]

    if margin(0.0) < 0:
        return 1.0
    # Walk up in short steps, so that the root found is the first.
    low, high, top = 0.0, 0.5, math.log(MAX_GAMMA) - 1e-12
    while margin(high) > 0:
        if high == top:
            return math.inf
        fall = (margin(low) - margin(high)) / (high - low)
        step = 1.2 * margin(high) / fall + 0.01 if fall > 0 else _LONGEST_STEP
        low, high = high, min(high + min(step, _LONGEST_STEP), top)
    root = brentq(margin, low, high, xtol=tolerance)
    return math.exp(max(x for x, m in margins.items() if m > 0 and x <= root + 4 * tolerance))
