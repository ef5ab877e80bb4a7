"""An odds ratio or a hazard ratio that is the same in every set."""

from __future__ import annotations

from abc import abstractmethod
from functools import cached_property

import numpy as np

from matchsens.bounds.base import Bound
from matchsens.bounds.methods import Method
from matchsens.bounds.single.ratio import Count, EventCount, FailureCount, RatioBound
from matchsens.core import papers
from matchsens.core.arrays import Floats
from matchsens.core.risk_sets import RiskSets
from matchsens.errors import InputError
from matchsens.hypotheses.base import RELATIONS, Hypothesis, OwnBound, Ratio
from matchsens.outcomes.censored import Censored


class CommonRatio(Ratio, OwnBound):
    reach = 27.0

    @abstractmethod
    def _treated_count(self) -> Count: ...

    @cached_property
    def _counts(self) -> dict[int, Count]:
        treated = self._treated_count()
        return {1: treated, -1: treated.other_arm()}

    def remove(self, tau: float) -> Floats:
        """The outcomes stay as they are, since the ratio changes the chances of treatment."""
        return self.outcome.scored

    def beyond(self, method: Method, tau: float, side: int, alpha: float) -> Bound:
        return RatioBound(self._counts[side], tau**side, alpha, not method.normal_tail)

    @property
    def size_words(self) -> str:
        return f"the {self.measure} for {self.described.subject}, if it is the same in every set,"

    def does(self) -> str:
        return f"has a common {self.measure} of {self.tau:g} for {self.described.subject}"

    def alternative_words(self, side: str) -> str:
        if self.tau == self.none:
            return super().alternative_words(side)
        size = f"{RELATIONS[side]} {self.tau:g}"
        return f"has a common {self.measure} {size} for {self.described.subject}"


class OddsRatio(CommonRatio):
    effect = "odds-ratio"
    accepts = "a positive odds ratio"

    @property
    def measure(self) -> str:
        return "odds ratio"

    def check(self) -> None:
        if self.sets.clusters is not None:
            raise InputError(
                "An odds ratio takes people to be treated one by one, so it has no bound with "
                "cluster=. effects() gives the risk difference and the risk ratio."
            )
        if not self.described.is_event:
            raise InputError(
                f'effect="odds-ratio" needs a binary outcome or cutoff=, and {self.outcome.name!r} '
                f"{self.outcome.why_no_shift or 'is a measurement'}."
            )

    @property
    def why_not_summed(self) -> str | None:
        """A ratio of 1 is no effect, which any test and method can take."""
        if self.tau != self.none:
            return "an odds ratio other than 1"
        return f"the {self.test} test" if self.score.conditions else None

    def bound(self, method: Method, alpha: float, alternative: str) -> Bound:
        if self.tau == self.none:
            return Hypothesis.bound(self, method, alpha, alternative)
        if method.tilts or not self.score.counts_events:
            raise InputError(
                "An odds ratio other than 1 is tested by the Mantel-Haenszel test, without "
                "tilting. Leave out test= and method=."
            )
        return super().bound(method, alpha, alternative)

    def _treated_count(self) -> Count:
        sets, events = self.sets, self.described.values
        people = np.array([sets.n_treated, sets.sizes - sets.n_treated])
        return EventCount(people, np.array([sets.sum(events * arm) for arm in sets.arms]))


class HazardRatio(CommonRatio):
    effect = "hazard-ratio"
    has_accurate_tail = False

    @property
    def measure(self) -> str:
        return "hazard ratio"

    def check(self) -> None:
        """It is made only for censored times."""

    def cites(self) -> list[str]:
        return [papers.COX]

    def _treated_count(self) -> Count:
        assert isinstance(self.outcome, Censored)
        return FailureCount(RiskSets(self.outcome.values, self.outcome.events, self.sets))
