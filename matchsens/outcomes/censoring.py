"""Whether censoring differs between the arms, and what could explain it."""

from __future__ import annotations

import math

import numpy as np

from matchsens.core.arrays import Floats, Mask
from matchsens.core.risk_sets import RiskSets
from matchsens.core.sets import Sets

UNEQUAL = 2.58
"""Only 1% of studies with equal censoring pass this deviate, and so lose power to the remedy."""
_MOST_STRATA, _UNITS_FOR_A_STRATUM = 50, 20
"""Strata serve as covariates if they are few, and have units enough for a slope each."""


def censoring_deviate(times: Floats, events: Mask, lost: Mask, sets: Sets) -> float:
    """The log-rank test within sets, for being `lost`. Positive if the treated are lost sooner."""
    if not lost.any():
        return 0.0
    risk_sets = RiskSets(times, lost, sets, leaves_first=events)
    if sets.clusters is None:
        return risk_sets.deviate()
    # A cluster's members may leave together, so the variance is that of reassigning the clusters.
    assigned = sets.assigned
    scores = assigned.centre(sets.gather(risk_sets.residuals()))
    n, m = assigned.sizes, assigned.n_treated
    variance = float((m * (n - m) / (n * (n - 1))) @ assigned.sum(scores**2))
    return float(scores @ assigned.treated) / math.sqrt(variance) if variance else 0.0


def strata_as_covariates(sets: Sets) -> Floats | None:
    if not 1 < len(sets) <= min(_MOST_STRATA, sets.n_units / _UNITS_FOR_A_STRATUM):
        return None
    return np.eye(len(sets))[sets.codes]
