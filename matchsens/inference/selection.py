"""Which hypotheses the options ask for: one or more tests for each outcome."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from matchsens.core.arguments import check_alternative, listing, number, sequence
from matchsens.design.adjustment import Adjuster
from matchsens.design.study import Design
from matchsens.errors import InputError
from matchsens.hypotheses.average import AVERAGES
from matchsens.hypotheses.base import Hypothesis
from matchsens.hypotheses.constant import EFFECTS
from matchsens.hypotheses.instrument import ConstantPerUnit, EffectRatio
from matchsens.hypotheses.ratios import OddsRatio
from matchsens.inference.options import Options
from matchsens.outcomes.base import Outcome
from matchsens.outcomes.corners import Corner
from matchsens.scores.aberrant import CrossCut
from matchsens.scores.registry import make_score, options_of, tests_for, tests_taking

_SEQUENCES = ("u", "fractions")
"""Options of which one value is itself a sequence."""
_ADAPTIVE = ["mantel-haenszel", "aberrant"]


def make_hypotheses(design: Design, options: Options) -> list[Hypothesis]:
    outcomes = list(design.outcomes)
    tests = [options.test] * len(outcomes)
    if len(outcomes) > 1 or isinstance(options.test, Mapping):
        tests = _for_each("test", options.test, outcomes)
    given = {name: _for_each(name, value, outcomes) for name, value in options.test_options.items()}
    alternatives = _for_each("alternative", options.alternative, outcomes)
    taus = _for_each("tau", options.tau, outcomes)
    adjuster = None
    if design.covariates is not None:
        adjuster = Adjuster(design.covariates, design.sets, options.adjustment or "robust")
    horizons = _for_each("horizon", options.horizon, outcomes)
    if not is_itemised("horizon", options.horizon):  # one horizon is for the censored outcomes
        censored = [outcome.scale == "censored" for outcome in design.outcomes.values()]
        horizons = [options.horizon if is_so or not any(censored) else None for is_so in censored]
    kind, more = _kind(options)
    hypotheses, everywhere = [], []
    for i, whole in enumerate(design.outcomes.values()):
        outcome = whole if horizons[i] is None else whole.until(horizons[i], design.sets)
        outcome = outcome.checked(design.sets, design.matched_covariates)
        own = {name: values[i] for name, values in given.items() if values[i] is not None}
        if "cutoff" in own:
            own["cutoff"] = _position(own["cutoff"], outcome)
        if tests[i] is None and _allows_safer_test(design, options):
            tests[i] = outcome.safer_test
        chosen = _tests(tests[i], outcome, own, options)
        _refuse_unused([n for n in own if is_itemised(n, options.test_options[n])], chosen)
        everywhere += chosen
        tau = kind.none if taus[i] is None else taus[i]
        for test in chosen:
            hypothesis = kind(
                outcome,
                design.sets,
                make_score(test, own),
                check_alternative("greater" if alternatives[i] is None else alternatives[i]),
                number("tau", tau, kind.accepts, kind.lowest, above=True),
                adjuster,
                design.received,
                **more,
            )
            _check(hypothesis, design, options)
            hypotheses.append(hypothesis)
    _refuse_unused(
        [name for name, values in given.items() if any(v is not None for v in values)], everywhere
    )
    return hypotheses


def _kind(options: Options) -> tuple[type[Hypothesis], dict[str, Any]]:
    """The class of hypothesis, and its further arguments."""
    if options.null == "weak":
        return (EffectRatio if options.received else AVERAGES[options.effect]), options.averaging
    if options.received:
        return ConstantPerUnit, {}
    return (OddsRatio if options.effect == "odds-ratio" else EFFECTS[options.effect]), {}


def _allows_safer_test(design: Design, options: Options) -> bool:
    """It is no sum of scores, which these options need. With them, a warning names it."""
    needs_sums = options.method.tilts or options.correlation or options.solver is not None
    is_separate = options.combine is None or str(options.combine) == "separate"
    is_plain = options.null == "sharp" and design.sets.clusters is None
    return is_plain and is_separate and not needs_sums


def _position(cutoff: Any, outcome: Outcome) -> Any:
    if isinstance(cutoff, list | tuple | np.ndarray):
        return tuple(outcome.position(limit) for limit in cutoff)
    return outcome.position(cutoff)


def _check(hypothesis: Hypothesis, design: Design, options: Options) -> None:
    outcome = hypothesis.outcome
    if isinstance(hypothesis.score, CrossCut) and not isinstance(outcome, Corner):
        raise InputError('test="crosscut" chooses its own rows, so it cannot be one of several.')
    if not hypothesis.score.takes(outcome.scale):
        raise InputError(
            f"The {hypothesis.score.label(design.sets)} test cannot take {outcome.name!r}, which "
            f"{outcome.why_no_shift or 'is not written Surv(time, event)'}. Its tests are "
            f"{listing(tests_for(outcome.scale), 20)}."
        )
    if hypothesis.tau != hypothesis.none and not hypothesis.has_effect_size:
        raise hypothesis.no_effect_size("tau=")
    if design.covariates is not None and not hypothesis.rescores:
        raise InputError(
            f"Covariance adjustment is not defined for the {hypothesis.measure}. Remove "
            f"{listing(design.covariate_names)} from the formula, or match on it."
        )
    hypothesis.check()
    if design.covariates is None and options.adjustment is not None:
        raise InputError('adjustment= needs covariates, as in "y ~ treat + age | stratum".')
    if design.covariates is not None and not hypothesis.score.takes_residuals:
        raise InputError(
            f"Covariance adjustment is not defined for the {hypothesis.test} test, because "
            "residuals have no cutoff and are neither events nor scores. Remove "
            f"{listing(design.covariate_names)} from the formula, or stratify on it after the |."
        )
    if hypothesis.score.needs_events and not hypothesis.outcome.is_event:
        raise InputError(
            "The Mantel-Haenszel test needs a binary outcome or cutoff=, and the outcome has the "
            f"values {listing(np.unique(hypothesis.outcome.values), 5)}. Give cutoff=, or name the "
            "event in the formula, as in I(y == 2)."
        )


def is_itemised(name: str, value: Any) -> bool:
    if not isinstance(value, list | tuple | np.ndarray):
        return isinstance(value, Mapping)
    return name not in _SEQUENCES or any(item is None or np.ndim(item) for item in value)


def _for_each(name: str, value: Any, outcomes: list[str]) -> list[Any]:
    """An option's value for each outcome, from one value, a list or a dict."""
    if not is_itemised(name, value):
        return [value] * len(outcomes)
    if isinstance(value, Mapping):
        if unknown := [key for key in value if key not in outcomes]:
            raise InputError(
                f"{name}= names {listing(unknown)}, but the outcomes are {listing(outcomes)}."
            )
        return [value.get(outcome) for outcome in outcomes]
    if name == "cutoff" and len(outcomes) == 1 and len(value) == 2:  # a region with two tails
        return [value]
    if len(value) != len(outcomes):
        nested = " To combine tests within an outcome, nest a list." if name == "test" else ""
        raise InputError(
            f"{name}= has {len(value)} entries. Give one value, or one for each outcome: "
            f"{listing(outcomes)}.{nested}"
        )
    return list(value)


def _tests(test: Any, outcome: Outcome, own: dict[str, Any], options: Options) -> list[Any]:
    counted = "mantel-haenszel" if "cutoff" in own or outcome.is_event else None
    if options.null == "sharp":
        is_odds = test is None and options.effect == "odds-ratio"
        return _expand(counted if is_odds else test, outcome, own)
    # The score then only says which responses are events: the statistic is always a mean.
    score = counted or ("mean" if outcome.scale == "numbers" else outcome.default_test())
    if not (test is None or (isinstance(test, str) and test in ("mean", counted))):
        raise InputError('null="weak" compares means or risks: leave out test=.')
    if unused := sorted(set(own) - {"cutoff", "tail", "strict"}):
        raise InputError(f'{unused[0]}= does not apply to null="weak".')
    return [score]


def _expand(test: Any, outcome: Outcome, options: dict[str, Any]) -> list[Any]:
    if test is None:
        return ["aberrant" if "cutoff" in options else outcome.default_test()]
    tests: list[Any] = []
    for item in sequence(test):
        adaptive = isinstance(item, str) and item == "adaptive"
        if adaptive and "cutoff" not in options:
            raise InputError(
                f'test="adaptive" needs cutoff=, the value at which {outcome.name!r} becomes '
                'aberrant. To combine other tests, list them: test=["m", "u868"].'
            )
        tests += _ADAPTIVE if adaptive else [item]
    if not tests:
        raise InputError("test= is an empty list: name at least one test.")
    return tests


def _refuse_unused(names: list[str], tests: list[Any]) -> None:
    for name in sorted(set(names).difference(*map(options_of, tests))):
        named = list(dict.fromkeys(t for t in tests if isinstance(t, str)))
        target = f"test={listing(named)}" if named else "a score object or function"
        raise InputError(
            f"{name}= does not apply to {target}. It is an option of test="
            f"{listing(tests_taking(name))}."
        )
