"""Values from the R packages, published tables and independent solvers."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import lowest_grid_correlation

import matchsens as ms

HERE = Path(__file__).parent / "data"
# Real data under other licences, which cannot be shipped.
SHARED = Path(__file__).parents[2] / "shared" / "reference"
# The one reference value that is shown to be wrong, by the last test below.
TOO_HIGH = {"sensitivity_value": 15.304859459442403}


def read_cases(folder):
    return [json.loads(line) for line in (folder / "cases.jsonl").read_text().splitlines()]


def cases():
    found = [(HERE, case) for case in read_cases(HERE)]
    if SHARED.is_dir():
        shipped = [{**case, "data": f"synthetic/{case['data']}"} for _, case in found]
        for case in read_cases(SHARED):
            case = {key: case[key] for key in shipped[0]}
            if case["call"] in ms.__all__ and case not in shipped:
                found.append((SHARED, case))
    for folder, case in found:
        name = f"{Path(case['data']).stem} {case['formula']} {case['options']}"
        if case["expect"] != TOO_HIGH:
            yield pytest.param(folder, case, id=name)
    if not SHARED.is_dir():
        skip = pytest.mark.skip(reason="the real reference data are not beside this checkout")
        yield pytest.param(None, None, id="real data", marks=skip)


@pytest.mark.filterwarnings("ignore:.*the safer Taylor bound")
@pytest.mark.parametrize(("folder", "case"), list(cases()))
def test_reference_value(folder, case):
    data = pd.read_csv(folder / case["data"])
    fit = getattr(ms, case["call"])(case["formula"], data, **case["options"])
    for name, expected in case["expect"].items():
        value = getattr(fit, name)
        value = tuple(value()) if callable(value) else value
        assert value == pytest.approx(expected, rel=case["rtol"], abs=0), name


@pytest.mark.skipif(
    not SHARED.is_dir(), reason="the real reference data are not beside this checkout"
)
def test_the_adaptive_mercury_reference_rests_on_a_local_minimum():
    """At the reference's sensitivity value, an explicit bias gives a correlation low enough that
    the test no longer rejects. Its value of 15.305 corresponds to a correlation of about 0.72."""
    data, gamma = pd.read_csv(SHARED / "real" / "mercury.csv"), TOO_HIGH["sensitivity_value"]
    options = {"formula": "mercury ~ treat | stratum", "data": data, "cutoff": 5.8, "tail": "upper"}
    ranks = ms.senstest(**options).worst_case().score
    r = lowest_grid_correlation(data.assign(y=ranks, y2=ranks > 0), gamma)
    law = stats.multivariate_normal(cov=[[1, r], [r, 1]])
    fit = ms.senstest(**options, test="adaptive")
    assert r < 0.705
    assert 1 - law.cdf(np.full(2, fit.at(gamma).deviate)) > 0.0503
    assert 1 - law.cdf(np.full(2, fit.at(fit.sensitivity_value).deviate)) == pytest.approx(
        0.05, abs=5e-5
    )
