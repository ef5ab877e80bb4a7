"""What a user must know when censoring differs between the arms."""

from matchsens.hypotheses.base import Hypothesis
from matchsens.inference.analysis import Analysis
from matchsens.outcomes.censored import Censored


def warnings(analysis: Analysis) -> list[str]:
    """About the tests."""
    found = []
    for hypothesis in _unequally_censored(analysis):
        if hypothesis.varies:
            found += of_averages(hypothesis)
        elif not hypothesis.score.conditions:
            found.append(
                f"{_difference(hypothesis)} The {hypothesis.test} test can reject for that reason "
                f"alone, since it pools the sets. {_safer_test(hypothesis)}"
            )
    return found


def notes(analysis: Analysis) -> list[str]:
    return [
        f"{_difference(hypothesis)} So the test compares only people who are at risk at the same "
        'time in the same set. test="log-rank" pools the sets, and could then mislead.'
        for hypothesis in _unequally_censored(analysis)
        if hypothesis.score.conditions and not hypothesis.varies
    ]


def of_averages(hypothesis: Hypothesis) -> list[str]:
    """With one stratum nothing was matched, so there is no risk factor to weight for."""
    outcome = hypothesis.outcome
    if not (isinstance(outcome, Censored) and outcome.is_unequally_censored):
        return []
    if outcome.event_weights is not None or len(hypothesis.sets) == 1:
        return []
    return [
        f"{_difference(hypothesis)} If those who left were at higher or lower risk than those who "
        "stayed, the risks and restricted means are biased. Give the result of match() as the "
        "data, so that its covariates can weight for censoring, or report the hazard ratio."
    ]


def _unequally_censored(analysis: Analysis) -> list[Hypothesis]:
    return [
        hypothesis
        for hypothesis in analysis.hypotheses
        if isinstance(hypothesis.outcome, Censored) and hypothesis.outcome.is_unequally_censored
    ]


def _difference(hypothesis: Hypothesis) -> str:
    outcome = hypothesis.outcome
    assert isinstance(outcome, Censored)
    deviate = outcome.censoring_deviate
    order = "sooner" if deviate > 0 else "later"
    return (
        f"Censoring of {outcome.event_name} differs between the arms: the treated leave follow-up "
        f"{order} than their controls (z = {abs(deviate):.1f})."
    )


def _safer_test(hypothesis: Hypothesis) -> str:
    if hypothesis.sets.clusters is not None:
        return 'With a horizon, null="weak" compares the risks, and allows for it.'
    return 'test="within-log-rank" allows for it.'
