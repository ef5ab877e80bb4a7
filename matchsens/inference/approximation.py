"""The choice between the normal tail and the accurate one, which is made once for a fit."""

import math
from typing import TypeVar, cast

from scipy.special import ndtri

from matchsens.core.arguments import MAX_GAMMA
from matchsens.hypotheses.base import Hypothesis
from matchsens.inference.analysis import Analysis

A = TypeVar("A", bound=Analysis)
TOLERATED = 1.1
"""How many times the accurate sensitivity value the normal one may be."""
SKEWED = 0.3
"""Of a statistic without bias, as with 90 events or fewer in sets of 1:10. Its normal tail is
then too small at most Gammas, and not only between the steps of a count."""
TOLERATED_PVALUE = 1.4
"""How many times alpha a skewed statistic's accurate p-value may be, at the normal sensitivity
value. A count's steps alone give 1.2 in a hundred discordant pairs, so this is clearly above that.
"""


def choose_tail(analysis: A) -> A:
    """The analysis as it is, or with an accurate tail if the normal one misleads."""
    if not misleads(analysis) or analysis.accurate is None:
        return analysis
    analysis.accurate.normal = analysis
    return cast(A, analysis.accurate)


def misleads(analysis: Analysis) -> bool:
    """Whether the normal tail gives a false finding, or a sensitivity value that is too high."""
    if not _is_checked(analysis) or not analysis.rejects(1.0):
        return False
    return _overstates_value(analysis) or _overstates_level(analysis)


def _overstates_value(analysis: Analysis) -> bool:
    if not may_differ(analysis, TOLERATED) and not _is_borderline(analysis, 1.0):
        return False
    if analysis.accurate is None:
        return False
    least = min(analysis.sensitivity_value / TOLERATED, MAX_GAMMA)
    return not analysis.accurate.rejects(max(least, 1.0))


def _overstates_level(analysis: Analysis) -> bool:
    limit = TOLERATED_PVALUE * analysis.options.alpha
    gap = float(ndtri(limit) - ndtri(analysis.options.alpha))
    if deviate_error(analysis) < gap or analysis.accurate is None:
        return False
    if not any(part and is_skewed(part.hypotheses[0]) for part in analysis.parts.values()):
        return False
    value = analysis.sensitivity_value
    return math.isfinite(value) and analysis.accurate.at(value).pvalue > limit


def is_skewed(hypothesis: Hypothesis) -> bool:
    return hypothesis.skewness(hypothesis.alternative) > SKEWED


def truer_pvalue(analysis: Analysis, gamma: float) -> float | None:
    """The accurate p-value, if it is clearly above alpha where the normal tail rejects."""
    if not (_is_checked(analysis) and analysis.rejects(gamma) and _is_borderline(analysis, gamma)):
        return None
    if analysis.accurate is None:
        return None
    pvalue = analysis.accurate.at(gamma).pvalue
    return pvalue if pvalue > TOLERATED * analysis.options.alpha else None


def _is_checked(analysis: Analysis) -> bool:
    options = analysis.options
    return options.approximation == "auto" and options.method.normal_tail and analysis.has_two_tails


# The screen, which spares a large, regular study the accurate tail. In a table of counts with
# roughness v, the lattice moves the deviate z by about sqrt(v) / 2, and the skewness by at most
# (z^2 - 1) sqrt(v) / 6. A change of 1 in the deviate is one of sqrt(v) in log Gamma. Over simulated
# designs of every kind, the real errors were at most 0.6 times what these two functions allow.


def may_differ(analysis: Analysis, ratio: float) -> bool:
    """Whether the normal sensitivity value could be this many times the accurate one."""
    return _error_factor(analysis) * analysis.roughness > math.log(ratio)


def deviate_error(analysis: Analysis) -> float:
    """The most by which the normal tail could overstate the evidence, in standard errors."""
    return 1.6 * _error_factor(analysis) * math.sqrt(analysis.roughness)


def _is_borderline(analysis: Analysis, gamma: float) -> bool:
    return analysis.at(gamma).margin < deviate_error(analysis)


def _error_factor(analysis: Analysis) -> float:
    tests = len(analysis.parts) * (2 if "two-sided" in analysis.alternative else 1)
    return (float(ndtri(analysis.options.alpha / tests)) ** 2 + 2) / 6
