"""The inversion of tests whose accepted effects are known beforehand."""

import math
from types import SimpleNamespace

import numpy as np
import pytest
from support import FORMULA

import matchsens as ms
from matchsens.hypotheses.inversion import Inversion


class Known(Inversion):
    """`margin(tau, side)` stands in for the tests."""

    def __init__(self, margin):
        hypothesis = SimpleNamespace(
            circle=None,
            measure="effect",
            reach=1e6,
            score=SimpleNamespace(is_erratic=True),
            tau_at=float,
            rounded=lambda tau: round(tau, 8),
        )
        super().__init__(hypothesis, None, 1, 0.05)
        self._test = margin


def accepting(*pieces):
    """The margin is the distance from the nearest piece, and only the nearer side rejects."""

    def margin(tau, side):
        if side * (tau - sum(pieces[0]) / 2) > 0:
            return -1
        return min(max(low - tau, tau - high) for low, high in pieces)

    return Known(margin)


@pytest.mark.parametrize(
    ("pieces", "expected"),
    [
        ([(-1, 1), (4, 6)], [(-1, 1), (4, 6)]),
        ([(-1, 1), (-math.inf, -1e5)], [(-math.inf, -1e5), (-1, 1)]),
        ([(-1, 1), (1e5, math.inf)], [(-1, 1), (1e5, math.inf)]),
        # A gap within an eighth of the first interval's length is taken for a rank test's wobble.
        ([(-0.9, 0.9), (1.1, 2)], [(-0.9, 2)]),
        ([(-0.9, 0.9), (1.5, 2.5)], [(-0.9, 0.9), (1.5, 2.5)]),
    ],
)
def test_an_erratic_test_has_all_of_its_pieces_found(pieces, expected):
    found = accepting(*pieces).confidence_set([1, -1]).pieces
    np.testing.assert_allclose(found, expected)


def test_a_piece_is_found_beside_a_first_interval_of_almost_no_width():
    found = accepting((-1e-6, 1e-6), (1.2, 2)).confidence_set([1, -1]).pieces
    np.testing.assert_allclose(found, [(-1e-6, 1e-6), (1.2, 2)], atol=1e-8)


def test_halving_finds_an_accepted_effect_however_narrow_the_set():
    assert 7.3 <= accepting((7.3, 7.31)).some_accepted(1, 20) <= 7.31


@pytest.mark.filterwarnings("ignore:.*informative")
def test_the_sign_tests_estimate_is_midway_between_the_two_middle_differences():
    differences = [*range(-9, 2), *range(4, 15)]
    fit = ms.senstest(FORMULA, ms.from_differences(differences), test="sign")
    assert fit.estimate() == pytest.approx((2.5, 2.5))
