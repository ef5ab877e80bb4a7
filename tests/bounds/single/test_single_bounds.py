"""What the bounds for one statistic answer besides a p-value, against enumeration."""

import math

import numpy as np
import pytest
from scipy import stats
from support import by_set, from_rows, set_moments, simulate

import matchsens as ms
from matchsens.bounds.single.exact import Exact
from matchsens.bounds.single.separable import NormalSeparable
from matchsens.bounds.single.tilted import Tilted
from matchsens.core.sets import Sets


def bound(kind, data):
    sets = Sets.from_codes(data.stratum.to_numpy(), data.treat.to_numpy() == 1)
    return kind(data.y.to_numpy(float)[sets.order], sets, 0.05)


def enumerated_deviate(data, gamma):
    worst = [max(set_moments(scores, drawn, gamma)) for scores, drawn in by_set(data)]
    mean, variance = np.sum(worst, axis=0)
    return (data.y @ data.treat - mean) / math.sqrt(variance)


def test_many_gammas_at_once_are_decided_as_enumeration_decides_them():
    data = simulate("variable", 12, shift=2)
    separable = bound(NormalSeparable, data)
    gammas = [1, 2, 3, 4, 5, 6, 8]
    deviates = [enumerated_deviate(data, gamma) for gamma in gammas]
    for deviate in deviates:
        for level in stats.norm.sf([deviate - 1e-6, deviate + 1e-6]):
            separable.alpha = level
            assert separable.decisions(gammas) == list(stats.norm.sf(deviates) <= level)


def test_only_a_set_whose_scores_all_tie_shows_no_bias():
    separable = bound(NormalSeparable, from_rows([[4, 4, 4], [2, 1, 0]]))
    chances = separable.sets.in_row_order(separable.pattern(3)[1])
    assert chances == pytest.approx([1 / 3, 1 / 3, 1 / 3, 3 / 5, 1 / 5, 1 / 5])


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        # The treated units lie 4 and 2 above their sets' means, and 1.5 below.
        ([[6, 0, 0], [5, 3, 1], [0, 2, 2.5]], 6 / 1.5),
        ([[6, 0, 0], [5, 3, 1]], math.inf),
        ([[0, 6, 6], [5, 3, 1]], 1),
        ([[2, 1, 3], [5, 0, 10]], 1),
    ],
)
def test_the_tilted_statistic_breaks_even_at_the_ratio_of_gains_to_losses(rows, expected):
    assert bound(Tilted, from_rows(rows)).break_even() == pytest.approx(expected)


def test_the_exact_bound_speaks_of_rounding_only_if_it_rounds():
    assert bound(Exact, ms.from_differences(range(1, 41))).notes() == []
    (note,) = bound(Exact, ms.from_differences(np.sqrt(range(1, 41)))).notes()
    assert "rounded to one part in" in note
