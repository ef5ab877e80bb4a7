"""What must hold in every study. Each function yields the names of the laws that are broken."""

import math
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from validation.trial.established import is_ratio
from validation.trial.outcomes import HORIZON
from validation.trial.studies import Study

RISES = "The p-value never falls as Gamma grows"
NESTED = "An interval holds those of smaller Gammas"
POSSIBLE = "Estimates and limits are possible values"
ORDERED = "An interval holds its estimate"
DEFINED = "No limit is NaN, unless ties rule out every constant effect"
SENTENCES = "The summary's sentences agree with its figures"
RUNS = "No error or warning comes from another library"
LAWS = [RISES, NESTED, POSSIBLE, ORDERED, DEFINED, SENTENCES, RUNS]

_GAMMAS = [1, 1.1, 1.25, 1.5, 2, 3, 5, 10]
_RANGES = {"risk difference": (-1, 1), "restricted mean difference": (-HORIZON, HORIZON)}
_ROUNDING = 1e-6
"""Relative. The game's deviate, the least precise figure, is solved to this."""


def _at_most(first: Any, second: Any) -> bool:
    """True also if either is NaN, which has a law of its own."""
    with np.errstate(invalid="ignore"):
        slack = _ROUNDING * np.nan_to_num(np.abs(second), posinf=0) + 1e-9
        return not np.any(np.asarray(first) > np.asarray(second) + slack)


def of_pvalues(fit: Any, is_weak: bool = False) -> Iterator[str]:
    """A sharp null's is followed only up to a half, which is the largest level allowed.

    Beyond that, the separable bound of the R packages can itself dip, as its variance jumps.
    """
    pvalues = [min(fit.at(gamma).pvalue, 1 if is_weak else 0.5) for gamma in _GAMMAS]
    if not _at_most(pvalues[:-1], pvalues[1:]):
        yield RISES


def of_effects(study: Study, tables: dict[float, pd.DataFrame], said: str) -> Iterator[str]:
    """`tables` are by Gamma, in rising order, and `said` is the text of the warnings."""
    has_ties = "tied" in said
    for table in tables.values():
        for measure, row in table.iterrows():
            low, high = (0, math.inf) if is_ratio(study, str(measure)) else (-math.inf, math.inf)
            low, high = _RANGES.get(str(measure), (low, high))
            if not (_at_most(low, row) and _at_most(row, high)):
                yield POSSIBLE
            is_excused = has_ties and measure == "constant effect"
            if row.isna().any() and not is_excused:
                yield DEFINED
            figures = row[["conf_low", "estimate_low", "estimate_high", "conf_high"]].to_numpy()
            if not _at_most(figures[:-1], figures[1:]) and not is_excused:
                yield ORDERED
    first, *others = tables.values()
    for table in others:
        inner = first.loc[table.index]
        if not _at_most(table["conf_low"], inner["conf_low"]):
            yield NESTED
        if not _at_most(inner["conf_high"], table["conf_high"]):
            yield NESTED


def of_summary(fit: Any, unbiased: pd.DataFrame | None) -> Iterator[str]:
    """`unbiased` is the table of effects at Gamma 1, if there is one."""
    text = fit.summary().as_text()
    words = " ".join(text.split())
    checks = [("the data give evidence" in words) == fit.at(1).reject]
    if value := re.search(r"by a factor of up to ([\d,]+\.\d\d)\.", words):
        limit = float(value[1].replace(",", ""))
        checks += [fit.at(limit).reject, not fit.at(1.001 * limit + 0.011).reject]
        for gamma, decision in re.findall(r"^  ([\d.]+) .* (yes|no)$", text, re.MULTILINE):
            checks.append((decision == "yes") == _at_most(float(gamma), fit.sensitivity_value))
    if unbiased is not None:
        checks += _about_intervals(words, unbiased)
    if not all(checks):
        yield SENTENCES


def _about_intervals(words: str, table: pd.DataFrame) -> list[bool]:
    def includes(measure: str, none: float) -> bool:
        return bool(table.loc[measure, "conf_low"] <= none <= table.loc[measure, "conf_high"])

    checks = []
    for measure, verb in re.findall(r"interval for the ([a-z ]+?) (in|ex)cludes no effect", words):
        if measure != "constant effect":  # whose open end has a sentence of its own
            none = float(measure.endswith("ratio") and measure != "effect ratio")
            checks.append(includes(measure, none) == (verb == "in"))
    # The ratio tests the same hypothesis of no effect as the difference.
    if "risk ratio" in table.index and "in pieces" not in words:
        checks.append(includes("risk ratio", 1) == includes("risk difference", 0))
    if e_value := re.search(r"and ([\d,.]+|infinite) for its nearer confidence limit", words):
        limits = table.loc["risk ratio", ["conf_low", "conf_high"]]
        ratio = max(limits.iloc[0], 1 / max(limits.iloc[1], 1e-300), 1)
        printed = float(e_value[1].replace(",", "").replace("infinite", "inf"))
        checks.append(0 <= ratio + math.sqrt(ratio * (ratio - 1)) - printed + 1e-9 < 0.011)
    return checks
