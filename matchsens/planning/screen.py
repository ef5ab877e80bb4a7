"""The decisions of studies that clearly keep the normal tail, and give no warning about it.

Choosing a tail costs a sensitivity value and an accurate tail or two. A ceiling on the accurate
tail, found for many studies at once, shows for most that the choice would change nothing.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy.special import ndtri

from matchsens.bounds.combine.alternatives import SIGNS
from matchsens.bounds.laws.skewness import skewness_of_sum
from matchsens.bounds.methods import METHODS
from matchsens.bounds.single.stacked import Stacked
from matchsens.core.arrays import Floats, Mask
from matchsens.core.sets import Sets
from matchsens.hypotheses.constant import EFFECTS
from matchsens.inference.analysis import Analysis
from matchsens.inference.approximation import SKEWED, TOLERATED, TOLERATED_PVALUE
from matchsens.inference.single import SingleAnalysis
from matchsens.inference.text.tails import FEW_INFORMATIVE
from matchsens.planning.gammas import Gamma

_LARGEST_GAMMA = 1e3
"""Up to here, the rounding error of a deviate is far below `_CLOSE`."""
_CLOSE = 1e-7
_SECANT_STEPS, _OVERSHOOT = 3, 0.03


def can_be_stacked(analysis: Analysis, gammas: Sequence[Gamma]) -> bool:
    """Whether it bounds plain sums of scores, in sets that each have one treated unit."""
    options, sets = analysis.options, analysis.design.sets
    return bool(
        options.method == METHODS["separable"]
        and options.alpha < 0.5
        and all(type(h) in EFFECTS.values() and not h.why_not_summed for h in analysis.hypotheses)
        and sets.clusters is None
        and (sets.n_treated == 1).all()
        and np.array(gammas, dtype=float).max() <= _LARGEST_GAMMA
    )


@dataclass(frozen=True, eq=False)
class Screen:
    """For one statistic."""

    sets: Sets
    signs: list[int]
    level: float
    """For one side."""
    checks_tail: bool
    gammas: Floats

    rules_out_doubts: ClassVar[bool] = True
    """Whether a study that it decides could give no warning about the normal approximation."""

    @classmethod
    def of(cls, analysis: Analysis, gammas: Sequence[Gamma]) -> Screen | None:
        """For studies with this one's sets and options, if they are of that kind."""
        if type(analysis) is not SingleAnalysis or not can_be_stacked(analysis, gammas):
            return None
        options, hypothesis = analysis.options, analysis.hypothesis
        sets, grid = hypothesis.sets, np.array(gammas, dtype=float)
        signs = SIGNS[hypothesis.alternative]
        return cls(sets, signs, options.alpha / len(signs), options.approximation == "auto", grid)

    def decisions(self, scores: Floats) -> list[list[bool] | None]:
        """From scores by unit and study. None for a study that needs its own analysis."""
        stack = Stacked.of(scores, self.sets, self.signs)
        margins = np.array([stack.deviates(gamma) for gamma in self.gammas]) + ndtri(self.level)
        rejects = margins > 0
        sure = (np.abs(margins) > _CLOSE).all(axis=0)
        # With few informative sets, a rejection comes with a warning.
        sure &= ~rejects.any(axis=0) | (stack.informative >= FEW_INFORMATIVE)
        if self.checks_tail and (checked := sure & rejects.any(axis=0)).any():
            last = (rejects * self.gammas[:, None]).argmax(axis=0)[checked]
            is_skewed = np.array([self._is_skewed(study) for study in scores.T[checked]])
            sure[checked] = self._keeps_normal_tail(
                stack.take(checked), self.gammas[last], margins[last, checked], is_skewed
            )
        return [row if ok else None for row, ok in zip(rejects.T.tolist(), sure, strict=True)]

    def _is_skewed(self, scores: Floats) -> bool:
        if self.sets.are_pairs:
            return False
        skewness = skewness_of_sum(self.sets.centre(scores), self.sets, self.sets.n_treated)
        return max(sign * skewness for sign in self.signs) > SKEWED

    def _keeps_normal_tail(
        self, stack: Stacked, last: Floats, margins: Floats, is_skewed: Mask
    ) -> Mask:
        """Whether neither `misleads` nor `truer_pvalue` would object, up to the `last` rejection.

        The accurate tail rises with Gamma, so a ceiling at one Gamma holds for all below it.
        """
        beyond = self._not_rejecting(stack, last, margins)
        least = np.clip(beyond / TOLERATED, 1, _LARGEST_GAMMA)
        ceilings = stack.tail_ceilings(np.maximum(least, last))
        keeps = ceilings <= self.level
        if (close := ~keeps & (ceilings <= TOLERATED * self.level)).any():
            keeps[close] = stack.take(close).tail_ceilings(least[close]) <= self.level
        if is_skewed.any():
            farthest = stack.take(is_skewed).tail_ceilings(
                beyond[is_skewed].clip(1, _LARGEST_GAMMA)
            )
            keeps[is_skewed] &= farthest <= TOLERATED_PVALUE * self.level
        return np.asarray(keeps & (beyond <= _LARGEST_GAMMA))

    def _not_rejecting(self, stack: Stacked, start: Floats, margins: Floats) -> Floats:
        """A Gamma just above each sensitivity value, or infinity if a few secants find none."""
        place, found = np.log(start), np.full(len(start), np.inf)
        fall = 0.35 * np.sqrt(stack.informative)  # a typical slope, in log Gamma
        for _ in range(_SECANT_STEPS):
            step = np.clip((margins + _OVERSHOOT) / fall, -place, math.log(_LARGEST_GAMMA) - place)
            place, before = place + step, margins
            margins = stack.deviates(gamma := np.exp(place)) + ndtri(self.level)
            found = np.where(margins < -_CLOSE, np.minimum(found, gamma), found)
            np.divide(before - margins, step, out=fall, where=(before - margins) * step > 1e-12)
        return found
