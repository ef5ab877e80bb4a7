"""The worst tail of a tiny study exactly, from every draw under every choice of cuts.

The worst bias favours the highest few units of each set (Rosenbaum and Krieger 1990), and the set's
cut says how many. It may fall between tied units.
"""

from __future__ import annotations

import math

import numpy as np

from matchsens.bounds.laws.draws import every_draw
from matchsens.bounds.laws.saddlepoint import DrawnSum
from matchsens.core.arrays import Floats, Ints

# Keeps the log of an underflow finite.
_TINY = 1e-300


class EveryCut:
    def __init__(self, law: DrawnSum) -> None:
        sums = np.zeros(1)
        self._counts: list[Ints] = []
        for index in np.flatnonzero(law.varied).tolist():
            scores = np.sort(law.scores[law.sets.units_of(index)])[::-1]
            draws = every_draw(len(scores), law.sets.minority[index])
            sums = np.add.outer(scores[draws].sum(axis=1), sums).ravel()
            # For each cut and draw, the number of drawn units that are favoured.
            self._counts.append(np.sum(draws < np.arange(1, len(scores))[:, None, None], axis=2))
        self._in_tail = (sums >= law.least_in_tail).astype(float)

    def __call__(self, log_gamma: float) -> float:
        """The log of the largest tail. A negative `log_gamma` gives the smallest."""
        # The first set's draw changes fastest. Each product averages over the last axis, which has
        # one set's draws, and adds a first axis for its cuts.
        tails = self._in_tail
        for counts in self._counts:
            tails = _chances(log_gamma * counts) @ tails.reshape(-1, counts.shape[1]).T
        tail = tails.max() if log_gamma > 0 else tails.min()
        return min(math.log(max(tail, _TINY)), 0.0)


def _chances(log_odds: Floats) -> Floats:
    odds = np.exp(log_odds - log_odds.max(axis=1, keepdims=True))
    return np.asarray(odds / odds.sum(axis=1, keepdims=True))
