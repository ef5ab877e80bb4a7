"""When the Taylor bound follows its tangent, and when it falls back on the separable bias."""

import math

import numpy as np
import pytest
from scipy import stats
from support import FORMULA, from_rows, set_law

import matchsens as ms

pytestmark = pytest.mark.filterwarnings("ignore:.*informative")
CRITICAL = stats.norm.isf(0.05)


def study(scores, treated_scores):
    """Sets that all hold `scores`, and differ only in which one is treated."""
    rows = []
    for treated in treated_scores:
        controls = list(scores)
        controls.remove(treated)
        rows.append([treated, *controls])
    return from_rows(rows)


def enumerated(data, gamma):
    """The separable and the unguarded Taylor bias, each as its deviate and its total mean."""
    count = data.stratum.nunique()
    scores = np.sort(data.y[data.stratum == 0])
    moments = []
    for lowest_favoured in scores[1:]:
        values, chances = set_law(scores, 1, scores >= lowest_favoured, gamma)
        mean = values @ chances
        moments.append((mean, (values - mean) ** 2 @ chances))
    separable = max(moments)
    slope = CRITICAL / (2 * math.sqrt(count * separable[1]))
    tangent = max(moments, key=lambda pair: pair[0] + slope * pair[1])
    return [
        ((data.y @ data.treat - count * mean) / math.sqrt(count * variance), count * mean)
        for mean, variance in (separable, tangent)
    ]


def check_bound(data, gamma, expected):
    options = {"test": "scores", "method": "taylor", "approximation": "normal"}
    fit = ms.senstest(FORMULA, data, gamma=gamma, **options)
    assert (fit.deviate, fit.expectation) == pytest.approx(expected)
    table = fit.worst_case()
    assert table.score @ table.probability == pytest.approx(expected[1])


def test_the_tangent_cannot_reject_where_the_separable_bias_does_not():
    data = study([0, 5, 9, 10], [10] * 8 + [9] * 2)
    separable, tangent = enumerated(data, 5)
    assert separable[0] < CRITICAL < tangent[0] < separable[0] + 1
    check_bound(data, 5, separable)


def test_the_tangent_cannot_raise_the_deviate_by_more_than_one():
    data = study([0, 1, 10], [10, 10])
    separable, tangent = enumerated(data, 100)
    assert separable[0] + 1 < tangent[0] < CRITICAL
    check_bound(data, 100, separable)


@pytest.mark.parametrize(
    ("scores", "treated", "gamma", "rejections"),
    [
        ([0, 1, 10], [10], 100, (False, False)),
        ([0, 9, 10], [10] * 14 + [9] * 6, 5, (True, False)),
        ([0, 5, 9, 10], [10] * 9 + [9], 5, (True, True)),
    ],
)
def test_otherwise_the_tangent_stands(scores, treated, gamma, rejections):
    data = study(scores, treated)
    separable, tangent = enumerated(data, gamma)
    assert tangent[1] < separable[1]
    assert (separable[0] > CRITICAL, tangent[0] > CRITICAL) == rejections
    check_bound(data, gamma, tangent)
