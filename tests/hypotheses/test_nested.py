"""A bound for an average at Gamma also covers every smaller bias."""

import pickle
from itertools import product

import numpy as np
import pandas as pd
import pytest

import matchsens as ms

pytestmark = pytest.mark.filterwarnings("ignore:The test of")
GAMMAS = np.geomspace(1, 30, 25)


def full_match(seed, n_sets=6):
    rng = np.random.default_rng(seed)
    s = np.arange(n_sets).repeat(rng.choice([2, 2, 3, 5, 12], n_sets))
    z = np.append(True, s[1:] != s[:-1]) != (rng.random(n_sets) < 0.4)[s]
    time, end = rng.exponential(10 * np.exp(-1.0 * z)), rng.uniform(4, 30, len(s))
    columns = {"y": np.exp(1.5 * rng.normal(size=len(s)) + z), "event": time < 4}
    return pd.DataFrame({"s": s, "z": z, "t": np.minimum(time, end), "e": time <= end, **columns})


def test_the_pvalue_is_the_largest_over_smaller_biases():
    n_falling = 0
    for seed, outcome, alternative in product(range(8), ["y", "event"], ["greater", "less"]):
        options = {"null": "weak", "alternative": alternative, "sampling": "cohort"}
        fit = ms.senstest(f"{outcome} ~ z | s", full_match(seed), **options)
        hypothesis, side = fit._analysis.hypothesis, 1 if alternative == "greater" else -1
        plain = hypothesis.beyond(fit._analysis.options.method, 0.0, side, 0.05).bound
        each = np.array([plain.at(gamma).pvalue for gamma in np.geomspace(1, 30, 241)])
        ours = [fit.at(gamma).pvalue for gamma in GAMMAS]
        assert ours == pytest.approx(np.maximum.accumulate(each)[::10], rel=1e-3)
        assert (np.diff(ours) > -1e-9).all()
        n_falling += (np.diff(each) < -1e-6).any()
    assert n_falling > 0


@pytest.mark.long
@pytest.mark.parametrize("seed", range(4))
def test_intervals_are_nested_and_stay_within_the_horizon(seed):
    fit = ms.senstest("Surv(t, e) ~ z | s", full_match(seed), horizon=3)
    name = "restricted mean difference"
    limits = np.array(
        [fit.effects(g).loc[name, ["conf_low", "conf_high"]] for g in (1, 1.2, 2, 50)]
    )
    assert (np.diff(limits * [-1, 1], axis=0) >= -1e-7).all()
    assert np.abs(limits).max() <= 3


def test_a_large_bias_takes_the_restricted_mean_to_the_horizon_and_no_further():
    rng = np.random.default_rng(0)
    time, end = rng.exponential(10, 200), rng.uniform(2, 30, 200)
    data = pd.DataFrame({"s": np.arange(200) // 2, "z": np.arange(200) % 2})
    data = data.assign(t=np.minimum(time, end), e=time <= end)
    table = ms.senstest("Surv(t, e) ~ z | s", data, horizon=12).effects(500)
    assert list(table.loc["restricted mean difference"].iloc[2:]) == [-12, 12]


def test_the_average_under_bias_is_said_to_be_over_everyone():
    """The frail have twice the odds of treatment, and only they gain from it."""
    frail = np.repeat([[1, 0], [0, 1]], [400, 200], axis=0).ravel()
    z = np.tile([1, 0], 600)
    data = pd.DataFrame({"s": np.arange(1200) // 2, "z": z, "y": frail * (1 - z)})
    fit = ms.senstest("y ~ z | s", data, gamma=2, null="weak")
    low, high = fit.conf_int()
    assert -frail[z == 1].mean() < low < -frail.mean() < high
    words = " ".join(str(fit.summary()).split())
    assert "over everyone in the sets" in words and "over the treated" not in words


def test_unequal_sets_say_how_they_are_weighted():
    words = " ".join(str(ms.senstest("y ~ z | s", full_match(0), null="weak").summary()).split())
    assert "everyone in the sets, each set weighted by its number of treated" in words


def test_a_result_can_be_sent_to_another_process():
    fit = ms.senstest("y ~ z | s", full_match(0), null="weak", gamma=2)
    assert pickle.loads(pickle.dumps(fit)).at(3).pvalue == fit.at(3).pvalue
