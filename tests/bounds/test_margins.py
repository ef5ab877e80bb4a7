"""Margins and roughness, against their definitions."""

import math

import numpy as np
import pytest
from scipy import stats

from matchsens.bounds.base import margin_of
from matchsens.bounds.single.separable import NormalSeparable
from matchsens.core.sets import Sets


def roughness(treated, controls):
    """Of one stratum. Its layout puts the treated units first."""
    scores = np.array([*treated, *controls], float)
    sets = Sets.from_codes(np.zeros(len(scores), int), np.arange(len(scores)) < len(treated))
    return NormalSeparable(scores[sets.order], sets, 0.05).roughness()


@pytest.mark.parametrize("deviate", [-3, 0, 1.2, 40])
def test_the_margin_of_a_normal_tail_is_the_distance_from_the_critical_value(deviate):
    expected = deviate - stats.norm.isf(0.05)
    assert margin_of(stats.norm.logsf(deviate), 0.05) == pytest.approx(expected)


def test_pvalues_of_zero_and_one_have_finite_margins():
    assert -math.inf < margin_of(0.0, 0.05) < -5
    assert 100 < margin_of(-math.inf, 0.05) < math.inf


def test_the_roughness_of_events_is_woolfs_variance_of_the_log_odds_ratio():
    found = roughness([1] * 3 + [0] * 5, [1] * 2 + [0] * 11)
    assert found == pytest.approx(1 / 3 + 1 / 5 + 1 / 2 + 1 / 11)


def test_unequal_scores_count_for_less_than_their_number():
    # The mean is 0, and the cells hold (1, 9), (-2), (3, 3) and (-4, -4, -6).
    found = roughness([1, 9, -2], [3, 3, -4, -4, -6])
    assert found == pytest.approx(82 / 10**2 + 1 + 1 / 2 + 68 / 14**2)


def test_an_empty_cell_makes_the_roughness_infinite():
    assert roughness([1, 1], [1, 0, 0]) == math.inf
