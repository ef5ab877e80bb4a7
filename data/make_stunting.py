"""Make stunting.csv. Every value is SIMULATED: no real child or survey stands behind it."""

from pathlib import Path

import numpy as np
import pandas as pd

SETS, SIZE = 300, 4

rng = np.random.default_rng(1)
teen_mother = np.tile([1, 0, 0, 0], SETS)
rural = rng.binomial(1, 0.7, SETS).repeat(SIZE)
age_months = rng.integers(6, 60, SETS).repeat(SIZE)
untreated = -0.9 - 0.4 * rural + rng.normal(0, 0.5, SETS).repeat(SIZE)
untreated += rng.normal(0, 1.1, SETS * SIZE)
# The treatment deepens a shortfall below -1 by half, and leaves taller children as they are.
haz = untreated + 0.5 * teen_mother * np.minimum(untreated + 1, 0)
pd.DataFrame(
    {
        "stratum": np.arange(1, SETS + 1).repeat(SIZE),
        "teen_mother": teen_mother,
        "haz": haz.round(2),
        "age_months": age_months,
        "rural": rural,
    }
).to_csv(Path(__file__).with_name("stunting.csv"), index=False)
