"""Scores for censored times. They are highest for the earliest events."""

from dataclasses import dataclass

import numpy as np

from matchsens.core import papers
from matchsens.core.arrays import Floats
from matchsens.core.risk_sets import RiskSets
from matchsens.core.sets import Sets
from matchsens.core.survival import KaplanMeier
from matchsens.errors import InputError
from matchsens.scores.base import Score


@dataclass(frozen=True)
class LogRank(Score):
    """It takes a column of times and one of events, and pools all units."""

    takes_residuals = False

    def takes(self, scale: str) -> bool:
        return scale == "censored"

    def score(self, y: Floats, sets: Sets) -> Floats:
        curve = KaplanMeier(y[:, 0], y[:, 1])
        return curve.residuals(self._weights(curve))

    def _weights(self, curve: KaplanMeier) -> Floats:
        return np.ones(len(curve.times))

    def label(self, sets: Sets) -> str:
        return "log-rank"

    def cites(self, sets: Sets) -> list[str]:
        return [papers.LOG_RANK]


@dataclass(frozen=True)
class PrenticeWilcoxon(LogRank):
    """Early events count for more."""

    def _weights(self, curve: KaplanMeier) -> Floats:
        return curve.survival_before

    def label(self, sets: Sets) -> str:
        return "Prentice-Wilcoxon"

    def cites(self, sets: Sets) -> list[str]:
        return [papers.PRENTICE_WILCOXON]


@dataclass(frozen=True)
class WithinLogRank(LogRank):
    """Each event is compared only with those of its own set who are still at risk.

    So it stays valid when the treatment changes who is censored.
    """

    conditions = True

    def score(self, y: Floats, sets: Sets) -> Floats:
        return self.risk_sets(y, sets).residuals()

    def risk_sets(self, y: Floats, sets: Sets) -> RiskSets:
        if sets.clusters is not None:
            raise InputError(
                'test="within-log-rank" takes people to be treated one by one, so it has no bound '
                'with cluster=. Give horizon= and null="weak" to compare the risks.'
            )
        return RiskSets(y[:, 0], y[:, 1] == 1, sets)

    def label(self, sets: Sets) -> str:
        return "log-rank within sets"

    def cites(self, sets: Sets) -> list[str]:
        return [papers.WITHIN_LOG_RANK]
