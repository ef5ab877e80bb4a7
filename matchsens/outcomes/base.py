"""What every kind of outcome answers."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np

from matchsens.core.arrays import Floats, Ints, Mask
from matchsens.core.sets import Sets
from matchsens.errors import InputError
from matchsens.report.summary import Section
from matchsens.scores.base import Region

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Lines = list[tuple[str, str]]


@dataclass(frozen=True, eq=False)
class Averaged:
    """A value for each unit, whose means the two arms are compared by."""

    values: Floats
    words: str
    """What a mean is, as in "the risk of death"."""
    is_risk: bool = False
    counts: tuple[int, int] | None = None
    """In each arm, how many have the rarer outcome, if there are just two."""
    usual: float = 0.0
    rare: float = 1.0
    """The values of the commoner outcome and of the rarer one."""
    most: float = math.inf
    """If this is finite, a mean lies between 0 and it."""
    papers: tuple[str, ...] = ()
    """Those behind the values, if they are not simply the outcomes."""
    assumption: str = ""
    """What those values assume, as a clause."""
    stands_for: tuple[float, float] = (1.0, 1.0)
    """In each arm, how many people one more event would stand for, if few are still at risk."""


@dataclass(frozen=True, eq=False)
class Outcome(ABC):
    name: str
    values: Floats
    """One for each unit, in the layout of the design's sets."""

    scale: ClassVar[str] = "numbers"
    """What a test may use of it: "numbers", their "order" alone, or "censored" times."""
    is_event: ClassVar[bool] = False
    has_risks: ClassVar[bool] = False
    why_no_shift: ClassVar[str | None] = None
    """If the treatment cannot shift it by any amount, the reason, to follow its name."""
    cause: ClassVar[str] = "treatment"
    arms: ClassVar[tuple[str, str] | None] = None
    """What the two arms are called, if not treated units and controls."""

    @classmethod
    def recognises(cls, values: Floats) -> bool:
        """Whether a column of numbers is of this kind."""
        return False

    @abstractmethod
    def default_test(self) -> str: ...

    @abstractmethod
    def plot(self, sets: Sets, weights: Floats, region: Region | None, ax: Axes | None) -> Axes:
        """The outcome in each arm, with its aberrant region if it has one."""

    @property
    def measures(self) -> tuple[str, ...]:
        """The effect sizes that describe it."""
        return ()

    @property
    def for_more_measures(self) -> str | None:
        """A sentence on the option that would give further effect sizes."""
        return None

    def averaged(self, sets: Sets) -> Averaged:
        raise InputError(f"{self.name!r} {self.why_no_shift}, so it has no average effect.")

    def weighted_difference(self, sets: Sets, weights: Floats) -> float | None:
        """The difference that `averaged` estimates, found another way, if there is one."""
        return None

    @property
    def scored(self) -> Floats:
        """What a test's score is given."""
        return self.values

    def until(self, horizon: Any, sets: Sets) -> Outcome:
        raise InputError(
            f"horizon= applies only to a censored outcome, written Surv(time, event), and not to "
            f"{self.name!r}."
        )

    def checked(self, sets: Sets, covariates: Callable[[], Floats | None]) -> Outcome:
        """With what its follow-up in the whole study calls for. `covariates` gives the match's."""
        return self

    @property
    def safer_test(self) -> str | None:
        """The test to take in place of the default, if that would mislead in this study."""
        return None

    def position(self, cutoff: Any) -> Any:
        """A user's cutoff, on the scale of `values`."""
        return cutoff

    def show(self, value: float) -> str:
        return f"{value:.10g}"

    @property
    def quantity(self) -> str:
        """What the treatment is said to raise or lower."""
        return self.name

    @property
    def subject(self) -> str:
        """What an effect size is for."""
        return self.name

    def extreme_words(self, is_higher: bool) -> str:
        """What a confounder raises the odds of, if it is to explain a rise or else a fall."""
        return f"having the {'higher' if is_higher else 'lower'} {self.name} in a pair"

    def is_higher(self, first: Ints, second: Ints) -> Mask:
        """For pairs of units, whether the first is known to have the higher outcome."""
        return np.asarray(self.values[first] > self.values[second])

    def can_be_higher(self) -> Mask:
        return np.ones(len(self.values), dtype=bool)

    def like(self, other: Outcome) -> Outcome:
        """Other people's values of this outcome, followed up as far as these were."""
        return other

    def describe(self, sets: Sets, weights: Floats) -> Lines:
        """Labelled lines for a summary. The weights make the arms alike within each set."""
        return []

    def tables(self, sets: Sets, weights: Floats) -> list[Section]:
        return []

    def take(self, units: Ints) -> Self:
        return replace(self, values=self.values[units])
