"""One planned analysis: a formula and options, read once and applied to many studies."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from matchsens.core import papers
from matchsens.core.arguments import refuse_unknown
from matchsens.core.replicate import Seed
from matchsens.design import r_syntax
from matchsens.design.build import build_design
from matchsens.design.expressions import Expression
from matchsens.design.formula import Token, parse
from matchsens.design.modifiers import Modifier
from matchsens.design.study import Design
from matchsens.design.terms import InputTable
from matchsens.errors import InputError, NoInformationError, collected_warnings, warn
from matchsens.inference.analysis import Analysis
from matchsens.inference.groups.grouping import GROUPING_OPTIONS, Grouping, pooled_analysis
from matchsens.inference.groups.text import text_of
from matchsens.inference.joint import JointAnalysis
from matchsens.inference.options import OPTION_NAMES, Options
from matchsens.inference.senstest import analyse
from matchsens.inference.text import adjustment
from matchsens.inference.text.base import wrong_tail_warnings
from matchsens.io.frames import as_frame
from matchsens.outcomes.kinds import make_outcome
from matchsens.report.summary import Citations
from matchsens.scores.huber import ZeroScaleError

RESAMPLED = "resampled set"
"""The column that tells apart the copies of a pilot study's sets."""
UNTESTABLE = (NoInformationError, ZeroScaleError)
"""What a simulated study can run into by chance alone."""
_READING = ["treated", "id", "missing"]


@dataclass(frozen=True, eq=False)
class _Layout:
    """A study that the next one may repeat in everything but its outcomes."""

    columns: dict[str, Any]
    design: Design
    modifiers: Sequence[Modifier]

    def refill(self, data: Any) -> Design | None:
        names = [*self.columns, *self.design.outcomes]
        if not isinstance(data, dict | pd.DataFrame) or any(name not in data for name in names):
            return None
        for name, known in self.columns.items():
            if (values := _plain(data[name])) is None or not np.array_equal(values, known):
                return None
        order, outcomes = self.design.sets.order, {}
        for name in self.design.outcomes:
            y = _plain(data[name])
            if y is None or y.dtype not in (float, np.int64, bool) or y.shape != order.shape:
                return None
            if not np.isfinite(y).all():
                return None
            outcomes[name] = make_outcome(name, y[order].astype(float, copy=False))
        return replace(self.design, outcomes=outcomes)


def _plain(column: Any) -> NDArray[Any] | None:
    """The values, if they say it all: categories also have an order, and pd.NA has no equality."""
    values = column.values if isinstance(column, pd.Series) else column
    if isinstance(values, pd.Categorical | np.ma.MaskedArray):
        return None
    array = np.asarray(values)
    return None if array.dtype == object and pd.isna(array).any() else array


class Plan:
    def __init__(
        self,
        formula: str,
        given: Mapping[str, Any],
        expressions: dict[str, Expression] | None = None,
    ) -> None:
        parts = parse(formula)
        refuse_unknown(given, {*OPTION_NAMES, *GROUPING_OPTIONS, *_READING})
        self.formula, self._given, self._expressions = formula, dict(given), expressions
        right = (parts.treatment, *parts.covariates)
        self.strata: tuple[Token, ...] = ()
        """The terms that make the sets. They are known once a study has been read."""
        self.has_closed_test = len(parts.outcomes) > 1 or given.get("by") is not None
        self._layout: _Layout | None = None
        self._others = {token.text for token in (*right, *parts.strata)}
        given = {name: value for name, value in given.items() if value is not None}
        self._reading = {name: given.pop(name) for name in _READING if name in given}
        self._grouping = None
        if given.keys() & set(GROUPING_OPTIONS) - {"combine"}:
            self._grouping = Grouping.parse(*(given.pop(k, None) for k in GROUPING_OPTIONS))
        self.options = Options.parse(given)

    def __reduce__(self) -> tuple[Any, ...]:
        # From the options as given, because a score object drops a lambda when it is pickled.
        return Plan, (self.formula, self._given, self._expressions)

    @property
    def discovers(self) -> bool:
        return self._given.get("discover") is not None

    @property
    def has_given_groups(self) -> bool:
        """Whether they are disjoint too, so that each may have its own Gamma."""
        return self._given.get("by") is not None and self._given.get("combine") != "submax"

    @property
    def analysed_share(self) -> float:
        """Of a study's sets: all but its planning sample."""
        return 1 - float(self._given.get("planning_share") or 0)

    def depends_only_on(self, columns: set[str]) -> bool:
        """Whether these columns and the plain outcomes were all that the last study needed."""
        return self._layout is not None and self._layout.columns.keys() <= columns

    def in_the_limit(self) -> Plan:
        """By the quickest method that this one approaches as a study grows."""
        if (name := self.options.method.same_mean_as) is None:
            return self
        return Plan(self.formula, self._given | {"method": name}, self._expressions)

    def rehearse(self, data: Any) -> Analysis | None:
        """A first study, in the user's own process: it finds their functions and their mistakes."""
        try:
            with collected_warnings():  # the replicates will give them, with a count
                self._fix_default_test(self.read(data)[0])
                analysis = self.analyse(data)
        except UNTESTABLE:
            return None
        if isinstance(analysis, JointAnalysis) and analysis.combination.is_game:
            self._given["solver"] = analysis.combination.solver  # workers have their own default
        for message in wrong_tail_warnings(analysis) + adjustment.warnings(analysis):
            warn(message)
        return analysis

    def _fix_default_test(self, design: Design) -> None:
        """A measurement stays one, also in a small study where it takes only two values."""
        if self.options.null == "weak":
            return
        if self.options.test is None and "cutoff" not in self.options.test_options:
            measured = [y for y in design.outcomes.values() if y.scale != "censored"]
            tests = {y.name: y.default_test() for y in measured if len(np.unique(y.values)) > 2}
            if tests:
                self._given["test"], self.options = tests, replace(self.options, test=tests)

    def analyse(self, data: Any, rng: Seed = 0) -> Analysis:
        """`rng` draws any planning sample. For a study on its own, one seed is as good as any."""
        design, modifiers = self.read(data)
        if self._grouping is None:
            return analyse(design, self.options)
        return self._grouping.analyse(pooled_analysis(design, self.options), modifiers, rng)

    def read(self, data: Any) -> tuple[Design, Sequence[Modifier]]:
        layout = self._layout
        if layout is not None and (design := layout.refill(data)) is not None:
            return design, layout.modifiers
        table = InputTable(as_frame(data, "What the scenario returns"), self._expressions)
        reading: dict[str, Any] = self._reading | self.options.reading
        if RESAMPLED in table.names:
            if self.options.cluster is not None:
                raise InputError(
                    "cluster= cannot be used with a pilot. Give a row for each cluster, or a "
                    "function that simulates a study."
                )
            reading = reading | {"id": None, "stratum": RESAMPLED}
        try:
            design = build_design(self.formula, table, **reading)
        except InputError as error:
            raise type(error)(f"In the scenario's data: {error}") from None
        self.strata, modifiers = r_syntax.resolve(parse(self.formula), table).strata, []
        if self._grouping is not None:
            modifiers = self._grouping.modifiers(table, design, reading.get("missing", "drop"))
        self._expressions = table.expressions
        self._remember(table, design, modifiers)
        return design, modifiers

    def _remember(self, table: InputTable, design: Design, modifiers: Sequence[Modifier]) -> None:
        computed = {use.column for e in table.expressions.values() for use in e.uses.values()}
        outcomes, fixed = set(design.outcomes), set(table.read) - set(design.outcomes)
        if (
            not design.dropped.total
            and design.case_sample is None
            and not design.is_split  # the outcomes then decide which rows are kept
            and not outcomes & {*computed, *self._others, *table.expressions}
            and all(name in table.frame and _plain(table.frame[name]) is not None for name in fixed)
        ):
            columns = {name: np.array(table.frame[name]) for name in fixed}
            self._layout = _Layout(columns, design, modifiers)


def describe(analysis: Analysis) -> str:
    """An analysis in a few words."""
    parts = [analysis.tests]
    if analysis.options.method.name != "separable":
        parts.append(analysis.options.method.name)
    if analysis.options.approximation != "auto":
        parts.append(f"{analysis.options.approximation} tail")
    if analysis.alternative != "greater":
        parts.append(analysis.alternative)
    if regression := adjustment.regression(analysis):
        parts.append(f"adjusted by {regression}")
    parts += [f"{label.lower()}: {words}" for label, words in text_of(analysis).setting()]
    return "; ".join(parts)


def citations(*analyses: Analysis | None) -> Citations:
    """Those of a plan. None stands for an analysis that its first study could not run."""
    own = [pair for analysis in analyses if analysis for pair in text_of(analysis).citations()]
    return [("Planning", papers.DESIGN_SENSITIVITY), *own]
