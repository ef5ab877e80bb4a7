"""Whatever the frame, formula and options: consistent results or a MatchsensError, and the
user's frame as it was. HYPOTHESIS_EXAMPLES=3000 searches for longer, from fresh seeds."""

import contextlib
import json
import math
import os
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st
from support import SHAPES, simulate

import matchsens as ms

EXAMPLES = int(os.environ.get("HYPOTHESIS_EXAMPLES", 0))
pytestmark = pytest.mark.filterwarnings("ignore::matchsens.MatchsensWarning")
quick = settings(
    max_examples=EXAMPLES or 60,
    derandomize=not EXAMPLES,
    database=None,
    deadline=None,
    phases=[Phase.generate] if EXAMPLES else list(Phase),
    suppress_health_check=list(HealthCheck),
)
OUTCOMES = [
    lambda y: y,
    lambda y: y.round(),
    lambda y: (y > 0.5) * 1,
    lambda y: y * 1e-300,
    lambda y: y * 1e300,
    lambda y: y + 1e12,
    lambda y: y.clip(lower=0),
    lambda y: np.exp(5 * y),
    lambda y: 0 * y,
    lambda y: y.round(1).astype(str).str.replace(".", ","),
    lambda y: y.astype("float32"),
    lambda y: y.round().astype("Int64"),
    lambda y: y.mask(y > 2, np.inf),
]
ARMS = [int, bool, float, str, "category", "boolean"]
LABELS = [
    lambda s: s,
    lambda s: s + 2**53,
    lambda s: s.map("1.{}".format),
    lambda s: s.astype("category"),
    lambda s: pd.Timestamp("2020-01-01") + pd.to_timedelta(s, "D"),
]


@st.composite
def frames(draw):
    design, sets = draw(st.sampled_from(list(SHAPES))), draw(st.sampled_from([30, 12, 5, 2, 1]))
    data = simulate(design, sets, draw(st.sampled_from([1, 0, -1, 9])), draw(st.integers(0, 99)))
    data = data.assign(g=data.stratum % 2, post=data.stratum // 2 % 2, x=data.y2.round(1))
    data["kind"] = np.array(["a", "<b>", "c_$"])[data.index % 3]
    data["y"] = draw(st.sampled_from(OUTCOMES))(data.y)
    data["x"] = draw(st.sampled_from(OUTCOMES))(data.x)
    data["treat"] = data.treat.astype(draw(st.sampled_from(ARMS)))
    data["stratum"] = draw(st.sampled_from(LABELS))(data.stratum)
    for name in draw(st.sets(st.sampled_from(["y", "treat", "stratum", "x", "kind"]), max_size=2)):
        data[name] = data[name].mask(data.index % 7 == draw(st.integers(0, 6)))
    data = data.sample(frac=1, random_state=0)
    return data.set_axis(data.index // 2) if draw(st.booleans()) else data


def options(**choices):
    """A few of these options, each with one of its values."""
    some = st.lists(st.sampled_from(list(choices)), max_size=3, unique=True)
    return some.flatmap(
        lambda names: st.fixed_dictionaries({n: st.sampled_from(choices[n]) for n in names})
    )


@contextlib.contextmanager
def result_or_error(data):
    before = data.copy()
    with warnings.catch_warnings(), contextlib.suppress(ms.MatchsensError):
        warnings.simplefilter("ignore", ms.MatchsensWarning)
        yield
    pd.testing.assert_frame_equal(data, before)


def reports(result):
    text = str(result.summary())
    assert "nan" not in text.replace(",", " ").split()
    assert max(map(len, text.splitlines())) <= 80
    assert "<b>" not in result.summary().as_html()
    json.dumps(result.to_dict(), allow_nan=False)


def consistent(fit):
    assert 0 <= fit.pvalue <= 1
    assert math.isfinite(fit.deviate)
    assert fit.reject == (fit.pvalue <= fit.to_dict()["alpha"])
    value = fit.sensitivity_value
    assert value >= 1
    assert fit.at(value if 1 < value < math.inf else 1).reject == (value > 1)
    reports(fit)


TESTS = ["m", "mean", "wilcoxon", "sign", "u878", "aligned-rank", "rank-sum", "scores"]
SHARED = {
    "test": TESTS,
    "gamma": [1 + 1e-12, 2, 1e6],
    "alpha": [0.5, 1e-8],
    "alternative": ["less", "two-sided"],
    "method": ["taylor", "exact", "tilted"],
    "cutoff": [0, -1],
    "tau": [0.5],
}
SIDES = ["treat | stratum", "treat", "treat | g + post", "treat + x + kind | stratum"]


@quick
@given(
    frames(),
    st.sampled_from(["y", "log(y)", "I(y > 0)", "y + y2", "I(y - x)", "y + x + event"]),
    st.sampled_from(SIDES),
    options(
        **SHARED
        | {"test": [*TESTS, ["m", "sign"]], "method": [*SHARED["method"], "tilted-adaptive"]},
        effect=["tobit", "multiplicative"],
        combine=["max", "scheffe", "separate", "equal"],
    ),
)
def test_senstest(data, left, right, chosen):
    with result_or_error(data):
        fit = ms.senstest(f"{left} ~ {right}", data, **chosen)
        consistent(fit)
        assert fit.worst_case().probability.between(-1e-9, 1 + 1e-9).all()
        low, high = fit.estimate()
        assert not math.isnan(low + high) or (low, high) == (-math.inf, math.inf)


@quick
@given(
    frames(),
    st.sampled_from(SIDES[::3]),
    st.sampled_from(
        [{"by": "g"}, {"by": "g + post", "combine": "submax"}, {"discover": "g + post"}]
    ),
    options(**SHARED),
)
def test_effect_modification(data, right, groups, chosen):
    with result_or_error(data):
        consistent(ms.effect_modification(f"y ~ {right}", data, **groups, **chosen))


@quick
@given(
    frames(),
    st.sampled_from(["event", "I(y > 0)", "y"]),
    st.sampled_from(SIDES[:3]),
    options(
        null=["weak"], gamma=SHARED["gamma"], alpha=SHARED["alpha"], alternative=["less", "greater"]
    ),
)
def test_warning_accuracy(data, left, right, chosen):
    with result_or_error(data):
        fit = ms.warning_accuracy(f"{left} ~ {right}", data, **chosen)
        assert 0 <= fit.warning_accuracy <= 1
        assert fit.alterations == math.inf or len(fit.sensitive_set) == fit.alterations
        reports(fit)


COVARIATES = st.sampled_from(["x", "x + y + kind", "kind * x", "C(g) + I(x > 0)", "1"])


@quick
@given(
    frames(),
    COVARIATES,
    options(
        method=["full", "cardinality"],
        controls=[2, 5],
        distance=["mahalanobis", "propensity"],
        caliper=[None, 0.01],
        hard_caliper=[True],
        exact=["g", "kind"],
        missing=["indicator"],
    ),
)
def test_match(data, covariates, chosen):
    with result_or_error(data):
        fit = ms.match(f"treat ~ {covariates}", data, stratum="set", **chosen)
        assert len(fit.data) + len(fit.left_out) == len(data)
        assert (fit.data.groupby("set").treat.nunique() == 2).all()
        assert 0 <= fit.total_distance < math.inf
        reports(fit)
        reports(ms.balance(f"treat ~ {covariates} | stratum", data))


@quick
@given(frames(), st.sampled_from(["y", "event"]), COVARIATES, options(impute=[True, "y2 + x"]))
def test_did(data, left, covariates, chosen):
    with result_or_error(data):
        roles = {"treated": "g", "post": "post", "imputations": 3, "rng": 0}
        fit = ms.did(f"{left} ~ {covariates} | stratum", data, **roles, **chosen)
        low, high = fit.conf_int().loc["g:post"]
        assert -math.inf < low < fit.effect < high < math.inf
        reports(fit)
        reports(fit.omitted_variable(5, 5))


@quick
@given(frames(), options(**{name: v for name, v in SHARED.items() if name != "gamma"}))
def test_power_from_a_pilot(data, chosen):
    with result_or_error(data):
        found = ms.power(
            "y ~ treat | stratum", data, n_sets=9, gammas=[1, 1e6], reps=3, rng=0, **chosen
        )
        assert found.to_frame().power.between(0, 1).all()
        reports(found)


@quick
@given(
    st.lists(
        st.sampled_from([*"~|+-*:()`'^ .,01", "y", "treat", "stratum", "I", "log", "C"]), max_size=9
    )
)
def test_any_text_as_a_formula(parts):
    data = simulate("pairs", 12)
    for formula in ("".join(parts), "y ~ treat + " + " ".join(parts), "treat ~ " + "".join(parts)):
        for analyse in (ms.senstest, ms.balance):
            with result_or_error(data):
                reports(analyse(formula, data))


@quick
@given(st.text('ab1.,;\t"\n\r -é', max_size=40), st.sampled_from(["utf-8", "utf-16", "cp1252"]))
def test_any_text_as_a_file(tmp_path_factory, text, encoding):
    path = tmp_path_factory.mktemp("generated") / "data.csv"
    path.write_bytes(text.encode(encoding))
    try:
        assert len(ms.read_data(path)) <= len(text.splitlines())
    except ms.MatchsensError as error:
        assert "cannot be read as" not in str(error)  # which would hide a fault of ours
