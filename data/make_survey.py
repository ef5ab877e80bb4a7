"""Make survey_clusters.csv and survey_births.csv: a SIMULATED survey with a known effect."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import expit

EFFECT = -0.06
REGIONS, PER_SURVEY = 6, 170

rng = np.random.default_rng(4)
region = np.arange(REGIONS).repeat(2 * PER_SURVEY)
late = np.tile(np.repeat([0, 1], PER_SURVEY), REGIONS)
n = len(region)
# An invented country, in the open Pacific. Each survey samples afresh around the same settlements.
settlement = rng.uniform(0, 3, (REGIONS, 1, PER_SURVEY, 2)).repeat(2, axis=1).reshape(n, 2)
north, east = (settlement + rng.normal(0, 0.03, (n, 2))).T
latitude, longitude = north + 3 * (region // 3) - 3, east + 3 * (region % 3) - 135
development = np.sin(2.1 * latitude) * np.cos(1.3 * longitude) + rng.normal(0, 0.4, n)
campaign = np.sin(2.1 * latitude + 0.9) * np.cos(1.3 * longitude - 0.5) > 0.08
prevalence = 0.52 + 0.08 * np.sin(latitude + longitude) + rng.normal(0, 0.025, n)
prevalence *= np.where(campaign & (late == 1), rng.uniform(0.08, 0.42, n), 0.96**late)
clusters = pd.DataFrame(
    {
        "cluster": np.arange(1, n + 1),
        "region": np.array(list("ABCDEF"))[region],
        "late": late,
        "latitude": latitude.round(3),
        "longitude": longitude.round(3),
        "prevalence": prevalence.round(3),
        "urban": (rng.random(n) < expit(1.5 * development - 1)).astype(int),
        "electricity": expit(1.2 * development - 1.2 + 0.5 * late + rng.normal(0, 0.5, n)).round(2),
    }
)

home = np.arange(n).repeat(rng.integers(6, 22, n))
births = len(home)
education = rng.binomial(2, expit(development[home] - 0.3 + 0.3 * late[home]))
age, boy = rng.integers(16, 45, births), rng.integers(0, 2, births)
first_born = (rng.random(births) < expit((20 - age) / 5)).astype(int)
risk = 0.16 + 0.0002 * (age - 30) ** 2 + 0.03 * first_born - 0.02 * education - 0.015 * boy
risk += rng.uniform(-0.025, 0.025, n)[home] - 0.01 * late[home]
risk += EFFECT * (clusters["prevalence"].to_numpy()[home] < 0.2)
assert risk.min() > 0
low = (rng.random(births) < risk).astype(int)
size = np.digitize(rng.logistic(size=births) - 2.5 * low, [-2, 0.8])
recorded = rng.random(births) < expit(-0.9 + 0.7 * education + 0.35 * size)
table = {"cluster": home + 1, "mother_age": age, "first_born": first_born, "boy": boy}
table |= {"education": education, "birth_size": size + 1}
table["low_weight"] = pd.Series(low, dtype="Int64").where(recorded)

clusters.to_csv(Path(__file__).with_name("survey_clusters.csv"), index=False)
pd.DataFrame(table).to_csv(Path(__file__).with_name("survey_births.csv"), index=False)
