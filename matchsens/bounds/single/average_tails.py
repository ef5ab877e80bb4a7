"""Tails for the test of an average effect, for studies in which the normal one is too narrow."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr

from matchsens.bounds.base import WorstCase
from matchsens.bounds.laws.gamma_difference import Gamma, log_chance_below
from matchsens.core.arrays import Floats

Shrink = Callable[[Floats], Floats]
"""From a difference for each set to its term of the statistic, at one Gamma."""


class Tail(ABC):
    @abstractmethod
    def log_pvalue(self, normal: WorstCase, terms: Floats, shrink: Shrink) -> float:
        """`normal` is the result with a normal tail, whose statistic is the sum of `terms`."""


@dataclass(frozen=True, eq=False)
class FewEvents(Tail):
    """For matched sets. The favourable and unfavourable events are two weighted Poisson counts.

    Each gets a gamma distribution, and the unfavourable count one more event (Fay and Feuer 1997).
    For a risk ratio in equal sets, that is the exact conditional test.
    """

    usual: float | Floats
    """A set's difference if all its units have the commoner outcome."""
    steps: Floats
    """For each set, how far one more event on the unfavourable side would lower its difference."""
    chances: Floats
    """For each set, the number of units who could have that event."""

    def log_pvalue(self, normal: WorstCase, terms: Floats, shrink: Shrink) -> float:
        usual = shrink(np.full(len(terms), self.usual))
        losses = np.maximum(usual - shrink(self.usual - self.steps), 1e-100)
        extra = float(self.chances @ losses**2 / (self.chances @ losses))
        gains = _weighted_count(np.maximum(terms - usual, 0))
        costs = _weighted_count(np.maximum(usual - terms, 0))
        costs = Gamma(costs.mean + extra, costs.variance + extra**2)
        return log_chance_below(gains, costs, -float(usual.sum()))


def _weighted_count(parts: Floats) -> Gamma:
    return Gamma(float(parts.sum()), len(parts) * float(parts.var()))


@dataclass(frozen=True)
class ScoreTest(Tail):
    """For few events in strata with several of each arm, and so without bias."""

    standard_error: float
    """At the likeliest risks that the hypothesis allows."""

    def log_pvalue(self, normal: WorstCase, terms: Floats, shrink: Shrink) -> float:
        return float(log_ndtr(-normal.statistic / max(self.standard_error, 1e-300)))


@dataclass(frozen=True)
class Skewed(Tail):
    """For a statistic whose rare large values are all unfavourable.

    A study that lacks them has both too high a mean and too small a variance. So the normal
    quantile z moves out to z + skewness * (2 z^2 + 1) / 6 (Johnson 1978).
    """

    skewness: float
    """Its size, which is positive."""

    def log_pvalue(self, normal: WorstCase, terms: Floats, shrink: Shrink) -> float:
        z = normal.deviate - self.skewness / 6
        if z > 0:  # the root of that quadratic, which would turn back below zero
            z = 2 * z / (1 + math.sqrt(1 + 4 * z * self.skewness / 3))
        return float(log_ndtr(-z))


@dataclass(frozen=True)
class AtLeastNormal(Tail):
    """For a tail that counts independent events, where other things vary too."""

    tail: Tail

    def log_pvalue(self, normal: WorstCase, terms: Floats, shrink: Shrink) -> float:
        return max(self.tail.log_pvalue(normal, terms, shrink), normal.log_pvalue)
