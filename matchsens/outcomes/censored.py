"""Times to an event, some of them cut short by the end of follow-up."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from matchsens.core import papers
from matchsens.core.arguments import number
from matchsens.core.arrays import Floats, Ints, Mask
from matchsens.core.censoring_weights import CensoringWeights, WeightedKaplanMeier
from matchsens.core.sets import Sets
from matchsens.core.survival import KaplanMeier
from matchsens.errors import InputError, NoInformationError
from matchsens.outcomes import censoring, plots
from matchsens.outcomes.base import Averaged, Lines, Outcome
from matchsens.outcomes.kinds import arm_means, as_risk
from matchsens.scores.base import Region

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FEW_AT_RISK = 20
"""With fewer of an arm left at the horizon, a plain 95% interval for a risk missed 8 to 11%."""


@dataclass(frozen=True, eq=False)
class Censored(Outcome):
    """Its values are the times."""

    events: Mask
    time_name: str
    event_name: str
    horizon: float | None = None
    censoring_deviate: float = 0.0
    """In the whole study. It is positive if the treated are censored sooner."""
    censoring_weights: tuple[CensoringWeights, ...] = ()
    """If censoring is weighted for, the model of the treated and that of the controls."""

    scale = "censored"
    has_risks = True
    why_no_shift = "is a censored time"

    def default_test(self) -> str:
        return "log-rank"

    @property
    def scored(self) -> Floats:
        return np.column_stack([self.values, self.events])

    def take(self, units: Ints) -> Self:
        weights = tuple(arm.take(units) for arm in self.censoring_weights)
        values, events = self.values[units], self.events[units]
        return replace(self, values=values, events=events, censoring_weights=weights)

    @property
    def _lost(self) -> Mask:
        """Who was censored before the end of follow-up."""
        return ~self.events & (self.values < (self.horizon or np.inf))

    def checked(self, sets: Sets, covariates: Callable[[], Floats | None]) -> Censored:
        follow_up = self.values, self.events, self._lost
        outcome = replace(self, censoring_deviate=censoring.censoring_deviate(*follow_up, sets))
        if not outcome.is_unequally_censored:
            return outcome
        x = covariates()
        if x is None:
            x = censoring.strata_as_covariates(sets)
        if x is None:
            return outcome
        weights = tuple(CensoringWeights.fit(*follow_up, x, arm) for arm in sets.arms)
        return replace(outcome, censoring_weights=weights)

    @property
    def is_unequally_censored(self) -> bool:
        return abs(self.censoring_deviate) > censoring.UNEQUAL

    @property
    def safer_test(self) -> str | None:
        return "within-log-rank" if self.is_unequally_censored else None

    def until(self, horizon: Any, sets: Sets) -> Censored:
        end = number(
            "horizon", horizon, f"a positive time, in the units of {self.time_name}", 0, above=True
        )
        outcome = self._ended(end)
        outcome.check_follow_up(sets)
        if not outcome.events.any():
            raise NoInformationError(f"No event came by horizon={end:g}. Choose a later one.")
        return outcome

    def _ended(self, end: float) -> Censored:
        # A time that is the horizon but for rounding error, as 36 * (1 / 12) is 3, counts as it.
        times = np.where(np.isclose(self.values, end, rtol=1e-12, atol=0), end, self.values)
        events = self.events & (times <= end)
        return replace(self, values=np.minimum(times, end), events=events, horizon=end)

    def like(self, other: Outcome) -> Outcome:
        assert isinstance(other, Censored)
        return other if self.horizon is None else other._ended(self.horizon)

    def extreme_words(self, is_higher: bool) -> str:
        order = "earlier" if is_higher else "later"
        return f"having the {order} event ({self.event_name}) in a pair"

    def is_higher(self, first: Ints, second: Ints) -> Mask:
        """Whether its event is known to have come first."""
        times = self.values
        outlasts = (times[second] == times[first]) & ~self.events[second]
        return np.asarray(self.events[first] & ((times[second] > times[first]) | outlasts))

    def can_be_higher(self) -> Mask:
        return self.events

    def position(self, cutoff: Any) -> Any:
        raise InputError(f"cutoff= does not apply to {self.name}. To end follow-up, give horizon=.")

    @property
    def _by(self) -> str:
        return "" if self.horizon is None else f" by time {self.horizon:g} ({self.time_name})"

    @property
    def quantity(self) -> str:
        return f"the hazard of {self.event_name}{self._by.replace('by', 'up to', 1)}"

    @property
    def subject(self) -> str:
        return self.event_name + self._by

    @property
    def measures(self) -> tuple[str, ...]:
        if self.horizon is None:
            return ("hazard ratio",)
        return ("risk difference", "risk ratio", "restricted mean difference", "hazard ratio")

    @property
    def for_more_measures(self) -> str | None:
        return None if self.horizon else "For risks and the restricted mean time, give horizon=."

    def check_follow_up(self, sets: Sets) -> float:
        """The horizon, if both arms' curves are known that far."""
        if self.horizon is None:
            raise InputError(
                f"A risk of {self.event_name} needs a time by which it is counted: give horizon=, "
                f"in the units of {self.time_name}. effects() gives the hazard ratio without one."
            )
        for arm, words in zip(sets.arms, ["treated units", "controls"], strict=True):
            last = self.values[arm].max()
            if last < self.horizon and not self.events[arm & (self.values == last)].all():
                raise NoInformationError(
                    f"horizon={self.horizon:g} is beyond the follow-up of the {words}, which ends "
                    f"at {self.time_name} = {last:g}. Choose an earlier one."
                )
        return self.horizon

    def _curves(self, sets: Sets, weights: Floats | None = None) -> list[KaplanMeier]:
        """One for each arm, so that censoring may differ between them."""
        curves: list[KaplanMeier] = []
        for i, arm in enumerate(sets.arms):
            own = self.values[arm], self.events[arm], None if weights is None else weights[arm]
            if self.censoring_weights:
                curves.append(WeightedKaplanMeier(*own, self.censoring_weights[i].take(arm)))
            else:
                curves.append(KaplanMeier(*own))
        return curves

    def _at_risk(self, sets: Sets) -> list[int]:
        """In each arm, at the horizon."""
        return [int((self.values[arm] == self.horizon).sum()) for arm in sets.arms]

    def averaged(self, sets: Sets) -> Averaged:
        horizon, values = self.check_follow_up(sets), np.empty(sets.n_units)
        for arm, curve in zip(sets.arms, self._curves(sets), strict=True):
            values[arm] = curve.pseudo_risks()
        values[np.abs(values) < 1e-9] = 0  # as they are when nobody is censored early
        spared = ~self.events & (self.values == horizon)
        words = f"the risk of {self.event_name}{self._by}"
        risk = as_risk(values, words, self.events, spared, sets)
        treated, controls = (self._stands_for(arm, spared) for arm in sets.arms)
        if max(treated, controls) > 1:  # it is then a late event that may have gone unseen
            risk = replace(risk, stands_for=(treated, controls), usual=0.0, rare=1.0)
        return self._with_method(risk)

    def _stands_for(self, arm: Mask, spared: Mask) -> float:
        """How many of an arm each one at the horizon stands for, if censoring has left few."""
        n_spared, n_lost = (arm & spared).sum(), (arm & self._lost).sum()
        if n_spared >= _FEW_AT_RISK or n_lost <= n_spared:
            return 1.0
        survival = KaplanMeier(self.values[arm], self.events[arm]).survival[-1]
        return float(max(survival * arm.sum() / max(n_spared, 1), 1))

    def _with_method(self, averaged: Averaged) -> Averaged:
        if not self.censoring_weights:
            assumption = "censoring is taken to be unrelated to risk within each arm"
            return replace(averaged, papers=(papers.PSEUDO_VALUES,), assumption=assumption)
        assumption = (
            "people are weighted for censoring, which is taken to depend only on the arm and on "
            "what was matched"
        )
        return replace(averaged, papers=(papers.CENSORING_WEIGHTS,), assumption=assumption)

    def weighted_difference(self, sets: Sets, weights: Floats) -> float | None:
        if self.censoring_weights or not any(np.ptp(weights[arm]) for arm in sets.arms):
            return None
        curves = self._curves(sets, weights)
        return float(curves[1].survival[-1] - curves[0].survival[-1])

    def restricted_mean(self, sets: Sets) -> Averaged:
        horizon, values = self.check_follow_up(sets), np.empty(sets.n_units)
        for arm, curve in zip(sets.arms, self._curves(sets), strict=True):
            values[arm] = curve.pseudo_means(horizon)
        words = (
            f"the mean time without {self.event_name}, up to time {horizon:g} ({self.time_name})"
        )
        treated, controls = (int(self.events[arm].sum()) for arm in sets.arms)
        # An early event matters most, so one that has yet to be seen is put at a third of the way.
        mean = Averaged(
            values, words, counts=(treated, controls), usual=horizon, rare=horizon / 3, most=horizon
        )
        return self._with_method(mean)

    def describe(self, sets: Sets, weights: Floats) -> Lines:
        treated, controls = (self.events[arm].sum() for arm in sets.arms)
        censored = f"{self._lost.sum():,} censored" + (" earlier" if self.horizon else "")
        lines = [
            (
                "Events",
                f"{treated:,} in the treated and {controls:,} in controls{self._by}; {censored}",
            )
        ]
        if self.horizon is None:
            return lines
        at_risk = self._at_risk(sets)
        risks = arm_means(self.averaged(sets).values, sets, weights)
        means = [
            f"{mean:.4g}" for mean in arm_means(self.restricted_mean(sets).values, sets, weights)
        ]
        return [
            *lines,
            ("Still at risk", f"{at_risk[0]:,} treated and {at_risk[1]:,} controls, at that time"),
            (
                "Risk by then",
                f"{risks[0]:.1%} if treated and {risks[1]:.1%} if not, weighted by set",
            ),
            (
                "Restricted mean",
                f"{means[0]} if treated and {means[1]} if not: the mean of {self.time_name} "
                "without the event, up to then",
            ),
        ]

    def plot(self, sets: Sets, weights: Floats, region: Region | None, ax: Axes | None) -> Axes:
        title = "Kaplan-Meier curves, weighted by set"
        if self.censoring_weights:
            title += " and for censoring"
        names = title, self.time_name, self.event_name
        return plots.kaplan_meier(self._curves(sets, weights), self.values, names, sets, ax)
