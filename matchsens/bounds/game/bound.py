"""The game as a bound."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from matchsens._sets import Sets
from matchsens._types import Floats
from matchsens.bounds.base import Bound, WorstCase
from matchsens.bounds.game.adversary import Adversary
from matchsens.bounds.game.cones import Axes, Orthant
from matchsens.bounds.game.critical import Critical
from matchsens.bounds.game.full_model import full_model
from matchsens.bounds.game.search import Search, Solution
from matchsens.bounds.tilted import Tilted
from matchsens.errors import warn
from matchsens.solver import Run, Solver

UNPROVEN = (
    "The optimisation stopped at a limit before it was proven. The figures are safe bounds: the "
    "p-value may be too large and the sensitivity value too small. Raise the solver's time_limit."
)


@dataclass(frozen=True, eq=False)
class Ray:
    """One direction of one statistic. A two-sided statistic has two."""

    component: int
    sign: int
    scores: Floats
    """Already multiplied by `sign`."""
    tilt: Tilted | None = None

    def at(self, gamma: float) -> Floats:
        return self.scores if self.tilt is None else self.tilt.tilted_scores(gamma)


@dataclass(frozen=True, eq=False)
class Game(Bound):
    rays: Sequence[Ray]
    n_components: int
    sets: Sets
    alpha: float
    combine: str
    """"coherent", "max" or "bonferroni"."""
    worst_correlation: bool
    solver: Solver

    tolerance = 1e-5

    def _scores(self, gamma: float) -> Floats:
        return np.array([ray.at(gamma) for ray in self.rays])

    def _solve(
        self, adversary: Adversary, gamma: float, threshold: float | None = None
    ) -> Solution:
        cone = Orthant() if self.combine == "coherent" else Axes()
        solution = Search(adversary, cone, gamma, Run(self.solver)).solve(threshold)
        if threshold is None and not solution.optimal:
            warn(UNPROVEN)
        return solution

    def at(self, gamma: float) -> WorstCase:
        scores = self._scores(gamma)
        adversary = Adversary(scores, self.sets)
        solution, critical = self._solve(adversary, gamma), Critical(adversary, self.combine)
        reference = critical.ceiling()
        # Only a proven solution has a correlation of its own.
        if critical.needs_correlation and (self.worst_correlation or not solution.optimal):
            reference = critical.worst(gamma, self.alpha)
        elif critical.needs_correlation:
            reference = critical.at(solution.pattern.covariance)
        deviate, threshold = solution.lower, reference.critical_value(self.alpha)
        weights, reported = self._weights(adversary, solution)
        statistic = float(reported @ scores @ self.sets.treated)
        standard, pattern = reported * adversary.scales, solution.pattern
        components = [ray.component for ray in self.rays]
        signed = weights * [ray.sign for ray in self.rays]
        return WorstCase(
            deviate,
            reference.log_tail(deviate) if deviate > 0 else 0.0,
            deviate - threshold,
            statistic,
            statistic - float(standard @ pattern.excess),
            float(standard @ pattern.covariance @ standard),
            critical_value=threshold,
            weights=np.bincount(components, signed, self.n_components),
            gap=solution.upper - solution.lower,
            optimal=solution.optimal,
            model=solution.model,
        )

    def _weights(self, adversary: Adversary, solution: Solution) -> tuple[Floats, Floats]:
        """The winning weights on the rays' own scales, and those of the statistic to report."""
        pattern, strategy = solution.pattern, solution.strategy
        spreads, single = np.sqrt(np.diag(pattern.covariance)), np.eye(len(strategy))
        if not strategy.any():  # nothing is positive, so name the least negative
            strategy = single[np.argmax(pattern.excess / spreads)]
        weights = strategy * (adversary.scales.min() / adversary.scales)
        weights /= weights.sum()
        largest = single[np.argmax(strategy * spreads)]
        return weights, weights if self.combine == "coherent" else largest

    def rejects(self, gamma: float) -> bool:
        adversary = Adversary(self._scores(gamma), self.sets)
        # Clearing the ceiling spares the search for the worst correlations.
        threshold = Critical(adversary, self.combine).ceiling().critical_value(self.alpha)
        return self._solve(adversary, gamma, threshold).lower >= threshold or super().rejects(gamma)

    def pattern(self, gamma: float) -> tuple[Floats, Floats]:
        scores = self._scores(gamma)
        adversary = Adversary(scores, self.sets)
        solution = self._solve(adversary, gamma)
        chances = adversary.treatment_chances(solution.pattern.chances)
        return self._weights(adversary, solution)[1] @ scores, chances

    def full_model(self, gamma: float) -> Any:
        adversary = Adversary(self._scores(gamma), self.sets)
        return full_model(adversary, gamma, self.combine == "coherent")
