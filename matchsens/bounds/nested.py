"""A bound at Gamma covers every smaller bias too, so its p-value is the largest over those."""

from __future__ import annotations

import math
from collections.abc import Sequence

from scipy.optimize import minimize_scalar

from matchsens.bounds.base import Bound, WorstCase
from matchsens.bounds.wrapped import Wrapped
from matchsens.core.arrays import Floats

# Values of log Gamma. A set's term changes fastest near 0, and hardly at all beyond the last.
_GRID = (0.0, 0.1, 0.25, 0.5, 0.9, 1.4, 2.0, 3.0, 4.5, 7.0)
_NEARBY = 1e-6
"""In log Gamma. A step this short shows a slope, and is still far above rounding error."""


class Nested(Wrapped):
    """For a studentised bound, whose variance can fall faster than its statistic."""

    def __init__(self, bound: Bound) -> None:
        super().__init__(bound)
        self._cases: dict[float, WorstCase] = {}

    def _plain(self, gamma: float) -> WorstCase:
        if gamma not in self._cases:
            self._cases[gamma] = self.bound.at(gamma)
        return self._cases[gamma]

    def at(self, gamma: float) -> WorstCase:
        return self._plain(self._worst_gamma(gamma))

    def margin(self, gamma: float) -> float:
        plain = self._plain(gamma).margin
        return plain if plain < 0 else self.at(gamma).margin

    def rejects(self, gamma: float) -> bool:
        return self._plain(gamma).pvalue <= self.alpha and self.at(gamma).pvalue <= self.alpha

    def decisions(self, gammas: Sequence[float]) -> list[bool]:
        return [self.rejects(gamma) for gamma in gammas]

    def pattern(self, gamma: float) -> tuple[Floats, Floats]:
        return self.bound.pattern(self._worst_gamma(gamma))

    def _worst_gamma(self, gamma: float) -> float:
        """The Gamma, up to this one, at which the evidence is weakest."""
        end = math.log(gamma)
        if end <= 2 * _NEARBY or self._has_clearly_fallen(gamma):
            return gamma
        places = [place for place in _GRID if place < end - 2 * _NEARBY] + [end - _NEARBY, end]
        evidence = [self._evidence(place) for place in places]
        lowest = evidence.index(min(evidence))
        if evidence[-1] <= evidence[lowest]:
            return gamma
        if lowest == 0 and self._evidence(_NEARBY) >= evidence[0]:
            return 1.0
        around = places[max(lowest - 1, 0)], places[lowest + 1]
        found = minimize_scalar(self._evidence, bounds=around, options={"xatol": 1e-9})
        return math.exp(found.x if found.fun < evidence[lowest] else places[lowest])

    def _evidence(self, log_gamma: float) -> float:
        return -self._plain(math.exp(log_gamma)).log_pvalue

    def _has_clearly_fallen(self, gamma: float) -> bool:
        """Whether the statistic has lost more than its standard error can, a factor of Gamma.

        The statistic is concave in 1 / Gamma, so the same then holds from any Gamma between. That
        spares a large study the search.
        """
        return 0 < gamma * self._plain(gamma).statistic < self._plain(1.0).statistic
