"""Bounds that report another bound's worst case in other terms."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from matchsens.bounds.base import Bound, WorstCase
from matchsens.core.arrays import Floats, Ints
from matchsens.core.sets import Sets


class Wrapped(Bound):
    """It answers as the bound inside does, except where a subclass says otherwise."""

    def __init__(self, bound: Bound) -> None:
        self.bound, self.alpha, self.tolerance = bound, bound.alpha, bound.tolerance

    def at(self, gamma: float) -> WorstCase:
        return self.bound.at(gamma)

    def rejects(self, gamma: float) -> bool:
        return self.bound.rejects(gamma)

    def margin(self, gamma: float) -> float:
        return self.bound.margin(gamma)

    def decisions(self, gammas: Sequence[float]) -> list[bool]:
        return self.bound.decisions(gammas)

    def break_even(self) -> float:
        return self.bound.break_even()

    def full_model(self, gamma: float) -> Any:
        return self.bound.full_model(gamma)

    def pattern(self, gamma: float) -> tuple[Floats, Floats]:
        return self.bound.pattern(gamma)

    def lowest_pvalue(self, gamma: float) -> float:
        return self.bound.lowest_pvalue(gamma)

    def roughness(self) -> float:
        return self.bound.roughness()

    def notes(self) -> list[str]:
        return self.bound.notes()


class _OverClusters(Wrapped):
    def __init__(self, bound: Bound, sets: Sets) -> None:
        super().__init__(bound)
        self.sets = sets

    def pattern(self, gamma: float) -> tuple[Floats, Floats]:
        scores, chances = self.bound.pattern(gamma)
        return self.sets.scatter(scores), self.sets.scatter(chances)


def for_units(bound: Bound, sets: Sets) -> Bound:
    """A bound on `sets.assigned`, in which each unit has its cluster's score and chance."""
    return bound if sets.clusters is None else _OverClusters(bound, sets)


class Conditional(Wrapped):
    """A bound on some of the units, given the arms of the others."""

    def __init__(self, bound: Bound, sets: Sets, units: Ints) -> None:
        super().__init__(bound)
        self.sets, self.units = sets, units

    def pattern(self, gamma: float) -> tuple[Floats, Floats]:
        scores, chances = np.zeros(self.sets.n_units), self.sets.treated.astype(float)
        scores[self.units], chances[self.units] = self.bound.pattern(gamma)
        return scores, chances
