"""Simulated data and timing for the benchmarks."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

FORMULA = "y ~ treat | stratum"


def matched_sets(n_sets: int, size: int = 4, treated: int = 1, shift: float = 0.5) -> pd.DataFrame:
    """Normal outcomes with an additive effect, in shuffled rows."""
    rng = np.random.default_rng(0)
    treat = np.tile(np.arange(size) < treated, n_sets).astype(int)
    stratum = np.arange(n_sets).repeat(size)
    y = rng.normal(size=len(treat)) + shift * treat
    data = pd.DataFrame({"y": y, "treat": treat, "stratum": stratum})
    return data.sample(frac=1, random_state=0, ignore_index=True)


def best_time(
    work: Callable[..., Any], *args: Any, repeats: int = 5, **options: Any
) -> tuple[float, Any]:
    """The shortest of several runs, in seconds, and what the work returned."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        answer = work(*args, **options)
        times.append(time.perf_counter() - start)
    return min(times), answer
