"""The design of a study: who is compared with whom, after cleaning."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from matchsens.core.arrays import Floats, Ints, Mask
from matchsens.core.sets import Sets
from matchsens.design.imbalance import Imbalance
from matchsens.io.matched import Matched
from matchsens.outcomes.base import Outcome
from matchsens.outcomes.cases import CaseSample
from matchsens.outcomes.kinds import Measurement
from matchsens.report.numbers import count

_MOST_LEVELS = 50
"""Of a column that was matched outside the formula. A slope for each of more would be noise."""


@dataclass(frozen=True)
class Dropped:
    """How many rows were left out, and why."""

    no_set: int = 0
    missing: int = 0
    one_arm: int = 0
    one_arm_sets: int = 0
    of_people: bool = False
    """Whether the rows are a table of counts, and these are their people."""
    no_arm: int = 0
    why_no_arm: str = ""

    @property
    def total(self) -> int:
        return self.no_set + self.missing + self.no_arm + self.one_arm

    def reasons(self) -> list[str]:
        sets = count(self.one_arm_sets, "set")
        counted = [
            (self.no_set, "with no matched set"),
            (self.missing, "with a missing value"),
            (self.no_arm, self.why_no_arm),
            (self.one_arm, f"in {sets} without both a treated unit and a control"),
        ]
        nouns = ("person", "people") if self.of_people else ("row", "rows")
        return [f"{count(n, *nouns)} {why}" for n, why in counted if n]


@dataclass(frozen=True, eq=False)
class Design:
    """Clean arrays, each in the layout of `sets`."""

    formula: str
    outcomes: dict[str, Outcome]
    treatment: str
    sets: Sets
    covariates: Floats | None
    covariate_names: tuple[str, ...]
    covariate_columns: tuple[str, ...]
    """A name for each column of `covariates`, in which a category has several."""
    rows: Ints
    """The positions of the rows that were kept, in the user's order."""
    index: pd.Index
    """Their labels."""
    set_values: tuple[pd.Series, ...]
    """For each term after the |, its value in each set."""
    dropped: Dropped
    counts: Ints | None = None
    """How many people each row stands for, in a table of counts."""

    doubts: tuple[str, ...] = ()
    """About the matching, for the summary to repeat."""
    response_columns: tuple[str, ...] = ()
    """The columns behind the treatment, and any that is an outcome on its own."""
    match: Matched | None = None
    """The match that was given in place of its data."""
    imbalance: Imbalance = field(default_factory=Imbalance)
    case_sample: CaseSample | None = None
    treated_level: Any = None
    labels: dict[str, str] = field(default_factory=dict)
    """These two as the user gave them, for reading other rows alike."""
    received: Measurement | None = None
    """The treatment received, if the formula's treatment is an instrument."""
    cluster_name: str | None = None
    is_split: bool = False
    """Whether the arms were made from a dose, or from more than two levels."""

    @property
    def peers(self) -> str:
        """Whom Gamma compares."""
        return "people" if self.sets.clusters is None else "clusters"

    def matched_covariates(self) -> Floats | None:
        """If the data were given as a match, what it was made on, in its formula or otherwise."""
        if self.match is None:
            return None
        rows = self.rows[self.sets.order]
        columns = [self.match._covariates(rows)]
        for name in dict.fromkeys(self.match._origin.also_matched):
            columns.append(_as_covariate(self.match.data[name].iloc[rows]))
        x = np.hstack(columns)
        return x if x.size else None

    def totals(self) -> tuple[int, int, int]:
        """Of the sets, units and treated units that were analysed."""
        if self.case_sample is not None:
            return self.case_sample.totals()
        return len(self.sets), self.sets.n_units, int(self.sets.n_treated.sum())

    def subset(self, members: Mask) -> tuple[Design, Ints]:
        """The design of some of the sets, and its units' places in this layout."""
        old = self.sets
        units = np.flatnonzero(old.spread(members))
        units = units[np.argsort(old.order[units])]
        rows = old.order[units]
        sets, units = old.take(units)
        design = replace(
            self,
            outcomes={name: outcome.take(units) for name, outcome in self.outcomes.items()},
            sets=sets,
            covariates=None if self.covariates is None else self.covariates[units],
            received=self.received and self.received.take(units),
            rows=self.rows[rows],
            index=self.index[rows],
            set_values=tuple(
                values.iloc[old.codes[sets.first(units)]] for values in self.set_values
            ),
        )
        imbalance = Imbalance.of(self.match, design.rows, sets, design.covariates)
        return replace(design, imbalance=imbalance), units

    def set_labels(self) -> pd.Index:
        if len(self.set_values) == 1:
            return pd.Index(self.set_values[0].infer_objects())
        parts = zip(*(values.astype(str) for values in self.set_values), strict=True)
        return pd.Index([", ".join(part) for part in parts] or ["all"])

    def unit_table(self, values: dict[str, Floats]) -> pd.DataFrame:
        """Per-unit arrays beside each unit's set and arm, on the user's index."""
        restore = self.sets.in_row_order
        table = {
            "stratum": self.set_labels().take(restore(self.sets.codes)).array,
            "treated": restore(self.sets.treated),
        }
        return pd.DataFrame(table | {k: restore(v) for k, v in values.items()}, self.index.copy())


def _as_covariate(column: pd.Series) -> Floats:
    """Numbers or dates with many values as they are, or else indicators of the commonest levels."""
    codes = pd.factorize(column)[0] + 1  # a blank is a level too
    counts = np.bincount(codes)
    if len(counts) > _MOST_LEVELS and column.dtype.kind in "iufM":
        numbers = pd.to_numeric(column).astype(float)
        return numbers.fillna(numbers.mean()).to_numpy()[:, None]
    commonest = np.argsort(-counts, kind="stable")[:_MOST_LEVELS]
    return np.asarray(codes[:, None] == commonest, dtype=float)
