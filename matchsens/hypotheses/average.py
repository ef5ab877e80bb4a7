"""Effects on average, which may differ from one person to the next."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from matchsens.bounds.base import Bound
from matchsens.bounds.methods import Method
from matchsens.bounds.nested import Nested
from matchsens.bounds.single.average import NO_BOUND, AverageBound, average_excess, contrasts
from matchsens.bounds.single.average_tails import Tail
from matchsens.bounds.wrapped import for_units
from matchsens.core import papers
from matchsens.core.arrays import Floats
from matchsens.errors import InputError
from matchsens.hypotheses.base import RELATIONS, VERBS, OwnBound, Ratio
from matchsens.hypotheses.corrections import Correction, Removal, choose_correction
from matchsens.outcomes.base import Averaged
from matchsens.outcomes.censored import Censored


@dataclass(frozen=True, eq=False)
class Average(OwnBound):
    """A difference in means or in risks."""

    over: str = "treated"
    is_corrected: bool = True
    """False keeps the normal tail, however few or skewed the outcomes."""

    effect = "additive"
    has_accurate_tail = False
    varies = True

    @cached_property
    def averaged(self) -> Averaged:
        return self.described.averaged(self.sets)

    def check(self) -> None:
        _ = self.averaged  # which refuses an outcome that has no mean

    def remove(self, tau: float) -> Floats:
        values = self.averaged.values
        return np.where(self.sets.treated, self._removal(tau).of(values), values)

    @cached_property
    def scores(self) -> Floats:
        return self.sets.centre(self.remove(self.tau))

    @property
    def why_no_bias(self) -> str | None:
        return None if self.sets.assigned.has_lone_units else NO_BOUND

    @cached_property
    def _set_weights(self) -> Floats:
        sets = self.sets.assigned
        return (sets.n_treated if self.over == "treated" else sets.sizes).astype(float)

    def _contrasts_of(self, values: Floats) -> Floats:
        return contrasts(self.sets.gather(values), self.sets.assigned)

    def _arm_means_of(self, values: Floats) -> list[Floats]:
        """In each set, of the treated and of the controls."""
        sets, values = self.sets.assigned, self.sets.gather(values)
        return [sets.sum(values * arm) / sets.sum(arm) for arm in sets.arms]

    # The contrasts are linear in the outcomes, so a search need not find them again for each tau.

    @cached_property
    def _parts(self) -> tuple[Floats, Floats]:
        return self._contrasts_of(self.averaged.values), self._contrasts_of(self._doses)

    @property
    def _doses(self) -> Floats:
        """What tau is the effect of one unit of."""
        return self.sets.treated.astype(float)

    def _contrasts(self, tau: float) -> Floats:
        return self._parts[0] - tau * self._parts[1]

    def _removal(self, tau: float) -> Removal:
        return Removal(difference=tau)

    def beyond(self, method: Method, tau: float, side: int, alpha: float) -> Bound:
        scores = self._contrasts(tau)
        bound = AverageBound(
            scores if side > 0 else -scores,
            self.sets.assigned,
            self._set_weights,
            alpha,
            self.is_tilted(method),
            self._tail(tau, side),
        )
        return for_units(bound if bound.rises_with_gamma else Nested(bound), self.sets)

    def _tail(self, tau: float, side: int) -> Tail | None:
        return None if self.correction is None else self.correction.tail(self._removal(tau), side)

    @cached_property
    def _arm_means(self) -> list[Floats]:
        return self._arm_means_of(self.averaged.values)

    def _differences(self, tau: float) -> Floats:
        """Each set's, between its arms, without an effect of `tau`."""
        treated, controls = self._arm_means
        return np.asarray(self._removal(tau).of(treated) - controls)

    def excess(self, method: Method, tau: float, side: int, gamma: float) -> float:
        differences, sets = side * self._differences(tau), self.sets.assigned
        return average_excess(differences, sets, self._set_weights, gamma, self.is_tilted(method))

    def is_tilted(self, method: Method) -> bool:
        return method.tilts and not method.variants

    @property
    def _needs_correction(self) -> bool:
        return self.is_corrected

    @cached_property
    def correction(self) -> Correction | None:
        if not self._needs_correction:
            return None
        return choose_correction(self.averaged, self.sets, self._set_weights)

    @property
    def _sizes(self) -> Floats:
        return self.averaged.values

    def rounded(self, tau: float) -> float:
        return float(np.clip(super().rounded(tau), -self.averaged.most, self.averaged.most))

    @property
    def measure(self) -> str:
        return "risk difference" if self.averaged.is_risk else "mean difference"

    @property
    def test(self) -> str:
        return self.measure

    @property
    def people(self) -> str:
        """Under bias, the treated people's own effect can differ from that of their sets."""
        sets, has_clusters = self.sets.assigned, self.sets.clusters is not None
        everyone = "all clusters" if has_clusters else "everyone"
        if self.over != "treated" or len(sets) == 1:
            return everyone
        if np.ptp(sets.n_treated / sets.sizes) == 0:
            return f"{everyone} in the sets"
        return f"{everyone} in the sets, each set weighted by its number of treated"

    @property
    def size_words(self) -> str:
        return f"the {self.measure} for {self.described.subject}, on average over {self.people},"

    def bound_words(self, method: Method) -> str:
        kind = "tilted" if self.is_tilted(method) else "conventional"
        tail = self.correction.label if self.correction else "normal approximation"
        return f"{kind} bound for an average effect, {tail}"

    def cites(self) -> list[str]:
        cited = [papers.AVERAGE_PAIRS if self.sets.are_pairs else papers.AVERAGE_SETS]
        cited += self.averaged.papers
        return [*cited, self.correction.paper] if self.correction else cited

    def null_words(self) -> str:
        change = "does not change" if self.tau == self.none else self.does()
        size = "" if self.tau == self.none else f" by {self.tau:g}"
        return f"{change} {self.averaged.words}{size}, on average over {self.people}"

    def does(self) -> str:
        return "changes"

    def alternative_words(self, side: str) -> str:
        if self.tau == self.none:
            return f"{VERBS[side]} {self.averaged.words}, on average over {self.people}"
        return f"has a {self.measure} {RELATIONS[side]} {self.tau:g} for {self.described.subject}"


class AverageRatio(Ratio, Average):
    """A ratio of means or of risks."""

    effect = "multiplicative"
    reach = 27.0

    def check(self) -> None:
        values = self.averaged.values
        if self.averaged.is_risk:
            return
        if values.min() < 0 or not all(values[arm].any() for arm in self.sets.arms):
            raise InputError(
                f"A ratio of means needs an outcome that is never negative, and not 0 throughout "
                f"an arm. {self.outcome.name!r} runs from {values.min():g} to {values.max():g}."
            )

    @cached_property
    def _parts(self) -> tuple[Floats, Floats]:
        values = self.averaged.values
        return self._contrasts_of(values), self._contrasts_of(values * self.sets.treated)

    def _contrasts(self, tau: float) -> Floats:
        if 0.01 < tau < 100:
            return self._parts[0] - (1 - 1 / tau) * self._parts[1]
        return self._contrasts_of(self.remove(tau))  # the difference would lose its digits

    def _removal(self, tau: float) -> Removal:
        return Removal(ratio=tau)

    @property
    def _needs_correction(self) -> bool:
        """With no event in an arm, the normal tail is the same for every ratio."""
        return self.is_corrected or not all(self.averaged.values[a].any() for a in self.sets.arms)

    @property
    def measure(self) -> str:
        return "risk ratio" if self.averaged.is_risk else "mean ratio"

    def does(self) -> str:
        return "multiplies"


class RestrictedMean(Average):
    @cached_property
    def averaged(self) -> Averaged:
        assert isinstance(self.outcome, Censored)
        return self.outcome.restricted_mean(self.sets)

    @property
    def measure(self) -> str:
        return "restricted mean difference"


AVERAGES: dict[str, type[Average]] = {"additive": Average, "multiplicative": AverageRatio}
