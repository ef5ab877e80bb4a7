"""The one question that every bound answers: what is the worst case at this Gamma?"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import log_ndtr, ndtri, ndtri_exp

from matchsens.bounds.roots import first_zero
from matchsens.core.arrays import Floats
from matchsens.core.sets import Sets
from matchsens.errors import InputError, NoInformationError


@dataclass(frozen=True, eq=False)
class WorstCase:
    """A test's result under the least favourable hidden bias of one size."""

    deviate: float
    log_pvalue: float
    margin: float
    """Distance from the rejection boundary, on the scale of a deviate. Root finders follow it."""
    statistic: float = math.nan
    expectation: float = math.nan
    variance: float = math.nan
    critical_value: float = math.nan
    weights: Floats | None = None
    """With several statistics, the weight of each; negative for its lower tail."""
    gap: float = 0.0
    optimal: bool = True
    program: Any = None
    """If there is one, its `model` is the solved Pyomo model behind the deviate."""
    correlation: float = math.nan
    """The lowest between two statistics, if the critical value depends on it."""
    correlation_proven: bool = True

    @property
    def pvalue(self) -> float:
        return settled(math.exp(self.log_pvalue))

    def mirrored(self) -> WorstCase:
        """The same case, reported for the scores before they were negated."""
        return replace(self, statistic=0 - self.statistic, expectation=0 - self.expectation)

    def with_tail(self, log_pvalue: float, alpha: float) -> WorstCase:
        """The same deviate, with a p-value that was found in another way."""
        margin = margin_of(log_pvalue, alpha)
        return replace(self, log_pvalue=log_pvalue, margin=margin, critical_value=math.nan)


def settled(pvalue: float) -> float:
    """Without its last digits, so that an exact p-value of 1/20 equals a level of 0.05."""
    return float(f"{pvalue:.13g}")


def margin_of(log_pvalue: float, alpha: float) -> float:
    """The margin of a p-value that does not come from one normal deviate."""
    return float(ndtri(alpha) - ndtri_exp(min(max(log_pvalue, -1e300), -1e-16)))


def normal_case(
    excess: float, variance: float, statistic: float, alpha: float, unit: float = 1.0
) -> WorstCase:
    """From the statistic's excess over its mean, and its variance, both in multiples of `unit`."""
    deviate, critical = excess / math.sqrt(variance), -float(ndtri(alpha))
    return WorstCase(
        deviate,
        float(log_ndtr(-deviate)),
        deviate - critical,
        statistic,
        statistic - excess * unit,
        variance * unit * unit,
        critical_value=critical,
    )


class Bound(ABC):
    """A test of one hypothesis at level `alpha`, at any Gamma."""

    alpha: float
    tolerance: float = 1e-11
    """The relative precision to which a sensitivity value is worth solving."""

    @abstractmethod
    def at(self, gamma: float) -> WorstCase: ...

    def pattern(self, gamma: float) -> tuple[Floats, Floats]:
        """Each unit's score, and its chance of treatment in the worst case."""
        raise InputError("This method bounds the p-value without finding one worst case.")

    def rejects(self, gamma: float) -> bool:
        """The decision alone, which some bounds can reach sooner."""
        return self.at(gamma).pvalue <= self.alpha

    def margin(self, gamma: float) -> float:
        """That of `at` where the test rejects. Elsewhere, any quicker negative one will do."""
        return self.at(gamma).margin

    def understated(self, gamma: float) -> WorstCase | None:
        """A margin no larger and a p-value no smaller than `at` gives, if such are much cheaper."""
        return None

    def decisions(self, gammas: Sequence[float]) -> list[bool]:
        """`rejects` at each of these Gammas, which rise."""
        return [self.rejects(gamma) for gamma in gammas]

    def break_even(self) -> float:
        """The Gamma at which the worst-case mean reaches the statistic.

        In a very large study, that is the design sensitivity.
        """
        return first_zero(lambda gamma: self.at(gamma).deviate)

    def full_model(self, gamma: float) -> Any:
        """The optimisation as one Pyomo model, if there is one."""
        return None

    def lowest_pvalue(self, gamma: float) -> float:
        """The p-value under the most favourable bias, where that is defined."""
        return math.nan

    def roughness(self) -> float:
        """How few terms a normal tail rests on, or 0 if there is no such tail to doubt."""
        return 0.0

    def notes(self) -> list[str]:
        """What a summary must say about how the p-values were found."""
        return []


class SumBound(Bound):
    """A one-sided bound for the sum of the treated units' scores."""

    def __init__(self, scores: Floats, sets: Sets, alpha: float) -> None:
        self.scores, self.sets, self.alpha = scores, sets, alpha
        centred = sets.centre(scores)
        largest = float(np.abs(centred).max())
        if largest == 0:
            raise NoInformationError("everyone in each set has the same score")
        self.unit = math.ldexp(0.5, math.frexp(largest)[1])
        # Centred, near 1 in size so that squares cannot overflow, and negated where the controls
        # are the smaller arm, which is then the one that is drawn.
        self.oriented = centred / self.unit
        self.observed = float(self.oriented @ sets.treated)
        if sets.signs.min() < 0:
            self.oriented *= sets.spread(sets.signs)
        self.statistic = float(scores @ sets.treated)

    def summed(self, gamma: float) -> Floats:
        """The scores whose sum over the smaller arms is tested, in internal units."""
        return self.oriented

    def roughness(self) -> float:
        """1/a + 1/b + 1/c + 1/d, in the table of the two arms against high and low scores.

        A cell's count is its effective one, (sum x)^2 / sum x^2, so an outlier makes it about 1.
        """
        scores = self.oriented
        cells = 2 * self.sets.lone.view(np.int8) + (scores > 0).view(np.int8)
        sums, squares = np.bincount(cells, scores, 4), np.bincount(cells, scores * scores, 4)
        return float((squares / sums**2).sum()) if (np.abs(sums) > 1e-100).all() else math.inf

    def set_variances(self, gamma: float) -> Floats:
        """Each set's worst-case variance, in internal units. Overlapping groups need it."""
        raise NotImplementedError

    def _normal(self, excess: float, variance: float, statistic: float) -> WorstCase:
        """The normal approximation, from an excess and a variance in internal units."""
        return normal_case(excess, variance, statistic, self.alpha, self.unit)
