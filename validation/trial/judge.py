"""Analyse one study as a user would, and record what became of each printed number."""

import math
import re
import time
import warnings
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import matchsens as ms
from validation.trial import established, laws
from validation.trial.designs import DESIGNS, pick
from validation.trial.further import CROSS_CUTS, FURTHER
from validation.trial.outcomes import OUTCOMES
from validation.trial.studies import Study, draw

P_VALUE, WEAK_P_VALUE = "p-value", "weak p-value"
ASKED_FOR = "Asked for"
_ONE_IN_FULL = 3
# A warning excuses a miss only in the figures that it speaks of.
_EXCUSES = {
    "normal approximation|Taylor": "p-value|constant effect|odds ratio|hazard ratio",
    "tied|in pieces": "constant effect",
    "test can reject|p-value may": "p-value",
    "risks and restricted means": "risk|restricted mean|weak",
}
_AVERAGES = {"mean difference", "mean ratio", "risk difference", "effect ratio"}
"""The measures that `null="weak"` can test with the options of some cell."""


@dataclass(frozen=True)
class Cell:
    outcome: str
    design: str
    draw: Callable[..., Study]

    @property
    def name(self) -> str:
        return f"{self.outcome} / {self.design}"

    def is_tried_in_full(self, number: int) -> bool:
        """Intervals take ten times as long as a test, so most studies are spent on the level."""
        return self.outcome != ASKED_FOR and number % _ONE_IN_FULL == 0

    def study(self, number: int) -> Study:
        """The same one in every run."""
        rng = np.random.default_rng([zlib.crc32(self.name.encode()), number])
        if self.outcome in OUTCOMES and not self.is_tried_in_full(number):
            return self.draw(rng, effect="none")
        return self.draw(rng)


# A case-control study has only an odds ratio, which clusters lack. It is matched on case status,
# so its sets are those of the other designs.
_NOT_OFFERED = {("Case-control", "Clusters"), ("Case-control", "Raw rows")}
CELLS = [
    *(
        Cell(outcome, design, partial(draw, outcome, design))
        for outcome in OUTCOMES
        for design in DESIGNS
        if (outcome, design) not in _NOT_OFFERED
    ),
    *(Cell("Cross-cut", design, study) for design, study in CROSS_CUTS.items()),
    *(Cell(ASKED_FOR, name, study) for name, study in FURTHER.items()),
]


@dataclass
class Record:
    """Of one study."""

    outcome: str
    design: str
    number: int
    features: dict[str, str] = field(default_factory=dict)
    is_sound: bool = False
    refusal: str = ""
    warnings: list[str] = field(default_factory=list)
    missed: dict[str, bool] = field(default_factory=dict)
    """For each figure that has a true value and got no relevant warning."""
    widths: dict[str, float] = field(default_factory=dict)
    """Each interval's, over that of the usual one."""
    agrees: dict[str, bool] = field(default_factory=dict)
    broken: set[str] = field(default_factory=set)
    seconds: float = 0.0

    def judge(self, figure: str, missed: bool, said: list[str]) -> None:
        for warning, figures in _EXCUSES.items():
            if re.search(figures, figure) and re.search(warning, " ".join(said)):
                return
        self.missed[figure] = bool(missed)


def try_study(cell: Cell, number: int) -> Record:
    record, start = Record(cell.outcome, cell.design, number), time.process_time()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # a match's own, which are not on trial here
            study = cell.study(number)
        record.features, record.is_sound = study.features, study.is_sound
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            warnings.simplefilter("ignore", ms.MatchsensWarning)
            _try(study, record, cell.is_tried_in_full(number))
    except ms.MatchsensError as error:
        record.refusal = str(error)
    except Exception as error:
        record.refusal = repr(error)
        record.broken.add(laws.RUNS)
    record.seconds = time.process_time() - start
    return record


@contextmanager
def _listening(said: list[str]) -> Iterator[None]:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ms.MatchsensWarning)
        yield
    said += [str(warning.message) for warning in caught]


def _try(study: Study, record: Record, in_full: bool) -> None:
    with _listening(record.warnings):
        fit = study.fit()
    if study.has_no_effect:
        record.judge(P_VALUE, fit.reject, record.warnings)
    record.broken.update(laws.of_pvalues(fit))
    if not in_full:
        return
    tables = _effects(study, fit, record)
    _try_intervals(study, tables, record)
    record.broken.update(laws.of_summary(fit, tables.get(1)))
    for measure in _AVERAGES & set(study.truths):
        with suppress(ms.MatchsensError):  # such as a ratio of 0, or strata under bias
            _try_weak_null(study, measure, record)


def _effects(study: Study, fit: Any, record: Record) -> dict[float, pd.DataFrame]:
    """Without bias, and at the true Gamma or else at one that is drawn for the laws' sake."""
    other = study.gamma
    if other == 1:
        other = pick(np.random.default_rng(record.number), 1.1, 1.5, 3, 20)
    tables, said = {}, []
    for gamma in (1, other):
        heard = record.warnings if gamma == study.gamma else said
        with suppress(ms.MatchsensError), _listening(heard):  # a design may have no effect size
            tables[gamma] = fit.effects(gamma)
    if tables:
        record.broken.update(laws.of_effects(study, tables, " ".join(record.warnings + said)))
    return tables


def _try_intervals(study: Study, tables: dict[float, pd.DataFrame], record: Record) -> None:
    for measure, row in tables.get(study.gamma, pd.DataFrame()).iterrows():
        _try_interval(study, str(measure), row, record)


def _try_interval(study: Study, measure: str, row: pd.Series, record: Record) -> None:
    if (truth := study.truths.get(measure)) is not None:
        slack = 1e-7 * (1 + abs(truth))  # limits are rounded to nine digits
        covers = row["conf_low"] - slack <= truth <= row["conf_high"] + slack
        record.judge(measure, not covers, record.warnings)
    if study.gamma == 1 and study.is_sound:  # the usual intervals are right only in such studies
        _compare(study, measure, row, record)


def _compare(study: Study, measure: str, row: pd.Series, record: Record) -> None:
    if measure == "constant effect" and measure not in study.truths:
        return
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        usual = established.usual(study, measure)
        ours = np.log(row) if established.is_ratio(study, measure) else row
    if usual is None or not 0 < usual.high - usual.low < math.inf:
        return
    width = usual.high - usual.low
    record.widths[measure] = (ours["conf_high"] - ours["conf_low"]) / width
    record.agrees[measure] = abs(ours["estimate_low"] - usual.estimate) <= usual.tolerance * width


def _try_weak_null(study: Study, measure: str, record: Record) -> None:
    """The test of the true average."""
    effect = "multiplicative" if measure == "mean ratio" else "additive"
    said: list[str] = []
    with _listening(said):
        fit = study.fit(null="weak", effect=effect, tau=study.truths[measure], gamma=1)
        if measure == "mean ratio":  # which only the weak null gives
            table = fit.effects(study.gamma)
            _try_interval(study, measure, table.loc[measure], record)
    record.judge(WEAK_P_VALUE, fit.at(study.gamma).reject, said)
    record.broken.update(laws.of_pvalues(fit, is_weak=True))
