"""The accurate tail's search for the worst bias, where several units are drawn and scores tie."""

import itertools
from functools import reduce

import numpy as np
import pandas as pd
import pytest
from support import FORMULA, by_set, set_law, simulate, tail_range

import matchsens as ms


def curve(data, gammas):
    return ms.senstest(FORMULA, data, test="scores", approximation="accurate").gamma_curve(gammas)


def graded(shapes, n_sets, seed):
    data = simulate(shapes, n_sets, shift=2, seed=seed)
    return data.assign(y=data.y.round().clip(-1, 3) + 1)


def copies(grades, n_treated, n_sets):
    """Equal strata, with the treated units first."""
    stratum, place = np.indices((n_sets, len(grades))).reshape(2, -1)
    return pd.DataFrame(
        {"y": np.array(grades)[place], "treat": (place < n_treated) * 1, "stratum": stratum}
    )


def cut_tails(data, gamma):
    """The tail of whole scores, under every way to favour the highest few units of each set."""
    options = []
    for scores, n_treated in by_set(data):
        ranked, places = np.sort(scores)[::-1], np.arange(len(scores))
        laws = [set_law(ranked, n_treated, places < cut, gamma) for cut in places[1:]]
        options.append([np.bincount(sums.astype(int), chances) for sums, chances in laws])
    observed = int(data.y @ data.treat)
    return [reduce(np.convolve, laws)[observed:].sum() for laws in itertools.product(*options)]


@pytest.mark.parametrize(
    ("shapes", "n_sets"), [([(2, 3)], 3), ([(2, 2), (3, 2), (1, 2)], 4), ([(3, 4)], 2)]
)
@pytest.mark.parametrize("gamma", [10, 100])
def test_a_tiny_study_has_the_extremes_over_every_confounder(shapes, n_sets, gamma):
    for seed in range(5):
        data = graded(shapes, n_sets, seed)
        found = curve(data, [gamma])
        assert (found.pvalue_lower[0], found.pvalue[0]) == pytest.approx(
            tail_range(data, gamma), rel=1e-9, abs=0
        )


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("gamma", [10, 100])
def test_a_study_with_too_many_draws_to_list_has_the_tail_of_its_worst_cuts(seed, gamma):
    data = graded([(4, 6)], 3, seed)
    found = curve(data, [gamma])
    assert found.pvalue[0] == pytest.approx(max(cut_tails(data, gamma)), rel=1e-3, abs=0)
    assert found.pvalue_lower[0] == pytest.approx(min(cut_tails(data, 1 / gamma)), rel=1e-3, abs=0)


@pytest.mark.parametrize("n_sets", [4, 15, 60])
@pytest.mark.parametrize("gamma", [3, 20])
def test_the_worst_bias_can_favour_only_some_of_the_tied_units(n_sets, gamma):
    # The sum is the highest possible, so the tail is a product over the sets.
    grades = [2, 1, 1, 1, 0]
    one_set = tail_range(copies(grades, 2, 1), gamma)[1]
    found = curve(copies(grades, 2, n_sets), [gamma])
    assert found.pvalue[0] == pytest.approx(one_set**n_sets, rel=0.01, abs=0)


@pytest.mark.parametrize(("shapes", "n_sets"), [([(2, 3)], 5), ([(2, 3), (4, 4)], 8)])
def test_the_pvalue_does_not_fall_as_gamma_grows(shapes, n_sets):
    for seed in range(3):
        pvalues = curve(graded(shapes, n_sets, seed), np.geomspace(1, 200, 25)).pvalue
        assert (np.diff(pvalues) >= 0).all()
