"""Exact tails of sums of counts, against SciPy and enumeration."""

import itertools

import numpy as np
import pytest
from scipy import stats

from matchsens.bounds.laws.convolution import count_terms, log_upper_tail


@pytest.mark.parametrize("observed", [0, 1, 3, 4, 17, 30])
def test_alike_pairs_have_a_binomial_tail_also_between_their_steps(observed):
    terms = count_terms(np.tile([[2], [1], [1], [3]], 10))
    chances = stats.binom.pmf(range(11), 10, 2 / 3)
    expected = chances[3 * np.arange(11) >= observed].sum()
    assert np.exp(log_upper_tail(terms, observed, np.log(2))) == pytest.approx(expected)


@pytest.mark.parametrize(
    "strata", [[(5, 2, 2, 1)] * 3, [(5, 2, 2, 1), (6, 3, 5, 4), (6, 3, 5, 4), (9, 4, 3, 2)]]
)
def test_strata_have_the_tail_of_their_noncentral_hypergeometric_counts(strata):
    laws = []
    for size, drawn, favoured, step in strata:
        counts = np.arange(max(0, drawn + favoured - size), min(drawn, favoured) + 1)
        chances = stats.nchypergeom_fisher.pmf(counts, size, favoured, drawn, 2.5)
        laws.append(list(zip(step * (counts - counts[0]), chances, strict=True)))
    draws = np.array(list(itertools.product(*laws)))
    sums, chances = draws[..., 0].sum(axis=1), draws[..., 1].prod(axis=1)
    terms = count_terms(np.array(strata).T)
    for observed in range(int(sums.max()) + 1):
        found = np.exp(log_upper_tail(terms, observed, np.log(2.5)))
        assert found == pytest.approx(chances[sums >= observed].sum())
