"""Scores at the edges of their definitions, worked by hand, and what each says of itself."""

import math
import operator

import numpy as np
import pytest

import matchsens as ms
from matchsens.core import papers
from matchsens.core.sets import Sets
from matchsens.scores.base import Region
from matchsens.scores.differences import difference_quantile
from matchsens.scores.huber import ZeroScaleError
from matchsens.scores.registry import make_score, options_of, wrap_functions
from matchsens.scores.set_weights import u_weights


def layout(rows):
    """The outcomes and sets of these rows, each with its treated unit first."""
    codes = np.repeat(range(len(rows)), [len(row) for row in rows])
    sets = Sets.from_codes(codes, np.diff(codes, prepend=-1) > 0)
    return np.concatenate(rows, dtype=float)[sets.order], sets


def scored(score, rows):
    y, sets = layout(rows)
    return sets.in_row_order(score.score(y, sets))


PAIRS = layout([[1, 0], [3, 1]])[1]
TRIPLES = layout([[1, 0, 2], [3, 1, 0]])[1]


def test_with_two_tails_severity_is_the_distance_past_the_nearer_cutoff():
    score = ms.scores.AberrantRank((-1, 10), "both")
    assert list(scored(score, [[-4, 11], [12, 5], [-1.5, 15]])) == [4, 2, 3, 0, 1, 5]


@pytest.mark.parametrize(("strict", "expected"), [(True, [0, 0, 0, 0]), (False, [1, 1, 1, 1])])
def test_outcomes_all_at_a_cutoff_of_zero_are_aberrant_unless_it_is_strict(strict, expected):
    assert list(scored(ms.scores.MantelHaenszel(0, strict=strict), [[0, 0], [0, 0]])) == expected


@pytest.mark.parametrize(("strict", "expected"), [(True, "y < 2"), (False, "y <= 2")])
def test_a_region_says_whether_it_holds_its_cutoff(strict, expected):
    assert Region(2, math.inf, strict, True).describe("y", str) == expected


@pytest.mark.parametrize(
    ("cutoff", "tail", "expected"), [(0, "lower", -1), (0, "upper", 1), ((0, 1), "both", 1)]
)
def test_only_a_lower_tail_turns_the_direction(cutoff, tail, expected):
    assert ms.scores.AberrantRank(cutoff, tail).direction == expected


def test_the_difference_quantile_interpolates_up_to_the_largest():
    # The ordered pairs differ by 1, 1, 2, 2, 3 and 3.
    y, sets = layout([[0, 1, 3]])
    found = [difference_quantile(y, sets, quantile) for quantile in (0.3, 0.7, 1)]
    assert found == pytest.approx([1.5, 2.5, 3])


def test_the_difference_quantile_of_a_large_set_is_zero_if_most_outcomes_tie():
    assert difference_quantile(*layout([[5] * 18 + [6, 9]]), 0.5) == 0


def test_weighted_m_scores_of_many_studies_keep_their_weights():
    # The scale is 2, so the scores are a tenth of the differences, times weights of 2 * rank / 3.
    y, sets = layout([[1, 0], [2, 0], [3, 0]])
    found = ms.scores.Huber(u=(2, 2, 2)).score_each(np.column_stack([y, -y]), sets)
    treated = np.array([1, 2, 3]) ** 2 / 15
    assert found[sets.treated] == pytest.approx(np.column_stack([treated, -treated]))


def test_ranges_that_differ_by_rounding_share_their_rank():
    rows = [[1e6 + 1e-10, 0], [1e6, 0], [1, 0], [2, 0], [3, 0]]
    weights = 2 * np.array([4.5, 4.5, 1, 2, 3]) / 5
    assert scored(ms.scores.UStatistic((2, 2, 2)), rows)[::2] == pytest.approx(weights * 2 / 3)


def test_m_scores_without_a_scale_tend_to_the_signs_of_the_differences():
    y, sets = layout([[0, 0], [0, 0], [0, 0], [0.01, 0], [0, 7]])
    with pytest.raises(ZeroScaleError) as caught:
        ms.scores.Huber().score(y, sets)
    assert sets.in_row_order(caught.value.limit) == pytest.approx([0] * 6 + [0.5, -0.5, -0.5, 0.5])


def test_outcomes_that_differ_by_rounding_have_m_scores_of_exactly_zero():
    assert list(scored(ms.scores.Huber(), [[0.1 + 0.2, 0.3], [1, 0], [2, 0]])[:2]) == [0, 0]


def test_aligned_ranks_tie_what_a_large_offset_has_rounded_apart():
    rows = [[1e6 + 0.1, 0, 2e6 + 0.5], [0, 0.3, 0], [0.3, 0.3, 0]]
    # The first of each set lies 0.1 from its set's mean: below, below and above.
    assert list(scored(ms.scores.AlignedRank(), rows)) == [4, 1, 9, 4, 8, 4, 6.5, 6.5, 2]


def test_gaps_are_measured_from_the_mean_of_the_others_in_sets_of_any_size():
    # The gaps are 3 and 2.5, so weights of 2 * rank / 2 are 2 and 1.
    score = ms.scores.BlockRank(u=(2, 2, 2), scores=None)
    expected = [2 * 2 / 3, 2 * 1 / 3, 4 / 5, 1 / 5, 2 / 5, 3 / 5]
    assert scored(score, [[3, 0], [3.5, 0, 1, 2]]) == pytest.approx(expected)


def test_gaps_that_differ_by_rounding_share_their_rank():
    score = ms.scores.BlockRank(u=(2, 2, 2), scores=(0, 1))
    rows = [[1e6 + 0.1, 0.1], [1e6 + 0.7, 0.7 + 1e-10], [1, 0], [2, 0], [3, 0]]
    assert scored(score, rows)[::2] == pytest.approx(2 * np.array([4.5, 4.5, 1, 2, 3]) / 5)


def test_finite_weights_are_the_share_of_subsets_in_which_a_set_has_its_place():
    # Of the 10 pairs among 5 sets, the set of rank r is the wider in r - 1.
    assert u_weights(np.arange(1.0, 6), (2, 2, 2), finite=True) == pytest.approx(np.arange(5) / 10)


@pytest.mark.parametrize(
    "function",
    [
        lambda y, scale=1: -y * scale,
        lambda y, *more, **named: len(more) - y,
        lambda y=0: -y,
        operator.methodcaller("__neg__"),  # which has no signature before Python 3.13
    ],
)
def test_a_function_gets_the_strata_only_if_it_requires_them(function):
    assert list(scored(wrap_functions(function), [[1, 0], [3, 2]])) == [-1, 0, -3, -2]


def test_a_class_that_is_no_score_may_serve_as_a_function():
    assert list(scored(wrap_functions(np.float32), [[1, 0], [3, 2]])) == [1, 0, 3, 2]


def test_functions_are_found_in_lists_tuples_and_mappings():
    wrapped = wrap_functions({"a": [np.tanh], "b": ("m", np.sin)})
    assert [wrapped["a"][0].function, wrapped["b"][1].function] == [np.tanh, np.sin]


def test_a_name_takes_no_option_that_it_fixes():
    assert options_of("u") == {"u", "finite"}
    assert options_of("wilcoxon") == {"finite"}


@pytest.mark.parametrize(
    ("test", "message"),
    [
        (lambda y, strata, treated: y, "not given the treatment"),
        (lambda y: np.where(y > 2, np.nan, y), "4 finite numbers"),
        (lambda y: ["low"] * len(y), "4 finite numbers"),
        (ms.scores.Huber, "not its class"),
    ],
)
def test_a_function_that_cannot_score_is_refused(test, message):
    with pytest.raises(ms.MatchsensError, match=message):
        scored(wrap_functions(test), [[1, 0], [3, 2]])


@pytest.mark.parametrize(
    ("test", "options", "message"),
    [
        (878, {}, "is not one of"),
        ("aberrant", {"cutoff": 0, "tail": "top"}, "is not one of"),
        ("aberrant", {"cutoff": (1, 1), "tail": "both"}, "two ends"),
        ("aberrant", {"cutoff": (1, 2, 3), "tail": "both"}, "two ends"),
        ("mantel-haenszel", {"tail": "upper"}, "give cutoff= as well"),
        ("crosscut", {"cut": 0}, "above 0"),
        ("m", {"trim": 0}, "positive finite"),
        ("m", {"trim": 2, "inner": 2}, "below trim"),
        ("m", {"u": (7, 8, 8)}, "move it first"),
        ("u", {"u": (8, 6.5, 8)}, "whole numbers"),
        ("noether", {"fractions": 1}, "below 1"),
        ("noether", {"fractions": (0.2, 0.4)}, "one number"),
    ],
)
def test_options_outside_a_tests_definition_are_refused(test, options, message):
    with pytest.raises(ms.MatchsensError, match=message):
        make_score(test, options)


def test_noethers_test_refuses_even_one_set_larger_than_a_pair():
    with pytest.raises(ms.MatchsensError, match="needs matched pairs"):
        scored(make_score("noether", {}), [[1, 0], [3, 2, 0]])


def test_the_conditional_test_refuses_clusters():
    with pytest.raises(ms.MatchsensError, match="no clusters"):
        make_score("conditional", {}).score(np.arange(6.0), TRIPLES.clustered(np.arange(6)))


@pytest.mark.parametrize("scores", [(2, 2, 2), (1, 5, 2)])
def test_the_scores_of_ranks_must_rise(scores):
    with pytest.raises(ms.MatchsensError, match="must rise"):
        ms.scores.BlockRank(scores=scores)


@pytest.mark.parametrize(
    ("test", "options", "sets", "expected"),
    [
        ("mantel-haenszel", {}, PAIRS, "Mantel-Haenszel (McNemar)"),
        ("mantel-haenszel", {}, TRIPLES, "Mantel-Haenszel"),
        ("sign", {}, PAIRS, "sign"),
        ("sign", {}, TRIPLES, "stratified Wilcoxon"),
        ("wilcoxon", {}, PAIRS, "Wilcoxon signed-rank"),
        ("wilcoxon", {"finite": True}, TRIPLES, "Quade (finite-sample weights)"),
        ("conditional", {}, TRIPLES, "conditional rank (u (8, 7, 8))"),
        ("gap", {}, TRIPLES, "gap-weighted rank (u (8, 8, 8), scores 1/2/5)"),
        ("m", {"quantile": 0.8}, PAIRS, "Huber-Maritz M (trim 2.5, scale quantile 0.8)"),
        ("mean", {"set_weights": "equal"}, PAIRS, "mean difference (equal set weights)"),
    ],
)
def test_a_test_has_the_name_that_it_goes_by_in_this_design(test, options, sets, expected):
    assert make_score(test, options).label(sets) == expected


def test_a_test_cites_the_papers_for_its_design_and_options():
    assert make_score("wilcoxon", {}).cites(PAIRS) == [papers.OBSERVATIONAL_STUDIES]
    assert make_score("u878", {}).cites(TRIPLES) == [papers.U_STATISTIC, papers.WEIGHTED_RANK]
    assert papers.INNER_TRIMMING in ms.scores.Huber(inner=0.5).cites(PAIRS)
    assert papers.WEIGHTED_M_TEST in ms.scores.Mean(u=(2, 2, 2)).cites(PAIRS)


def test_only_the_sign_test_takes_an_order_and_only_inner_trimming_is_erratic():
    assert [make_score(name, {}).takes("order") for name in ("sign", "wilcoxon")] == [True, False]
    assert [ms.scores.Huber(inner=inner).is_erratic for inner in (0, 0.5)] == [False, True]
