"""The critic's side of the game: treatment chances within a factor Gamma in every set."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from matchsens._sets import Sets
from matchsens._types import Floats, Ints


class Groups:
    """Consecutive runs of units, each drawing exactly one of its members."""

    def __init__(self, sizes: Ints) -> None:
        self.sizes, self.starts = sizes, np.cumsum(sizes) - sizes

    def total(self, values: Floats) -> Floats:
        return np.add.reduceat(values, self.starts, axis=-1)

    def spread(self, values: Floats) -> Floats:
        return values.repeat(self.sizes, axis=-1)

    def deviations(self, values: Floats, chances: Floats) -> Floats:
        return values - self.spread(self.total(values * chances))

    def vertex(self, gains: Floats, gamma: float) -> Floats:
        """The chances with the highest mean gain: odds Gamma for every unit above that mean."""
        gains = gains - self.spread(np.maximum.reduceat(gains, self.starts))
        base = self.total(gains)
        favoured, count = gains > self.spread(base / self.sizes), -1
        # Dinkelbach's iteration: each pass raises the mean, and so drops units, until none drops.
        while count != (count := int(np.count_nonzero(favoured))):
            odds = 1 + (gamma - 1) * favoured
            totals = self.total(odds)
            favoured &= gains > self.spread(self.total(odds * gains) / totals)
        return odds / self.spread(totals)

    def _nudge(self, chances: Floats, gains: Floats, gamma: float) -> Floats:
        """Take the most promising unit of each set to the limit of its odds."""
        odds = chances / self.spread(np.minimum.reduceat(chances, self.starts))
        excess = self.deviations(gains, chances)
        limits = np.where(excess > 0, gamma, 1)
        promise = excess * (limits - odds)
        chosen = promise == self.spread(np.maximum.reduceat(promise, self.starts))
        odds = np.where(chosen, limits, odds)
        return odds / self.spread(self.total(odds))

    def climb(
        self,
        linear: Floats,
        values: Floats,
        signs: Floats,
        start: Floats,
        gamma: float,
        tolerance: float,
        steps: int,
    ) -> tuple[Floats, float]:
        """Raise the mean of `linear` plus the signed variances of the rows of `values`.

        These are Frank-Wolfe steps with an exact line search in each set. The second result is
        the slope left: if no sign is negative, the maximum is no further away than that.
        """
        chances = start.copy()
        groups, units, settled = self, np.arange(len(start)), 0.0
        for step in range(steps + 1):
            current = chances[units]
            gains = linear + signs @ groups.deviations(values, current) ** 2
            move = groups.vertex(gains, gamma) - current
            slope = np.maximum(groups.total(move * gains), 0)
            left = settled + float(slope.sum())
            if left <= tolerance or step == steps:
                break
            moving = slope > 0.5 * tolerance / len(self.sizes)
            idle = float(slope[~moving].sum())
            if step % 4 > 1:  # steps towards vertices alone would zigzag along a face
                move = groups._nudge(current, gains, gamma) - current
                slope = np.maximum(groups.total(move * gains), 0)
            bend = signs @ groups.total(values * move) ** 2
            length = np.divide(slope, 2 * bend, out=np.ones(len(slope)), where=2 * bend > slope)
            chances[units] = current + groups.spread(length * moving) * move
            if np.count_nonzero(moving) < 0.5 * len(moving):
                kept = groups.spread(moving)
                settled += idle
                groups, units = Groups(groups.sizes[moving]), units[kept]
                linear, values = linear[kept], values[:, kept]
        return chances, left


@dataclass(frozen=True, eq=False)
class Pattern:
    """A hidden bias, and the statistics' excess over their mean and their covariance under it."""

    chances: Floats
    excess: Floats
    covariance: Floats

    def payoff(self, weights: Floats) -> Floats:
        """What each row of `weights` wins against this bias."""
        return 2 * weights @ self.excess - ((weights @ self.covariance) * weights).sum(axis=-1)


class Adversary:
    """The informative sets, with each statistic centred and of variance 1 when there is no bias."""

    def __init__(self, scores: Floats, sets: Sets) -> None:
        centred = np.array([sets.centre(row) for row in scores]) * sets.spread(sets.signs)
        informative = sets.max(centred.any(axis=0))
        self.sets, self.groups = sets, Groups(sets.sizes[informative])
        self.units = sets.by_set[informative.repeat(sets.sizes)]
        self.uniform = 1 / self.groups.spread(self.groups.sizes)
        largest = np.abs(centred).max(axis=1, keepdims=True)
        shrunk = np.ascontiguousarray(centred[:, self.units] / largest)
        spreads = np.sqrt(shrunk**2 @ self.uniform)
        self.scores, self.scales = shrunk / spreads[:, None], spreads * largest[:, 0]
        self.observed = self.scores @ sets.lone[self.units]

    def pattern(self, chances: Floats) -> Pattern:
        deviations = self.groups.deviations(self.scores, chances)
        covariance = (deviations * chances) @ deviations.T
        return Pattern(chances, self.observed - self.scores @ chances, covariance)

    def respond(
        self, mean: Floats, factors: Floats, gamma: float, tolerance: float
    ) -> tuple[Pattern, float]:
        """The best bias against mixed weights, and a proven floor on what those weights win.

        The weights have this mean, and second moments ``factors.T @ factors``.
        """
        linear, values = 2 * mean @ self.scores, factors @ self.scores
        start, signs = self.groups.vertex(linear, gamma), np.ones(len(values))
        chances, left = self.groups.climb(linear, values, signs, start, gamma, tolerance, 40)
        found = self.pattern(chances)
        won = 2 * mean @ found.excess - ((factors @ found.covariance) * factors).sum()
        return found, float(won - left)

    def treatment_chances(self, chances: Floats) -> Floats:
        """For every unit of the design."""
        drawn = 1 / self.sets.spread(self.sets.sizes)
        drawn[self.units] = chances
        return self.sets.treatment_chances(drawn)
