"""What a user must know when censoring differs between the arms."""

from matchsens.core.censoring_weights import LEAST_CHANCE
from matchsens.hypotheses.base import Hypothesis
from matchsens.inference.analysis import Analysis
from matchsens.outcomes.censored import Censored

_MOST_HARDLY_FOLLOWED = 0.25
"""As a share of an arm. Losses that merely follow risk leave under a tenth, and do no harm."""


def warnings(analysis: Analysis) -> list[str]:
    """About the tests."""
    found = []
    for hypothesis, outcome in _unequally_censored(analysis):
        if hypothesis.varies:
            found += of_averages(hypothesis)
        elif not hypothesis.score.conditions:
            found.append(
                f"{_difference(outcome)} The {hypothesis.test} test can reject for that reason "
                f"alone. {_remedy(analysis, hypothesis)}"
            )
    return found


def _remedy(analysis: Analysis, hypothesis: Hypothesis) -> str:
    if hypothesis.sets.clusters is not None:
        return (
            'Give the result of match() as the data, with horizon= and null="weak", to compare '
            "risks that are weighted for censoring."
        )
    advice = 'Use test="within-log-rank"'
    if analysis.options.method.tilts:
        advice += ", and leave out method="
    if len(analysis.parts) > 1:
        advice += ". It needs the default combine=, and any groups to be disjoint and given by by="
    return f"{advice}."


def notes(analysis: Analysis) -> list[str]:
    found = []
    for hypothesis, outcome in _unequally_censored(analysis):
        if len(hypothesis.sets) == 1:
            found.append(
                f"{_difference(outcome)} With no strata, every figure assumes that those who left "
                "were at the same risk as those who stayed. Matching or stratifying on what "
                "predicts leaving would relax that."
            )
        elif hypothesis.score.conditions and not hypothesis.varies:
            found.append(
                f"{_difference(outcome)} So the test compares only people who are at risk at the "
                'same time in the same set. test="log-rank" pools the sets, and could then mislead.'
            )
    return found


def methods(analysis: Analysis) -> list[str]:
    """Sentences for a paper."""
    found = []
    for _, outcome in _unequally_censored(analysis):
        found.append(
            f"A log-rank test within sets showed that censoring of {outcome.event_name} differed "
            f"between the arms (z = {abs(outcome.censoring_deviate):.1f})."
        )
        if outcome.censoring_weights and outcome.horizon:
            found.append(
                "Risks and restricted means were weighted by the inverse chance of being "
                "uncensored, from a Cox model in each arm on what was matched."
            )
    return list(dict.fromkeys(found))


def of_averages(hypothesis: Hypothesis) -> list[str]:
    """The warning that goes with a risk or a restricted mean, if there is one."""
    outcome, sets = hypothesis.outcome, hypothesis.sets
    if not (hypothesis.varies and isinstance(outcome, Censored) and outcome.is_unequally_censored):
        return []
    if outcome.censoring_weights:
        return _hardly_followed(outcome, hypothesis)
    if len(sets) == 1:  # the usual Kaplan-Meier comparison, whose assumption has a note
        return []
    return [
        f"{_difference(outcome)} If those who left were at higher or lower risk than those who "
        "stayed, the risks and restricted means are biased. Give the result of match() as the "
        "data, so that its covariates can weight for censoring, or report the hazard ratio."
    ]


def _hardly_followed(outcome: Censored, hypothesis: Hypothesis) -> list[str]:
    arms = zip(outcome.censoring_weights, hypothesis.sets.arms, strict=True)
    treated, controls = (weights.take(arm).share_hardly_followed() for weights, arm in arms)
    if max(treated, controls) <= _MOST_HARDLY_FOLLOWED:
        return []
    who = "treated" if treated > controls else "controls"
    return [
        f"About {max(treated, controls):.0%} of the {who} had under a {LEAST_CHANCE:.1%} chance of "
        "being followed to the horizon, as happens to late entrants. No weight can stand for them, "
        "so the risks and restricted means take their later hazard to be that of the others. An "
        "earlier horizon needs less of that assumption."
    ]


def _unequally_censored(analysis: Analysis) -> list[tuple[Hypothesis, Censored]]:
    return [
        (hypothesis, hypothesis.outcome)
        for hypothesis in analysis.hypotheses
        if isinstance(hypothesis.outcome, Censored) and hypothesis.outcome.is_unequally_censored
    ]


def _difference(outcome: Censored) -> str:
    order = "sooner" if outcome.censoring_deviate > 0 else "later"
    return (
        f"Censoring of {outcome.event_name} differs between the arms: the treated leave follow-up "
        f"{order} than their controls (z = {abs(outcome.censoring_deviate):.1f})."
    )
