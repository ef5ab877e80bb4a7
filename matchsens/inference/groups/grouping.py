"""Which analysis of groups the options ask for."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

from matchsens.bounds.combine.pvalues import RULES
from matchsens.core.arguments import choice, number, sequence
from matchsens.core.replicate import Seed, generator
from matchsens.design.modifiers import Modifier, read_modifiers
from matchsens.design.study import Design
from matchsens.errors import InputError
from matchsens.inference.groups.base import GroupAnalysis
from matchsens.inference.groups.disjoint import DisjointAnalysis
from matchsens.inference.groups.overlapping import DiscoveredAnalysis, OverlappingAnalysis
from matchsens.inference.groups.splitting import SplitAnalysis, split_sample
from matchsens.inference.groups.tree import StoppingRules
from matchsens.inference.options import Options
from matchsens.inference.senstest import analyse
from matchsens.inference.single import SingleAnalysis
from matchsens.scores.registry import make_score

_STOPPING = [field.name for field in fields(StoppingRules)]
GROUPING_OPTIONS = ["by", "discover", "combine", "truncation", "planning_share", *_STOPPING]
"""In the order that `Grouping.parse` takes them."""


def check_truncation(value: Any) -> float:
    return number("truncation", value, "above 0 and at most 1", 0, 1, above=True)


@dataclass(frozen=True)
class Grouping:
    terms: Any
    rule: str
    truncation: float
    stopping: StoppingRules | None
    """For groups that are discovered."""
    planning_share: float | None = None

    @classmethod
    def parse(
        cls, by: Any, discover: Any, combine: Any, truncation: Any, share: Any, *stopping: Any
    ) -> Grouping:
        if (by is None) == (discover is None):
            raise InputError("Give either by=, for groups chosen in advance, or discover=.")
        rules = {k: v for k, v in zip(_STOPPING, stopping, strict=True) if v is not None}
        if by is not None and rules:
            raise InputError(f"{next(iter(rules))}= applies only to discover=.")
        if by is not None and share is not None:
            raise InputError(
                "planning_share= applies only to discover=: groups given in by= need no planning "
                "sample."
            )
        is_nested = by is None and share is None
        if is_nested and combine is not None:
            raise InputError(
                "combine= applies only to by=, or with planning_share=. Groups that a tree finds "
                "in the whole study have a test of their own: leave it out."
            )
        rule = choice("combine", "truncated" if combine is None else combine, [*RULES, "submax"])
        if by is None and rule == "submax":
            raise InputError(
                'combine="submax" applies only to by=. Leave it out: the leaves are disjoint.'
            )
        if truncation is not None and (rule != "truncated" or is_nested):
            raise InputError(
                'truncation= applies only to by= or planning_share=, with combine="truncated".'
            )
        cut = check_truncation(0.2 if truncation is None else truncation)
        if by is not None:
            return cls(by, rule, cut, None)
        if is_nested:
            return cls(discover, "nested", cut, StoppingRules(**rules))
        share = number("planning_share", share, "above 0 and below 1", 0, 1 - 1e-9, above=True)
        return cls(discover, rule, cut, StoppingRules(**rules), share)

    def check_rng(self, rng: Seed) -> None:
        if self.planning_share is None and rng is not None:
            raise InputError("rng= applies only with planning_share=: nothing else is random.")
        if self.planning_share is not None and rng is None:
            raise InputError(
                "planning_share= needs rng=, such as rng=1, so that the split can be repeated. "
                "Choose it before you see any result, and do not try others."
            )

    def modifiers(self, data: Any, design: Design, missing: str) -> list[Modifier]:
        argument = "by" if self.stopping is None else "discover"
        return read_modifiers(self.terms, argument, data, design, missing)

    def analyse(
        self, pooled: SingleAnalysis, modifiers: Sequence[Modifier], rng: Seed
    ) -> GroupAnalysis:
        outcome, options = pooled.hypothesis.outcome, pooled.options
        if self.rule not in RULES and options.test is None and outcome.safer_test:
            # These groups need a sum of scores, so they keep the usual test, with a warning.
            pooled = _with_usual_test(pooled)
        if self.rule not in RULES and (own := pooled.hypothesis.why_not_summed):
            raise InputError(f"Testing {own} needs disjoint groups, given by by= alone.")
        if self.stopping is not None and (share := self.planning_share) is not None:
            rest, split = split_sample(pooled, modifiers, self.stopping, share, generator(rng))
            return SplitAnalysis(rest, split, self.rule, self.truncation)
        if self.stopping is not None:
            return DiscoveredAnalysis(pooled, modifiers, self.stopping)
        if self.rule == "submax":
            return OverlappingAnalysis.submax(pooled, modifiers)
        return DisjointAnalysis(pooled, modifiers, self.rule, self.truncation)


def _with_usual_test(pooled: SingleAnalysis) -> SingleAnalysis:
    score = make_score(pooled.hypothesis.outcome.default_test(), {})
    return SingleAnalysis(pooled.design, pooled.options, replace(pooled.hypothesis, score=score))


def pooled_analysis(design: Design, options: Options) -> SingleAnalysis:
    several = (
        len(design.outcomes) > 1 or len(sequence(options.test)) > 1 or options.test == "adaptive"
    )
    pooled = None if several or options.method.variants else analyse(design, options)
    if not isinstance(pooled, SingleAnalysis):
        raise InputError("effect_modification takes one outcome and one test.")
    return pooled
