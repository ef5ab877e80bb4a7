"""Average effects where the normal tail is too narrow: few events, and skewed outcomes."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special, stats
from statsmodels.stats.contingency_tables import StratifiedTable
from statsmodels.stats.proportion import confint_proportions_2indep

import matchsens as ms

LIMITS = ["conf_low", "conf_high"]


def tables(*cells):
    """Each stratum is (treated events, treated, control events, controls)."""
    rows = []
    for stratum, (a, m, b, n) in enumerate(cells):
        rows += [(stratum, 1, int(i < a)) for i in range(m)]
        rows += [(stratum, 0, int(i < b)) for i in range(n)]
    return pd.DataFrame(rows, columns=["s", "z", "y"])


def weak(data, **options):
    return ms.senstest("y ~ z | s", data, null="weak", sampling="cohort", **options)


@pytest.mark.parametrize(
    ("cells", "estimate", "limits"),
    [((10, 100, 5, 100), 2, [0.74, 5.45]), ((43, 54, 3, 21), 5.57, [2.26, 16.2])],
)
def test_one_table_has_the_published_score_interval(cells, estimate, limits):
    row = ms.senstest("y ~ z", tables(cells)).effects().loc["risk ratio"]
    assert [row["estimate_low"], *row[LIMITS]] == pytest.approx([estimate, *limits], rel=5e-3)


@pytest.mark.parametrize("cells", [(10, 100, 5, 100), (2, 30, 40, 900), (95, 100, 44, 50)])
def test_the_risk_ratio_of_one_table_is_that_of_statsmodels(cells):
    theirs = confint_proportions_2indep(*cells, method="score", compare="ratio")
    ours = weak(tables(cells), effect="multiplicative").conf_int()
    assert ours == pytest.approx(theirs, rel=1e-6)


def likeliest_variance(a, m, b, n, difference):
    def loss(p):
        return -stats.binom.logpmf(a, m, p + difference) - stats.binom.logpmf(b, n, p)

    bounds = max(0, -difference), min(1, 1 - difference)
    p = optimize.minimize_scalar(loss, bounds=bounds, options={"xatol": 1e-12}).x
    return ((p + difference) * (1 - p - difference) / m + p * (1 - p) / n) * (m + n) / (m + n - 1)


@pytest.mark.parametrize(
    "cells", [(10, 100, 5, 100), (0, 20, 7, 300), (9, 10, 3, 10), (12, 12, 30, 33)]
)
def test_the_limits_of_a_risk_difference_are_where_the_score_test_reaches_its_level(cells):
    a, m, b, n = cells
    for side, limit in zip((1, -1), weak(tables(cells)).conf_int(), strict=True):
        deviate = (a / m - b / n - limit) / likeliest_variance(*cells, limit) ** 0.5
        assert side * deviate == pytest.approx(1.959964, rel=1e-5)


def test_the_e_value_of_an_interval_that_holds_one_is_one():
    fit = ms.senstest("y ~ z", tables((10, 100, 5, 100)))
    assert list(fit.e_value()) == pytest.approx([2 + 2**0.5, 1])


def test_strata_with_one_share_treated_get_the_test_of_mantel_and_haenszel():
    cells = [(4, 20, 2, 40), (3, 10, 5, 20), (1, 30, 1, 60)]
    counts = [[[a, m - a], [b, n - b]] for a, m, b, n in cells]
    theirs = StratifiedTable(counts).test_null_odds().pvalue
    assert weak(tables(*cells), alternative="two-sided").pvalue == pytest.approx(theirs, rel=1e-6)


@pytest.mark.filterwarnings("ignore:Values in x were outside bounds")  # from older SciPy's SLSQP
def test_effects_that_cancel_get_the_variance_of_the_likeliest_risks_with_that_average():
    cells = [(10, 20, 2, 100), (0, 100, 1, 20)]
    events, sizes = np.array(cells).reshape(-1, 2).T
    weights = np.array([20, -20, 100, -100])
    fitted = optimize.minimize(
        lambda p: -(special.xlogy(events, p) + special.xlog1py(sizes - events, -p)).sum(),
        np.full(4, 0.1),
        bounds=[(1e-12, 0.99)] * 4,
        constraints={"type": "eq", "fun": lambda p: weights @ p},
        tol=1e-13,
    ).x
    deviate = weights @ (events / sizes) / (weights**2 @ (fitted * (1 - fitted) / sizes)) ** 0.5
    assert weak(tables(*cells)).pvalue == pytest.approx(stats.norm.sf(deviate), rel=1e-4)


@pytest.mark.long
@pytest.mark.parametrize("effect", ["additive", "multiplicative"])
def test_every_likely_table_together_covers_the_truth(effect):
    (m, treated), (n, control) = (40, 0.1), (120, 0.05)
    options = {"tau": treated - control if effect == "additive" else treated / control}
    missed = 0
    for a, b in list(np.ndindex(13, 16))[1:]:
        fit = weak(tables((a, m, b, n)), effect=effect, alternative="two-sided", **options)
        missed += fit.reject * stats.binom.pmf(a, m, treated) * stats.binom.pmf(b, n, control)
    assert 0.02 < missed < 0.06


def test_a_stratum_with_a_lone_unit_adds_its_squared_difference_to_the_variance():
    rng = np.random.default_rng(0)
    # Effects of both signs in sets of 1:4 make this variance the larger of the two.
    lone = pd.DataFrame({"s": np.arange(30).repeat(5), "z": np.tile([1, 0, 0, 0, 0], 30)})
    lone["y"] = lone["z"] * np.tile([9.0, -7.0], 15).repeat(5) + rng.normal(size=150)
    wide = pd.DataFrame({"s": 30, "z": [1, 1, 1, 0, 0, 0, 0], "y": [9.0, -9, 1, 0, 1, 0, 1]})
    means = lone.groupby(["s", "z"])["y"].mean().unstack()
    differences, arms = means[1] - means[0], wide.groupby("z")["y"]
    total = differences.sum() + 3 * arms.mean().diff()[1]
    variance = (differences**2).sum() + 9 * (arms.var() / arms.size()).sum()
    fit = ms.senstest("y ~ z | s", pd.concat([lone, wide]), null="weak", approximation="normal")
    assert fit.deviate == pytest.approx(total / variance**0.5)


@pytest.mark.parametrize("strata", [" | s", ""])
def test_few_events_never_make_clusters_look_more_certain_than_the_normal_tail(strata):
    data = pd.DataFrame({"c": np.arange(24).repeat(50)})
    data = data.assign(s=data["c"] // 2, z=data["c"] % 2, place=np.arange(1200) % 50)
    data["y"] = data["z"] * (data["place"] < 20 + data["s"] % 2)
    options = {"null": "weak", "cluster": "c", "tau": 0.2}
    normal = ms.senstest(f"y ~ z{strata}", data, approximation="normal", **options)
    assert ms.senstest(f"y ~ z{strata}", data, **options).pvalue == pytest.approx(normal.pvalue)


@pytest.mark.parametrize("approximation", ["auto", "normal"])
@pytest.mark.parametrize("arm", [0, 1])
def test_a_risk_ratio_with_no_event_in_an_arm_has_the_exact_limit(approximation, arm):
    data = tables(*[(int(i < 20), 1, 0, 1) for i in range(100)])
    data["z"] = data["z"] == arm
    row = ms.senstest("y ~ z | s", data, approximation=approximation).effects().loc["risk ratio"]
    share = 0.025 ** (1 / 20)  # the chance of each event's arm, at which all 20 have 2.5%
    expected = [share / (1 - share), np.inf] if arm else [0, (1 - share) / share]
    assert list(row[LIMITS]) == pytest.approx(expected, rel=0.03)


def costs(seed, n_sets=30, size=11):
    y = np.random.default_rng(seed).lognormal(size=n_sets * size)
    z = np.arange(len(y)) % size == 0
    return pd.DataFrame({"s": np.arange(len(y)) // size, "z": z, "y": y * (1 + z)})


@pytest.mark.long
def test_skewed_costs_of_few_treated_are_not_said_to_be_too_low():
    missed = {"auto": 0, "normal": 0}
    for seed in range(300):
        data = costs(seed)
        truth = (data["y"] / (1 + data["z"])).mean()
        for approximation in missed:
            options = {"alternative": "less", "alpha": 0.025, "approximation": approximation}
            fit = ms.senstest("y ~ z | s", data, null="weak", tau=truth, **options)
            missed[approximation] += fit.reject
    assert missed["normal"] > 20 and missed["auto"] <= 15  # 7.5 are due, give or take 2.7


@pytest.mark.parametrize("sign", [1, -1])
def test_only_the_limit_towards_the_long_tail_moves_and_the_summary_says_so(sign):
    data = costs(0).assign(y=lambda d: sign * d["y"])
    fit = ms.senstest("y ~ z | s", data, null="weak")
    plain = ms.senstest("y ~ z | s", data, null="weak", approximation="normal")
    near, far = (sign * (np.array(fit.conf_int()) - plain.conf_int()))[::sign]
    assert near == 0 and far > 0.1
    assert "extended towards them" in " ".join(str(fit.summary()).split())


def test_a_large_skewed_study_keeps_the_normal_tail():
    data = costs(0, 1000, 3)
    plain = ms.senstest("y ~ z | s", data, null="weak", approximation="normal")
    assert ms.senstest("y ~ z | s", data, null="weak").conf_int() == plain.conf_int()


def test_a_table_with_one_treated_unit_is_no_surer_than_the_score_interval():
    low = weak(tables((1, 1, 0, 5))).conf_int().low
    assert (1 - low) / likeliest_variance(1, 1, 0, 5, low) ** 0.5 >= 1.9599


@pytest.mark.parametrize("tau", [1e-300, 1e300])
def test_an_absurd_ratio_is_rejected(tau):
    data = tables((10, 100, 5, 100), (2, 20, 1, 30))
    assert weak(data, effect="multiplicative", tau=tau, alternative="two-sided").pvalue < 1e-100
