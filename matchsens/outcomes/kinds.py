"""Measurements and events, and which of them a column holds."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from matchsens.core.arguments import listing
from matchsens.core.arrays import Floats, Mask
from matchsens.core.sets import Sets
from matchsens.errors import InputError
from matchsens.outcomes import plots
from matchsens.outcomes.base import Averaged, Lines, Outcome
from matchsens.report.summary import Section, Table
from matchsens.scores.base import Region

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Measurement(Outcome):
    @classmethod
    def recognises(cls, values: Floats) -> bool:
        return True

    def default_test(self) -> str:
        y, low, high = self.values, self.values.min(), self.values.max()
        if low < high and ((y == low) | (y == high)).all():
            raise InputError(
                f"The outcome {self.name!r} takes only the values {listing(np.unique(y))}. If it "
                f"is binary, say which is the event: write I({self.name} == {high:.17g}) in the "
                'formula. If it is a measurement, name the test, such as test="mean".'
            )
        return "m"

    @property
    def measures(self) -> tuple[str, ...]:
        return ("mean difference",)

    def averaged(self, sets: Sets) -> Averaged:
        return Averaged(self.values, self.name)

    def plot(self, sets: Sets, weights: Floats, region: Region | None, ax: Axes | None) -> Axes:
        return plots.distributions(self, sets, weights, region, ax)


@dataclass(frozen=True, eq=False)
class Event(Outcome):
    """1 for those who had the event, and 0 for the others."""

    label: str = "Events"

    is_event = True
    has_risks = True
    why_no_shift = "is binary"

    @classmethod
    def recognises(cls, values: Floats) -> bool:
        return bool(((values == 0) | (values == 1)).all())

    def default_test(self) -> str:
        return "mantel-haenszel"

    @property
    def measures(self) -> tuple[str, ...]:
        return ("risk difference", "risk ratio", "odds ratio")

    def averaged(self, sets: Sets) -> Averaged:
        events = self.values == 1
        return as_risk(self.values, f"the risk of {self.name}", events, ~events, sets)

    def plot(self, sets: Sets, weights: Floats, region: Region | None, ax: Axes | None) -> Axes:
        risks, title = arm_means(self.values, sets, weights), plots.TITLE.format(self.name)
        return plots.bars(plots.arm_labels(sets), risks, title, "Percentage with the event", ax)

    @property
    def quantity(self) -> str:
        return f"the frequency of {self.name}"

    def extreme_words(self, is_higher: bool) -> str:
        verb = "having" if is_higher else "avoiding"
        return f"{verb} the event ({self.name}) when only one of a pair does"

    def describe(self, sets: Sets, weights: Floats) -> Lines:
        treated, controls = (self.values[arm].sum() for arm in sets.arms)
        risks = arm_means(self.values, sets, weights)
        return [
            (self.label, f"{treated:,.0f} in the treated and {controls:,.0f} in controls"),
            ("Risk", f"{risks[0]:.1%} if treated and {risks[1]:.1%} if not, weighted by set"),
        ]

    def tables(self, sets: Sets, weights: Floats) -> list[Section]:
        if sets.sizes.max() > 2:
            return []
        yes, no = ("with event", "without") if self.label == "Events" else ("aberrant", "not")
        names = [f"{arm} {state}" for arm in ("Treated", "Control") for state in (yes, no)]
        treated, controls = (sets.sum(self.values * arm) for arm in sets.arms)
        return [pair_table(treated, controls, names)]


def aberrant(outcome: Outcome, region: Region) -> Event:
    name = region.describe(outcome.name, outcome.show)
    return Event(name, region.holds(outcome.values).astype(float), "Aberrant")


def arm_means(values: Floats, sets: Sets, weights: Floats) -> list[float]:
    return [float(np.average(values[arm], weights=weights[arm])) for arm in sets.arms]


def as_risk(values: Floats, words: str, events: Mask, spared: Mask, sets: Sets) -> Averaged:
    """Those `spared` are known not to have had the event."""
    counts = [tuple(int((kind & arm).sum()) for arm in sets.arms) for kind in (events, spared)]
    usual = int(min(counts[1]) < min(counts[0]))
    treated, controls = counts[usual]
    return Averaged(values, words, True, (treated, controls), usual, 1 - usual, most=1)


def pair_table(first: Floats, second: Floats, names: list[str]) -> Table:
    """Pairs by whether each member has a 1. The names are two for the rows and two for columns."""
    counts = np.bincount((3 - 2 * first - second).astype(np.intp), minlength=4).reshape(2, 2)
    rows = [[name, *(f"{n:,}" for n in row)] for name, row in zip(names[:2], counts, strict=True)]
    heading = f"Pairs: {counts[0, 1]:,} are discordant one way, and {counts[1, 0]:,} the other"
    return Table(["", *names[2:]], rows, heading, labels=1)


KINDS: list[type[Outcome]] = [Event, Measurement]
"""An outcome is of the first kind that recognises it."""


def make_outcome(name: str, values: Floats) -> Outcome:
    return next(kind for kind in KINDS if kind.recognises(values))(name, values)
