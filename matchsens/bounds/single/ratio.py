"""Tests of a common odds ratio or hazard ratio. A hidden bias multiplies either by up to Gamma."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from copy import copy
from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from matchsens.bounds.base import Bound, WorstCase, normal_case
from matchsens.bounds.laws.convolution import count_moments, count_terms, log_upper_tail
from matchsens.bounds.single.separable import NormalSeparable
from matchsens.core.arrays import Floats
from matchsens.core.risk_sets import RiskSets
from matchsens.core.sets import Sets
from matchsens.errors import NoInformationError

_NEVER_BOTH_AT_RISK = "no event came while both arms of its set were at risk"


class Count(ABC):
    """The number of events in one arm, among those that could have fallen in either."""

    observed: float
    roughness = 0.0

    @abstractmethod
    def other_arm(self) -> Count: ...

    @abstractmethod
    def moments(self, log_ratio: float) -> tuple[float, float]: ...

    def log_tail(self, log_ratio: float) -> float | None:
        """The exact upper tail, if it is known."""
        return None


class EventCount(Count):
    """In two-by-two tables. Given each one's number of events, it is noncentral hypergeometric."""

    def __init__(self, people: Floats, events: Floats) -> None:
        """Each has a row for the counted arm, a row for the other, and a column for each table."""
        self._given = people, events
        table = np.array([people.sum(axis=0), people[0], events.sum(axis=0), events[0]], np.intp)
        n, m, a, counts = table[:, (table[2] > 0) & (table[2] < table[0])]
        if not len(n):
            raise NoInformationError("everyone in each set has the same outcome")
        self.observed = int((counts - np.maximum(0, m + a - n)).sum())
        self._terms = count_terms(np.array([n, m, a, np.ones_like(n)]))
        cells = np.sum([counts, m - counts, a - counts, n - m - a + counts], axis=1)
        self.roughness = float((1 / cells).sum()) if cells.all() else math.inf

    def other_arm(self) -> Count:
        people, events = self._given
        return EventCount(people[::-1], events[::-1])

    def moments(self, log_ratio: float) -> tuple[float, float]:
        return count_moments(self._terms, log_ratio)

    def log_tail(self, log_ratio: float) -> float:
        return log_upper_tail(self._terms, int(self.observed), log_ratio)


class FailureCount(Count):
    """In Cox's model, stratified by set, each event falls in an arm by its share of the hazard.

    Tied events take Efron's approximation. In untied pairs, this counts who failed first.
    """

    def __init__(self, risk_sets: RiskSets) -> None:
        """It counts the treated."""
        at_risk, failed = risk_sets.at_risk, risk_sets.failed
        if not failed.size:
            raise NoInformationError(_NEVER_BOTH_AT_RISK)
        self.observed = float(failed[0].sum())
        ties = failed.sum(axis=0).astype(np.intp)
        gone = (np.arange(ties.sum()) - (ties.cumsum() - ties).repeat(ties)) / ties.repeat(ties)
        left = at_risk.repeat(ties, axis=1) - gone * failed.repeat(ties, axis=1)
        self._log_odds, self._copies = np.unique(np.log(left[0] / left[1]), return_counts=True)

    def other_arm(self) -> Count:
        other = copy(self)
        other.observed, other._log_odds = self._copies.sum() - self.observed, -self._log_odds
        return other

    def moments(self, log_ratio: float) -> tuple[float, float]:
        ours, theirs = expit(self._log_odds + log_ratio), expit(-self._log_odds - log_ratio)
        return float(self._copies @ ours), float(self._copies @ (ours * theirs))


@dataclass(eq=False)
class RatioBound(Bound):
    """That the ratio in favour of the counted arm is at most `ratio`."""

    count: Count
    ratio: float
    alpha: float
    exact: bool

    def at(self, gamma: float) -> WorstCase:
        return self._case(math.log(self.ratio * gamma))

    def lowest_pvalue(self, gamma: float) -> float:
        return self._case(math.log(self.ratio / gamma)).pvalue

    def _case(self, log_ratio: float) -> WorstCase:
        observed = self.count.observed
        mean, variance = self.count.moments(log_ratio)
        case = normal_case(observed - mean, max(variance, 1e-300), observed, self.alpha)
        log_tail = self.count.log_tail(log_ratio) if self.exact else None
        return case if log_tail is None else case.with_tail(log_tail, self.alpha)

    def roughness(self) -> float:
        return self.count.roughness


class WithinSetsBound(RatioBound):
    """For no effect on a censored time: the Mantel-Haenszel bound over the risk sets."""

    def __init__(
        self, risk_sets: RiskSets, sets: Sets, exact: bool, side: int, alpha: float
    ) -> None:
        if not risk_sets.failed.size:
            raise NoInformationError(_NEVER_BOTH_AT_RISK)
        count = EventCount(risk_sets.at_risk[::side], risk_sets.failed[::side])
        super().__init__(count, 1.0, alpha, exact)
        self._risk_sets, self._sets, self._side = risk_sets, sets, side

    def pattern(self, gamma: float) -> tuple[Floats, Floats]:
        """The bias that most raises the statistic's mean, if who is censored stays as it is.

        Each table has its own worst case, so beyond pairs no one bias reaches the bound.
        """
        scores = self._side * self._risk_sets.residuals()
        return NormalSeparable(scores, self._sets, self.alpha).pattern(gamma)
