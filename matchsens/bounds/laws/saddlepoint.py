"""The upper tail of the drawn sum under one known bias, however skewed or lumpy it is.

Multiplying each unit's odds by exp(s q) moves the sum's mean to the observed value, when s is the
saddlepoint. The tail is then exp(K(s)) times a weighted sum over the centre of the moved law, where
approximations are at their best. That law is found on a grid: the sets that vary most are
convolved, and all the others enter through their first three cumulants.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import fft
from scipy.special import comb, expit

from matchsens.bounds.laws.draws import (
    Cumulants,
    coin_odds,
    count_period,
    cumulants,
    every_draw,
    listed_tail,
)
from matchsens.core.arrays import Floats, Ints, Mask
from matchsens.core.sets import Sets

_GRID = 4096
_MOST_CONVOLVED = 128
_FEWEST_STEPS, _FEW_SETS = 8, 20
_STRATA_WORK = 3e6
_LARGEST_TILT = 1e4
_DOMINANT, _DEEPEST = 0.25, 4
_CERTAIN = 1e5
_SMOOTH = 0.3
_MOST_LISTED, _MOST_IN_A_SET = 2e6, 1e4
# Sums this close are equal but for rounding, since scores are of size about 1.
TIED = 1e-7


@dataclass(frozen=True, eq=False)
class DrawnSum:
    scores: Floats
    """Centred in each set, and of size at most about 1."""
    log_odds: Floats
    sets: Sets
    observed: float
    span: float
    """The sums lie whole multiples of this apart; 0 if there is no such number."""

    @property
    def varied(self) -> Mask:
        """The sets whose draw matters."""
        return np.asarray(self.sets.max(self.scores) > self.sets.min(self.scores))

    @property
    def has_few_draws(self) -> bool:
        """Whether the draws can be listed, which gives an exact tail."""
        varied = self.varied
        if np.count_nonzero(varied) > math.log2(_MOST_LISTED):
            return False
        counts = comb(self.sets.sizes[varied], self.sets.minority[varied])
        return bool(counts.max() <= _MOST_IN_A_SET and counts.prod() <= _MOST_LISTED)

    @property
    def least_in_tail(self) -> float:
        """Just below the observed sum, so that rounding errors leave out no equal one."""
        return self.observed - max(self.span / 2, TIED)

    @cached_property
    def unmoved(self) -> Cumulants:
        return cumulants(self.scores, self.log_odds, self.sets)

    def moved(self, tilt: float) -> Cumulants:
        return cumulants(self.scores, self.log_odds + tilt * self.scores, self.sets)

    def saddlepoint(self, start: float = 0.0) -> tuple[float, Cumulants]:
        """By Newton's method, kept inside a bracket. It is 0 for a sum below its mean.

        The tail is right at any tilt near it, so a rough root will do. For the highest possible
        sum there is no root, and the tilt grows until all other sums are unlikely.
        """
        target = self.observed - self.span / 2
        if target <= self.unmoved.mean.sum():
            return 0.0, self.unmoved
        low, high, tilt = 0.0, math.inf, start
        for _ in range(60):
            law = self.moved(tilt) if tilt else self.unmoved
            short, variance = target - law.mean.sum(), law.variance.sum()
            if (tilt and short**2 <= 1e-3 * variance) or low >= _LARGEST_TILT:
                break
            low, high = (tilt, high) if short > 0 else (low, tilt)
            tilt = min(tilt + short / (variance + 1e-300), 4 * tilt + 2, _LARGEST_TILT)
            if not low < tilt < high and high < math.inf:
                tilt = (low + high) / 2
        return tilt, law

    def log_tail(self, start: float = 0.0, depth: int = 0) -> float:
        """The log chance of a sum at least as high as the observed one."""
        if depth == 0 and self.has_few_draws:
            return self._listed()
        sets = self.sets
        ranges = sets.max(self.scores) - sets.min(self.scores)
        tilt, law = self.saddlepoint(start)
        reach = 9 * math.sqrt(law.variance.sum()) + 2 * ranges.max()
        # A power of two, so that the grid seldom changes from one Gamma to the next.
        step = 2.0 ** math.ceil(math.log2(2 * reach / _GRID))
        on_lattice = self.span * _GRID >= 2 * reach
        if on_lattice:
            step = self.span
        size = fft.next_fast_len(int(2 * reach / step) + 2, real=True)
        lowest = sets.spread(sets.min(self.scores))
        steps = np.rint((self.scores - lowest) / step).astype(np.int64)
        wide = ranges >= _FEWEST_STEPS * step
        # Rounding would blur the narrow sets. Their cumulants do better, unless they are few.
        if on_lattice or np.count_nonzero(ranges[~wide]) < _FEW_SETS:
            wide = ranges > 0
        chosen = self._to_convolve(law, wide, steps, size)
        if depth < _DEEPEST and (unit := self._dominant_unit(law, chosen)) is not None:
            return self._given_unit(unit, depth)
        return self._on_grid(tilt, chosen, steps, step, size)

    def _listed(self) -> float:
        """Exactly, since a grid can mistake a near miss for a hit where draws are few."""
        sets = self.sets
        sums, log_chances = [], []
        for index in np.flatnonzero(self.varied).tolist():
            draws = sets.units_of(index)[every_draw(sets.sizes[index], sets.minority[index])]
            sums.append(self.scores[draws].sum(axis=1))
            log_chances.append(self.log_odds[draws].sum(axis=1) - self.unmoved.log_total[index])
        return listed_tail(sums, log_chances, self.least_in_tail)

    def _to_convolve(self, law: Cumulants, wide: Mask, steps: Ints, size: int) -> Mask:
        """The sets that vary most. Strata with several of each arm share a budget of work."""
        sets, budget = self.sets, _STRATA_WORK
        order = np.flatnonzero(wide)[np.argsort(-law.variance[wide])][:_MOST_CONVOLVED]
        chosen = np.isin(np.arange(len(sets)), order)
        for stratum in order[sets.minority[order] > 1]:
            units = sets.units_of(stratum)
            work = count_period(law.chances[units]) * len(np.unique(steps[units])) * size / 2
            chosen[stratum] = work <= budget
            if chosen[stratum]:
                budget -= work
        return chosen

    def _dominant_unit(self, law: Cumulants, convolved: Mask) -> int | None:
        """An outlier in a stratum that was too large to convolve."""
        sets = self.sets
        if sets.has_lone_units:
            return None
        spreads = law.chances * (1 - law.chances) * ~sets.spread(convolved | (sets.minority == 1))
        centres = sets.sum(spreads * self.scores) / (sets.sum(spreads) + 1e-300)
        shares = spreads * (self.scores - sets.spread(centres)) ** 2
        unit = int(shares.argmax())
        return unit if shares[unit] > _DOMINANT * law.variance.sum() > 1e-12 else None

    def _given_unit(self, unit: int, depth: int) -> float:
        """Add the tails in which this unit is drawn and is not."""
        chance, terms = float(self.unmoved.chances[unit]), []
        for drawn, weight in [(1, chance), (0, 1 - chance)]:
            scores, log_odds = self.scores.copy(), self.log_odds.copy()
            scores[unit], log_odds[unit] = 0, _CERTAIN if drawn else -_CERTAIN
            observed = self.observed - drawn * self.scores[unit]
            rest = replace(self, scores=scores, log_odds=log_odds, observed=observed)
            terms.append(math.log(max(weight, 1e-300)) + rest.log_tail(depth=depth + 1))
        return min(float(np.logaddexp.reduce(terms)), 0.0)

    def _on_grid(self, tilt: float, chosen: Mask, steps: Ints, step: float, size: int) -> float:
        sets, inside = self.sets, self.sets.spread(chosen)
        scores = np.where(inside, steps * step, self.scores)
        log_odds = self.log_odds + tilt * scores
        law = cumulants(scores, log_odds, sets)
        angles = 2 * np.pi * np.arange(size // 2 + 1) / size
        transform = _transform(steps, log_odds, law.chances, sets, chosen, size)
        mean, variance, third = (k[~chosen].sum() / step**i for i, k in enumerate(law[1:4], 1))
        if variance > 1:
            transform *= np.exp(-variance * angles**2 / 2 + 1j * third * angles**3 / 6)

        # In a lumpy law, the observed sum is rounded with the scores, so that it stays on its
        # lump. A smooth law is moved by the mean rounding error, which adds less noise.
        smooth = step != self.span and np.abs(transform[angles > _SMOOTH]).max() < 1e-3
        observed = self.observed + (scores - self.scores) @ (law.chances if smooth else sets.lone)
        log_scale = (law.log_total - self.unmoved.log_total).sum() - tilt * observed
        shift = mean - observed / step
        if variance <= 1 and not smooth:  # too narrow for the grid, so fall on the safe side
            shift = math.ceil(shift - 3 * math.sqrt(variance) - 1e-6)
        # Place 0 is the whole step nearest to the mean, and places count steps past the observed.
        middle = round((law.mean.sum() - observed) / step)
        mass = fft.irfft(transform * np.exp(-1j * angles * (shift - middle)), size)
        places = middle + (np.arange(size) + size // 2) % size - size // 2
        weights = np.exp(-tilt * step * np.maximum(places, 0)) * (places >= 0)
        if smooth:
            weights[places == 0] = 0.5
        tail = float(mass @ weights)
        # Where the grid cannot resolve it, Chernoff's bound still holds.
        return min(float(log_scale) + (math.log(tail) if tail > 1e-9 else 0.0), 0.0)


def _transform(
    steps: Ints, log_odds: Floats, chances: Floats, sets: Sets, chosen: Mask, size: int
) -> Floats:
    """The Fourier transform of the chosen sets' total number of steps."""
    single = chosen & (sets.minority == 1)
    units = np.flatnonzero(sets.spread(single))
    cells = (np.cumsum(single) - 1)[sets.codes[units]] * size + steps[units] % size
    laws = np.bincount(cells, chances[units], single.sum() * size).reshape(-1, size)
    transform = fft.rfft(laws).prod(axis=0)
    for stratum in np.flatnonzero(chosen & ~single).tolist():
        units = sets.units_of(stratum)
        transform *= _stratum_transform(steps[units], log_odds[units], sets.minority[stratum], size)
    return np.asarray(transform)


def _stratum_transform(steps: Ints, log_odds: Floats, drawn: int, size: int) -> Floats:
    """Of independent coins given their count, as in `draws`. Equal coins are taken together."""
    heads = expit(coin_odds(log_odds[:, None], np.array([drawn])))[:, 0]
    period = count_period(heads)
    turns = np.exp(2j * np.pi * np.arange(period) / period)[:, None]
    waves = np.exp(-2j * np.pi * np.arange(size) / size)
    joint = np.tile(turns**-drawn, size // 2 + 1)
    kinds, copies = np.unique(steps + 1j * heads, return_counts=True)
    for kind, count in zip(kinds, copies.tolist(), strict=True):
        wave = waves[np.arange(size // 2 + 1) * int(kind.real) % size]
        factor = 1 - kind.imag + kind.imag * turns * wave
        joint *= factor if count == 1 else factor**count
    total = joint.sum(axis=0)
    return np.asarray(total / total[0])
