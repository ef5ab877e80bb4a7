"""Exact tails of pairs where the grid of scores matters, against binomial sums."""

import math

import numpy as np
import pytest
from scipy import stats

from matchsens.bounds.laws.two_scores import TwoScoreTail
from matchsens.core.sets import Sets


def tail_of(differences):
    count = len(differences)
    sets = Sets.from_codes(np.tile(np.arange(count), 2), np.arange(2 * count) < count)
    return TwoScoreTail(np.concatenate([differences, -differences]), sets)


def test_the_tail_of_events_is_quick_however_many_the_pairs():
    tail = tail_of(np.repeat([1.0, -1], [13_500, 6_500]))
    assert tail.is_quick
    assert tail(math.log(2)) == pytest.approx(stats.binom.logsf(13_499, 20_000, 2 / 3))


def test_rounding_keeps_apart_scores_that_differ_by_less_than_a_thousandth():
    smaller = 1 - 3e-4 * math.sqrt(2)
    tail = tail_of(np.repeat([1, -1, smaller, -smaller], [40, 35, 50, 25]))
    wins = np.arange(76)
    sums = np.add.outer(wins, smaller * wins)
    chances = stats.binom.pmf(wins, 75, 0.5)
    expected = chances @ (sums >= sums[40, 50]) @ chances
    assert tail.rounded_to
    assert math.exp(tail(0)) == pytest.approx(expected)


def test_a_few_pairs_are_listed_quickly_however_far_their_outlier():
    tail = tail_of(np.array([1e9 * math.pi, math.sqrt(3), math.sqrt(2), -1]))
    assert tail.is_feasible and tail.is_quick
    # The three largest must be positive, and the last may have either sign.
    assert math.exp(tail(math.log(2))) == pytest.approx((2 / 3) ** 3)
