"""Values from the R packages, published tables and independent solvers."""

import json
from pathlib import Path

import pandas as pd
import pytest

import matchsens as ms

HERE = Path(__file__).parent / "data"
# Real data under other licences, which cannot be shipped.
SHARED = Path(__file__).parents[2] / "shared" / "reference"
LAST_STAGE = 3


def read_cases(folder):
    return [json.loads(line) for line in (folder / "cases.jsonl").read_text().splitlines()]


def cases():
    found = [(HERE, case) for case in read_cases(HERE)]
    if SHARED.is_dir():
        shipped = [{**case, "data": f"synthetic/{case['data']}"} for _, case in found]
        for case in read_cases(SHARED):
            if case.pop("issue") <= LAST_STAGE and case not in shipped:
                found.append((SHARED, case))
    for folder, case in found:
        name = f"{Path(case['data']).stem} {case['formula']} {case['options']}"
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
