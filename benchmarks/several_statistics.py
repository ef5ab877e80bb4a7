"""The game against a direct conic solve (CVXPY with Clarabel), on simulated data.

The baseline is given every advantage: its time is that of one Gamma, times the number of Gammas
that our own search for the sensitivity value needed, and it finds no critical value.
"""

import sys
from typing import Any

import cvxpy as cp
import numpy as np
import pandas as pd
from common import FORMULA, best_time, matched_sets
from scipy import sparse

import matchsens as ms


def conic_deviate(data: pd.DataFrame, scores: np.ndarray, gamma: float, coherent: bool) -> float:
    """The program of `full_model()`, built in one piece."""
    codes, n = pd.factorize(data["stratum"])[0], len(data)
    member = sparse.csr_array((np.ones(n), (codes, np.arange(n))))
    flipped = (member @ data["treat"].to_numpy() > 1)[codes]
    scores = scores - (member @ scores.T / member.sum(axis=1)[:, None])[codes].T
    scores = np.where(flipped, -scores, scores) / scores.std(axis=1, keepdims=True)
    observed = scores @ (data["treat"].to_numpy() != flipped)
    chance, floor, largest = cp.Variable(n), member.T @ cp.Variable(member.shape[0]), cp.Variable()
    constraints = [member @ chance == 1, chance >= floor, chance <= gamma * floor]
    for rows in [slice(None)] if coherent else [slice(k, k + 1) for k in range(len(scores))]:
        shift, distance = cp.Variable(n), cp.Variable(n)
        constraints += [
            member @ shift == 0,
            scores[rows] @ (chance + shift) >= observed[rows],
            cp.SOC(distance + chance, cp.vstack([2 * shift, distance - chance])),
            cp.sum(distance) <= largest,
        ]
    return float(np.sqrt(cp.Problem(cp.Minimize(largest), constraints).solve(cp.CLARABEL)))


def report(name: str, formula: str, data: pd.DataFrame, alone: list[Any], **options: Any) -> None:
    def work() -> ms.SensitivityResult:
        fit = ms.senstest(formula, data, **options)
        return fit.at(fit.sensitivity_value)

    seconds, fit = best_time(work, repeats=3)
    gammas = len(fit._analysis._cases) - 1  # Gamma 1 needs no solver
    scores = np.array([ms.senstest(f, data, **own).worst_case()["score"] for f, own in alone])
    coherent = "test" not in options
    base, deviate = best_time(conic_deviate, data, scores, fit.gamma, coherent, repeats=1)
    print(
        f"{name}\n  sensitivity value {fit.gamma:.3f} in {seconds:.2f} s; deviate there "
        f"{fit.deviate:.4f}, conic {deviate:.4f}\n  conic {base:.2f} s for one Gamma, so "
        f"{gammas * base / seconds:.1f} times our time for {gammas}"
    )
    if coherent:
        closed = best_time(lambda: work().closed_test(), repeats=3)[0]
        print(f"  with closed testing {closed:.2f} s")


def outcomes(data: pd.DataFrame, shifts: list[float]) -> tuple[str, pd.DataFrame, list[Any]]:
    rng = np.random.default_rng(1)
    shared = rng.normal(size=len(data))
    columns = {
        f"y{k}": shared + rng.normal(size=len(data)) + s * data["treat"]
        for k, s in enumerate(shifts)
    }
    alone = [(f"{name} ~ treat | stratum", {}) for name in columns]
    return " + ".join(columns) + " ~ treat | stratum", data.assign(**columns), alone


def full_match() -> pd.DataFrame:
    """1,638 units in sets of 2 to 12, some with a lone control."""
    shapes = [(1, 1)] * 108 + [(1, k) for k in range(2, 12)] * 18 + [(2, 1)] * 24
    treat = np.concatenate([[1] * t + [0] * c for t, c in shapes])
    return pd.DataFrame(
        {"treat": treat, "stratum": np.repeat(range(len(shapes)), np.sum(shapes, 1))}
    )


if __name__ == "__main__":
    if len(sys.argv) > 1:  # the teeth data of R's sensitivitymult, as a CSV file
        names = ["either4low", "either4up"]
        singles = [(f"{name} ~ treat | stratum", {}) for name in names]
        report("Teeth", " + ".join(names) + " ~ treat | stratum", pd.read_csv(sys.argv[1]), singles)
    report("Two outcomes, 441 pairs", *outcomes(matched_sets(441, 2), [0.8, 0.6]))
    report("Four outcomes, full match of 1,638", *outcomes(full_match(), [0.8, 1.3, 1.3, 1.4]))
    region = {"cutoff": 1, "tail": "upper"}
    parts = [(FORMULA, {"test": test, **region}) for test in ("mantel-haenszel", "aberrant")]
    report(
        "Adaptive, 100,000 rows", FORMULA, matched_sets(25_000), parts, test="adaptive", **region
    )
