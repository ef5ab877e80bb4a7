"""Each tail as a share of the true bound, which is found by trying every bias."""

import warnings
import zlib
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

import matchsens as ms
from validation.sheets import FORMULA, Sheet, Workload

# The treated and controls in each set, and the analysis.
DESIGNS: dict[str, tuple[list[tuple[int, int]], dict[str, Any]]] = {
    "16 pairs, M": ([(1, 1)] * 16, {}),
    "11 sets of 1:2, M": ([(1, 2)] * 11, {}),
    "9 sets of 1:3, mean": ([(1, 3)] * 9, {"test": "mean"}),
    "9 sets of 1:3, tilted M": ([(1, 3)] * 9, {"method": "tilted"}),
    "5 sets of 1:10, aberrant rank": ([(1, 10)] * 5, {"cutoff": 3, "tail": "upper"}),
    "A full match of 9 sets, u868": ([(1, 1), (1, 3), (4, 1)] * 3, {"test": "u868"}),
    "5 strata of 2:3, aligned rank": ([(2, 3)] * 5, {"test": "aligned-rank"}),
    "One stratum of 6:10, mean": ([(6, 10)], {"test": "mean"}),
    "5 strata of 2:3, grades": ([(2, 3)] * 5, {"test": "mean"}),
    # These have too many assignments for the accurate tail to count them.
    "14 sets of 1:2, mean": ([(1, 2)] * 14, {"test": "mean"}),
    "One stratum of 7:11, mean": ([(7, 11)], {"test": "mean"}),
    "3 strata of 4:6, grades": ([(4, 6)] * 3, {"test": "mean"}),
}
# In the designs named "grades", outcomes are cut at these values, which gives many ties.
GRADES = [1, 2, 4]


def supremum(units: pd.DataFrame, gamma: float) -> float:
    """The worst bias favours each set's highest scores (Rosenbaum and Krieger 1990)."""
    sums, laws = np.zeros(()), []
    for _, members in units.groupby("stratum"):
        scores, size = np.sort(members["score"])[::-1], len(members)
        draws = np.array(list(combinations(range(size), members["treated"].sum())))
        odds = np.array([gamma ** (draws < cut).sum(axis=1) for cut in range(1, size)], float)
        laws.append(odds / odds.sum(axis=1, keepdims=True))
        sums = np.add.outer(sums, scores[draws].sum(axis=1))
    tails = sums >= units["score"] @ units["treated"] - 1e-9
    for law in laws:
        tails = np.tensordot(tails, law, axes=(0, 1))
    return float(tails.max())


def ratios(label: str, reps: int) -> Any:
    """Of the normal and accurate p-values, in studies whose true bound is below 0.2."""
    (shapes, options), rng = DESIGNS[label], np.random.default_rng(zlib.crc32(label.encode()))
    treat = np.concatenate([np.arange(t + c) < t for t, c in shapes])
    stratum = np.repeat(np.arange(len(shapes)), np.sum(shapes, axis=1))
    found: list[list[float]] = []
    while len(found) < reps:
        y = rng.lognormal(1.2 * treat)
        if label.endswith("grades"):
            y = np.digitize(y, GRADES).astype(float)
        data = {"y": y, "treat": treat, "stratum": stratum}
        gamma = rng.choice([1.5, 2, 4, 10])
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # the sets are few
            fits = [
                ms.senstest(FORMULA, data, gamma=gamma, approximation=tail, **options)
                for tail in ("normal", "accurate")
            ]
        if (true := supremum(fits[0].worst_case(), gamma)) < 0.2:
            found.append([fit.pvalue / true for fit in fits])
    return np.array(found).T


def against_supremum(run: Workload) -> Sheet:
    reps, rows = run.reps(100), []
    for label in DESIGNS:
        spans = [
            f"{np.median(r):.2f} ({r.min():.2f} to {r.max():.2f})" for r in ratios(label, reps)
        ]
        rows.append([label, *spans])
    return Sheet(["Design", "Normal tail", "Accurate tail"], rows, f"{reps:,} studies a row")
