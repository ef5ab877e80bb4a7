"""From ``test=`` and the test options to a score object."""

import re
from collections.abc import Mapping
from dataclasses import fields
from typing import Any, Literal

from matchsens.core.arguments import choice
from matchsens.errors import InputError
from matchsens.scores.aberrant import AberrantRank, CrossCut, MantelHaenszel
from matchsens.scores.base import Score
from matchsens.scores.custom import Function, Given
from matchsens.scores.extremes import BlockRank, Brown, ConditionalRank, Noether
from matchsens.scores.huber import Huber, Mean
from matchsens.scores.rank import AlignedRank, RankSum, UStatistic
from matchsens.scores.survival import LogRank, PrenticeWilcoxon, WithinLogRank

TestName = Literal[
    "m", "mean", "aberrant", "mantel-haenszel", "adaptive", "wilcoxon", "stratified-wilcoxon",
    "sign", "u", "u868", "u878", "u888", "aligned-rank", "rank-sum", "scores",
    "log-rank", "within-log-rank", "prentice-wilcoxon", "noether", "brown", "conditional", "gap",
    "crosscut",
]  # fmt: skip
# Each name's class, and the options that the name fixes.
_TESTS: dict[str, tuple[Any, dict[str, Any]]] = {
    "m": (Huber, {}),
    "mean": (Mean, {}),
    "aberrant": (AberrantRank, {}),
    "mantel-haenszel": (MantelHaenszel, {}),
    "u": (UStatistic, {}),
    "wilcoxon": (UStatistic, {"u": (2, 2, 2)}),
    "stratified-wilcoxon": (UStatistic, {"u": (1, 1, 1)}),
    "sign": (UStatistic, {"u": (1, 1, 1)}),
    "aligned-rank": (AlignedRank, {}),
    "rank-sum": (RankSum, {}),
    "scores": (Given, {}),
    "log-rank": (LogRank, {}),
    "prentice-wilcoxon": (PrenticeWilcoxon, {}),
    "within-log-rank": (WithinLogRank, {}),
    "noether": (Noether, {}),
    "brown": (Brown, {}),
    "conditional": (ConditionalRank, {}),
    "gap": (BlockRank, {"scores": (1, 2, 5), "spread": "gap"}),
    "crosscut": (CrossCut, {}),
}


def _lookup(name: object) -> tuple[Any, dict[str, Any]]:
    if isinstance(name, str) and re.fullmatch(r"u\d{3}", name):
        return UStatistic, {"u": tuple(int(digit) for digit in name[1:])}
    return _TESTS[choice("test", name, [*_TESTS, "u868", "u878", "u888", "adaptive"])]


def wrap_functions(test: Any) -> Any:
    """`test`, with any function in it turned into a score object."""
    if isinstance(test, Mapping):
        return {outcome: wrap_functions(item) for outcome, item in test.items()}
    if isinstance(test, list | tuple):
        return [wrap_functions(item) for item in test]
    if isinstance(test, type) and issubclass(test, Score):
        raise InputError(f"test= needs an object, not its class: write {test.__name__}(...).")
    return (
        Function(test, getattr(test, "__name__", type(test).__name__)) if callable(test) else test
    )


def options_of(test: object) -> set[str]:
    """The test options that `test` takes. Score objects take none."""
    if isinstance(test, Score):
        return set()
    kind, fixed = _lookup(test)
    return {field.name for field in fields(kind)} - set(fixed)


def tests_taking(option: str) -> list[str]:
    return [name for name in _TESTS if option in options_of(name)]


def tests_for(scale: str) -> list[str]:
    scores = {name: make_score(name, {"cutoff": 0}) for name in _TESTS}
    return [name for name, score in scores.items() if score.takes(scale)]


TEST_OPTIONS = sorted(set().union(*map(options_of, _TESTS)))


def make_score(test: Any, options: Mapping[str, Any]) -> Score:
    """The score object for one test, with those of `options` that it takes."""
    if isinstance(test, Score):
        return test
    kind, fixed = _lookup(test)
    score: Score = kind(**fixed, **{k: options[k] for k in options_of(test) if k in options})
    return score
