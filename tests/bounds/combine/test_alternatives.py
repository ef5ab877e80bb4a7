"""Two-sided, equivalence and submax tests, on pairs whose bounds have closed forms."""

import math

import numpy as np
import pytest
from scipy import stats

import matchsens as ms
from matchsens.bounds.combine.alternatives import Both, Either, Never, sided
from matchsens.bounds.combine.submax import Submax
from matchsens.bounds.single.exact import Exact
from matchsens.bounds.single.separable import NormalSeparable
from matchsens.core.sets import Sets

# Its layout has the 20 treated units first, and then their controls.
PAIRS = Sets.from_codes(np.tile(np.arange(20), 2), np.arange(40) < 20)


def events(wins):
    """One event in each pair, which is the treated unit's in the first so many."""
    treated = np.arange(20) < wins
    return np.concatenate([treated, ~treated]).astype(float)


def deviate(wins, count, chance):
    return (wins - count * chance) / math.sqrt(count * chance * (1 - chance))


@pytest.mark.parametrize("wins", [4, 16])
def test_a_two_sided_test_doubles_the_nearer_tail(wins):
    bound = sided(NormalSeparable, events(wins), PAIRS, 0.05, "two-sided")
    case = bound.at(1.5)
    assert case.pvalue == pytest.approx(2 * stats.norm.sf(deviate(16, 20, 0.6)))
    assert case.critical_value == pytest.approx(stats.norm.isf(0.025))
    assert bound.lowest_pvalue(1.5) == pytest.approx(2 * stats.norm.sf(deviate(16, 20, 0.4)))
    assert bound.break_even() == pytest.approx(16 / 4)
    # One-sided, the p-value at 1.5 would be 0.034.
    assert bound.decisions([1, 1.5]) == [bound.rejects(1), bound.rejects(1.5)] == [True, False]


def test_a_doubled_tail_is_never_above_one():
    bound = sided(Exact, events(10), PAIRS, 0.05, "two-sided")
    assert (bound.at(1).pvalue, bound.lowest_pvalue(1)) == (1, 1)


def test_both_tests_must_reject_so_the_weaker_is_reported():
    both = Both(Exact(events(18), PAIRS, 0.05), Exact(events(15), PAIRS, 0.05))
    assert both.alpha == 0.05
    assert both.at(1.5).pvalue == pytest.approx(stats.binom.sf(14, 20, 0.6))
    assert both.lowest_pvalue(1.5) == pytest.approx(stats.binom.sf(14, 20, 0.4))
    assert both.pattern(1.5)[1] == pytest.approx(np.where(events(15), 0.6, 0.4))


def test_several_tests_are_as_rough_as_the_roughest():
    bounds = [NormalSeparable(events(wins), PAIRS, 0.05) for wins in (10, 18)]
    for joined in (Either(bounds, 0.05), Both(*bounds)):
        assert joined.roughness() == pytest.approx(2 / 18 + 2 / 2)


def test_a_refuted_test_has_a_pvalue_of_one_under_any_bias():
    never = Never(NormalSeparable(events(18), PAIRS, 0.05))
    assert (never.at(2).pvalue, never.lowest_pvalue(2)) == (1, 1)


@pytest.mark.parametrize(("alternative", "sign"), [("greater", 1), ("less", -1)])
def test_submax_of_disjoint_groups_is_sidaks_test_of_the_stronger(alternative, sign):
    # The treated unit has the event in 9 of the 10 even pairs, and in 8 of the odd ones.
    even = np.arange(40) % 2 == 0
    scores = [sign * events(17) * ~even, None, sign * events(17) * even]
    bound = Submax(NormalSeparable, scores, PAIRS, 0.05, alternative)
    case = bound.at(1.5)
    assert case.pvalue == pytest.approx(1 - stats.norm.cdf(deviate(9, 10, 0.6)) ** 2)
    assert (case.statistic, case.expectation) == pytest.approx((sign * 9, sign * 6))
    assert list(case.weights) == [0, 0, sign]
    assert bound.critical_value(1.5) == pytest.approx(stats.norm.ppf(math.sqrt(0.95)), abs=1e-9)
    assert bound.break_even() == pytest.approx(9 / 1)
    shown, chances = bound.pattern(1.5)
    assert list(shown) == list(scores[2])
    assert chances == pytest.approx(np.where(even, np.where(events(17), 0.6, 0.4), 0.5))


def test_submax_of_one_group_taken_twice_pays_nothing_for_the_second():
    bound = Submax(NormalSeparable, [events(17), events(17)], PAIRS, 0.05, "greater")
    assert bound.critical_value(1.5) == pytest.approx(stats.norm.isf(0.05))


def test_a_group_within_another_is_correlated_by_its_share_of_the_variance():
    differences = np.linspace(-3, 16, 20)
    scores = np.concatenate([differences, np.zeros(20)])
    inner = np.arange(20) < 10
    bound = Submax(NormalSeparable, [scores, scores * np.tile(inner, 2)], PAIRS, 0.05, "greater")
    shared = math.sqrt(differences[inner] @ differences[inner] / (differences @ differences))
    law = stats.multivariate_normal(cov=[[1, shared], [shared, 1]])
    assert law.cdf([bound.critical_value(2)] * 2) == pytest.approx(0.95, abs=1e-5)


def test_equivalence_says_when_either_limit_needed_rounded_scores():
    differences = np.random.default_rng(0).integers(-4, 5, 60)
    data = {"y": np.append(differences, np.zeros(60)), "z": np.arange(120) < 60}
    data["s"] = np.arange(120) % 60
    fit = ms.senstest("y ~ z | s", data, test="mean", method="exact")
    for margin in [(-2, np.pi / 2), (-np.pi / 2, 2)]:
        assert "rounded to" in " ".join(str(fit.equivalence(margin).summary()).split())
