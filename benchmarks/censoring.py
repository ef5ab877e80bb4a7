"""What unequal censoring costs, against the same study with equal censoring."""

from typing import Any

import numpy as np
import pandas as pd
from common import best_time
from statsmodels.duration.hazard_regression import PHReg

import matchsens as ms
from matchsens.core.cox import Cox

COVARIATES = list("abcde")


def cohort(n: int, treated_rate: float) -> pd.DataFrame:
    """Simulated. The frail have the event sooner, and leave sooner too."""
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.normal(size=(n, len(COVARIATES))), columns=COVARIATES)
    frailty, treat = np.exp(0.5 * data["a"]), rng.random(n) < 0.2
    time = rng.exponential(3 / frailty)
    lost = rng.exponential(1 / (np.where(treat, treated_rate, 0.1) * frailty))
    return data.assign(treat=treat, time=np.minimum(time, lost), seen=time <= lost)


def analyse(matched: Any) -> str:
    fit = ms.senstest("Surv(time, seen) ~ treat | stratum", matched, horizon=1)
    fit.effects(1.5)
    return str(fit.to_dict()["test"])


def main() -> None:
    times = []
    for treated_rate in (0.1, 0.4):
        matched = ms.match(f"treat ~ {' + '.join(COVARIATES)}", cohort(40_000, treated_rate))
        seconds, test = best_time(analyse, matched, repeats=3)
        times.append(seconds)
        print(f"{matched.n_sets:,} pairs, {test}: {seconds:.2f} s, {seconds / times[0]:.1f} times")
    data = cohort(20_000, 0.4)
    time, seen, x = data["time"].to_numpy(), data["seen"].to_numpy(), data[COVARIATES].to_numpy()
    ours = best_time(Cox, time, ~seen, x, seen)[0]
    theirs = best_time(lambda: PHReg(time, x, ~seen).fit(), repeats=1)[0]
    print(f"Cox, 20,000 rows: {ours:.3f} s, {theirs / ours:.0f} times as fast as statsmodels")


if __name__ == "__main__":
    main()
