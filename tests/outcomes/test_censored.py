"""Censored times, against statsmodels and against derivatives taken numerically."""

import numpy as np
import pandas as pd
import pytest
from statsmodels.duration.hazard_regression import PHReg
from statsmodels.duration.survfunc import SurvfuncRight, survdiff
from support import simulate, words

import matchsens as ms
from matchsens.core.survival import KaplanMeier

SURV = "Surv(time, status) ~ treat | stratum"


def cohort(design="pairs", sets=120, ties=True):
    data = simulate(design, sets)
    time, lost = 10 * np.exp(-data.y), np.random.default_rng(1).exponential(30, len(data))
    shortest = np.minimum(time, lost)
    return data.assign(time=np.ceil(shortest) if ties else shortest, status=(time <= lost) * 1)


def curve_figures(times, events, weights, horizon):
    """The risk and the restricted mean of a weighted Kaplan-Meier curve, step by step."""
    survival, area, last = 1.0, 0.0, 0.0
    for t in np.unique(times[times <= horizon]):
        area, last = area + survival * (t - last), t
        survival *= 1 - weights[(times == t) & events].sum() / weights[times >= t].sum()
    return np.array([1 - survival, area + survival * (horizon - last)])


def test_pseudo_values_are_the_infinitesimal_jackknife():
    data = cohort(sets=20)
    times, events = (
        np.minimum(data.time.to_numpy(), 12),
        ((data.status == 1) & (data.time <= 12)).to_numpy(),
    )
    whole, curve = curve_figures(times, events, np.ones(40), 12), KaplanMeier(times, events)
    slopes = [
        (curve_figures(times, events, 1 + 1e-7 * unit, 12) - whole) / 1e-7 for unit in np.eye(40)
    ]
    found = np.c_[curve.pseudo_risks(), curve.pseudo_means(12)]
    assert found == pytest.approx(whole + 40 * np.array(slopes), abs=1e-4)


def test_without_bias_pairs_have_the_difference_of_their_kaplan_meier_curves():
    data, figures = cohort(), []
    for arm in (1, 0):
        own = data[data.treat == arm]
        curve = SurvfuncRight(own.time, own.status)
        steps = curve.surv_times <= 15
        widths = np.diff(np.r_[0, curve.surv_times[steps], 15])
        figures.append([1 - curve.surv_prob[steps][-1], widths @ np.r_[1, curve.surv_prob[steps]]])
    (risk1, mean1), (risk0, mean0) = figures
    found = ms.senstest(SURV, data, horizon=15).effects().estimate_low
    assert list(found[:3]) == pytest.approx([risk1 - risk0, risk1 / risk0, mean1 - mean0])


@pytest.mark.parametrize("design", ["pairs", "full", "strata"])
def test_the_hazard_ratio_is_coxs_stratified_by_set(design):
    data = cohort(design)
    cox = PHReg(data.time, data[["treat"]], data.status, strata=data.stratum, ties="efron").fit()
    fit = ms.senstest(SURV, data)
    row = fit.effects().loc["hazard ratio"]
    assert row.estimate_low == pytest.approx(np.exp(cox.params[0]), rel=1e-6)
    assert list(row[2:]) == pytest.approx(np.exp(cox.conf_int()[0]), rel=0.02)
    assert list(fit.effects(2).iloc[0]) == pytest.approx(list(row * [0.5, 2, 0.5, 2]))


def test_unmatched_data_give_the_usual_log_rank_test():
    data = cohort(sets=300)
    fit = ms.senstest("Surv(time, status) ~ treat", data)
    # The permutation variance differs a little from the hypergeometric one.
    assert fit.deviate**2 == pytest.approx(
        survdiff(data.time, data.status, data.treat)[0], rel=0.06
    )


def test_without_censoring_prentice_wilcoxon_is_the_rank_sum_and_risks_are_shares():
    data = cohort(ties=False).assign(status=1)
    fit = ms.senstest(SURV, data, test="prentice-wilcoxon", gamma=2)
    ranks = ms.senstest("I(-time) ~ treat | stratum", data, test="rank-sum", gamma=2)
    assert fit.deviate == pytest.approx(ranks.deviate)
    events = ms.senstest("I(time <= 6) ~ treat | stratum", data).effects(1.5)
    pd.testing.assert_frame_equal(ms.senstest(SURV, data, horizon=6).effects(1.5)[:2], events[:2])


def test_a_horizon_ends_follow_up_for_the_test_too():
    data = cohort()
    cut = data.assign(time=data.time.clip(upper=8), status=data.status * (data.time <= 8))
    assert ms.senstest(SURV, data, horizon=8).pvalue == ms.senstest(SURV, cut).pvalue


@pytest.mark.parametrize(
    "outcome",
    [
        "Surv(time / 12, code == 2)",
        "Surv(`my time`, died)",
        "Surv(event=status, time=time)",
        'Surv(time, died == "yes")',
    ],
)
def test_ways_to_write_it(outcome):
    data = cohort().assign(
        code=lambda d: d.status + 1, died=lambda d: np.where(d.status, "yes", "no")
    )
    data["my time"] = data.time
    assert (
        ms.senstest(f"{outcome} ~ treat | stratum", data).pvalue == ms.senstest(SURV, data).pvalue
    )


@pytest.mark.parametrize(
    ("outcome", "options", "message"),
    [
        ("Surv(time, status + event)", {}, "competing risks"),
        ("Surv(time, status + 1)", {}, "Say which is the event"),
        ("Surv(time - 3, status)", {}, "negative times"),
        ("Surv(y, time, status)", {}, "delayed entry"),
        ("Surv(time)", {}, "a time and an event"),
        ("Surv(time, status)", {"horizon": 1e4}, "beyond the follow-up"),
        ("Surv(time, status)", {"test": "m"}, "Its tests are 'log-rank', 'prentice-wilcoxon'"),
        ("Surv(time, status)", {"null": "weak"}, "give horizon="),
        ("Surv(time, status)", {"cutoff": 3}, "give horizon="),
        ("Surv(time, status)", {"tau": 1}, "is a censored time"),
        ("Surv(time, status)", {"effect": "odds-ratio"}, "needs a binary outcome"),
        ("time", {"test": "log-rank"}, r"is not written Surv\(time, event\)"),
        ("time", {"horizon": 5}, "only to a censored outcome"),
    ],
)
def test_what_cannot_work_is_refused_by_name(outcome, options, message):
    data = cohort()
    data.loc[data.time > 40, "status"] = 0
    with pytest.raises(ms.MatchsensError, match=message):
        ms.senstest(f"{outcome} ~ treat | stratum", data, **options)


def test_it_combines_tilts_and_splits_as_its_scores_would():
    data = cohort("quads", 200)
    data["q"] = ms.senstest(SURV, data).worst_case()["score"]
    calls = [
        lambda y, test: ms.senstest(f"{y} + y2 ~ treat | stratum", data, test=[test, "m"], gamma=2),
        lambda y, test: ms.senstest(
            f"{y} ~ treat | stratum", data, test=test, method="tilted", gamma=2
        ),
        lambda y, test: ms.effect_modification(
            f"{y} ~ treat | stratum", data, test=test, by="I(stratum < 90)", combine="submax"
        ),
    ]
    for call in calls:
        assert call("Surv(time, status)", None).deviate == pytest.approx(
            call("q", "scores").deviate
        )


def test_the_plot_has_both_curves_and_the_numbers_at_risk():
    data = cohort()
    fit = ms.senstest(SURV, data, horizon=20)
    ax, treated = fit.plot("outcomes"), data[data.treat == 1]
    risk = curve_figures(treated.time.to_numpy(), treated.status.to_numpy() == 1, np.ones(120), 20)[
        0
    ]
    assert ax.lines[0].get_ydata()[-1] == pytest.approx(100 * (1 - risk))
    written = [text.get_text() for text in ax.texts]
    at_risk = [str((treated.time >= tick).sum()) for tick in ax.get_xticks()]
    assert written[: 2 + len(at_risk)] == ["Number at risk", "Treated", *at_risk]
    assert f"{risk:.1%} if treated" in words(fit.summary())


def test_a_scenario_has_the_risks_that_it_was_given():
    scenario = ms.Scenario(p0=0.2, p1=0.35, follow_up=5, dropout=0.3)
    data, formula = scenario(20_000, 0), "Surv(time, y) ~ treat | stratum"
    found = ms.senstest(formula, data, horizon=5).effects().estimate_low
    assert found["risk difference"] == pytest.approx(0.15, abs=0.015)
    assert found["hazard ratio"] == pytest.approx(np.log(0.65) / np.log(0.8), rel=0.06)
    assert (data.time[data.treat == 0] == 5).mean() == pytest.approx(0.8 * 0.7, abs=0.015)
    power = ms.power(formula, scenario, n_sets=400, gammas=[1, 3], reps=20, rng=0).to_frame().power
    assert power[0] > 0.8 and power[1] == 0
