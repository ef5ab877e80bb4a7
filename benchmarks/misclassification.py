"""Warning accuracy against the dissertation's own integer programs in SCIP (pyscipopt)."""

import itertools
import multiprocessing
from collections.abc import Callable

import numpy as np
import pandas as pd
from common import FORMULA, best_time
from pyscipopt import Model, quicksum
from scipy.stats import chi2

import matchsens as ms

SCIP_SECONDS = 30


def study(kind: str, units: int, p0: float = 0.3, p1: float = 0.6) -> pd.DataFrame:
    """Simulation Scenarios 1 and 2 of Heng (2022)."""
    rng = np.random.default_rng(0)
    if kind == "large":
        arms = rng.integers(10, 41, (units // 50, 2))
    else:
        arms = rng.permuted([(1, k) for k in rng.integers(1, 8, units // 5)], axis=1)
    treat = np.tile([1, 0], len(arms)).repeat(arms.ravel())
    y = rng.binomial(1, np.where(treat, p1, p0))
    return pd.DataFrame(
        {"y": y, "treat": treat, "stratum": np.arange(len(arms)).repeat(arms.sum(1))}
    )


def tables(data: pd.DataFrame) -> pd.DataFrame:
    by_arm = data.groupby(["stratum", "treat"])["y"].agg(["size", "sum"]).unstack()
    return by_arm.set_axis(["c", "m", "b", "a"], axis=1)


def solve(model: Model, cost: object, excess: object, variance: object) -> str:
    total = model.addVar(lb=None)
    model.addCons(total == excess)
    model.addCons(total * total <= chi2.isf(0.05, 1) * variance)
    model.setObjective(cost)
    model.hideOutput()
    model.optimize()
    return f"{model.getObjVal():.0f}" if model.getStatus() == "optimal" else "unfinished"


def by_stratum(data: pd.DataFrame) -> str:
    """Four counts of corrections for each stratum, and one quadratic constraint."""
    model, cost, excess, variance = Model(), [], [], []
    for c, m, b, a in tables(data).to_numpy().tolist():
        n, flips = m + c, [model.addVar(vtype="I", ub=room) for room in (a, m - a, b, c - b)]
        treated = a - flips[0] + flips[1]
        events = treated + b - flips[2] + flips[3]
        cost += flips
        excess.append(treated - m / n * events)
        variance.append(m * c / (n * n * (n - 1)) * events * (n - events))
    return solve(model, quicksum(cost), quicksum(excess), quicksum(variance))


def by_table(data: pd.DataFrame) -> str:
    """The dictionary of distinct tables, which the dissertation prefers for small strata."""
    model, cost, excess, variance = Model(), [], [], []
    for (c, m, b, a), count in tables(data).value_counts().items():
        n, taken = m + c, []
        for x, y in itertools.product(range(m + 1), range(c + 1)):
            taken.append(model.addVar(vtype="I", ub=count))
            cost.append((abs(x - a) + abs(y - b)) * taken[-1])
            excess.append((x - m / n * (x + y)) * taken[-1])
            variance.append(m * c * (x + y) * (n - x - y) / (n * n * (n - 1)) * taken[-1])
        model.addCons(quicksum(taken) == count)
    return solve(model, quicksum(cost), quicksum(excess), quicksum(variance))


def ours(data: pd.DataFrame, **options: object) -> ms.MisclassificationResult:
    return ms.warning_accuracy(FORMULA, data, **options)  # type: ignore[arg-type]


def against(name: str, baseline: Callable[[pd.DataFrame], str], data: pd.DataFrame) -> None:
    seconds, fit = best_time(ours, data)
    # In a process of its own, because SCIP can run far past its time limit.
    with multiprocessing.Pool(1) as pool:
        try:
            base, answer = pool.apply_async(best_time, (baseline, data), {"repeats": 1}).get(
                SCIP_SECONDS
            )
        except multiprocessing.TimeoutError:
            base, answer = SCIP_SECONDS, "unfinished"
    print(
        f"  {fit.alterations} in {seconds:.3f} s; SCIP {name}: {answer} in {base:.2f} s, "
        f"{base / seconds:.0f} times"
    )


if __name__ == "__main__":
    for kind in ("large", "small"):
        print(f"10,000 units in {kind} strata")
        against("by stratum", by_stratum, study(kind, 10_000))
        if kind == "small":
            against("by table", by_table, study(kind, 10_000))
        for units in (10_000, 100_000):
            data = study(kind, units)
            times = [
                best_time(ours, data, repeats=2)[0],
                best_time(lambda d: ours(d).weights, data, repeats=2)[0],
                best_time(lambda d: ours(d).weight_ranges, data, repeats=1)[0],
                best_time(ours, study(kind, units, 0.3, 0.3), repeats=2)[0],
            ]
            names = ["minimum", "with weights", "with ranges", "reverse"]
            print(
                f"  {units:,} units:",
                *(f"{n} {t:.2f} s;" for n, t in zip(names, times, strict=True)),
            )
