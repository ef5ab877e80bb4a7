"""Closed testing against its definition: every intersection with a hypothesis must reject."""

import math
from itertools import combinations

import numpy as np
import pytest
from scipy import stats

from matchsens.bounds.base import Bound, normal_case
from matchsens.bounds.combine.closed_testing import closed_decisions, closed_values
from matchsens.bounds.combine.pvalues import Combined, combine

CRITICAL = stats.norm.isf(0.05)
SUBSETS = [subset for size in (1, 2, 3) for subset in combinations(range(3), size)]


class RejectsUpTo(Bound):
    alpha = 0.05

    def __init__(self, value):
        self.value = value

    def at(self, gamma):
        return normal_case(CRITICAL + math.log(self.value / gamma), 1, 0, self.alpha)


# For each of SUBSETS, its sensitivity value. Below 1 it never rejects, and None has no test.
@pytest.mark.parametrize(
    "limits",
    [
        (2.5, 6.5, 9.5, 9.5, 9.5, 9.5, 4.5),
        (5.5, 6.5, 7.5, 3.5, 4.5, 8.5, 9.5),
        (5.5, 0.5, 7.5, 3.5, 9.5, 8.5, 6.5),
        (5.5, 6.5, 7.5, None, 4.5, 8.5, 9.5),
        (5.5, 6.5, 7.5, 3.5, 4.5, 8.5, 0.5),
    ],
)
def test_a_hypothesis_falls_with_the_first_intersection_that_holds_it(limits):
    limit_of = dict(zip(SUBSETS, limits, strict=True))
    lowest = [min(limit_of[subset] or 0 for subset in SUBSETS if i in subset) for i in range(3)]

    def intersection(subset):
        return None if limit_of[subset] is None else RejectsUpTo(limit_of[subset])

    def value(limit):
        return limit if limit > 1 else None

    found = closed_values([value(limit) for limit in limits[:3]], value(limits[-1]), intersection)
    assert found == pytest.approx([value(limit) for limit in lowest])
    gammas = range(1, 11)
    expected = [[gamma < limit for gamma in gammas] for limit in lowest]
    assert closed_decisions(3, intersection, gammas) == expected


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        ("bonferroni", [3 * 0.02, 2 * 0.04, 1]),
        ("simes", [3 * 0.025 / 2, 0.05, 0.9]),
    ],
)
def test_bonferroni_and_simes_count_only_the_places_that_are_filled(rule, expected):
    pvalues = [[0.5, 0.02, 0.025], [0.05, np.nan, 0.04], [0.6, 0.9, 0.7]]
    assert np.exp(combine(np.log(pvalues), rule, 0.2)) == pytest.approx(expected)


def groups(values, rule):
    bounds = [(None if value is None else RejectsUpTo(value), np.arange(0)) for value in values]
    return Combined(bounds, np.zeros(0), 0.05, rule, 0.2)


def test_bonferroni_for_groups_closes_to_holms_steps():
    # The strongest is tested at alpha / 3, the next at alpha / 2, and the last at alpha.
    shrunk = np.exp(CRITICAL - stats.norm.isf([0.05 / 2, 0.05 / 3]))
    values = [5, None, 9, 2]
    found = groups(values, "bonferroni").closed_values(values)
    assert found.pop(1) is None
    assert found == pytest.approx([5 * shrunk[0], 9 * shrunk[1], 2], rel=1e-5)


@pytest.mark.parametrize("gamma", [1, 100])
def test_combined_groups_report_the_deviate_of_their_pvalue_and_equal_weights(gamma):
    case = groups([2, None, 3], "fisher").at(gamma)
    pvalues = stats.norm.sf(CRITICAL + np.log(np.array([2, 3]) / gamma))
    expected = stats.combine_pvalues(pvalues).pvalue
    assert case.pvalue == pytest.approx(expected)
    assert case.deviate == pytest.approx(max(stats.norm.isf(expected), 0))
    assert list(case.weights) == [0.5, 0, 0.5]


def test_a_group_whose_pvalue_equals_alpha_is_rejected():
    assert groups([2, 100], "bonferroni").closed_rejections(2) == [True, True]
