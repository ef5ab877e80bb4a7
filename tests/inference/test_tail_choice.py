"""The automatic choice of a tail, and what is said about it."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats
from support import FORMULA, from_rows, one_event_each, simulate, words

import matchsens as ms
from matchsens.bounds.single.accurate import Accurate

RARE = ms.Scenario(controls=10, p0=0.01, p1=0.06)


def binomial_value(count, size, in_treated, alpha=0.05):
    def excess(gamma):
        return stats.binom.sf(in_treated - 1, count, gamma / (gamma + size - 1)) - alpha

    return optimize.brentq(excess, 1, 100)


def grouped(*tables):
    parts = [t.assign(group=k, stratum=t.stratum + 10_000 * k) for k, t in enumerate(tables)]
    return pd.concat(parts, ignore_index=True)


def test_a_false_finding_is_not_made():
    fit = ms.senstest(FORMULA, one_event_each(13, 11, 3))
    assert fit.pvalue == pytest.approx(stats.binom.sf(2, 13, 1 / 11))
    assert fit.to_dict()["approximation"] == "accurate"
    assert 'approximation="normal", as in the R packages, gives p = 0.0397' in words(fit.summary())


@pytest.mark.parametrize(("count", "size", "in_treated"), [(15, 11, 5), (15, 2, 15)])
def test_a_sensitivity_value_that_is_far_too_high_is_corrected(count, size, in_treated):
    fit = ms.senstest(FORMULA, one_event_each(count, size, in_treated))
    assert fit.sensitivity_value == pytest.approx(binomial_value(count, size, in_treated))


@pytest.mark.parametrize(
    ("count", "size", "gamma", "alpha"),
    [
        (15, 2, 2, 0.05),
        (60, 2, 2, 0.05),
        (13, 11, 1, 0.05),
        (15, 11, 2, 0.05),
        (30, 11, 2, 0.05),
        (60, 11, 2, 0.05),
        (30, 11, 1, 0.005),
        (60, 11, 2, 0.005),
    ],
)
def test_the_level_holds_over_every_assignment_of_one_event_a_set(count, size, gamma, alpha):
    chances, level = stats.binom.pmf(range(count + 1), count, gamma / (gamma + size - 1)), 0
    for in_treated in np.flatnonzero(chances > 1e-6):
        fit = ms.senstest(
            FORMULA, one_event_each(count, size, in_treated), gamma=gamma, alpha=alpha
        )
        level += fit.reject * chances[in_treated]
    assert alpha / 4 < level <= alpha


def test_the_lower_tail_and_both_tails_are_corrected_too():
    data = one_event_each(15, 11, 5)
    lower = ms.senstest(FORMULA, data.assign(y=1 - data.y), alternative="less")
    both = ms.senstest(FORMULA, data, alternative="two-sided")
    assert lower.sensitivity_value == pytest.approx(binomial_value(15, 11, 5))
    assert both.sensitivity_value == pytest.approx(binomial_value(15, 11, 5, 0.025))


def test_a_small_difference_keeps_the_normal_tail_and_shows_both():
    data, value = one_event_each(150, 11, 30), binomial_value(150, 11, 30)
    fit = ms.senstest(FORMULA, data)
    assert 1.01 * value < fit.sensitivity_value < 1.1 * value
    assert f"sensitivity value of {np.floor(100 * value) / 100:.2f}." in words(fit.summary())
    with pytest.warns(ms.MatchsensWarning, match="but the accurate tail does not"):
        asked = ms.senstest(FORMULA, data, gamma=fit.sensitivity_value)
    assert asked.pvalue == fit.at(asked.gamma).pvalue


def test_a_large_study_that_barely_rejects_is_checked():
    data = one_event_each(2000, 11, 203)
    assert ms.senstest(FORMULA, data, approximation="normal").reject
    assert ms.senstest(FORMULA, data).pvalue == pytest.approx(stats.binom.sf(202, 2000, 1 / 11))


def test_a_large_regular_study_never_computes_the_accurate_tail(monkeypatch):
    monkeypatch.delattr(Accurate, "_tail")
    assert "accurate" not in words(ms.senstest(FORMULA, simulate("quads", 2000)).summary())


@pytest.mark.long
@pytest.mark.filterwarnings("ignore::matchsens.MatchsensWarning")
def test_the_screen_never_changes_the_choice():
    rng, choices = np.random.default_rng(0), []
    for seed in range(60):
        design = ["pairs", [(1, 10)], "full", [(1, 10)], "strata"][seed % 5]
        data = simulate(design, rng.choice([12, 20, 40, 120]), rng.choice([0.6, 1.5]), seed)
        data["y"] = np.exp(data.y)
        options = [{}, {"test": "mean"}, {"cutoff": np.quantile(data.y, 0.9), "tail": "upper"}][
            seed % 3
        ]
        auto, normal, accurate = (
            ms.senstest(FORMULA, data, approximation=tail, **options)
            for tail in ("auto", "normal", "accurate")
        )
        too_high = normal.sensitivity_value > 1.1 * accurate.sensitivity_value
        choices.append(too_high or (normal.reject and not accurate.reject))
        assert auto.pvalue == (accurate if choices[-1] else normal).pvalue
    assert 5 < sum(choices) < 55


def test_intervals_use_the_chosen_tail():
    differences = np.arange(1.0, 16) ** 1.5
    fit = ms.senstest(FORMULA, from_rows(np.c_[differences, 0 * differences]), test="sign")
    # The sign test's exact 95% interval for 15 pairs runs from the 4th to the 12th difference.
    assert fit.to_dict()["approximation"] == "accurate"
    assert fit.conf_int() == pytest.approx(differences[[3, 11]])


def test_groups_are_judged_by_their_combined_result():
    events = [3, 3, 1, 1, 1, 1, 1, 0, 0, 4]
    data = grouped(*(one_event_each(12, 11, k) for k in events))
    assert ms.effect_modification(FORMULA, data, by="group", approximation="normal").reject
    fit = ms.effect_modification(FORMULA, data, by="group")
    exact = stats.binom.sf(np.array(events) - 1, 12, 1 / 11)
    assert fit.pvalue == pytest.approx(ms.truncated_product(exact)) and not fit.reject
    with pytest.warns(ms.MatchsensWarning, match="Use disjoint groups"):
        ms.effect_modification(FORMULA, data, by="group", combine="submax")


def test_a_small_group_beside_a_large_one_is_flagged():
    data = grouped(one_event_each(2000, 2, 1600), one_event_each(15, 11, 5))
    fit = ms.effect_modification(FORMULA, data, by="group")
    assert "overstates the evidence for 'group = 1' alone" in words(fit.summary())
    with pytest.warns(ms.MatchsensWarning, match="'group = 1' alone"):
        fit.closed_test()


def test_several_rare_outcomes_are_corrected_or_warned_of():
    data = one_event_each(15, 11, 4).assign(z=one_event_each(15, 11, 1).y)
    formula = "y + z ~ treat | stratum"
    fit = ms.senstest(formula, data, combine="separate")
    assert fit.pvalue == pytest.approx(2 * stats.binom.sf(3, 15, 1 / 11))
    with pytest.warns(ms.MatchsensWarning, match='Use combine="separate"'):
        ms.senstest(formula, data)


def test_an_accurate_tail_is_refused_where_there_is_none(quads):
    with pytest.raises(
        ms.MatchsensError, match='approximation="accurate" needs combine="separate"'
    ):
        ms.senstest(FORMULA, quads, test=["m", "mean"], approximation="accurate")
    with pytest.raises(ms.MatchsensError, match='approximation="accurate" needs disjoint groups'):
        ms.effect_modification(
            FORMULA, quads, by="I(stratum < 30)", combine="submax", approximation="accurate"
        )
    with pytest.raises(ms.MatchsensError, match="does not apply to method='exact'"):
        ms.senstest(FORMULA, quads, method="exact", approximation="normal")


@pytest.mark.filterwarnings("ignore::matchsens.MatchsensWarning")
def test_power_counts_the_decisions_that_senstest_would_make():
    studies = []

    def scenario(n_sets, rng):
        studies.append(RARE(n_sets, rng))
        return studies[-1]

    compare = {"auto": {}, "normal": {"approximation": "normal"}}
    plan = ms.power(FORMULA, scenario, n_sets=80, gammas=1.5, reps=60, rng=0, compare=compare)
    auto, normal = plan.to_frame()["power"]
    assert auto == np.mean([ms.senstest(FORMULA, s, gamma=1.5).reject for s in studies[-60:]])
    assert auto < normal - 0.05


@pytest.mark.long
def test_sample_size_passes_on_the_warnings_of_its_studies():
    with pytest.warns(ms.MatchsensWarning, match="power may be overstated"):
        normal = ms.sample_size(FORMULA, RARE, power=0.6, reps=200, rng=0, approximation="normal")
    assert "power may be overstated" in words(normal.summary())
