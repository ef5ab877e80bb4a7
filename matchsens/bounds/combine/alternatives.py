"""Lower-tailed, two-sided and equivalence tests, built from upper-tailed bounds."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from matchsens.bounds.base import Bound, WorstCase
from matchsens.bounds.wrapped import Wrapped
from matchsens.core.arrays import Floats
from matchsens.core.sets import Sets

SIGNS = {"greater": [1], "less": [-1], "two-sided": [1, -1]}
OPPOSITE = {"greater": "less", "less": "greater", "two-sided": "two-sided"}


def sided(
    method: Callable[[Floats, Sets, float], Bound],
    scores: Floats,
    sets: Sets,
    alpha: float,
    alternative: str,
) -> Bound:
    return each_side(
        lambda sign, level: method(scores if sign > 0 else -scores, sets, level), alpha, alternative
    )


def each_side(upper: Callable[[int, float], Bound], alpha: float, alternative: str) -> Bound:
    """`upper` makes the upper-tailed bound for a sign, at a level."""
    if alternative == "greater":
        return upper(1, alpha)
    if alternative == "less":
        return Mirrored(upper(-1, alpha))
    return Either([each_side(upper, alpha / 2, side) for side in ("greater", "less")], alpha)


class Mirrored(Wrapped):
    """A bound on negated scores, reported on the scale of the original ones."""

    def at(self, gamma: float) -> WorstCase:
        return self.bound.at(gamma).mirrored()

    def pattern(self, gamma: float) -> tuple[Floats, Floats]:
        scores, chances = self.bound.pattern(gamma)
        return 0 - scores, chances


class Either(Bound):
    """Reject if any of the bounds does, each at its share of alpha (Bonferroni)."""

    def __init__(self, bounds: Sequence[Bound], alpha: float) -> None:
        self.bounds, self.alpha = bounds, alpha
        self.tolerance = max(bound.tolerance for bound in bounds)

    def strongest(self, gamma: float) -> int:
        return _strongest([bound.at(gamma) for bound in self.bounds])

    def at(self, gamma: float) -> WorstCase:
        cases = [bound.at(gamma) for bound in self.bounds]
        case = cases[_strongest(cases)]
        log_pvalue = min(0.0, case.log_pvalue + math.log(len(cases)))
        return replace(case, log_pvalue=log_pvalue, optimal=all(c.optimal for c in cases))

    def rejects(self, gamma: float) -> bool:
        return any(bound.rejects(gamma) for bound in self.bounds)

    def decisions(self, gammas: Sequence[float]) -> list[bool]:
        return [any(row) for row in zip(*(b.decisions(gammas) for b in self.bounds), strict=True)]

    def break_even(self) -> float:
        return max(bound.break_even() for bound in self.bounds)

    def full_model(self, gamma: float) -> Any:
        return self.bounds[self.strongest(gamma)].full_model(gamma)

    def pattern(self, gamma: float) -> tuple[Floats, Floats]:
        return self.bounds[self.strongest(gamma)].pattern(gamma)

    def lowest_pvalue(self, gamma: float) -> float:
        lowest = min(bound.lowest_pvalue(gamma) for bound in self.bounds)
        return min(len(self.bounds) * lowest, 1.0)

    def roughness(self) -> float:
        return max(bound.roughness() for bound in self.bounds)

    def notes(self) -> list[str]:
        return _notes_of(self.bounds)


def _notes_of(bounds: Sequence[Bound]) -> list[str]:
    return list(dict.fromkeys(note for bound in bounds for note in bound.notes()))


def _strongest(cases: Sequence[WorstCase]) -> int:
    return max(range(len(cases)), key=lambda i: (-cases[i].log_pvalue, cases[i].deviate))


class Both(Bound):
    """Reject if all of the bounds do, each at the full alpha (two one-sided tests)."""

    def __init__(self, *bounds: Bound) -> None:
        self.bounds, self.alpha = bounds, bounds[0].alpha
        self.tolerance = max(bound.tolerance for bound in bounds)

    def at(self, gamma: float) -> WorstCase:
        return min((bound.at(gamma) for bound in self.bounds), key=lambda case: case.margin)

    def pattern(self, gamma: float) -> tuple[Floats, Floats]:
        return min(self.bounds, key=lambda bound: bound.at(gamma).margin).pattern(gamma)

    def lowest_pvalue(self, gamma: float) -> float:
        return max(bound.lowest_pvalue(gamma) for bound in self.bounds)

    def roughness(self) -> float:
        return max(bound.roughness() for bound in self.bounds)

    def notes(self) -> list[str]:
        return _notes_of(self.bounds)


class Never(Bound):
    """A test whose assumptions the data refute: it keeps its deviate, and has a p-value of 1."""

    def __init__(self, bound: Bound) -> None:
        self.bound, self.alpha = bound, bound.alpha

    def at(self, gamma: float) -> WorstCase:
        return self.bound.at(gamma).with_tail(0.0, self.alpha)

    def pattern(self, gamma: float) -> tuple[Floats, Floats]:
        return self.bound.pattern(gamma)

    def lowest_pvalue(self, gamma: float) -> float:
        return 1.0
