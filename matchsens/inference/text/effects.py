"""Effect sizes in a summary, and the doubts that go with them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

from matchsens.core import papers
from matchsens.hypotheses.average import Average
from matchsens.inference.analysis import Analysis
from matchsens.inference.measures import Measure, Row
from matchsens.inference.text import censoring, disagreement, intervals
from matchsens.report.numbers import joined, quantity
from matchsens.report.summary import Citations, Prose, Section, Table

_MOST_PARTS = 20
_HARMLESS_DRIFT = 0.1
"""As a share of the interval's width: about 0.4 standard errors."""
CASE_CONTROL = (
    "Every set has exactly one event. Is this a case-control study? If so, give "
    'sampling="case-control": risks then mean nothing, and only the odds ratio does. If not, give '
    'sampling="cohort".'
)
SELECTED = (
    "The tree chose these groups for their large differences, so their effect sizes describe this "
    "study only, and their intervals do not have the stated coverage."
)


def may_be_case_control(analysis: Analysis) -> bool:
    sets, outcome = analysis.design.sets, analysis.hypotheses[0].outcome
    if analysis.options.sampling or len(analysis.design.outcomes) > 1 or not outcome.is_event:
        return False
    return len(sets) > 1 and bool((sets.sum(outcome.values) == 1).all())


def _is_risk(measure: Measure) -> bool:
    return measure.hypothesis.varies


def doubts(analysis: Analysis, rows: Iterable[Row]) -> list[str]:
    """The warnings that go with these figures."""
    found = []
    for _, measure, gamma in rows:
        if _is_risk(measure) and may_be_case_control(analysis):
            found.append(CASE_CONTROL)
        found += intervals.doubts(measure.confidence_set(gamma), measure.hypothesis)
        if measure.is_open_at_no_effect(gamma):
            found.append(intervals.open_end(measure.hypothesis))
        found += censoring.of_averages(measure.hypothesis)
        if measure.name == "risk difference":
            found += _drift(measure)
    return list(dict.fromkeys(found))


def _drift(measure: Measure) -> list[str]:
    """Pseudo-values come from each arm's unweighted curve, which suits censoring at random."""
    hypothesis = measure.hypothesis
    if (
        weighted := hypothesis.outcome.weighted_difference(hypothesis.sets, hypothesis.weights)
    ) is None:
        return []
    low, high = measure.confidence_set(1.0).hull
    if abs(weighted - measure.estimate(1.0).low) <= _HARMLESS_DRIFT * (high - low):
        return []
    return [
        f"The weighted Kaplan-Meier curves give a risk difference of {quantity(weighted)}, and the "
        f"pseudo-values {quantity(measure.estimate(1.0).low)}. Censoring seems to differ between "
        "small and large sets, so the risks and restricted means may be biased. A match with "
        "equal sets avoids that."
    ]


def why_none(analysis: Analysis) -> str:
    """Why there is no effect size to give."""
    tested = analysis.hypotheses[0]
    reasons = [
        m.hypothesis.why_no_bias for each in analysis.measures.values() for m in each.values()
    ]
    reasons.append(tested.described.for_more_measures)
    if tested.adjuster is not None:
        reasons.append("With covariates, only a constant effect can be estimated, by one test.")
    if tested.received is not None or tested.sets.clusters is not None:
        reasons.append("With received= or cluster=, there is no odds ratio or hazard ratio.")
    if tested.score.why_no_shift:
        reasons.append(f"The outcome {tested.score.why_no_shift}.")
    return " ".join(["There is no effect size to give.", *dict.fromkeys(filter(None, reasons))])


def _is_quick(measure: Measure) -> bool:
    """An exact or accurate tail is found afresh for each constant effect that a search tries."""
    hypothesis = measure.hypothesis
    if not hypothesis.rescores or hypothesis.score.is_exact:
        return True
    return len(hypothesis.sets) <= measure.options.method.quick_sets


def shown(analysis: Analysis, measures: Mapping[str, Measure]) -> list[Measure]:
    """Those that a summary gives."""
    without_risks = may_be_case_control(analysis)
    return [
        measure
        for measure in measures.values()
        if _is_quick(measure)
        and not (without_risks and _is_risk(measure))
        and not (measure.hypothesis.rescores and measure.hypothesis.score.is_users_own)
    ]


def headline(analysis: Analysis, measures: Mapping[str, Measure]) -> list[Measure]:
    """The one that `effect=` names or else the first, if there is any."""
    found = shown(analysis, measures)
    if len(analysis.parts) == 1:  # the effect that the test itself estimates comes first
        found.sort(key=lambda measure: not measure.hypothesis.rescores)
    named = [m for m in found if m.hypothesis.effect.lower() == analysis.options.effect]
    return (named or found)[:1]


def _comparable(analysis: Analysis) -> dict[str, dict[str, Measure]]:
    """Groups are shown by a measure that they all have."""
    found = [set(measures) for measures in analysis.measures.values() if measures]
    if analysis.measured != "group" or not found:
        return analysis.measures
    common = set.intersection(*found)
    return {
        k: {n: m for n, m in each.items() if n in common} for k, each in analysis.measures.items()
    }


def missing_in_groups(analysis: Analysis) -> list[str]:
    most = max(map(len, analysis.measures.values()), default=0)
    short = [label for label, measures in analysis.measures.items() if len(measures) < most]
    if analysis.measured != "group" or not short:
        return []
    return [
        f"Some effect sizes are missing for {joined(short)}, where the events are too few or "
        "follow-up ends before the horizon."
    ]


def summary_rows(analysis: Analysis, gamma: Any) -> list[Row]:
    """All measures of one outcome, or one measure for each of several outcomes or groups."""
    if analysis.measures_are_selected or len(analysis.measures) > _MOST_PARTS:
        return []
    rows = []
    for label, measures in _comparable(analysis).items():
        for measure in headline(analysis, measures) if label else shown(analysis, measures):
            gammas = dict.fromkeys([1.0, analysis.gamma_of(label, gamma)])
            rows += [(label, measure, g) for g in gammas if measure.allows(g)]
    return rows


def sections(analysis: Analysis, gamma: Any) -> list[Section]:
    rows = summary_rows(analysis, gamma)
    remarks = explanations([measure for _, measure, _ in rows]) + _left_out(analysis, gamma)
    remarks += _disagreements(analysis)
    found: list[Section] = [table(rows, analysis.measured.capitalize())] if rows else []
    return [*found, Prose([" ".join(remarks)])] if remarks else found


def table(rows: list[Row], labels: str) -> Table:
    """`labels` heads the column of labels, if there are any."""
    alphas = {measure.options.alpha for _, measure, _ in rows}
    level = (
        f"{100 * (1 - min(alphas)):g}% interval" if len(alphas) == 1 else "Interval at its level"
    )
    cells = [
        [
            label,
            measure.name.capitalize(),
            f"{gamma:g}",
            _estimate(measure, gamma),
            _interval(measure, gamma),
        ]
        for label, measure, gamma in rows
    ]
    first = 0 if any(label for label, _, _ in rows) else 1
    header = [labels, "Measure", "Gamma", "Estimate", level]
    return Table(header[first:], [row[first:] for row in cells], "Effect sizes", labels=2 - first)


def _estimate(measure: Measure, gamma: float) -> str:
    return " to ".join(dict.fromkeys(map(quantity, measure.estimate(gamma))))


def _interval(measure: Measure, gamma: float) -> str:
    found, none = measure.confidence_set(gamma), measure.hypothesis.none
    if not found.pieces:
        return "none (see Notes)"
    if len(found.pieces) == 2 and measure.hypothesis.received is not None:
        return intervals.limits(found)  # their span is usually everything
    if len(found.pieces) > 1 or found.is_one_point:
        return " to ".join(dict.fromkeys(map(quantity, found.hull))) + " (see Notes)"
    if measure.is_open_at_no_effect(gamma):
        return f"{intervals.limits(found)}, without {none:g} itself"
    return intervals.limits(found)


def explanations(measures: list[Measure]) -> list[str]:
    """What each measure is an estimate of, and what it assumes."""
    found: dict[str, list[str]] = {}
    is_mixed = len({measure.hypothesis.received is None for measure in measures}) > 1
    for measure in measures:
        has_instrument = is_mixed and measure.hypothesis.received is not None
        name = f"{measure.name} from an instrument" if has_instrument else measure.name
        found.setdefault(_meaning(measure), []).append(name)
    remarks = []
    for meaning, listed in found.items():
        names = list(dict.fromkeys(listed))
        remarks.append(f"The {joined(names)} {'is' if len(names) == 1 else 'are'} {meaning}.")
    for measure in measures:
        if measure.hypothesis.correction is not None:
            is_plain = measure.options.approximation == "normal"
            ending = "." if is_plain else '; approximation="normal" leaves this out.'
            remarks.append(measure.hypothesis.correction.remark + ending)
    return list(dict.fromkeys(remarks))


def _meaning(measure: Measure) -> str:
    hypothesis, method = measure.hypothesis, measure.options.method
    if (received := hypothesis.received) is not None:
        if hypothesis.rescores:
            return f"that of one more unit of {received.name}, taken to be the same for everyone"
        return (
            f"the average effect of encouragement on {hypothesis.described.subject}, divided by "
            f"its average effect on {received.name}"
        )
    if hypothesis.rescores:
        return (
            f"{hypothesis.effect}, and the same for everyone; its estimate is {hypothesis.estimand}"
        )
    if not isinstance(hypothesis, Average):
        if measure.name == "hazard ratio":
            return "taken to be the same in every set, and compares who has the event first in each"
        return "taken to be the same in every set"
    words = f"averaged over {hypothesis.people}; effects may vary between people"
    if hypothesis.sets.clusters is not None:
        words += "; a large cluster counts no more than a small one"
    if hypothesis.is_tilted(method) and not hypothesis.sets.are_pairs:
        words += "; the tilted bound assumes that a set's effect is unrelated to its bias"
    if hypothesis.averaged.assumption:
        words += f"; {hypothesis.averaged.assumption}"
    return words


def _left_out(analysis: Analysis, gamma: Any) -> list[str]:
    if list(analysis.measures) != [""]:
        return []
    measures, outcome = analysis.measures[""].values(), analysis.hypotheses[0].described
    found = [m.hypothesis.why_no_bias or "" for m in measures if not m.allows(gamma)]
    if slow := [f"the {m.name}" for m in measures if not _is_quick(m)]:
        found.append(f"Call effects() for {joined(slow)}.")
    if outcome.for_more_measures:
        found.append(outcome.for_more_measures)
    return list(dict.fromkeys(found))


def notes(analysis: Analysis, gamma: Any) -> list[str]:
    rows = summary_rows(analysis, gamma)
    found = doubts(analysis, rows) + (missing_in_groups(analysis) if rows else [])
    if may_be_case_control(analysis):
        found.append(CASE_CONTROL)
    return found


def _disagreements(analysis: Analysis) -> list[str]:
    """Of the main measure with a finding, and of any measure with the lack of one."""
    if list(analysis.measures) != [""] or analysis.alternative == "equivalence":
        return []
    measures = (headline if analysis.rejects(1.0) else shown)(analysis, analysis.measures[""])
    return [
        sentence for measure in measures for sentence in disagreement.explain(analysis, measure)
    ]


def citations(rows: Iterable[Row]) -> Citations:
    cited = []
    for _, measure, _ in rows:
        hypothesis = measure.hypothesis
        cited += [papers.ESTIMATES] if hypothesis.rescores else hypothesis.cites()
    return [("Estimate", paper) for paper in cited]
