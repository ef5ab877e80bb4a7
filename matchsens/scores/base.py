"""What every score object provides."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import suppress
from typing import ClassVar, NamedTuple

import numpy as np

from matchsens.core.arrays import Floats, Mask
from matchsens.core.ranks import rounding_error
from matchsens.core.risk_sets import RiskSets
from matchsens.core.sets import Sets
from matchsens.errors import InputError


class Region(NamedTuple):
    """The responses that count as aberrant: those below `low`, and those above `high`."""

    low: float
    high: float
    """A region with one tail has an infinite limit on its other side."""
    strict: bool
    side_was_given: bool

    @property
    def cutoffs(self) -> list[float]:
        return [limit for limit in (self.low, self.high) if math.isfinite(limit)]

    @property
    def direction(self) -> int:
        """1 if they lie above one cutoff, -1 if below it, and 0 if there are two tails."""
        return math.isfinite(self.high) - math.isfinite(self.low)

    def severity(self, y: Floats) -> Floats:
        """What aberrant responses are ranked by: with two tails, the distance past a cutoff."""
        if self.direction:
            return self.direction * y
        return np.maximum(self.low - y, y - self.high)

    def holds(self, y: Floats, error: Floats | None = None) -> Mask:
        """`error` is the rounding error of `y`, if it is at hand."""
        beyond = np.maximum(self.low - y, y - self.high)
        error = rounding_error(y) if error is None else error
        return np.asarray(beyond > error if self.strict else beyond >= -error)

    def describe(self, outcome: str, show: Callable[[float], str]) -> str:
        """In symbols, such as "haz <= -2", given the outcome's name and how it shows a value."""
        equals = "" if self.strict else "="
        limits = [("<", self.low), (">", self.high)]
        tails = [f"{sign}{equals} {show(limit)}" for sign, limit in limits if math.isfinite(limit)]
        return f"{outcome} {' or '.join(tails)}"


class Score(ABC):
    """A rule that turns outcomes into scores without looking at who was treated.

    Subclasses are frozen dataclasses whose fields are the test's options. Users only construct
    them: the members below are for the package, and are no part of the public interface.
    """

    estimand: ClassVar[str] = "the Hodges-Lehmann estimate of this test, not a mean difference"
    takes_residuals: ClassVar[bool] = True
    ranks_severity: ClassVar[bool] = False
    """Whether it tells aberrant responses apart, besides counting them."""
    counts_events: ClassVar[bool] = False
    has_units: ClassVar[bool] = False
    """Whether `unit` depends on the outcomes."""
    is_users_own: ClassVar[bool] = False
    """Whether the user made the scores, so that nothing is known of how they follow the outcome."""
    is_exact: ClassVar[bool] = False
    """Whether the test is defined by its exact tail, which it then takes by default."""
    conditions: ClassVar[bool] = False
    """Whether it compares only some units: those that `kept` chooses, or those at risk."""
    why_no_shift: ClassVar[str | None] = None
    """If the outcome cannot be shifted and scored again, the reason, to follow its name."""

    @abstractmethod
    def score(self, y: Floats, sets: Sets) -> Floats:
        """One score for each unit, in the layout of `sets`."""

    def score_each(self, y: Floats, sets: Sets) -> Floats:
        """The scores of several studies, one in each column. All 0 where there are none."""
        scores = np.zeros(y.shape)
        for k, study in enumerate(np.ascontiguousarray(y.T)):
            with suppress(InputError):
                scores[:, k] = self.score(study, sets)
        return scores

    @abstractmethod
    def label(self, sets: Sets) -> str:
        """The test's name in a summary."""

    def kept(self, y: Floats, sets: Sets) -> Mask:
        """The units that are compared, given the arms of all the others."""
        return np.ones(len(y), dtype=bool)

    def risk_sets(self, y: Floats, sets: Sets) -> RiskSets | None:
        """If the test conditions on who is at risk at each time, its tables."""
        return None

    def takes(self, scale: str) -> bool:
        """Whether it can score an outcome of "numbers", of "order" alone, or "censored"."""
        return scale == "numbers"

    def cites(self, sets: Sets) -> list[str]:
        """The papers that a summary names for this test."""
        return []

    def is_effect_increasing(self, sets: Sets) -> bool:
        """Whether no rise in a treated outcome, or fall in a control's, can lower the statistic.

        That must hold for all outcomes, tied or not. Rise and fall follow `direction`.
        """
        return False

    def unit(self, y: Floats, sets: Sets) -> float:
        """What to divide the scores by, so that they do not depend on the outcome's units."""
        return 1.0

    @property
    def region(self) -> Region | None:
        return None

    @property
    def needs_events(self) -> bool:
        return False

    @property
    def is_erratic(self) -> bool:
        """Whether, even in a large study, the evidence can rise and fall as tau moves away."""
        return self.is_users_own

    @property
    def direction(self) -> int:
        """-1 if lower outcomes get higher scores, and otherwise 1."""
        return -1 if self.region is not None and self.region.direction < 0 else 1

    def _set(self, name: str, value: object) -> None:
        """Keep the checked form of an option."""
        object.__setattr__(self, name, value)
