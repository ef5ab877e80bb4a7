"""The worst tail of a small study, by coordinate ascent on the tail itself.

A set's cut says how many of its highest units are favoured, as in `every_cut`. The tail is linear
in each set's law. So all the cuts of one set can be compared at once, while the others keep theirs.

A draw's shortfall is the distance of its sum below the highest possible. The tail is the chance of
a total shortfall no greater than the observed one. Shortfalls are counted in whole steps of a grid,
and the sets' laws are convolved by Fourier transform. The grid does not depend on Gamma, so that
rounding cannot make its largest tail fall as Gamma grows.
"""

from __future__ import annotations

import math

import numpy as np
from scipy import fft

from matchsens.bounds.laws.saddlepoint import TIED, DrawnSum
from matchsens.core.arrays import Floats, Ints, Mask

# With more sets than this the sum is smooth, and the saddlepoint chooses the cuts well enough.
_MOST_SETS = 20
# Cuts times drawn units times other units, over all sets. This takes about as long as the
# saddlepoint's search, and admits one stratum of 27:27.
_MOST_WORK = 40_000
# Rounding to this many steps moves a tail by about 1%, and they fit a transform of 2,048 points.
_STEPS = 1500
# The worst cuts can be all low or all high, with a dip between that no one set's move can cross.
# So the ascent also starts with each of these shares of every set favoured.
_START_SHARES = (0.0, 0.4, 0.99)
# No round makes the tail worse, so this only guards the time. Two to four are usual.
_ROUNDS = 12
# Per step, from next to no tilt, to one that leaves only the highest sum.
_TILTS = 2.0 ** np.arange(-12, 5)
# A further tilt shrinks the sums that wrap around the transform by exp(-this). More would magnify
# the transform's rounding errors beyond what it gains.
_DAMPING = 20
# Those errors are below this share of the tilted law's total.
_NOISE = 1e-14
# Keeps the log of an underflow finite.
_TINY = 1e-300


def is_searchable(law: DrawnSum) -> bool:
    sets, varied = law.sets, law.varied
    work = (sets.sizes - 1.0) * sets.minority * (sets.sizes - sets.minority)
    return bool(varied.sum() <= _MOST_SETS and work[varied].sum() <= _MOST_WORK)


class CutSearch:
    def __init__(self, law: DrawnSum) -> None:
        sets, scores = law.sets, law.scores
        varied = np.flatnonzero(law.varied)
        members = [sets.units_of(index) for index in varied.tolist()]
        self._ranked = [units[np.argsort(-scores[units])] for units in members]
        self._drawn = sets.minority[varied].tolist()

        depths = sets.spread(sets.max(scores)) - scores
        # Scores on a lattice that is coarse enough need no rounding.
        step = max(self._shortfall(depths, sets.lone) / _STEPS, law.span, TIED)
        self._depths = np.rint(depths / step).astype(np.int64)
        # Found from the rounded scores, so that the observed draw stays in the tail.
        self._observed = round(self._shortfall(self._depths, sets.lone))

    def _shortfall(self, depths: Floats, draw: Mask) -> float:
        best = [units[:drawn] for units, drawn in zip(self._ranked, self._drawn, strict=True)]
        return float(depths[draw].sum() - depths[np.concatenate(best)].sum())

    def __call__(self, log_gamma: float) -> float:
        """The log of the largest tail. A negative `log_gamma` gives the smallest."""
        sign = math.copysign(1, log_gamma)
        laws = [
            _shortfall_laws(self._depths[units], drawn, log_gamma, self._observed)
            for units, drawn in zip(self._ranked, self._drawn, strict=True)
        ]
        tilt, guess = _chernoff(laws, self._observed, sign)
        starts = [guess, *([int(share * len(law)) for law in laws] for share in _START_SHARES)]

        # The spare third keeps the damping from magnifying rounding errors in full.
        size = fft.next_fast_len(4 * self._observed // 3 + 2, real=True)
        tilt += _DAMPING / size
        decay = np.exp(-tilt * np.arange(self._observed + 1))
        transforms = [fft.rfft(law * decay, size) for law in laws]
        tail = _ascend(transforms, _tail_weights(decay, size), np.array(starts), sign)
        return min(math.log(max(tail, _TINY)) + tilt * self._observed, 0.0)


def _shortfall_laws(depths: Ints, drawn: int, log_gamma: float, most: int) -> Floats:
    """One set's chance of each shortfall up to `most`. Row r favours its highest r + 1 units.

    Units are taken from the highest down, and `ways[k]` sums the odds of all draws of k units so
    far. The k-th unit of a draw falls short of the k-th highest.
    """
    size = len(depths)
    spare = size - drawn
    log_odds = log_gamma * (np.arange(size)[:, None] < np.arange(1, size))
    # Odds are relative to those of the likeliest draw, so that no Gamma overflows.
    likeliest = log_odds[:drawn] if log_gamma > 0 else log_odds[spare:]
    ways = np.zeros((drawn + 1, most + 1, size - 1))
    totals = np.zeros((drawn + 1, size - 1))
    ways[0, 0] = totals[0] = 1
    for unit in range(size):
        for k in reversed(range(max(unit - spare, 0), min(unit + 1, drawn))):
            odds = np.exp(log_odds[unit] - likeliest[k])
            totals[k + 1] += odds * totals[k]
            reached = ways[k + 1, depths[unit] - depths[k] :]
            reached += odds * ways[k, : len(reached)]
    return np.asarray(ways[drawn] / totals[drawn]).T


def _chernoff(laws: list[Floats], observed: int, sign: float) -> tuple[float, list[int]]:
    """The tilt s and the rows of the best bound E exp(s (observed - shortfall)) on the worst tail.

    That tilt centres the law on the observed value, so that a tiny tail keeps its digits.
    """
    # Subnormal numbers are slow, and exp(-300) is as good as 0.
    decays = np.exp(-np.minimum(np.outer(np.arange(observed + 1), _TILTS), 300))
    merits = [sign * np.log(law @ decays + _TINY) for law in laws]
    log_bounds = sign * sum(merit.max(axis=0) for merit in merits) + _TILTS * observed
    best = log_bounds.argmin()
    return float(_TILTS[best]), [int(merit[:, best].argmax()) for merit in merits]


def _tail_weights(decay: Floats, size: int) -> Floats:
    """Weights on a tilted law's transform that give its tail, times `decay[-1]` (Parseval)."""
    weights = fft.rfft(decay[::-1], size).conj() / size
    weights[1 : (size + 1) // 2] *= 2  # for the negative frequencies
    weights[0] += _NOISE  # a tail that is lost in rounding then errs upwards
    return np.asarray(weights)


def _ascend(transforms: list[Floats], weights: Floats, starts: Ints, sign: float) -> float:
    """Give each set in turn its best row, from all starts at once. The best tail at the end."""
    rows = starts
    for _ in range(_ROUNDS):
        rows = np.unique(rows, axis=0)
        before = rows.copy()
        # A stack of products over the sets after each one, with the first set's on top.
        later = [np.ones(1)]
        for index in range(len(transforms) - 1, 0, -1):
            later.append(later[-1] * transforms[index][rows[:, index]])
        earlier = np.tile(weights, (len(rows), 1))
        for index, transform in enumerate(transforms):
            tails = ((earlier * later.pop()) @ transform.T).real
            rows[:, index] = (sign * tails).argmax(axis=1)
            earlier *= transform[rows[:, index]]
        if np.array_equal(rows, before):
            break
    ends = earlier.real.sum(axis=1)
    return float(sign * (sign * ends).max())
