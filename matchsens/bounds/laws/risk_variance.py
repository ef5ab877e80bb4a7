"""The standard error of a weighted comparison of risks in strata, if a null hypothesis holds.

The statistic is the sum over strata of weight * ((treated risk - difference) / ratio - control
risk). A score test takes its variance at the likeliest risks that the hypothesis allows, and not
at the observed ones (Miettinen and Nurminen 1985). So an arm with no event still has a variance.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from matchsens.core.arrays import Floats

# The Lagrange multiplier is sinh of a number within this. Beyond it, every risk is 0 or 1.
_REACH = 60.0


@dataclass(frozen=True, eq=False)
class RiskTables:
    """`risks` and `sizes` have a row for the treated and one for controls, by stratum."""

    risks: Floats
    sizes: Floats
    weights: Floats

    def standard_error(self, ratio: float = 1.0, difference: float | Floats = 0.0) -> float:
        """Give a ratio or a difference. In one table, this is Miettinen and Nurminen's.

        With several strata it is the larger of two. To take the effect as the same in each is
        wrong if it varies. To fix only its average leaves small strata with too little variance.
        """
        if ratio < 1:  # with the arms exchanged, no coefficient can overflow
            exchanged = RiskTables(self.risks[::-1], self.sizes[::-1], self.weights)
            return exchanged.standard_error(1 / ratio) / ratio
        coefficients = np.array([self.weights / ratio, -self.weights])
        differences = np.broadcast_to(np.clip(difference, -1, 1), self.weights.shape)
        common = self._with_differences(differences) if ratio == 1 else self._with_ratio(ratio)
        totals = self.sizes.sum(axis=0)
        # N / (N - 1) makes the test of no effect that of Mantel and Haenszel.
        unbiasing = totals / np.maximum(totals - 1, 1)
        variance = self._variances(coefficients, common) @ unbiasing
        if len(self.weights) == 1:
            return math.sqrt(variance)
        average = self._with_sum(coefficients, float(self.weights @ differences))
        return math.sqrt(max(variance, self._variances(coefficients, average).sum()))

    def _variances(self, coefficients: Floats, risks: Floats) -> Floats:
        risks = risks.clip(0, 1)
        return np.asarray((coefficients**2 * risks * (1 - risks) / self.sizes).sum(axis=0))

    def _with_ratio(self, ratio: float) -> Floats:
        """The likeliest risks with this ratio in each stratum: the smaller root of a quadratic."""
        n_treated, n_controls = self.sizes
        treated_events, control_events = self.sizes * self.risks
        events = treated_events + control_events
        middle = n_treated + control_events + (treated_events + n_controls) / ratio
        discriminant = middle**2 - 4 * (n_treated + n_controls) * events / ratio
        treated = 2 * events / (middle + np.sqrt(np.maximum(discriminant, 0)))
        return np.array([treated, treated / ratio])

    def _with_differences(self, differences: Floats) -> Floats:
        """The likeliest risks with these differences: the middle root of a cubic."""
        total = self.sizes.sum(axis=0)
        pooled = (self.sizes * self.risks).sum(axis=0) / total
        control_share = self.sizes[1] / total
        control_events = control_share * self.risks[1]
        # The control risk p solves p^3 + a p^2 + b p + c = 0.
        a = (1 + control_share) * differences - 1 - pooled
        b = (control_share * differences - 1 - 2 * control_events) * differences + pooled
        c = control_events * differences * (1 - differences)
        radius = np.sqrt(np.maximum(a**2 / 9 - b / 3, 1e-30))
        cosine = (a * b / 6 - a**3 / 27 - c / 2) / radius**3
        angle = (np.arccos(cosine.clip(-1, 1)) - 2 * math.pi) / 3
        control = 2 * radius * np.cos(angle) - a / 3
        return np.array([control + differences, control])

    def _with_sum(self, coefficients: Floats, target: float) -> Floats:
        """The likeliest risks whose sum with these coefficients is `target`."""
        pulls = coefficients / self.sizes / np.abs(coefficients).max()

        def excess(place: float) -> float:
            return float((coefficients * self._pulled(math.sinh(place) * pulls)).sum()) - target

        if not excess(-_REACH) > 0 > excess(_REACH):  # only risks of 0 and 1 could give it
            return np.zeros_like(self.risks)
        return self._pulled(math.sinh(brentq(excess, -_REACH, _REACH, xtol=1e-12)) * pulls)

    def _pulled(self, pull: Floats) -> Floats:
        """The p between 0 and 1 at which observed - p = pull * p * (1 - p)."""
        # A negative pull raises the risk as a positive one lowers its complement.
        observed = np.where(pull > 0, self.risks, 1 - self.risks)
        size = np.abs(pull)
        root = np.sqrt((size - 1) ** 2 + 4 * size * (1 - observed))
        lowered = 2 * observed / (1 + size + root)
        return np.where(pull > 0, lowered, 1 - lowered)
