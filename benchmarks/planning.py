"""Power by simulation, against a user's own loop over senstest and with two workers."""

from typing import Any

import numpy as np
from common import FORMULA, best_time

import matchsens as ms

GAMMAS = [3, 3.5, 4, 4.5, 5, 5.5, 6]
SCENARIO = ms.Scenario(controls=3, shift=1)
REGION = {"cutoff": 1, "tail": "upper"}
REPS = 2000


def ours(reps: int = REPS, **options: Any) -> Any:
    return ms.power(FORMULA, SCENARIO, n_sets=100, gammas=GAMMAS, reps=reps, rng=0, **options)


def loop(reps: int, **options: Any) -> Any:
    """The quickest way by hand: one fit for each study, moved to each Gamma."""
    rng = np.random.default_rng(0)
    fits = (ms.senstest(FORMULA, SCENARIO(100, rng), **options) for _ in range(reps))
    return np.mean([[fit.at(gamma).reject for gamma in GAMMAS] for fit in fits], axis=0)


if __name__ == "__main__":
    print(f"{REPS:,} studies of 100 sets at {len(GAMMAS)} Gammas")
    cases = {"Aberrant rank": REGION, "M": {}, "Adaptive": {"test": "adaptive", **REGION}}
    for name, options in cases.items():
        repeats, looped = (1, REPS // 20) if name == "Adaptive" else (7, REPS)
        ours(8, n_jobs=2, **options)  # starts the workers
        ours(8, **options)
        rounds = []
        for _ in range(repeats):  # in turns, so that a busy machine slows all three alike
            one, alone = best_time(ours, repeats=1, **options)
            by_hand = best_time(loop, looped, repeats=1, **options)[0] * REPS / looped
            two, shared = best_time(ours, repeats=1, n_jobs=2, **options)
            assert alone.to_frame().equals(shared.to_frame())
            rounds.append((one, by_hand, two))
        one, by_hand, two = np.median(rounds, axis=0)
        print(
            f"{name:14} {one:6.2f} s; loop {by_hand:6.1f} s ({by_hand / one:.1f} times); "
            f"two workers {two:6.2f} s ({one / two:.1f} times)"
        )
    for name, options in cases.items():
        seconds = best_time(ms.design_sensitivity, FORMULA, SCENARIO, rng=0, repeats=2, **options)[
            0
        ]
        print(f"{name:14} design sensitivity with its error {seconds:.2f} s")
