"""What a result needs from an analysis, whatever its kind."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import pandas as pd

from matchsens.bounds.base import Bound, WorstCase
from matchsens.bounds.changepoint import sensitivity_value
from matchsens.design.study import Design
from matchsens.errors import InputError
from matchsens.inference.inversion import Interval
from matchsens.inference.options import Options
from matchsens.inference.statistic import Statistic
from matchsens.report.sentences import Claim, Reversal
from matchsens.report.summary import Block


class Analysis(ABC):
    """Everything about an analysis that does not depend on Gamma, with what has been computed."""

    def __init__(
        self, design: Design, options: Options, statistics: Sequence[Statistic], bound: Bound
    ) -> None:
        self.design, self.options, self.statistics, self.bound = design, options, statistics, bound
        self._cases: dict[float, WorstCase] = {}

    def at(self, gamma: float) -> WorstCase:
        if gamma not in self._cases:
            self._cases[gamma] = self.bound.at(gamma)
        return self._cases[gamma]

    def rejects(self, gamma: float) -> bool:
        return self.at(gamma).pvalue <= self.options.alpha

    @cached_property
    def sensitivity_value(self) -> float:
        return sensitivity_value(self.at, self.options.alpha)

    def pattern(self, gamma: float) -> pd.DataFrame:
        scores, chances = self.bound.pattern(gamma)
        return self.design.unit_table({"score": scores, "probability": chances})

    # Effect sizes

    def estimate(self, gamma: float) -> Interval:
        raise self._no_effect_size("estimate()")

    def conf_int(self, gamma: float, alpha: float, alternative: str) -> Interval:
        raise self._no_effect_size("conf_int()")

    def equivalence(self, margin: Any) -> Analysis:
        raise self._no_effect_size("equivalence()")

    def _no_effect_size(self, what: str) -> InputError:
        return InputError(f"{what} needs a result of senstest for one outcome and one test.")

    # Words

    @property
    @abstractmethod
    def claim(self) -> Claim: ...

    @property
    def test_label(self) -> str:
        return ", ".join(dict.fromkeys(statistic.test for statistic in self.statistics))

    @property
    def method_label(self) -> str:
        return self.options.method_label

    @property
    def alternative(self) -> str:
        sides = [statistic.alternative for statistic in self.statistics]
        return sides[0] if len(set(sides)) == 1 else ", ".join(sides)

    def reversal(self) -> Reversal | None:
        """The opposite test, if the data lean its way."""
        return None

    def findings(self, gamma: float) -> list[tuple[str, str]]:
        """Further labelled lines for the summary."""
        return []

    def tables(self, gamma: float) -> list[Block]:
        return []

    def notes(self, gamma: float) -> list[str]:
        return []

    def warnings(self, gamma: float) -> list[str]:
        """Reasons to doubt the result, given once when it is made and kept in the summary."""
        return []
