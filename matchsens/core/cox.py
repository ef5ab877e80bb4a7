"""Cox's regression, for each person's predicted hazard.

It is written here because statsmodels' loops over the distinct times, which takes minutes in a
registry. Ties take Breslow's rule.
"""

from __future__ import annotations

import numpy as np

from matchsens.core.arrays import Floats, Mask
from matchsens.core.survival import time_steps

# A normal prior with a standard deviation of 2, for the log hazard ratio of one standard deviation
# of a covariate. That is weak beside a few events, and keeps a separated or collinear fit finite.
_PENALTY = 1 / 2**2
_MOST_STEPS, _CONVERGED = 50, 1e-9
"""Newton's method usually takes about five."""


class Cox:
    """Someone who leaves at the time of an event is at risk at it, unless in `leaves_first`."""

    def __init__(self, times: Floats, events: Mask, x: Floats, leaves_first: Mask) -> None:
        x = x[:, np.ptp(x, axis=0) > 0]
        self._x, self._events = (x - x.mean(axis=0)) / x.std(axis=0), events
        distinct, places = time_steps(times)
        ranks, self._places = np.unique(2 * places + ~leaves_first, return_inverse=True)
        self._times = distinct[ranks // 2]
        self._failed = np.bincount(self._places, events)
        self.slopes = self._fit()
        """For one standard deviation of each covariate that varies."""
        self.risks = np.exp(self._x @ self.slopes)
        """Each unit's hazard, over that at the mean of the covariates."""

    def cumulative_hazard(self, times: Floats) -> Floats:
        """Breslow's estimate at the mean of the covariates, up to and including these times."""
        steps = self._failed / self._at_risk(self.risks)
        return np.append(0, steps.cumsum())[np.searchsorted(self._times, times, side="right")]

    def _at_risk(self, values: Floats) -> Floats:
        """At each time, the sum over those who are still there."""
        return np.bincount(self._places, values)[::-1].cumsum()[::-1]

    def _log_likelihood(self, slopes: Floats) -> float:
        linear = self._x @ slopes
        linear -= linear.max()  # which cancels, and cannot overflow
        totals = np.maximum(self._at_risk(np.exp(linear)), 1e-300)
        partial = linear @ self._events - self._failed @ np.log(totals)
        return float(partial - _PENALTY * slopes @ slopes / 2)

    def _newton_step(self, slopes: Floats) -> Floats:
        x, risks = self._x, np.exp(self._x @ slopes)
        totals = self._at_risk(risks)
        expected = risks * (self._failed / totals).cumsum()[self._places]
        means = np.array([self._at_risk(risks * column) for column in x.T]) / totals
        gradient = (self._events - expected) @ x - _PENALTY * slopes
        information = (x.T * expected) @ x - (means * self._failed) @ means.T
        return np.linalg.solve(information + _PENALTY * np.eye(len(slopes)), gradient)

    def _fit(self) -> Floats:
        slopes = np.zeros(self._x.shape[1])
        for _ in range(_MOST_STEPS if len(slopes) else 0):
            step, reached = self._newton_step(slopes), self._log_likelihood(slopes)
            while np.abs(step).max() > _CONVERGED and self._log_likelihood(slopes + step) < reached:
                step /= 2
            slopes += step
            if np.abs(step).max() <= _CONVERGED:
                break
        return slopes
