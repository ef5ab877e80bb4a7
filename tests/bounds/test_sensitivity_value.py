"""The search for the sensitivity value, on bounds whose answer is known."""

import math

import pytest
from scipy import stats

from matchsens.bounds.base import normal_case
from matchsens.bounds.sensitivity_value import sensitivity_value

CRITICAL = stats.norm.isf(0.05)


def search(margin, **hints):
    def at(gamma):
        return normal_case(CRITICAL + margin(gamma), 1, 0, 0.05)

    return sensitivity_value(at, 0.05, 1e-10, **hints)


@pytest.mark.parametrize("guess", [None, 1, 2.9, 4, 1e30])
@pytest.mark.parametrize("start", [1, 1.2, 3.5])
def test_hints_do_not_move_the_value(guess, start):
    assert search(lambda gamma: 3 / gamma - 1, guess=guess, start=start) == pytest.approx(3)


def test_the_value_is_the_first_crossing_though_the_test_rejects_again_later():
    # The margin is so flat that a line through its start would pass far beyond the dip.
    def margin(gamma):
        return -1 if 10 < gamma < 35 else 2 - math.log(gamma) / 5

    found = search(margin)
    assert found == pytest.approx(10, rel=1e-10) and found <= 10


def test_a_pvalue_above_alpha_does_not_reject_even_with_no_margin():
    def at(gamma):
        return normal_case(CRITICAL, 1, 0, 0.05)

    assert sensitivity_value(at, 0.049, 1e-10) == 1


def test_no_value_is_finite_if_every_gamma_rejects():
    assert search(lambda gamma: 1) == math.inf
