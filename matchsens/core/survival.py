"""The Kaplan-Meier estimate, and its pseudo-values."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from matchsens.core.arrays import Floats, Ints, Mask


def time_steps(times: Floats) -> tuple[Floats, Ints]:
    """The distinct times, and each unit's place among them. Rounding error breaks no tie."""
    distinct, places = np.unique(times, return_inverse=True)
    is_new = np.diff(distinct, prepend=-np.inf) > 1e-12 * distinct
    return distinct[is_new], (np.cumsum(is_new) - 1)[places]


class KaplanMeier:
    """Each array has a value for each distinct time. One censored at a time is at risk at it."""

    def __init__(self, times: Floats, events: Mask, weights: Floats | None = None) -> None:
        self.times, self._places = time_steps(times)
        self._events = events
        self.at_risk, failed = self._count(weights)
        self.hazard = np.minimum(failed / self.at_risk, 1)
        self.survival = np.cumprod(1 - self.hazard)

    def _count(self, weights: Floats | None) -> tuple[Floats, Floats]:
        """At each time, those at risk and those who have the event."""
        failing = self._events if weights is None else self._events * weights
        at_risk = np.bincount(self._places, weights)[::-1].cumsum()[::-1]
        return at_risk, np.bincount(self._places, failing)

    @cached_property
    def survival_before(self) -> Floats:
        return np.append(1.0, self.survival[:-1])

    def residuals(self, weights: Floats) -> Floats:
        """Each unit's weighted event, less the weighted hazard that it was exposed to."""
        exposure = np.cumsum(weights * self.hazard)
        return np.asarray(self._events * weights[self._places] - exposure[self._places])

    def pseudo_risks(self) -> Floats:
        """Of an event by the last time."""
        return 1 - self._pseudo(self.survival[-1], np.full(len(self.times), self.survival[-1]))

    def pseudo_means(self, horizon: float) -> Floats:
        """Of the time without the event, up to a horizon that is not before the last time."""
        areas = self.survival * np.diff(self.times, append=horizon)
        return self._pseudo(self.times[0] + areas.sum(), areas[::-1].cumsum()[::-1])

    def _pseudo(self, estimate: float, later: Floats) -> Floats:
        """The infinitesimal jackknife: the estimate plus n times its derivative in a unit's weight.

        `later` is the part of the estimate that has each time's 1 - hazard as a factor.
        """
        survivors = np.maximum(self.at_risk * (1 - self.hazard), 0.5)  # with none, `later` is 0
        return estimate - len(self._places) * self.residuals(later / survivors)
