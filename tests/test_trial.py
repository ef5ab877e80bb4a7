"""A seeded slice of `python -m validation.trial`, and that it leaves nothing out."""

import importlib
import inspect
import pkgutil
import sys
import warnings
from contextlib import suppress
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import get_args

import pytest

import matchsens as ms
from matchsens.bounds.combine.pvalues import RULES
from matchsens.bounds.laws.risk_variance import RiskTables
from matchsens.bounds.methods import METHODS
from matchsens.design.text import Layout
from matchsens.hypotheses import average
from matchsens.hypotheses.base import Hypothesis
from matchsens.hypotheses.instrument import Instrumented
from matchsens.inference.options import CombineName, EffectName
from matchsens.outcomes.base import Outcome
from matchsens.scores import registry

sys.path.append(str(Path(__file__).parents[1]))

from validation.trial import laws, report
from validation.trial.designs import DESIGNS
from validation.trial.judge import ASKED_FOR, CELLS, P_VALUE, Record, try_study
from validation.trial.outcomes import OUTCOMES
from validation.trial.verdict import failures

pytestmark = pytest.mark.long


@pytest.mark.parametrize("outcome", dict.fromkeys(cell.outcome for cell in CELLS))
def test_a_slice_of_the_trial_passes(outcome):
    cells = [cell for cell in CELLS if cell.outcome == outcome]
    records = [try_study(cell, number) for cell in cells for number in range(4)]
    assert failures(records) == []
    assert sum(bool(record.missed) for record in records) > len(records) / 3


@cache
def analysed():
    """For each cell, the options and analysis of a few studies."""
    found = []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for cell in CELLS:
            for number in (1, 2):
                with suppress(ms.MatchsensError):
                    study = cell.study(number)
                    found.append((cell, study.options, study.fit()._analysis))
    return found


def concrete(base):
    for module in pkgutil.walk_packages(ms.__path__, "matchsens."):
        importlib.import_module(module.name)
    found, waiting = set(), [base]
    while waiting:
        kind = waiting.pop()
        waiting += kind.__subclasses__()
        if kind.__module__.startswith("matchsens.") and not inspect.isabstract(kind):
            found.add(kind)
    return found


def test_every_kind_of_outcome_has_a_cell_in_every_design():
    tried = {}
    for cell, _, analysis in analysed():
        tried.setdefault(type(analysis.hypotheses[0].outcome), set()).add(cell.design)
    assert set(tried) == concrete(Outcome)
    # A cross-cut is defined only for strata, and case-control sets are not made by treatment.
    lacking = {kind.__name__ for kind, designs in tried.items() if not designs >= set(DESIGNS)}
    assert lacking == {"Corner", "Case"}


def test_every_kind_of_design_has_cells():
    layouts = set()
    for cell, _, analysis in analysed():
        sets = analysis.design.sets.assigned
        if cell.outcome in OUTCOMES:
            layouts.add(Layout.of(sets.n_treated, sets.sizes - sets.n_treated))
    assert layouts == set(Layout)


@pytest.mark.filterwarnings("ignore::matchsens.MatchsensWarning")
def test_every_measure_is_judged_against_a_truth():
    judged = set()
    for cell, _, analysis in analysed():
        if cell.outcome != ASKED_FOR:
            truths = cell.study(1).truths
            measures = analysis.measures[""]
            judged |= {type(measures[name].hypothesis) for name in measures if name in truths}
    assert judged == concrete(Hypothesis) - {Instrumented}


@pytest.mark.parametrize(
    ("option", "names"),
    [
        ("method", set(METHODS) - {"separable"}),
        ("effect", set(get_args(EffectName)) - {"additive", "odds-ratio"}),
        ("combine", {*get_args(CombineName), *RULES, "submax"}),
        ("test", set(get_args(registry.TestName)) - {"m", "aberrant", "mantel-haenszel"}),
    ],
)
def test_every_choice_that_is_no_default_is_asked_for(option, names):
    assert names <= {str(options.get(option)) for _, options, _ in analysed()}


def records_of(**changes):
    record = Record("Event", "Pairs", 0, {"bias": "none"}, True, missed={P_VALUE: False})
    return [replace(record, **changes)] * 40 + [record] * 160


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"missed": {P_VALUE: True}}, "wrong unwarned in 40 of 200"),
        ({"warnings": ["Beware."]}, "sound but warned or refused in 40 of 200"),
        ({"widths": {"risk ratio": 2.0}}, "2.00 times as wide"),
        ({"agrees": {"risk ratio": False}}, "far from statsmodels"),
        ({"broken": {laws.NESTED}}, "is broken in 40 studies"),
    ],
)
def test_each_kind_of_fault_fails_the_trial(changes, words):
    assert failures(records_of()) == []
    records = records_of(**changes)
    verdict = report.verdict(records, failures(records))
    assert "fails its trial" in verdict and words in verdict


def test_a_warning_excuses_only_the_figures_that_it_speaks_of():
    record, said = Record("Censored time", "Pairs", 0), ["The log-rank test can reject for that."]
    record.judge(P_VALUE, True, said)
    record.judge("risk ratio", True, said)
    assert record.missed == {"risk ratio": True}


def tried(name, numbers):
    cell = next(cell for cell in CELLS if cell.name == name)
    return [try_study(cell, number) for number in numbers]


def test_the_trial_finds_limits_that_pass_the_horizon(monkeypatch):
    monkeypatch.setattr(average.Average, "rounded", Hypothesis.rounded)
    assert any(laws.POSSIBLE in r.broken for r in tried("Censored time / Pairs", range(0, 30, 3)))


def test_the_trial_finds_a_score_interval_that_is_too_narrow(monkeypatch):
    monkeypatch.setattr(RiskTables, "standard_error", lambda *arguments: 1e-3)
    found = failures(tried("Event / No strata", range(0, 45, 3)))
    assert any("risk ratio / all: wrong unwarned" in failure for failure in found)
