"""The Kaplan-Meier estimate with censoring weights (Robins and Finkelstein 2000).

At each time, a unit that is still followed counts as one over its chance of being so. Only the
ratios of those weights matter. So the estimate stays between 0 and 1, and where the weights cannot
stand for everyone, the hazard of those who remain is used for all.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from matchsens.core.arrays import Floats, Ints, Mask
from matchsens.core.cox import Cox
from matchsens.core.survival import KaplanMeier

LEAST_CHANCE = 0.005
"""A smaller chance of being followed is raised to this, which keeps every weight finite. Under
heavy, selective losses, 0.02 left twice the bias, and 0.001 changed nothing."""
_PERIODS = 30
"""Weights change only between periods, since changing them at every time is quadratic work. Each
holds a thirtieth of those who left, which is fine enough that more periods change little."""


@dataclass(frozen=True, eq=False)
class CensoringWeights:
    """In period k, a unit's chance of still being followed is exp(-risk * hazards[k])."""

    risks: Floats
    hazards: Floats
    ends: Floats
    """The last time of each period but the final one."""

    @classmethod
    def fit(cls, times: Floats, events: Mask, lost: Mask, x: Floats, arm: Mask) -> CensoringWeights:
        """By Cox's model of being `lost` in one arm. The units of the other get a risk of zero."""
        risks, left = np.zeros(len(times)), times[lost & arm]
        if not len(left):
            return cls(risks, np.zeros(1), left)
        model = Cox(times[arm], lost[arm], x[arm], leaves_first=events[arm])
        risks[arm] = model.risks
        shares = np.linspace(0, 1, _PERIODS + 1)[1:]
        ends = np.unique(np.quantile(left, shares, method="inverted_cdf"))
        at_start = np.append(0, model.cumulative_hazard(ends))
        before_end = model.cumulative_hazard(np.append(np.nextafter(ends, -np.inf), np.inf))
        return cls(risks, (at_start + before_end) / 2, ends)

    def take(self, units: Ints | Mask) -> CensoringWeights:
        return replace(self, risks=self.risks[units])

    def share_hardly_followed(self) -> float:
        """Of the units, those whose chance of being followed to the end is below the least."""
        return float(np.mean(self.risks * self.hazards[-1] > -math.log(LEAST_CHANCE)))


class WeightedKaplanMeier(KaplanMeier):
    def __init__(
        self, times: Floats, events: Mask, weights: Floats | None, censoring: CensoringWeights
    ) -> None:
        self._censoring = censoring
        super().__init__(times, events, weights)

    def _periods(self) -> Iterator[tuple[int, int, Ints, Floats]]:
        """Each one's first and next place in `times`, the units who reach it, and their weights."""
        censoring, units = self._censoring, np.arange(len(self._places))
        starts = np.append(0, np.searchsorted(self.times, censoring.ends, side="right"))
        stops = np.append(starts[1:], len(self.times))
        for start, stop, hazard in zip(starts, stops, censoring.hazards, strict=True):
            if start < stop:
                units = units[self._places[units] >= start]
                log_weights = np.minimum(censoring.risks[units] * hazard, -math.log(LEAST_CHANCE))
                yield start, stop, units, np.exp(log_weights)

    def _count(self, weights: Floats | None) -> tuple[Floats, Floats]:
        at_risk, failed = np.zeros((2, len(self.times)))
        for start, stop, units, own in self._periods():
            whole = own if weights is None else own * weights[units]
            # Those who outlast the period share one further place, which is then dropped.
            places, size = np.minimum(self._places[units], stop) - start, stop - start
            at_risk[start:stop] = np.bincount(places, whole, size + 1)[::-1].cumsum()[::-1][:size]
            failed[start:stop] = np.bincount(places, whole * self._events[units], size + 1)[:size]
        return at_risk, failed

    def residuals(self, weights: Floats) -> Floats:
        exposure = np.append(0, np.cumsum(weights * self.hazard))
        found = np.zeros(len(self._places))
        for start, stop, units, own in self._periods():
            places = self._places[units]
            event = self._events[units] * (places < stop) * weights[places]
            found[units] += own * (event - exposure[np.minimum(places + 1, stop)] + exposure[start])
        return found
