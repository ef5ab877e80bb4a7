"""The effect of a unit of treatment received, when the arms differ only in encouragement.

Rosenbaum (1996) for an effect that is the same for everyone; Fogarty (2023) for the effect ratio.
"""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from matchsens.bounds.base import Bound
from matchsens.bounds.combine.alternatives import each_side, sided
from matchsens.bounds.methods import METHODS, Method
from matchsens.bounds.single.average_tails import AtLeastNormal, Tail
from matchsens.core import papers
from matchsens.core.arrays import Floats
from matchsens.errors import NoInformationError
from matchsens.hypotheses.average import Average
from matchsens.hypotheses.base import Hypothesis
from matchsens.hypotheses.constant import Additive
from matchsens.hypotheses.corrections import Removal
from matchsens.hypotheses.scan import Circle

_MOST_LISTED = 500
"""Pairs, for each two of which the effects that change a rank are listed."""


class Instrumented(Hypothesis):
    """What both kinds share. `alternative` is about the outcomes of the encouraged."""

    @property
    def _doses(self) -> Floats:
        assert self.received is not None
        return self.received.values

    @property
    def dose_name(self) -> str:
        assert self.received is not None
        return self.received.name

    def remove(self, tau: float) -> Floats:
        return self._sizes - tau * self._doses

    @cached_property
    def _dose_step(self) -> float:
        distances = np.abs(self.sets.centre(self._doses))
        return float(np.median(distances[distances > 0]))

    @cached_property
    def _step(self) -> float:
        distances = np.abs(self.sets.centre(self._sizes))
        typical = float(np.median(distances[distances > 0])) if distances.any() else 1.0
        return typical / self._dose_step

    @property
    def reach(self) -> float:
        return 1e6 * max(float(np.ptp(self._sizes)) / (self._step * self._dose_step), 1)

    def rounded(self, tau: float) -> float:
        return Hypothesis.rounded(self, tau)  # a ratio of risks' differences can pass 1

    @cached_property
    def circle(self) -> Circle:
        """Centred where the outcomes say least about the doses, so that the test turns evenly."""
        y, x = self.sets.centre(self._sizes), self.sets.centre(self._doses)
        varied = np.abs(x) >= self._dose_step
        centre = float(np.median(y[varied] / x[varied]))
        rest = np.abs(y - centre * x)
        rest = rest[rest > 1e-9 * self._step * self._dose_step]
        scale = float(np.median(rest)) / self._dose_step if len(rest) else self._step
        circle = Circle(centre, scale, self.sets.assigned.n_units > 2 * _MOST_LISTED)
        has_jumps = self.rescores and self.adjuster is None and self.sets.sizes.max() == 2
        if has_jumps and len(self.sets) <= _MOST_LISTED:
            return circle.with_jumps(_ratios(self.sets.first(y), self.sets.first(x)))
        return circle

    @property
    def per_unit(self) -> str:
        return f"per unit of {self.dose_name}"

    @property
    def axis_words(self) -> str:
        name = self.described.subject if self.varies else self.outcome.name
        return f"Effect on {name} {self.per_unit}"

    def alternative_words(self, side: str) -> str:
        """Whether the effect is above or below tau would also turn on the dose's direction."""
        words = replace(self, tau=self.none)._plain_alternative(side)
        if self.tau == self.none:
            return words
        return f"{words}, even after an effect of {self.tau:g} {self.per_unit} is taken away"

    def _plain_alternative(self, side: str) -> str:
        return super().alternative_words(side)

    def cites(self) -> list[str]:
        return [*super().cites(), papers.INSTRUMENT]


class ConstantPerUnit(Instrumented, Additive):
    @cached_property
    def direction(self) -> int:
        """Where encouragement lowers the dose, a larger effect lowers the encouraged's outcomes."""
        far = self.tau_at(self.reach)
        low, high = (self._lean(tau) for tau in (-far, far))
        return 1 if low >= high else -1

    def _lean(self, tau: float) -> float:
        try:
            scores = self.scored(tau)
            return sided(METHODS["separable"], scores, self.sets, 0.5, "greater").at(1).deviate
        except NoInformationError:
            return 0.0

    def does(self) -> str:
        return (
            f"changes everyone's {self.outcome.name} by {self.tau:g} {self.per_unit} that it adds"
        )

    @property
    def size_words(self) -> str:
        return f"the effect on {self.outcome.name} {self.per_unit}, if it is the same for everyone,"


class EffectRatio(Instrumented, Average):
    """The average effect of encouragement on the outcome, over its average effect on the dose."""

    @cached_property
    def _dose_differences(self) -> Floats:
        treated, controls = self._arm_means_of(self._doses)
        return treated - controls

    @cached_property
    def direction(self) -> int:
        return 1 if self._set_weights @ self._dose_differences >= 0 else -1

    def _differences(self, tau: float) -> Floats:
        return super()._differences(0) - tau * self._dose_differences

    def bound(self, method: Method, alpha: float, alternative: str) -> Bound:
        return each_side(partial(super().beyond, method, self.tau), alpha, alternative)

    def beyond(self, method: Method, tau: float, side: int, alpha: float) -> Bound:
        return super().beyond(method, tau, side * self.direction, alpha)

    def excess(self, method: Method, tau: float, side: int, gamma: float) -> float:
        return super().excess(method, tau, side * self.direction, gamma)

    def _tail(self, tau: float, side: int) -> Tail | None:
        if self.correction is None:
            return None
        tail = self.correction.tail(Removal(difference=tau * self._dose_differences), side)
        return None if tail is None else AtLeastNormal(tail)  # the doses vary too

    @property
    def measure(self) -> str:
        return "effect ratio"

    def null_words(self) -> str:
        if self.tau == self.none:
            return super().null_words()
        return f"changes {self.averaged.words} by {self.tau:g} {self.per_unit}, on average"


def _ratios(y: Floats, x: Floats) -> Floats:
    """The effects at which a pair's difference changes its sign, or its rank by size."""
    i, j = np.triu_indices(len(y))
    above, below = np.append(y[i] + y[j], y[i] - y[j]), np.append(x[i] + x[j], x[i] - x[j])
    real = np.abs(below) > 1e-9 * np.abs(x).max()
    return np.asarray(above[real] / below[real])
