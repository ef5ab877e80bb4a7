"""Point estimates and confidence sets, from the hypotheses that a test does not reject.

A search runs along the hypothesis's line of places, on which 0 is no effect and 1 a typical one.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtri

from matchsens.bounds.methods import Method
from matchsens.core.arrays import Floats
from matchsens.core.progress import progress
from matchsens.errors import NoInformationError
from matchsens.hypotheses.base import Hypothesis
from matchsens.hypotheses.scan import Circle, accepted, join_near

FLAT = 1e-9
# A test that rejects the farthest effects by this many standard errors has data enough to be
# steady, and crosses its level once.
_STEADY = 5.0
_CLEAR = 0.7
"""In standard errors. It takes a level of 0.05 to 0.01."""


class Interval(NamedTuple):
    low: float
    high: float


@dataclass(frozen=True)
class ConfidenceSet:
    pieces: Sequence[Interval]
    """In rising order. There are none if the test rejects every effect."""

    @property
    def hull(self) -> Interval:
        if not self.pieces:
            return Interval(math.nan, math.nan)
        return Interval(self.pieces[0].low, self.pieces[-1].high)

    @property
    def is_one_point(self) -> bool:
        return self.hull.low == self.hull.high


class Inversion:
    """The one-sided tests of every size of effect, each at level `alpha`.

    Side 1 tests that the effect is above a value, and gives a lower limit; side -1 the reverse.
    """

    _tolerance = 1e-11

    def __init__(self, hypothesis: Hypothesis, method: Method, gamma: float, alpha: float) -> None:
        self.hypothesis, self.method, self.gamma, self.alpha = hypothesis, method, gamma, alpha
        self._margins: dict[tuple[float, int], float] = {}
        self._sets: dict[tuple[int, ...], ConfidenceSet] = {}

    def _margin(self, tau: float, side: int) -> float:
        """Positive where the test rejects."""
        if (tau, side) not in self._margins:
            try:
                self._margins[tau, side] = self._test(tau, side)
            except NoInformationError:
                self._margins[tau, side] = float(ndtri(self.alpha))
        return self._margins[tau, side]

    def _test(self, tau: float, side: int) -> float:
        if self.alpha == 0.5:  # a limit is then an estimate, which needs no tail
            return self.hypothesis.excess(self.method, tau, side, self.gamma)
        return self.hypothesis.beyond(self.method, tau, side, self.alpha).margin(self.gamma)

    def rejects(self, tau: float, sides: Sequence[int] = (1, -1)) -> bool:
        return any(self._margin(tau, side) > -FLAT for side in sides)

    def _tau(self, place: float) -> float:
        return self.hypothesis.rounded(self.hypothesis.tau_at(place))

    def _edge(self, side: int, level: float) -> float:
        """The place where one side's margin falls through `level`, or infinity if it never does."""
        with progress(self.hypothesis.measure.capitalize(), unit="effects tried") as bar:

            def excess(x: float) -> float:
                bar.update()
                return self._margin(self.hypothesis.tau_at(side * x), side) - level

            way = 1.0 if excess(0.0) > 0 else -1.0
            near, far = 0.0, way
            while (excess(far) > 0) == (way > 0):
                if abs(far) >= self.hypothesis.reach:
                    return side * way * math.inf
                near, far = far, 3 * far
            return side * float(brentq(excess, near, far, xtol=self._tolerance, maxiter=500))

    def estimates(self) -> Interval:
        """The lowest and the highest, which are one without bias."""
        low = self._estimate(1)
        return Interval(low, low if self.gamma == 1 and math.isfinite(low) else self._estimate(-1))

    def _estimate(self, side: int) -> float:
        """At `alpha` 0.5, the effect at which the statistic equals its worst-case expectation.

        That is the Hodges-Lehmann estimate. Where it holds over a stretch, take the middle.
        """
        if self.hypothesis.circle is not None and not self._rejects_farthest(side, FLAT):
            return -side * math.inf
        place = self._edge(side, FLAT)
        return self._tau(place if math.isinf(place) else self._middle_of_flat(side, place))

    def _middle_of_flat(self, side: int, place: float) -> float:
        if self._margin(self.hypothesis.tau_at(place + side * 1e-6), side) <= -FLAT:
            return place
        return (place + self._edge(side, -FLAT)) / 2

    def confidence_set(self, sides: Sequence[int]) -> ConfidenceSet:
        if (key := tuple(sides)) not in self._sets:
            self._sets[key] = self._search(sides)
        return self._sets[key]

    def _search(self, sides: Sequence[int]) -> ConfidenceSet:
        circle = self.hypothesis.circle
        if circle is not None and not (
            self._is_smooth(circle) and all(map(self._is_steady, sides))
        ):
            return self._around(circle, sides)
        return self._between(sides, *self._edges(sides))

    def _is_smooth(self, circle: Circle) -> bool:
        return circle.is_smooth

    def _edges(self, sides: Sequence[int]) -> list[float]:
        return [self._edge(side, FLAT) if side in sides else -side * math.inf for side in (1, -1)]

    def _between(self, sides: Sequence[int], low: float, high: float) -> ConfidenceSet:
        stretches = [(low, high)] if self._tau(low) < self._tau(high) else []
        if not all(self._is_steady(side) for side in sides):
            stretches = self._scan(sides, low, high)
        pieces = [Interval(self._tau(start), self._tau(end)) for start, end in stretches]
        pieces = [piece for piece in pieces if piece.low < piece.high]
        # With tied outcomes both sides can jump at one effect, which is then all that may be left.
        if not pieces and math.isfinite(low) and not self.rejects(self._tau(low), sides):
            pieces = [Interval(self._tau(low), self._tau(low))]
        return ConfidenceSet(pieces)

    def _around(self, circle: Circle, sides: Sequence[int]) -> ConfidenceSet:
        def margins(tau: float) -> Floats:
            return np.array([self._margin(tau, side) - FLAT for side in sides])

        rounded = self.hypothesis.rounded
        found = accepted(circle, margins, self._tolerance)
        pieces = [Interval(*map(rounded, ends)) for ends in found]
        if not pieces:  # with tied outcomes, one effect may be all that is left
            tau = self._tau(self._edge(sides[0], FLAT))
            if math.isfinite(tau) and not self.rejects(tau, sides):
                pieces = [Interval(tau, tau)]
        return ConfidenceSet(pieces)

    def _rejects_farthest(self, side: int, margin: float) -> bool:
        return self._margin(self.hypothesis.tau_at(-side * self.hypothesis.reach), side) > margin

    def knows_direction(self) -> bool:
        """Whether an instrument moves the dose clearly enough for a one-sided claim.

        The direction is read from the data, so a mistake in it would add to the test's own errors.
        """
        return self.hypothesis.circle is None or self._rejects_farthest(1, _CLEAR)

    def _is_steady(self, side: int) -> bool:
        return not self.hypothesis.score.is_erratic and self._rejects_farthest(side, _STEADY)

    def _scan(self, sides: Sequence[int], low: float, high: float) -> list[tuple[float, float]]:
        """Every stretch of places that is not rejected, given the first edges that were found."""
        edges = [edge for edge in (low, high) if math.isfinite(edge)]
        centre = sum(edges) / len(edges) if edges else 0.0
        width = max(abs(high - low) / 2, 0.05) if len(edges) == 2 else 0.5

        def excess(place: float) -> float:
            tau, found = self.hypothesis.tau_at(place), -math.inf
            for side in sorted(sides, reverse=place < centre):  # the likelier to reject is first
                if found <= 0:
                    found = max(found, self._margin(tau, side) - FLAT)
            return found

        places = _telling_places(excess, centre, width, self.hypothesis.reach)
        ends = [-math.inf] if excess(places[0]) <= 0 else []
        for start, end in pairwise(places):
            if (excess(start) > 0) != (excess(end) > 0):
                known = [edge for edge in edges if start < edge < end]
                ends.append(known[0] if known else brentq(excess, start, end, xtol=self._tolerance))
        if len(ends) % 2:
            ends.append(math.inf)
        return join_near(list(zip(ends[::2], ends[1::2], strict=True)), width / 4)

    def some_accepted(self, low: float, high: float) -> float | None:
        """An effect that neither side rejects, by halving an interval that should hold it."""
        for _ in range(45):
            if not self.rejects(tau := self.hypothesis.rounded((low + high) / 2)):
                return tau
            low, high = (tau, high) if self.rejects(tau, [1]) else (low, tau)
        return None


def _telling_places(
    excess: Callable[[float], float], centre: float, width: float, reach: float
) -> list[float]:
    """Ever further apart away from the centre, and close wherever `excess` could pass zero."""

    def place(step: float) -> float:
        return float(np.clip(centre + width * math.sinh(step), -reach, reach))

    def between(first: float, last: float) -> list[float]:
        ends = excess(place(first)), excess(place(last))
        wobble = 0.6 * (last - first) + abs(ends[0] - ends[1]) / 2
        if last - first < 0.1 or min(map(abs, ends)) > wobble:
            return []
        middle = (first + last) / 2
        return [*between(first, middle), middle, *between(middle, last)]

    steps = [float(step) for step in range(-5, 6)]
    steps += [step for first, last in pairwise(steps) for step in between(first, last)]
    return sorted({-reach, reach, *map(place, [*steps, -9, -7, 7, 9])})
