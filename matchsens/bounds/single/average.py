"""The bound for an average effect (Fogarty 2020, 2023), which lets effects vary between people."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from matchsens.bounds.base import Bound, WorstCase, normal_case
from matchsens.bounds.single.average_tails import Tail
from matchsens.core.arrays import Floats
from matchsens.core.sets import Sets
from matchsens.errors import InputError, NoInformationError

NO_BOUND = (
    "An average effect has no bound under hidden bias where a stratum has several of each arm, so "
    "it is given only at Gamma = 1. For one, match within the strata first."
)


def contrasts(values: Floats, sets: Sets) -> Floats:
    """Scores whose sum over a set's smaller arm is its treated-minus-control difference."""
    n, m = sets.sizes, sets.minority
    return np.asarray(sets.centre(values) * sets.spread(sets.signs * n / (m * (n - m))))


@dataclass(eq=False)
class AverageBound(Bound):
    """That the weighted mean of the sets' effects is at most zero."""

    scores: Floats
    """The `contrasts` of the outcomes, once the hypothesised effect is removed."""
    sets: Sets
    weights: Floats
    alpha: float
    tilted: bool
    tail: Tail | None = None
    """In place of the normal one."""

    def __post_init__(self) -> None:
        largest = max(float(self.scores.max()), -float(self.scores.min()))
        if largest == 0:
            raise NoInformationError("the outcome is the same for everyone in each set")
        self._unit = 1.0
        if not 1e-50 < largest < 1e50:  # their squares would not fit in floating point
            self.scores, self._unit = self.scores / largest, largest
        self._differences = self.sets.sum_lone(self.scores)

    def _factors(self, gamma: float) -> tuple[Floats, Floats]:
        return _factors(self.sets, self.weights, gamma, self.tilted)

    def at(self, gamma: float) -> WorstCase:
        if gamma > 1 and not self.sets.has_lone_units:
            raise InputError(NO_BOUND)
        factors = self._factors(gamma)
        terms = _shrink(self._differences, *factors)
        # Either variance alone is too small in some studies: the first when the terms are skewed,
        # and the second when effects vary.
        if self.sets.has_lone_units:
            variances = [_between_sets(terms), self._within_sets(gamma, *factors)]
        else:
            variances = self._stratified()
        total = float(terms.sum())
        case = normal_case(
            total, max(*variances, 1e-300), total * self._unit, self.alpha, self._unit
        )
        if self.tail is None:
            return case

        def shrink(differences: Floats) -> Floats:
            return _shrink(differences / self._unit, *factors)

        return case.with_tail(self.tail.log_pvalue(case, terms, shrink), self.alpha)

    @property
    def rises_with_gamma(self) -> bool:
        """Whether the p-value is known never to fall. In pairs, all sets shrink alike."""
        return not self.sets.has_lone_units or (self.sets.are_pairs and self.tail is None)

    def _within_sets(self, gamma: float, above: Floats, below: Floats) -> float:
        """The variance of the terms if the units with a positive score have odds Gamma."""
        if self.sets.are_pairs:  # the same in fewer steps: a term is one of two values
            gaps = self._differences * (above + below)
            return gamma / (1 + gamma) ** 2 * float(gaps @ gaps)
        n_positive, positive_sum, positive_squares, negative_squares = self._by_sign
        odds = self.sets.sizes + (gamma - 1) * n_positive
        # The scores are centred, so the negative ones sum to minus the positive ones.
        mean = (gamma * above - below) * positive_sum / odds
        second = (gamma * above**2 * positive_squares + below**2 * negative_squares) / odds
        return float((second - mean**2).sum())

    @cached_property
    def _by_sign(self) -> list[Floats]:
        """Sums in each set, which do not depend on Gamma."""
        positive, negative = np.maximum(self.scores, 0), np.minimum(self.scores, 0)
        return [self.sets.sum(x) for x in (positive > 0, positive, positive**2, negative**2)]

    def _stratified(self) -> list[float]:
        """Without bias: Neyman's variance, and that of a random assignment."""
        sets, scores = self.sets, self.scores
        n, m = sets.sizes, sets.minority
        scale, squares, lone_squares = (
            m * (n - m) / n,
            sets.sum(scores**2),
            sets.sum_lone(scores**2),
        )
        inside = lone_squares - self._differences**2 / m
        outside = squares - lone_squares - self._differences**2 / (n - m)
        neyman = scale**2 * (
            inside / m / np.maximum(m - 1, 1) + outside / (n - m) / np.maximum(n - m - 1, 1)
        )
        # One unit shows no spread, but its set's squared difference has a mean at least as large.
        neyman = np.where(m > 1, neyman, self._differences**2)
        return [float(self.weights**2 @ v) for v in (neyman, scale * squares / (n - 1))]

    def pattern(self, gamma: float) -> tuple[Floats, Floats]:
        sets, odds = self.sets, np.where(self.scores > 0, gamma, 1.0)
        drawn = odds * sets.spread(sets.minority / sets.sum(odds))
        terms = _shrink(self.scores, *map(sets.spread, self._factors(gamma)))
        return sets.treated_scores(terms * self._unit), sets.treatment_chances(drawn)


def average_excess(
    differences: Floats, sets: Sets, weights: Floats, gamma: float, tilted: bool
) -> float:
    """A quick stand-in for the deviate, which has its sign and so gives the same estimates."""
    terms = _shrink(differences, *_factors(sets, weights, gamma, tilted))
    terms /= max(terms.max(), -terms.min()) or 1
    return float(terms.sum() / math.sqrt(terms @ terms or 1))


def _factors(sets: Sets, weights: Floats, gamma: float, tilted: bool) -> tuple[Floats, Floats]:
    """For each set, what multiplies a positive difference, and what a negative one.

    Dividing by the least favourable chance leaves a mean of at most the set's effect.
    """
    if tilted:
        return weights * (2 / (gamma + 1)), weights * (2 * gamma / (gamma + 1))
    # Sets are in order of size. Where all have one size, a number is quicker than an array.
    n = sets.sizes if sets.sizes[0] < sets.sizes[-1] else sets.sizes[0]
    return weights * ((gamma + n - 1) / (n * gamma)), weights * ((1 + (n - 1) * gamma) / n)


def _shrink(differences: Floats, above: Floats, below: Floats) -> Floats:
    return np.asarray(differences * np.where(differences > 0, above, below))


def _between_sets(terms: Floats) -> float:
    return len(terms) * float(terms.var(ddof=1)) if len(terms) > 1 else 0.0
