"""The three ways to use groups: disjoint, overlapping and discovered."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from matchsens._arguments import MAX_GAMMA, check_gamma, listing
from matchsens._ranks import average_ranks, rounding_error
from matchsens.bounds.base import Bound
from matchsens.bounds.largest import Largest
from matchsens.bounds.pvalues import Combined
from matchsens.design.modifiers import Modifier
from matchsens.errors import InputError, NoInformationError
from matchsens.inference import wording
from matchsens.inference.analysis import Analysis, component_frame
from matchsens.inference.modification.groups import Group, crossed, make_group
from matchsens.inference.modification.tree import StoppingRules, Tree
from matchsens.inference.single import SingleAnalysis
from matchsens.inference.statistic import FEW_INFORMATIVE
from matchsens.report import numbers
from matchsens.report.sentences import Claim, Reversal
from matchsens.report.summary import Block, Prose, Table

MAX_OVERLAPPING = 30
_RULES = {
    "fisher": "Fisher's product of the p-values",
    "bonferroni": "the smallest p-value, with Bonferroni's correction",
    "simes": "Simes's rule",
    "submax": "the largest deviate, allowing for the overlap (submax)",
    "nested": "the largest deviate among nested groups, allowing for their overlap",
}


class GroupAnalysis(Analysis):
    tree: Tree | None = None

    def __init__(
        self,
        pooled: SingleAnalysis,
        modifiers: Sequence[Modifier],
        groups: Sequence[Group],
        rule: str,
    ) -> None:
        self.pooled, self.modifiers, self.tested, self.rule = pooled, modifiers, groups, rule
        if not any(group.analysis for group in groups):
            raise NoInformationError(f"No group is informative. {groups[0].problem}")
        super().__init__(
            pooled.design,
            pooled.options,
            pooled.statistics,
            self._bound(pooled.statistic.alternative),
        )

    @abstractmethod
    def _bound(self, alternative: str) -> Bound: ...

    @property
    def groups(self) -> Sequence[Group]:
        return self.tested

    def point(self, gamma: Any) -> Any:
        """The user's Gamma in the form that the bound takes."""
        if isinstance(gamma, Mapping):
            raise InputError("A Gamma for each group needs disjoint groups, given by by=.")
        return check_gamma(gamma)

    @cached_property
    def parts(self) -> dict[str, Analysis | None]:
        return {group.label: group.analysis for group in self.tested}

    def group_table(self, gamma: Any, groups: Sequence[Group]) -> pd.DataFrame:
        table = component_frame({group.label: group.analysis for group in groups}, gamma)
        table.insert(0, "gamma", np.broadcast_to(gamma, len(groups)))
        table.insert(0, "n_sets", [group.n_sets for group in groups])
        return table

    def _with_alone(
        self, values: Sequence[float | None]
    ) -> dict[str, tuple[float | None, float | None]]:
        return dict(zip(self.parts, zip(values, self._alone(), strict=True), strict=True))

    def _alone(self) -> list[float | None]:
        return [part.rejects_up_to if part else None for part in self.parts.values()]

    # Words

    @property
    def combine(self) -> str:
        return self.rule

    @property
    def title(self) -> str:
        return "Combined"

    def beside(self) -> dict[str, Analysis]:
        parts = {
            label: part for label, part in self.parts.items() if part and part is not self.pooled
        }
        # More curves than this cannot be told apart.
        strongest = sorted(parts, key=lambda label: -parts[label].sensitivity_value)[:4]
        return {"Pooled": self.pooled} | {
            label: parts[label] for label in parts if label in strongest
        }

    @property
    def claim(self) -> Claim:
        claim = self.pooled.claim
        some = f"{claim.alternative} in at least one group"
        return replace(claim, alternative=some, finding=some)

    def reversal(self) -> Reversal | None:
        if any(part.reversal() is None for part in self.parts.values() if part):
            return None
        side = wording.OPPOSITE[self.pooled.statistic.alternative]
        return Reversal(f'alternative="{side}"', self._bound(side).at(1.0).pvalue)

    def setting(self) -> list[tuple[str, str]]:
        names = numbers.joined([modifier.name for modifier in self.modifiers])
        source = (
            "given in advance" if self.tree is None else "found without the treatment, by a tree"
        )
        return [
            ("Groups", f"{len(self.groups)}, {source}, from {names}"),
            ("Combined by", self._rule_words()),
        ]

    def _rule_words(self) -> str:
        return _RULES[self.rule]

    def comparison(self, gamma: Any) -> list[tuple[str, int, float, float, float | None]]:
        """Label, sets, p-value, sensitivity value and its family-wise form, for each line."""
        table, closed = self.group_table(gamma, self.tested), self.closed
        common, total = gamma if isinstance(gamma, float) else max(gamma), len(self.design.sets)
        covered = sum(g.n_sets for g in self.tested) if isinstance(self.bound, Combined) else total
        return [
            ("Combined", covered, self.at(gamma).pvalue, self.sensitivity_value, None),
            ("Pooled", total, self.pooled.at(common).pvalue, self.pooled.sensitivity_value, None),
            *(
                (label, n, p, value, (closed[label][0] or 1.0) if label in closed else None)
                for label, n, p, value in table[
                    ["n_sets", "pvalue", "sensitivity_value"]
                ].itertuples()
                if self.parts[label] is not self.pooled or len(table) == 1
            ),
        ]

    def tables(self, gamma: Any) -> list[Block]:
        rows = [
            [
                label,
                f"{n:,}",
                numbers.pvalue(p),
                numbers.round_down(value),
                numbers.round_down(closed) if closed else "",
            ]
            for label, n, p, value, closed in self.comparison(gamma)
        ]
        at = f"p at {gamma:g}" if isinstance(gamma, float) else "p-value"
        header = ["Analysis", "Sets", at, "Sensitivity value", "Family-wise"]
        width = 5 if self.tree is None else 4
        table = Table(header[:width], [row[:width] for row in rows], "Each group alone", labels=1)
        return [table, Prose([self._remark(gamma)])]

    def _remark(self, gamma: Any) -> str:
        return (
            "Pooled ignores the groups. A group's own figures are not corrected for testing "
            "several; its family-wise sensitivity value is, by closed testing. A difference "
            "between groups is not a test that their effects differ."
        )

    def notes(self, gamma: Any) -> list[str]:
        return [
            f"{label} runs against the alternative: alone, {other.argument} gives "
            f"{numbers.p_equals(other.pvalue)} without bias."
            for label, part in self.parts.items()
            if part and (other := part.reversal()) and other.pvalue <= self.options.alpha
        ]

    def warnings(self, gamma: Any) -> list[str]:
        fate = "are left out" if isinstance(self.bound, Combined) else "count only among everyone"
        found = [
            f"{m.problem()}. Those belong to no level of it"
            + (f", and {fate}." if self.rule != "submax" and self.tree is None else ".")
            for m in self.modifiers
            if m.n_missing + m.n_varying
        ]
        found += [
            f"The group {g.label} is left out. {g.problem}" for g in self.tested if not g.analysis
        ]
        few = [
            g.label
            for g in self.tested
            if g.analysis and g.analysis.statistic.informative() < FEW_INFORMATIVE
        ]
        if few and self.options.method != "exact":
            found.append(
                f"Fewer than {FEW_INFORMATIVE} sets are informative in {listing(few, 4)}, so the "
                "normal approximation may be poor there. Consider larger groups."
            )
        return found


class DisjointAnalysis(GroupAnalysis):
    bound: Combined

    def __init__(
        self, pooled: SingleAnalysis, modifiers: Sequence[Modifier], rule: str, truncation: float
    ) -> None:
        found, self.truncation = crossed(modifiers), truncation
        self._levels = [levels for levels, _ in found.values()]
        groups = [make_group(label, members, pooled) for label, (_, members) in found.items()]
        super().__init__(pooled, modifiers, groups, rule)

    def _bound(self, alternative: str) -> Bound:
        sets, options = self.pooled.design.sets, self.pooled.options
        bounds = [
            (g.analysis.bound_for(alternative) if g.analysis else None, g.units)
            for g in self.tested
        ]
        return Combined(
            bounds,
            sets.spread(sets.n_treated / sets.sizes),
            options.alpha,
            self.rule,
            self.truncation,
        )

    def point(self, gamma: Any) -> Any:
        if not isinstance(gamma, Mapping):
            return check_gamma(gamma)
        values, used = [], set()
        for group, levels in zip(self.tested, self._levels, strict=True):
            names = [group.label, levels]
            if len(levels) == 1:
                names += [levels[0], group.label.split(" = ", 1)[-1]]
            keys = [name for name in names if name in gamma]
            used.update(keys)
            values += [check_gamma(gamma[key]) for key in keys[:1]]
        if len(values) < len(self.tested) or len(used) != len(gamma) or len(gamma) != len(values):
            raise InputError(
                f"gamma must have one value for each group, by its level or its label: "
                f"{listing(self.parts)}. It has {listing(gamma)}."
            )
        return tuple(values)

    @cached_property
    def closed(self) -> dict[str, tuple[float | None, float | None]]:
        return self._with_alone(self.bound.closed_values(self._alone()))

    def closed_table(self, gamma: Any) -> pd.DataFrame:
        return super().closed_table(1.0).assign(reject=self.bound.closed_rejections(gamma))

    def _rule_words(self) -> str:
        return _RULES.get(self.rule, f"the product of the p-values up to {self.truncation:g}")

    def findings(self, gamma: Any) -> list[tuple[str, str]]:
        if isinstance(gamma, float):
            return []
        each = "; ".join(f"{g:g} for {label}" for g, label in zip(gamma, self.parts, strict=True))
        verdict = "rejects" if self.rejects(gamma) else "does not reject"
        return [
            ("Gammas asked for", f"{each}: {numbers.p_equals(self.at(gamma).pvalue)}, {verdict}")
        ]

    def _remark(self, gamma: Any) -> str:
        own = "Each p-value is at the group's own Gamma, and the pooled one at the largest. "
        return own * (not isinstance(gamma, float)) + super()._remark(gamma)


class OverlappingAnalysis(GroupAnalysis):
    """The largest deviate. Its groups are everyone and each level of each modifier."""

    bound: Largest

    @classmethod
    def submax(cls, pooled: SingleAnalysis, modifiers: Sequence[Modifier]) -> OverlappingAnalysis:
        members = {"everyone": np.ones(len(pooled.design.sets), dtype=bool)}
        for modifier in modifiers:
            members |= {label: sets for label, (_, sets) in crossed([modifier]).items()}
        cls._limit(len(members), "Use fewer or coarser terms in by=.")
        groups = [make_group(label, sets, pooled, rescore=False) for label, sets in members.items()]
        return cls(pooled, modifiers, groups, "submax")

    @staticmethod
    def _limit(count: int, remedy: str) -> None:
        if count > MAX_OVERLAPPING:
            raise InputError(
                f"There are {count:,} overlapping groups, and the limit is {MAX_OVERLAPPING}. "
                f"{remedy}"
            )

    def _bound(self, alternative: str) -> Bound:
        sets, options = self.pooled.design.sets, self.pooled.options
        if options.method in ("taylor", "exact"):
            raise InputError(
                f"method={options.method!r} needs disjoint groups, given by by=. Overlapping and "
                'discovered groups take method="separable" or "tilted".'
            )
        scores = [group.scores(sets.n_units) for group in self.tested]
        method: Any = options.bound_method
        return Largest(method, scores, sets, options.alpha, alternative)

    def critical_value(self, gamma: float) -> float:
        return self.bound.critical_value(gamma)

    @cached_property
    def closed(self) -> dict[str, tuple[float | None, float | None]]:
        return self._with_alone(self.bound.closed_values())


class DiscoveredAnalysis(OverlappingAnalysis):
    def __init__(
        self, pooled: SingleAnalysis, modifiers: Sequence[Modifier], rules: StoppingRules
    ) -> None:
        statistic, sets = pooled.statistic, pooled.design.sets
        complete = np.all([modifier.codes >= 0 for modifier in modifiers], axis=0)
        if not complete.any():
            raise InputError("No set has a single value of every term in discover=.")
        # The tree may see only what the null hypothesis fixes. With a cutoff that is the scores,
        # since the treatment may still move responses that are not aberrant.
        fixed = statistic.scores if statistic.cutoff_score else statistic.adjusted(statistic.tau)
        ranges, error = sets.max(fixed) - sets.min(fixed), sets.max(rounding_error(fixed))
        ranks = np.zeros(len(sets))
        ranks[complete] = average_ranks(ranges[complete], error[complete])
        self.tree = Tree(ranks, complete, modifiers, rules)
        self._leaves = self.tree._members()
        self._limit(len(self._leaves), "Raise complexity= or min_leaf=, or lower max_depth=.")
        labels, nests = list(self._leaves), np.logical_or.accumulate(list(self._leaves.values()))
        nests[-1] = True
        names = [labels[0], *(f"+ {label}" for label in labels[1:])][:-1]
        groups = [
            make_group(name, nest, pooled)
            for name, nest in zip([*names, "everyone"], nests, strict=True)
        ]
        super().__init__(pooled, modifiers, groups, "nested")

    @cached_property
    def groups(self) -> Sequence[Group]:
        return [make_group(label, members, self.pooled) for label, members in self._leaves.items()]

    @cached_property
    def closed(self) -> dict[str, tuple[float | None, float | None]]:
        return {"no effect for anyone": (self.rejects_up_to, self.rejects_up_to)}

    @property
    def claim(self) -> Claim:
        claim = self.pooled.claim
        some = f"{claim.alternative} for at least some people"
        return replace(claim, alternative=some, finding=some)

    def _remark(self, gamma: Any) -> str:
        if len(self.tested) == 1:
            return "The tree found no split, so this is the pooled analysis."
        best = self.weights(min(self.sensitivity_value, MAX_GAMMA)).abs().argmax()
        where = (
            "everyone"
            if best == len(self.tested) - 1
            else "the sets with "
            + numbers.joined(
                [f"({label})" if best else label for label in list(self._leaves)[: best + 1]], "or"
            )
        )
        return (
            "Each line with a + adds a leaf to the one above, and the last group is the pooled "
            "one. The hypothesis tested is that of no effect for anyone, because only under it "
            f"is the tree independent of who was treated. The test leans most on {where}, but "
            "that does not show where the effect lies: large differences can also come from more "
            "noise."
        )
