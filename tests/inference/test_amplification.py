"""Amplification and the E-value, against values worked by hand."""

import math

import pytest

import matchsens as ms
from matchsens.inference import amplification, e_value


@pytest.mark.parametrize(
    ("gamma", "expected"),
    [
        (1, [1.1, 1.2, 1.25, 1.5, 2, 2.5, 3, 4]),
        (2.2, [2.5, 3, 4, 5, 6, 8, 10, 15]),
        (2.3, [3, 4, 5, 6, 8, 10, 15, 20]),  # 2.5 is within a fifth of 1.3 from Gamma
        (70, [100, 150, 200, 250, 300, 400, 500, 600]),
    ],
)
def test_the_default_odds_are_the_first_eight_round_numbers_well_above_gamma(gamma, expected):
    assert list(ms.amplify(gamma).treatment_odds) == pytest.approx(expected)


def test_treatment_odds_equal_to_gamma_are_refused():
    with pytest.raises(ms.MatchsensError, match="above Gamma"):
        ms.amplify(2, 2)


@pytest.mark.parametrize(("gamma", "odds"), [(1.25, 2), (5 / 3, 3), (2.6, 5), (10.025, 20)])
def test_the_example_has_equal_odds_if_those_are_round(gamma, odds):
    assert amplification.example(gamma) == pytest.approx((odds, odds))


@pytest.mark.parametrize(
    ("odds", "gamma", "power"),
    [((2, 3), 37 / 13, 2), ((4, 9), 7 / 5, 0.5), ((1, 3), 2, math.inf), ((1, 3), 1, 0)],
)
def test_the_multiple_raises_both_odds_until_they_produce_gamma(odds, gamma, power):
    assert amplification.multiple(*map(math.log, odds), gamma) == pytest.approx(power)


@pytest.mark.parametrize(("ratio", "expected"), [(1, 1), (1.8, 3), (1 / 1.8, 3), (0, math.inf)])
def test_a_ratio_and_its_inverse_have_one_e_value(ratio, expected):
    assert e_value.of_ratio(ratio) == pytest.approx(expected)
