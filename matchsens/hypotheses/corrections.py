"""Which tail the test of an average effect takes, where the normal one would be too narrow.

The choice is made once for an outcome, so it is the same for every effect tried and every Gamma.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np

from matchsens.bounds.laws.risk_variance import RiskTables
from matchsens.bounds.laws.skewness import skewness_of_sum
from matchsens.bounds.single.average import contrasts
from matchsens.bounds.single.average_tails import AtLeastNormal, FewEvents, ScoreTest, Skewed, Tail
from matchsens.core import papers
from matchsens.core.arrays import Floats
from matchsens.core.sets import Sets
from matchsens.outcomes.base import Averaged

FEW_EVENTS = 15
"""With fewer in an arm, one end of a normal 95% interval missed in up to 10% of studies."""
_FEWEST_SETS = 5
"""The tail for matched sets takes its variance from their spread, which fewer hardly show."""
_SKEWED = 0.2
"""Of the estimate. Below this, a normal 95% interval covers about 94% or more."""


class Removal(NamedTuple):
    """The effect under a hypothesis: a ratio or a difference, which may differ by set."""

    ratio: float = 1.0
    difference: float | Floats = 0.0

    def of(self, treated: Any) -> Any:
        """A treated outcome without that effect."""
        return treated / self.ratio - self.difference


class Correction(ABC):
    label: ClassVar[str]
    """It follows the bound's name."""
    paper: ClassVar[str]
    suits_few_sets: ClassVar[bool]
    """Whether it keeps its level however few sets are informative."""

    @abstractmethod
    def tail(self, removal: Removal, side: int) -> Tail | None:
        """For the test that the effect is above `removal` (side 1) or below it (side -1)."""

    @property
    @abstractmethod
    def remark(self) -> str:
        """What a summary says of it, as a sentence with no full stop."""


def choose_correction(averaged: Averaged, sets: Sets, weights: Floats) -> Correction | None:
    """`weights` are those of the sets in the average."""
    if averaged.counts is None:
        skewness = _skewness(averaged.values, sets, weights)
        return _ForSkewness(skewness) if abs(skewness) > _SKEWED else None
    if min(averaged.counts) >= FEW_EVENTS and max(averaged.stands_for) == 1:
        return None
    are_matched = sets.assigned.has_lone_units and len(sets) >= _FEWEST_SETS
    kind = _FewInSets if are_matched else _FewInStrata
    return kind(averaged, sets, weights)


@dataclass(frozen=True, eq=False)
class _ForFewEvents(Correction):
    averaged: Averaged
    sets: Sets
    weights: Floats

    label = "allowing for few events"
    suits_few_sets = True
    method: ClassVar[str]

    @property
    def remark(self) -> str:
        few = f"fewer than {FEW_EVENTS} people with the rarer outcome"
        if max(self.averaged.stands_for) > 1:
            few = "few people still at risk at the horizon"
        return f"Where an arm has {few}, those intervals {self.method}"

    @cached_property
    def _people(self) -> list[Floats]:
        """How many each set has in each arm."""
        sets, clusters = self.sets.assigned, self.sets.clusters
        return [sets.sum(arm * (1 if clusters is None else clusters.sizes)) for arm in sets.arms]


class _FewInSets(_ForFewEvents):
    paper = papers.FEW_EVENTS
    method = "take a tail for small counts"

    def tail(self, removal: Removal, side: int) -> Tail:
        usual, rare = self.averaged.usual, self.averaged.rare
        # The unfavourable event is one in the treated (arm 0) or one in the controls (arm 1).
        arm = 0 if side * (rare - usual) < 0 else 1
        step = abs(rare - usual) * self.averaged.stands_for[arm]
        if arm == 0:
            step /= removal.ratio
        people = self._people[arm]
        tail = FewEvents(side * (removal.of(usual) - usual), step / people, people)
        return tail if self.sets.clusters is None else AtLeastNormal(tail)


class _FewInStrata(_ForFewEvents):
    paper = papers.SCORE_INTERVALS
    method = "are score intervals"

    def tail(self, removal: Removal, side: int) -> Tail:
        most = self.averaged.most
        error = most * self._tables.standard_error(removal.ratio, removal.difference / most)
        # A lone unit's set can be tested under bias too, which only the normal tail allows for.
        is_all = self._is_binary and not self.sets.assigned.has_lone_units
        return ScoreTest(error) if is_all else AtLeastNormal(ScoreTest(error))

    @cached_property
    def _shares(self) -> Floats:
        """Each unit's or cluster's value, on the scale of a risk."""
        return self.sets.gather(self.averaged.values) / self.averaged.most

    @cached_property
    def _is_binary(self) -> bool:
        """Censoring, clusters and times all give other values, whose spread is only estimated."""
        return bool(np.allclose(self._shares * (1 - self._shares), 0, atol=1e-9))

    @cached_property
    def _tables(self) -> RiskTables:
        sets = self.sets.assigned
        sizes = np.array([sets.sum(arm) for arm in sets.arms], dtype=float)
        risks = np.array([sets.sum(self._shares * arm) for arm in sets.arms]) / sizes
        effective = sizes / [[self._dispersion(0)], [self._dispersion(1)]]
        return RiskTables(risks.clip(0, 1), effective, self.weights)

    def _dispersion(self, arm: int) -> float:
        """An arm's variance over that of a binary outcome with the same mean.

        One event that has yet to be seen is added, so that an arm with none has a value too.
        """
        averaged, shares = self.averaged, self._shares[self.sets.assigned.arms[arm]]
        step = abs(averaged.rare - averaged.usual) / averaged.most * averaged.stands_for[arm]
        step *= len(shares) / self._people[arm].sum()  # it is one person's, in a cluster of several
        mean = float(np.clip(shares.mean(), 0, 1))
        binomial = len(shares) * mean * (1 - mean)
        return float((len(shares) * shares.var() + step**2) / (binomial + step))


@dataclass(frozen=True)
class _ForSkewness(Correction):
    skewness: float

    label = "allowing for skewness"
    paper = papers.SKEWED_MEANS
    suits_few_sets = False

    def tail(self, removal: Removal, side: int) -> Tail | None:
        """On the other side a normal tail is already too wide, and is kept."""
        return Skewed(abs(self.skewness)) if side * self.skewness < 0 else None

    @property
    def remark(self) -> str:
        return (
            "A few extreme values could move a mean a long way, so its interval is extended "
            "towards them"
        )


def _skewness(values: Floats, sets: Sets, weights: Floats) -> float:
    """Of the estimate, if the outcomes without the estimated effect were assigned at random.

    That draws on both arms, since a small arm seldom shows its own long tail.
    """
    assigned = sets.assigned
    if assigned.are_pairs:  # a difference then only changes its sign
        return 0.0
    scores = contrasts(sets.gather(values), assigned)
    estimate = np.average(assigned.sum_lone(scores), weights=weights)
    scores -= estimate * contrasts(assigned.treated.astype(float), assigned)
    return skewness_of_sum(scores * assigned.spread(weights), assigned, assigned.minority)
