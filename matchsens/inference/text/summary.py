"""The summary of an analysis."""

from typing import Any

from matchsens.bounds.combine.game.bound import UNPROVEN
from matchsens.core import papers
from matchsens.errors import warn
from matchsens.inference.analysis import Analysis
from matchsens.inference.joint import JointAnalysis
from matchsens.inference.single import EquivalenceAnalysis, SingleAnalysis
from matchsens.inference.text import adjustment, censoring, effects, instrument, strength, tails
from matchsens.inference.text.balance import qualified
from matchsens.inference.text.base import Text, wrong_tail_warnings
from matchsens.inference.text.conclusion import conclusion
from matchsens.inference.text.joint import JointText
from matchsens.inference.text.single import EquivalenceText, SingleText
from matchsens.outcomes.base import Lines
from matchsens.report import numbers
from matchsens.report.summary import Fields, Section, Summary, Table, assemble

TEXTS: dict[type[Analysis], type[Text[Any]]] = {
    SingleAnalysis: SingleText,
    EquivalenceAnalysis: EquivalenceText,
    JointAnalysis: JointText,
}
# The lines of a summary that bring a paper of their own.
_PAPERS = {"Amplification": papers.AMPLIFICATION, "E-value": papers.E_VALUE}


def text_of(analysis: Analysis) -> Text[Any]:
    return TEXTS[type(analysis)](analysis)


def give_warnings(text: Text[Analysis], gamma: float) -> None:
    text.analysis.at(gamma)
    for message in dict.fromkeys(wrong_tail_warnings(text.analysis) + _doubts(text, gamma)):
        warn(message)


def _doubts(text: Text[Analysis], gamma: float) -> list[str]:
    of_data = adjustment.warnings(text.analysis) + censoring.warnings(text.analysis)
    return of_data + text.warnings(gamma) + text.tail_warnings(gamma)


def summarise(text: Text[Analysis], gamma: float) -> Summary:
    analysis = text.analysis
    described, tables = _description(analysis) if text.has_two_arms else ([], [])
    values = strength.value_lines(analysis)
    answer = [*effects.sections(analysis, gamma), *instrument.sections(analysis)]
    answer.append(Fields(values, "Sensitivity"))
    sections: list[Section] = [
        _curve(analysis, gamma if isinstance(gamma, float) else 1.0),
        *text.tables(gamma),
    ]
    if described:
        sections.append(Fields(described, "Outcomes"))
    sections += [*tables, Fields(_setting(text) + text.findings(gamma), "Design and analysis")]
    notes = list(analysis.design.doubts)
    if not analysis.optimal:
        notes.append(UNPROVEN)
    notes += _doubts(text, gamma) + tails.notes(analysis) + tails.parts_alone(analysis)
    notes += adjustment.notes(analysis) + censoring.notes(analysis) + text.notes(gamma)
    notes = list(dict.fromkeys(notes + effects.notes(analysis, gamma)))
    cited = [*text.citations(), *effects.citations(effects.summary_rows(analysis, gamma))]
    cited += [(line, paper) for line, paper in _PAPERS.items() if line in dict(values)]
    ending = qualified(analysis, " ".join([conclusion(analysis, text.claim()), *text.provisos()]))
    return assemble("Sensitivity to hidden bias", [ending], sections, cited, notes, answer)


def methods_paragraph(text: Text[Analysis]) -> str:
    """The setting of a summary, as sentences for a paper."""
    analysis, lines = text.analysis, dict(_setting(text))
    cause = analysis.hypotheses[0].cause
    factors = [f"{key} was {words}." for key, words in lines.items() if key.startswith("Factor")]
    sentences = [
        " ".join(factors)
        or f"The analysis had {lines.get('Units') or lines['People']} ({lines['Design']}).",
        f"We tested the null hypothesis that {lines['Null']}, against the alternative that "
        f"{lines['Alternative']} (test: {lines['Test']}; level {lines['Level']}).",
    ]
    if "Dropped" in lines:
        sentences.insert(1, f"We left out {lines['Dropped']}.")
    if "Adjusted" in lines:
        sentences.append(f"We adjusted {lines['Adjusted'].split(';')[0]}.")
    sentences += censoring.methods(analysis) + instrument.provisos(analysis)
    if "Planning sample" in lines:
        sentences.insert(0, f"We split the sample: {lines['Planning sample']}.")
    if "Combined by" in lines:
        sentences.append(f"The evidence was combined by {lines['Combined by']}.")
    if not analysis.why_no_bias:
        sentences.append(
            f"To allow for hidden bias, we let two {analysis.design.peers} in one set differ in "
            f"their odds of {cause} by a factor of up to Gamma (Rosenbaum 1987), and found the "
            f"largest p-value that this allows ({lines['Bound']}). The sensitivity value is the "
            "Gamma at which that p-value reaches the level."
        )
    return " ".join(sentences)


def _description(analysis: Analysis) -> tuple[Lines, list[Section]]:
    """The outcome in each arm, if there is just one."""
    hypothesis, sets = analysis.hypotheses[0], analysis.design.sets
    if len({h.described.name for h in analysis.hypotheses}) > 1:
        return [], []
    outcome, weights = hypothesis.described, hypothesis.weights
    lines = outcome.describe(sets, weights)
    if effects.may_be_case_control(analysis):
        lines = [line for line in lines if line[0] != "Risk"]
    if analysis.design.received is not None and lines:
        lines.append(("Arms", "treated here means encouraged, whatever treatment was received"))
    tables = [] if outcome is hypothesis.outcome else hypothesis.outcome.tables(sets, weights)
    return lines, tables + outcome.tables(sets, weights)


def _setting(text: Text[Analysis]) -> Lines:
    analysis, claim = text.analysis, text.claim()
    design = analysis.design
    lines = [("Formula", design.formula), *text.design_lines()]
    lines += [*design.imbalance.lines(), ("Test", analysis.tests), *text.setting()]
    lines += adjustment.lines(analysis)
    sides = {"two-sided": "two-sided", "equivalence": "two one-sided tests"}
    otherwise = "one- and two-sided" if "two-sided" in analysis.alternative else "one-sided"
    return [
        *lines,
        ("Bound", text.bound()),
        ("Null", claim.null),
        ("Alternative", claim.alternative),
        ("Level", f"{analysis.options.alpha:g}, {sides.get(analysis.alternative, otherwise)}"),
    ]


def _curve(analysis: Analysis, gamma: float) -> Table:
    rows, remarks = [], {gamma: "  (asked for)"} | {1.0: "  (no bias)"}
    grid = [] if analysis.why_no_bias else numbers.gamma_grid(analysis.sensitivity_value)
    for g in sorted({gamma, *grid}):
        case, decision = analysis.at(g), "yes" if analysis.rejects(g) else "no"
        label = (f"{g:,.2f}" if round(g, 2) == g else f"{g:.6g}") + remarks.get(g, "")
        rows.append([label, numbers.pvalue(case.pvalue), decision])
    return Table(["Gamma", "Largest p-value", "Rejects null"], rows, "The test at each Gamma", 1)
