"""Discovery and closed testing, against the pooled analysis of the same pairs."""

import numpy as np
import pandas as pd
from common import FORMULA, best_time, matched_sets

import matchsens as ms


def study(pairs: int) -> pd.DataFrame:
    """The effect falls with age."""
    rng, data = np.random.default_rng(1), matched_sets(pairs, 2, shift=0)
    age, female = rng.uniform(0, 60, pairs)[data["stratum"]], data["stratum"] % 2
    y = data["y"] + data["treat"] * (0.3 + 3 * np.exp(-age / 12))
    return data.assign(y=y, age=age, female=female, band=(age // 2).astype(int))


def pooled(data: pd.DataFrame) -> float:
    return ms.senstest(FORMULA, data, test="u878").sensitivity_value


def discover(data: pd.DataFrame) -> int:
    fit = ms.effect_modification(FORMULA, data, discover="age + female", test="u878")
    return len(fit.groups) if fit.sensitivity_value > 1 else 0


def closed(data: pd.DataFrame, rule: str) -> int:
    fit = ms.effect_modification(FORMULA, data, by="band", test="u878", combine=rule)
    return int(fit.closed_test()["reject"].sum())


if __name__ == "__main__":
    for pairs in (1_560, 10_000, 100_000):
        data = study(pairs)
        base, (seconds, leaves) = best_time(pooled, data)[0], best_time(discover, data, repeats=3)
        print(
            f"{pairs:,} pairs: {leaves} leaves in {seconds:.3f} s, {seconds / base:.0f} times the "
            "pooled analysis"
        )
    data = study(30_000)
    base = best_time(pooled, data)[0]
    for rule in ("truncated", "fisher", "bonferroni", "simes"):
        seconds, rejected = best_time(closed, data, rule, repeats=3)
        print(
            f"30 groups, {rule}: {rejected} rejected in {seconds:.2f} s, {seconds / base:.0f} times"
        )
