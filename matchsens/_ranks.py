"""Ranks in which values that differ only by rounding error are ties."""

import numpy as np

from matchsens._types import Floats, Ints

_RELATIVE = 1e-12
_LAST_BITS = 4 * np.finfo(float).eps
_LONGEST_TIE = 8


def rounding_error(values: Floats, magnitude: Floats | None = None) -> Floats:
    """How far each value, or a difference of numbers of size `magnitude`, may be off.

    The data's scale is a median, so that one wild outlier cannot tie everything else, and is
    taken about the centre, so that a large offset cannot either.
    """
    middle = len(values) // 2
    distance = np.abs(values - np.partition(values, middle)[middle])
    middle = (len(values) + int(np.count_nonzero(distance == 0)) - 1) // 2
    distance.partition(middle)
    size = np.abs(values) if magnitude is None else magnitude
    return _RELATIVE * distance[middle] + _LAST_BITS * size


def dense_ranks(values: Floats, error: Floats | None = None) -> Ints:
    """0 for the smallest values, 1 for the next distinct ones, and so on."""
    order = np.argsort(values)
    ordered = values[order]
    gaps = np.diff(ordered)
    rises = gaps > 0
    if error is not None:
        slack = error[order]
        close = rises & (gaps <= np.maximum(slack[1:], slack[:-1]))
        if close.any():
            rises = _merge_close(ordered, slack, rises, close)
    codes = np.empty(len(values), dtype=np.intp)
    codes[order[0]] = 0
    codes[order[1:]] = np.cumsum(rises)
    return codes


def _merge_close(ordered: Floats, slack: Floats, rises: Ints, close: Ints) -> Ints:
    """Tie close neighbours, unless a chain of them spans a real difference."""
    breaks = rises & ~close
    starts = np.concatenate([[0], np.flatnonzero(breaks) + 1])
    span = np.maximum.reduceat(ordered, starts) - ordered[starts]
    too_long = span > _LONGEST_TIE * np.maximum.reduceat(slack, starts)
    return breaks | (close & too_long[np.cumsum(breaks)])


def average_ranks(values: Floats, error: Floats | None = None) -> Floats:
    """Ranks from 1, with ties sharing their average."""
    codes = dense_ranks(values, error)
    counts = np.bincount(codes)
    return (np.cumsum(counts) - (counts - 1) / 2)[codes]
