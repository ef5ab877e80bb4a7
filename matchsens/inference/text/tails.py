"""What a user must know about the normal approximation."""

import math
from typing import Any

from matchsens.bounds.base import WorstCase
from matchsens.bounds.laws.two_scores import has_two_scores
from matchsens.core.arguments import listing
from matchsens.inference import approximation
from matchsens.inference.analysis import Analysis
from matchsens.inference.single import SingleAnalysis
from matchsens.report.numbers import count, gamma, p_equals, round_down

FEW_INFORMATIVE = 10
REPLACED = "An accurate tail was used instead."
_SHOWN = 1.01
_SMOOTH = 0.002
"""A roughness that takes thousands of comparisons, so that there is no need to count them."""


def notes(analysis: Analysis) -> list[str]:
    """What the other tail gives, where the automatic choice mattered."""
    if analysis.normal is not None:
        return [
            "The normal approximation is too hopeful for these data, so every figure uses an "
            'accurate tail. approximation="normal", as in the R packages, gives '
            f"{_figures(analysis.normal)}."
        ]
    if analysis.options.approximation != "auto" or not analysis.rejects(1.0):
        return []
    if not approximation.may_differ(analysis, _SHOWN) or analysis.accurate is None:
        return []
    if _surely_agree(analysis, analysis.accurate):
        return []
    ours, accurate = analysis.sensitivity_value, analysis.accurate.sensitivity_value
    if max(ours, accurate) <= _SHOWN * min(ours, accurate):
        return []
    return [
        "These figures use the normal approximation, as the R packages do. "
        f'approximation="accurate" gives {_figures(analysis.accurate)}.'
    ]


def _surely_agree(normal: Analysis, accurate: Analysis) -> bool:
    """From one accurate tail, since each of a search's half dozen is slow in large strata."""
    value = normal.sensitivity_value
    if not _SHOWN < value < math.inf:
        return False
    step = normal.at(value / _SHOWN).margin - normal.at(value).margin
    return abs(accurate.at(value).margin) < 0.7 * step


def _figures(analysis: Analysis) -> str:
    value = analysis.sensitivity_value
    words = "an infinite sensitivity value"
    if math.isfinite(value):
        words = f"a sensitivity value of {round_down(value)}"
    return f"{p_equals(analysis.at(1.0).pvalue)} without bias, and {words}"


def at_this_gamma(analysis: Analysis, point: Any) -> list[str]:
    if (pvalue := approximation.truer_pvalue(analysis, point)) is None:
        return []
    return [
        f"At Gamma = {gamma(point)} the normal approximation rejects, but the accurate tail does "
        f'not ({p_equals(pvalue)}). Use approximation="accurate".'
    ]


def few_sets(analysis: Analysis) -> list[str]:
    if not (analysis.normal or analysis).options.method.normal_tail:
        return []
    found = []
    for part in analysis.parts.values():
        if not part or 0 < part.roughness < _SMOOTH:
            continue
        hypothesis = part.hypotheses[0]
        if hypothesis.correction and hypothesis.correction.suits_few_sets:
            continue
        informative = hypothesis.informative()
        if informative >= FEW_INFORMATIVE:
            continue
        scores, sets = hypothesis.compared
        noun = "informative set" if sets.has_lone_units else "informative comparison"
        message = (
            f"The test of {hypothesis.outcome.name!r} rests on only {count(informative, noun)}, so "
            "the normal approximation may be poor."
        )
        if analysis.normal is not None:
            message += f" {REPLACED}"
        if len(analysis.parts) == 1 and hypothesis.has_accurate_tail:
            exact = has_two_scores(scores, sets)
            argument = 'method="exact"' if exact else 'approximation="accurate"'
            message += f" Ask for one with {argument}." if analysis.normal else f" Use {argument}."
        found.append(message)
    return list(dict.fromkeys(found))


def parts_alone(analysis: Analysis) -> list[str]:
    """Where the whole keeps its normal tail, a small part's own figures can still be wrong."""
    if analysis.accurate is None:
        return []
    parts = {label: p for label, p in analysis.parts.items() if p and p is not analysis}
    if not (labels := [label for label, p in parts.items() if approximation.misleads(p)]):
        return []
    return [
        f"The normal approximation overstates the evidence for {listing(labels, 4)} alone. To "
        'report that, or a closed test, use approximation="accurate".'
    ]


def no_accurate_tail(analysis: Analysis, point: float, remedy: str) -> list[str]:
    """For a combination that has only a normal tail."""
    if analysis.options.approximation != "auto":
        return []
    parts = {label: p for label, p in analysis.parts.items() if isinstance(p, SingleAnalysis)}
    labels = [label for label, part in parts.items() if _is_doubtful(part, analysis, point)]
    if not labels:
        return []
    return [
        f"This combined test needs the normal approximation, which is poor for "
        f"{listing(labels, 4)}: few events or a few sets carry the statistic. The p-value may be "
        f"too small. Use {remedy}, which can take an accurate tail."
    ]


def _is_doubtful(part: SingleAnalysis, whole: Analysis, point: float) -> bool:
    if not approximation.may_differ(part, _SHOWN):
        return False
    if approximation.is_skewed(part.hypothesis):
        return True
    unbiased = whole.bound.understated(1.0)
    if (unbiased is None or unbiased.margin <= 0) and not whole.rejects(1.0):
        return False
    if approximation.may_differ(part, approximation.TOLERATED) and approximation.misleads(part):
        return True
    # The whole must clear its level by more than the normal tail overstates its strongest part.
    strongest = max(p.at(point).deviate for p in whole.parts.values() if p)
    if part.at(point).deviate < strongest:
        return False

    def is_close(case: WorstCase) -> bool:
        if case.margin >= approximation.deviate_error(part):
            return False
        assert part.accurate is not None
        excess = part.accurate.at(point).log_pvalue - part.at(point).log_pvalue
        return case.log_pvalue + excess > math.log(approximation.TOLERATED * whole.options.alpha)

    if (quick := whole.bound.understated(point)) is not None and not is_close(quick):
        return False
    return whole.at(point).margin >= 0 and is_close(whole.at(point))
