"""The laws of several deviates, where correlations are extreme or cannot occur together."""

import numpy as np
import pytest
from scipy import stats

from matchsens.bounds.laws import chibar
from matchsens.bounds.laws.max_normal import MaxNormal


def correlation(first_second, first_third, second_third):
    upper = np.array([[0, first_second, first_third], [0, 0, second_third], [0, 0, 0]])
    return np.eye(3) + upper + upper.T


def test_hunters_bound_joins_the_closest_pairs():
    # The second and third are one statistic, and the first is independent of the second.
    law = MaxNormal(correlation(0, -0.5, 1))
    tail = stats.norm.sf(1.5)
    assert np.exp(law.log_tail(1.5)) == pytest.approx(2 * tail - tail**2)


def test_opposite_deviates_have_a_two_sided_tail():
    law = MaxNormal(np.array([[1.0, -1], [-1, 1]]))
    assert np.exp(law.log_tail(1.5)) == pytest.approx(2 * stats.norm.sf(1.5))


def test_three_independent_deviates_have_sidaks_tail():
    expected = 1 - stats.norm.cdf(1) ** 3
    assert np.exp(MaxNormal(np.eye(3)).log_tail(1)) == pytest.approx(expected)


@pytest.mark.parametrize("size", [2, 3])
def test_a_tail_too_small_for_a_float_still_has_its_log(size):
    expected = stats.norm.logsf(60) + np.log(size)
    assert MaxNormal(np.eye(size)).log_tail(60) == pytest.approx(expected, abs=1e-6)


def test_independent_statistics_have_binomial_weights():
    weights = stats.binom.pmf(range(4), 3, 0.5)
    assert chibar.mixture_weights(np.eye(3)) == pytest.approx(weights)
    tail = weights[1:] @ stats.chi2.sf(4, [1, 2, 3])
    assert chibar._tail_and_slopes(np.eye(3), 2)[0] == pytest.approx(tail)


@pytest.mark.parametrize(
    ("entries", "expected"),
    [
        ((-0.6, -0.6, -0.6), True),  # the sum of all three has no variance left
        ((-1, 0.5, 0.5), True),  # so has the sum of the first two
        ((-0.4, -0.4, -0.4), False),
        ((0.9, 0.9, -0.9), False),  # no matrix of correlations, but only differences cancel
    ],
)
def test_statistics_cancel_if_a_positive_combination_has_no_variance(entries, expected):
    assert chibar._can_cancel(correlation(*entries)) == expected


def test_an_impossible_matrix_is_mended_to_one_of_correlations():
    # By symmetry the answer is exchangeable, and the lowest that three can share is -1/2.
    mended = chibar._definite(correlation(-0.8, -0.8, -0.8))
    assert mended == pytest.approx(correlation(-0.5, -0.5, -0.5))


def tails_of_three(entries, deviate):
    """For each row of three correlations, the chi-bar tail from Kudo's closed form."""
    others = np.roll(entries, 1, axis=1), np.roll(entries, 2, axis=1)
    partial = (entries - others[0] * others[1]) / np.sqrt(np.prod(1 - np.square(others), axis=0))
    none = 0.5 - np.arccos(entries).sum(axis=1) / (4 * np.pi)
    three = 0.5 - np.arccos(-partial).sum(axis=1) / (4 * np.pi)
    return stats.chi2.sf(deviate**2, [1, 2, 3]) @ [0.5 - three, 0.5 - none, three]


@pytest.mark.parametrize("lowest", [(0.6, 0.6, -0.27), (0.8, 0.7, -0.1), (0.9, 0.5, -0.1)])
def test_the_ascent_reaches_the_largest_tail_on_a_fine_grid(lowest):
    lowest = np.array(lowest)
    highest = np.minimum(lowest + 0.4, 0.99)
    grid = np.stack(np.meshgrid(*np.linspace(lowest, highest, 41).T), axis=-1).reshape(-1, 3)
    determinants = 1 + 2 * grid.prod(axis=1) - np.square(grid).sum(axis=1)
    largest = tails_of_three(grid[determinants > 1e-9], 2.2).max()
    start = [*lowest[:2], highest[2]]
    found = chibar._ascend(np.arccos(start), np.arccos(highest), np.arccos(lowest), 2.2)
    entries = found[np.triu_indices(3, 1)]
    assert (lowest - 1e-12 <= entries).all() and (entries <= highest + 1e-12).all()
    assert chibar.ChiBar(chibar.mixture_weights(found)).log_tail(2.2) > np.log(largest) - 1e-5
