"""Who of a matched set is still at risk when one of its members has the event."""

from __future__ import annotations

import math

import numpy as np

from matchsens.core.arrays import Floats, Mask
from matchsens.core.sets import Sets
from matchsens.core.survival import time_steps


class RiskSets:
    """A two-by-two table for each set and time at which an event came with both arms at risk.

    `at_risk` and `failed` have a row for the treated, a row for controls, and a column for each
    table. Someone who leaves at the time of an event is at risk at it, unless in `leaves_first`.
    """

    def __init__(
        self, times: Floats, events: Mask, sets: Sets, leaves_first: Mask | None = None
    ) -> None:
        distinct, places = time_steps(times)
        n_places = 2 * len(distinct)
        places = 2 * places + (1 if leaves_first is None else ~leaves_first)
        # A step is one time in one set. They are in order of set, and then of time.
        keys, self._step_of_unit = np.unique(sets.codes * n_places + places, return_inverse=True)
        self._set_of_step, self._events = keys // n_places, events
        self._last_steps = np.cumsum(np.bincount(self._set_of_step)) - 1
        at_risk = np.array([self._still_there(arm) for arm in sets.arms])
        failed = np.array([np.bincount(self._step_of_unit, events & arm) for arm in sets.arms])
        self._hazards = failed.sum(axis=0) / at_risk.sum(axis=0)
        has_table = at_risk.all(axis=0) & failed.any(axis=0)
        self.at_risk, self.failed = at_risk[:, has_table], failed[:, has_table]

    def _still_there(self, members: Mask) -> Floats:
        leaving = np.bincount(self._step_of_unit, members)
        gone = leaving.cumsum()
        return np.asarray(gone[self._last_steps][self._set_of_step] - gone + leaving)

    def residuals(self) -> Floats:
        """Each unit's event, less its set's hazards up to its own time."""
        cumulative = self._hazards.cumsum()
        before_set = np.append(0, cumulative[self._last_steps[:-1]])
        exposure = cumulative - before_set[self._set_of_step]
        # The running sum leaves rounding errors, which must not tell equal scores apart.
        return np.asarray(np.round(self._events - exposure[self._step_of_unit], 8))

    def deviate(self) -> float:
        """Of the stratified log-rank test without bias. Positive if the treated fail first."""
        n, events = self.at_risk.sum(axis=0), self.failed.sum(axis=0)
        share_treated = self.at_risk[0] / n
        excess = float(self.failed[0].sum() - events @ share_treated)
        variance = float((events * (n - events) / (n - 1)) @ (share_treated * (1 - share_treated)))
        return excess / math.sqrt(variance) if variance > 0 else 0.0
