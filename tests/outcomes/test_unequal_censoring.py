"""Censoring that differs between the arms: the test within sets, its choice, and the weights."""

import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.duration.hazard_regression import PHReg
from statsmodels.duration.survfunc import survdiff

import matchsens as ms
from matchsens.core.censoring_weights import CensoringWeights, WeightedKaplanMeier
from matchsens.core.cox import Cox

FORMULA = "Surv(t, e) ~ z | s"
WITHIN = "log-rank within sets"


def cohort(seed=1, n_sets=600, size=2, leaving=(0.7, 0.1), n_treated=1, effect=0.0):
    """Exact sets. The frail have the event sooner, and leave sooner too."""
    rng = np.random.default_rng(seed)
    x, z = rng.normal(size=n_sets).repeat(size), np.tile(np.arange(size) < n_treated, n_sets)
    time = rng.exponential(size=len(x)) / (0.3 * np.exp(x + effect * z))
    end = np.minimum(rng.exponential(size=len(x)) / (np.where(z, *leaving) * np.exp(x)), 3)
    columns = {"s": np.arange(len(x)) // size, "x": x, "z": z * 1}
    return pd.DataFrame(columns | {"t": np.minimum(time, end), "e": (time <= end) * 1})


def words(fit):
    return " ".join(str(fit.summary()).split())


def by_hand(data, gamma):
    """The excess of treated events over its worst-case mean, in standard errors."""
    excess = variance = 0
    for _, own in data.groupby("s"):
        for time in own.loc[own["e"] == 1, "t"].unique():
            at_risk = own[own["t"] >= time]
            failed = at_risk[(at_risk["t"] == time) & (at_risk["e"] == 1)]
            law = stats.nchypergeom_fisher(len(at_risk), at_risk["z"].sum(), len(failed), gamma)
            counts = np.arange(len(failed) + 1)
            chances = law.pmf(counts)
            excess += failed["z"].sum() - chances @ counts
            variance += chances @ (counts - chances @ counts) ** 2
    return excess / variance**0.5


@pytest.mark.parametrize(("size", "n_treated"), [(2, 1), (5, 1), (5, 4), (12, 5)])
def test_the_bound_sums_a_table_for_each_event_time_in_each_set(size, n_treated):
    data = cohort(n_sets=40, size=size, n_treated=n_treated)
    data["t"] = np.ceil(4 * data["t"])
    options = {"test": "within-log-rank", "approximation": "normal"}
    fit = ms.senstest(FORMULA, data, **options)
    theirs = survdiff(data["t"], data["e"], data["z"], strata=data["s"])[0]
    assert fit.deviate**2 == pytest.approx(theirs)
    assert fit.at(2).deviate == pytest.approx(by_hand(data, 2))
    lower = ms.senstest(FORMULA, data, alternative="less", gamma=2, **options)
    assert abs(lower.deviate) == pytest.approx(abs(by_hand(data, 1 / 2)))


def test_in_pairs_it_is_mcnemars_test_of_who_fails_first():
    data = cohort(n_sets=120, effect=1)
    first = data.sort_values("t").groupby("s").head(1).query("e == 1")
    fit = ms.senstest(FORMULA, data, test="within-log-rank", method="exact", gamma=1.5)
    assert fit.pvalue == pytest.approx(stats.binom.sf(first["z"].sum() - 1, len(first), 0.6))
    assert fit.worst_case().loc[first.index, "probability"].to_numpy() == pytest.approx(0.6)


def test_the_hazard_ratio_of_larger_sets_reaches_one_at_the_sensitivity_value():
    data = cohort(size=4, n_sets=300, effect=0.8)
    fit = ms.senstest(FORMULA, data, test="within-log-rank", alpha=0.025, approximation="normal")
    wide = ms.senstest(FORMULA, data, approximation="normal")
    assert wide.effects(fit.sensitivity_value).loc["hazard ratio", "conf_low"] == pytest.approx(1)


def test_the_default_changes_to_the_test_within_sets_and_says_why():
    fit = ms.senstest(FORMULA, cohort(), alternative="less")
    assert fit.to_dict()["test"] == WITHIN and not fit.reject
    assert "the treated leave follow-up sooner than their controls" in words(fit)


@pytest.mark.parametrize("test", ["log-rank", "prentice-wilcoxon"])
def test_a_pooled_test_that_was_named_is_kept_with_a_warning(test):
    with pytest.warns(ms.MatchsensWarning, match='Use test="within-log-rank"'):
        assert ms.senstest(FORMULA, cohort(), test=test, alternative="less").reject


def test_equal_censoring_changes_nothing():
    data = cohort(leaving=(0.4, 0.4))
    fit = ms.senstest(FORMULA, data, horizon=2)
    assert fit.pvalue == ms.senstest(FORMULA, data, horizon=2, test="log-rank").pvalue
    assert "differs between the arms" not in words(fit)


def test_a_large_effect_and_a_common_end_are_not_taken_for_unequal_censoring():
    data = cohort(n_sets=2000, leaving=(0.3, 0.3), effect=2)
    data["t"] = np.ceil(data["t"])  # censorings now tie with events, which come first
    data.loc[data["t"] < 3, "e"] = 1
    assert ms.senstest(FORMULA, data).to_dict()["test"] == "log-rank"


def test_only_censoring_before_the_horizon_counts():
    data = cohort(leaving=(1e-9, 1e-9))
    late = (data["z"] == 1) & (data["t"] > 2)
    data.loc[late, ["t", "e"]] = 2, 0
    assert ms.senstest(FORMULA, data).to_dict()["test"] == WITHIN
    assert ms.senstest(FORMULA, data, horizon=2).to_dict()["test"] == "log-rank"


def test_groups_and_outcomes_take_the_test_within_sets_where_they_can():
    data = cohort().assign(old=lambda d: d["x"] > 0, y=lambda d: np.sin(d.index))
    assert WITHIN in words(ms.effect_modification(FORMULA, data, by="old"))
    assert WITHIN in words(ms.senstest("Surv(t, e) + y ~ z | s", data))


@pytest.mark.parametrize(
    ("call", "formula", "options"),
    [
        (ms.senstest, FORMULA, {"method": "tilted"}),
        (ms.senstest, FORMULA, {"cluster": "person"}),
        (ms.senstest, "Surv(t, e) + y ~ z | s", {"combine": "max"}),
        (ms.effect_modification, FORMULA, {"by": "old", "combine": "submax"}),
        (ms.effect_modification, FORMULA, {"discover": "old"}),
    ],
)
def test_options_that_need_a_sum_of_scores_warn_by_default_and_refuse_it_by_name(
    call, formula, options
):
    data = cohort().assign(
        old=lambda d: d["x"] > 0, y=lambda d: np.sin(d.index), person=range(1200)
    )
    with pytest.warns(ms.MatchsensWarning, match="can reject for that reason alone"):
        call(formula, data, **options)
    named = ["within-log-rank", "m"] if "+ y" in formula else "within-log-rank"
    with pytest.raises(ms.MatchsensError, match="within"):
        call(formula, data, test=named, **options)


def test_clusters_that_end_together_are_not_taken_for_unequal_censoring():
    n_warned = 0
    for seed in range(20):
        rng = np.random.default_rng(seed)
        site = np.arange(40).repeat(25)
        time, end = rng.exponential(size=1000), rng.uniform(0.2, 1, 40)[site]
        data = pd.DataFrame({"t": np.minimum(time, end), "e": time <= end, "site": site})
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            ms.senstest(FORMULA, data.assign(s=site // 2, z=site % 2), cluster="site")
        n_warned += len(caught)
    assert n_warned <= 1


def test_a_simulation_chooses_the_test_for_each_study():
    def scenario(n_sets, rng):
        return cohort(rng.integers(1e9), n_sets)

    found = ms.power(FORMULA, scenario, n_sets=600, gammas=[1], alternative="less", reps=20, rng=0)
    assert found.to_frame()["power"].iloc[0] <= 0.2


def test_cox_agrees_with_statsmodels_but_for_its_weak_prior():
    data = cohort(n_sets=2000, effect=0.5)
    data["t"] = np.ceil(20 * data["t"])
    x = data[["x", "z"]].to_numpy()
    ours = Cox(data["t"].to_numpy(), data["e"].to_numpy() == 1, x, np.zeros(len(x), bool))
    theirs = PHReg(data["t"], x, data["e"], ties="breslow").fit().params
    assert ours.slopes / x.std(axis=0) == pytest.approx(theirs, rel=1e-3)


def test_cox_survives_covariates_that_separate_or_repeat():
    times, events = np.arange(1.0, 41), np.arange(40) < 20
    x = np.column_stack([events, events, np.ones(40), -times])
    risks = Cox(times, events, x, np.zeros(40, bool)).risks
    assert np.isfinite(risks).all() and risks[:20].min() > 5 * risks[20:].max()


def weighted_by_hand(data, weights):
    """The weighted Kaplan-Meier risk, with each weight found afresh at each time of an event."""
    lost = (1 - data["e"]) * (data["t"] < data["t"].max())
    model = Cox(data["t"].to_numpy(), lost.to_numpy() == 1, data[["x"]].to_numpy(), data["e"] == 1)
    survival = 1
    for time in np.unique(data.loc[data["e"] == 1, "t"]):
        own = weights * np.exp(model.risks * model.cumulative_hazard(time - 1e-9))
        failed = (data["t"] == time) & (data["e"] == 1)
        survival *= 1 - own[failed].sum() / own[data["t"] >= time].sum()
    return 1 - survival


@pytest.mark.parametrize(("steps", "tolerance"), [(5, 1e-9), (1e6, 2e-3)])
def test_the_weighted_curve_and_its_pseudo_values_match_a_direct_calculation(steps, tolerance):
    data = cohort(n_sets=300).query("z == 1").reset_index(drop=True)
    data["e"] *= data["t"] <= 1
    data["t"] = np.ceil(steps * data["t"].clip(upper=1))
    times, events, everyone = data["t"].to_numpy(), data["e"].to_numpy() == 1, np.ones(300, bool)
    lost = ~events & (times < steps)
    weights = CensoringWeights.fit(times, events, lost, data[["x"]].to_numpy(), everyone)
    pseudo = WeightedKaplanMeier(times, events, None, weights).pseudo_risks()
    risk = weighted_by_hand(data, np.ones(300))
    assert pseudo.mean() == pytest.approx(risk, abs=tolerance)
    for unit in (np.flatnonzero(kind)[0] for kind in (events, lost, ~events & ~lost)):
        slope = (weighted_by_hand(data, 1 + 1e-6 * (np.arange(300) == unit)) - risk) / 1e-6
        assert pseudo[unit] == pytest.approx(risk + 300 * slope, abs=max(20 * tolerance, 1e-5))


def staggered(seed, n=1000):
    """No effect. The treated who entered late cannot be followed to the horizon."""
    rng = np.random.default_rng(seed)
    year, z = np.tile(rng.uniform(0, 10, n), 2), np.repeat([1, 0], n)
    time, end = rng.exponential(12, 2 * n), np.where(z, 12 - year + rng.random(2 * n), 15)
    return pd.DataFrame({"z": z, "year": year, "t": np.minimum(time, end), "e": time <= end})


def test_late_entrants_do_not_make_a_finding_and_are_pointed_out():
    matched = ms.match("z ~ year", staggered(0))
    with pytest.warns(ms.MatchsensWarning, match="chance of being followed to the horizon"):
        low, high = ms.senstest("Surv(t, e) ~ z | stratum", matched, horizon=8).conf_int()
    assert -0.1 < low < 0 < high < 0.1
    low, high = ms.senstest("Surv(t, e) ~ z | stratum", matched, horizon=3).conf_int()
    assert low < 0 < high


@pytest.mark.parametrize("frail", [[0, 1], ["no", "yes"]])
def test_what_was_matched_exactly_is_weighted_for_too(frail):
    rng = np.random.default_rng(0)
    is_frail, z = np.tile(rng.random(800) < 0.5, 2), np.repeat([1, 0], 800)
    time = rng.exponential(np.where(is_frail, 5, 40))
    end = np.where(z & is_frail, rng.exponential(5, 1600), 15)
    data = pd.DataFrame({"z": z, "t": np.minimum(time, end), "e": time <= end})
    data = data.assign(age=np.tile(rng.normal(size=800), 2), frail=np.take(frail, 1 * is_frail))
    matched = ms.match("z ~ age", data, exact="frail")
    low, high = ms.senstest("Surv(t, e) ~ z | stratum", matched, horizon=8).conf_int()
    assert low < 0 < high


def test_with_no_strata_the_summary_claims_no_protection():
    said = words(ms.senstest("Surv(t, e) ~ z", cohort(), horizon=2))
    assert "every figure assumes that those who left" in said and "pools the sets" not in said


def test_risks_without_covariates_to_weight_by_come_with_a_warning():
    fit = ms.senstest(FORMULA, cohort(), horizon=2)
    for call in (
        fit.effects,
        fit.conf_int,
        fit.estimate,
        fit.e_value,
        lambda: fit.plot("interval"),
    ):
        with pytest.warns(ms.MatchsensWarning, match="risks and restricted means are biased"):
            call()
    with pytest.warns(ms.MatchsensWarning, match="risks and restricted means are biased"):
        ms.senstest(FORMULA, cohort(), horizon=2, null="weak")


def test_the_covariates_of_a_match_weight_the_risks_and_the_plot():
    data = cohort(n_sets=1500, size=3).drop(columns="s").sample(frac=1, random_state=0)
    matched = ms.match("z ~ x", data)
    fit = ms.senstest("Surv(t, e) ~ z | stratum", matched, horizon=1)
    table = fit.effects()
    for measure, truth in [("risk difference", 0), ("restricted mean difference", 0)]:
        assert table.loc[measure, "conf_low"] < truth < table.loc[measure, "conf_high"]
    with pytest.warns(ms.MatchsensWarning):
        assert ms.senstest("Surv(t, e) ~ z | stratum", matched.data, horizon=1).conf_int().high < 0
    assert "people are weighted for censoring" in words(fit)
    assert "weighted by the inverse chance of being uncensored" in str(
        ms.study_report(fit)._repr_html_()
    )
    treated, controls = (line.get_ydata()[-1] for line in fit.plot("outcomes").lines[:2])
    assert (controls - treated) / 100 == pytest.approx(table.loc["risk difference"].iloc[0])


def test_a_few_large_strata_are_their_own_covariates():
    data = cohort(n_sets=6, size=1000, n_treated=500)
    low, high = ms.senstest(FORMULA, data, horizon=2).conf_int()
    assert low < 0 < high
    assert ms.senstest("Surv(t, e) ~ z", data, horizon=2).conf_int().high < 0


def lost_at_random(seed, n_sets=200):
    rng = np.random.default_rng(seed)
    z = np.tile([1, 0], n_sets)
    time, end = rng.exponential(4, 2 * n_sets), rng.exponential(np.where(z, 0.55, 10))
    return pd.DataFrame({"z": z, "t": np.minimum(time, end), "e": time <= end})


def test_the_summary_gives_the_numbers_at_risk():
    data = lost_at_random(1)
    treated, controls = (((data["t"] >= 2) & (data["z"] == z)).sum() for z in (1, 0))
    said = words(ms.senstest("Surv(t, e) ~ z", data, horizon=2))
    assert f"Still at risk {treated} treated and {controls} controls" in said
    assert "few people still at risk" in said


@pytest.mark.long
@pytest.mark.parametrize("strata", ["", " | s"])
def test_a_risk_with_few_left_at_the_horizon_keeps_its_level(strata):
    missed = {"auto": [], "normal": []}
    for seed in range(300):
        data = lost_at_random(seed).assign(s=np.arange(400) // 2)
        if data.loc[data["z"] == 1, "t"].max() < 2:
            continue
        for approximation, found in missed.items():
            options = {"alternative": "two-sided", "approximation": approximation}
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                fit = ms.senstest(
                    f"Surv(t, e) ~ z{strata}", data, horizon=2, null="weak", **options
                )
            found.append(fit.reject)
    assert np.mean(missed["normal"]) > 0.08 and np.mean(missed["auto"]) < 0.06
