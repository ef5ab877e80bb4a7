"""The bias that makes the tail of the drawn sum largest, and that tail."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from matchsens.bounds.laws.convolution import common_grid
from matchsens.bounds.laws.cut_search import CutSearch, is_searchable
from matchsens.bounds.laws.every_cut import EveryCut
from matchsens.bounds.laws.saddlepoint import DrawnSum
from matchsens.core.arrays import Floats, Ints, Mask
from matchsens.core.sets import Sets

_ROUNDS = 12
_LEAST_TILT = 1e-3
_TIED = 1e-12
_DOMINANT, _OUTLIERS = 0.2, 4


class WorstTail:
    """By the most thorough search that the study's size allows."""

    def __init__(self, oriented: Floats, sets: Sets) -> None:
        scores = _without_hopeless_depths(oriented, sets)
        medians = np.concatenate([np.median(block.of(scores), axis=0) for block in sets])
        scores = _without_far_outliers(scores - sets.spread(medians), sets)
        law = _drawn_sum(scores, sets)
        self._search: Callable[[float], float]
        if not is_searchable(law):
            self._search = partial(_guided_tail, law, [law, *_clipped_guide(scores, sets)])
        elif law.has_few_draws:
            self._search = EveryCut(law)
        else:
            self._search = CutSearch(law)

    def __call__(self, log_gamma: float) -> float:
        """The log of the largest tail. A negative `log_gamma` gives the smallest."""
        return self._search(log_gamma)


def _clipped_guide(scores: Floats, sets: Sets) -> list[DrawnSum]:
    """An outlier would choose its set's bias alone, though the others decide the close draws."""
    sizes = np.abs(scores)
    if sizes.max() ** 2 <= _DOMINANT * (sizes @ sizes) or np.count_nonzero(sizes) <= _OUTLIERS:
        return []
    limit = np.sort(sizes)[-_OUTLIERS - 1]
    return [_drawn_sum(scores.clip(-limit, limit), sets)]


def _guided_tail(law: DrawnSum, guides: list[DrawnSum], log_gamma: float) -> float:
    """The worst of the tails under the biases that the guides' saddlepoints choose."""
    tails = []
    for guide in guides:
        favoured, tilt = _favoured(guide, log_gamma)
        tails.append(replace(law, log_odds=log_gamma * favoured).log_tail(tilt))
    return max(tails, key=lambda log_tail: log_gamma * log_tail)


def _without_hopeless_depths(scores: Floats, sets: Sets) -> Floats:
    """Scores for which the same draws reach an observed sum that is close to the highest.

    A unit that costs more than the observed draw's whole shortfall is in no such draw, however low
    it is. Raising it lets the grid, and the choice of bias, tell near misses from hits.
    """
    last_in = np.empty(len(sets))
    for block in sets:
        ordered, drawn = np.sort(block.of(scores), axis=0), sets.minority[block.sets]
        last_in[block.sets] = ordered[-drawn, np.arange(len(drawn))]
    heights = scores - sets.spread(last_in)
    heights[np.abs(heights) <= _TIED * np.abs(scores)] = 0
    shortfall = heights.clip(0) @ ~sets.lone - heights.clip(None, 0) @ sets.lone
    depths = -heights[heights < 0]
    return heights.clip(-max(2 * shortfall, depths.min())) if len(depths) else scores


def _without_far_outliers(scores: Floats, sets: Sets) -> Floats:
    """Scores for which the same draws reach the observed sum, on a range that a grid can hold.

    Against the observed draw, each unit that changes arm brings a fixed gain or loss. A loss
    beyond all the gains together decides the matter whatever its size, and so does a gain beyond
    all the losses.
    """
    changes = np.where(sets.lone, -scores, scores)
    limit = 2 * min(changes.clip(0).sum(), (-changes).clip(0).sum())
    if limit == 0:
        return np.sign(scores)
    return scores.clip(-limit, limit) if np.abs(scores).max() > 4 * limit else scores


def _drawn_sum(scores: Floats, sets: Sets) -> DrawnSum:
    scores = sets.centre(scores)
    scores /= np.abs(scores).max()
    gaps = scores - sets.spread(sets.min(scores))
    grid = common_grid(gaps / gaps.max())
    span = 0.0 if grid is None else float(gaps.max()) / grid
    return DrawnSum(scores, np.zeros(len(scores)), sets, float(scores @ sets.lone), span)


def _favoured(law: DrawnSum, log_gamma: float) -> tuple[Mask, float]:
    """The units whose favouring maximises E exp(s q) at its own saddlepoint s, and that s.

    The separable bias maximises the mean, which is the limit as s goes to 0.
    """
    sets, scores = law.sets, law.scores
    favoured, tilt, few = scores > 0, 0.0, np.count_nonzero(scores) // 2000
    for _ in range(_ROUNDS if log_gamma else 0):
        law = replace(law, log_odds=log_gamma * favoured)
        tilt, moved = law.saddlepoint(tilt)
        if tilt < _LEAST_TILT:
            moved = law.moved(_LEAST_TILT)
        # Favouring a unit lowers E exp(s q) just when the tilt lowers its chance.
        falls = moved.chances <= law.unmoved.chances * (1 - 1e-9)
        better = scores > sets.spread(sets.max(np.where(falls, scores, -np.inf)))
        better &= scores > sets.spread(sets.min(scores))
        if not sets.has_lone_units:
            better = _best_nearby(law, favoured, better, log_gamma, max(tilt, _LEAST_TILT))
        changed, favoured = np.count_nonzero(better != favoured), better
        if changed <= few:
            break
    return favoured, tilt


def _best_nearby(
    law: DrawnSum, favoured: Mask, proposed: Mask, log_gamma: float, tilt: float
) -> Mask:
    """Each set's best of a few cuts, where several units are drawn.

    Units then compete for the draws, so the proposed change can overshoot, and the best cut may
    fall between tied units. Tied units can also gain together although none gains alone.
    """
    sets, scores = law.sets, law.scores
    next_in = sets.spread(sets.max(np.where(proposed, -np.inf, scores)))
    last_in = sets.spread(sets.min(np.where(proposed, scores, np.inf)))
    # A cut is the number of a set's highest units that are favoured.
    old, new = sets.sum(favoured), sets.sum(proposed)
    next_scores = [sets.sum(scores >= next_in), sets.sum(scores > last_in)]
    tried = [old, new, *next_scores, (old + new) // 2, old + 1, old - 1]
    ranks = _ranks(scores, sets)
    merits = []
    for cut in tried:
        biased = replace(law, log_odds=log_gamma * (ranks < sets.spread(cut)))
        merits.append(biased.moved(tilt).log_total - biased.unmoved.log_total)
    # Rounded, so that a cut is not left for an equal one.
    best = np.round(log_gamma * (np.array(merits) - merits[0]), 10).argmax(axis=0)
    return np.asarray(ranks < sets.spread(np.choose(best, tried)))


def _ranks(scores: Floats, sets: Sets) -> Ints:
    """Each unit's place in its set, from 0 for the highest score. Ties are broken arbitrarily."""
    places = [np.argsort(np.argsort(-block.of(scores), axis=0), axis=0) for block in sets]
    return np.concatenate(places, axis=None)
