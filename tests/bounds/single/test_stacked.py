"""The ceiling on the tails of stacked studies, against integration and binomial tails."""

import numpy as np
import pytest
from scipy import integrate, stats
from support import one_event_each

from matchsens.bounds.single.stacked import Stacked, _weighted_tail
from matchsens.core.sets import Sets


def ceiling(data, gamma):
    sets = Sets.from_codes(data.stratum.to_numpy(), data.treat.to_numpy() == 1)
    stack = Stacked.of(data.y.to_numpy()[sets.order, None], sets, [1])
    return stack.tail_ceilings(np.array([gamma], float))[0]


@pytest.mark.parametrize(("place", "rate", "skewness"), [(0.3, 1.7, 0.5), (-0.4, 3, -0.8)])
def test_the_weighted_tail_is_the_integral_of_edgeworths_density(place, rate, skewness):
    def integrand(x):
        density = np.exp(-x * x / 2) / np.sqrt(2 * np.pi) * (1 + skewness / 6 * (x**3 - 3 * x))
        return np.exp(-rate * (x - place)) * density

    expected = integrate.quad(integrand, place, 12)[0]
    assert _weighted_tail(place, rate, skewness) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("count", "size", "in_treated", "gamma"),
    [(200, 2, 145, 2), (300, 4, 135, 2), (150, 6, 55, 1.5), (400, 2, 370, 8)],
)
def test_the_ceiling_lies_just_above_a_binomial_tail(count, size, in_treated, gamma):
    tail = stats.binom.sf(in_treated - 1, count, gamma / (gamma + size - 1))
    assert tail < ceiling(one_event_each(count, size, in_treated), gamma) < 1.06 * tail


def test_too_few_draws_leave_the_ceiling_at_one():
    assert ceiling(one_event_each(5, 2, 4), 1) == 1
