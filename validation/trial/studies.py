"""One whole study, drawn at random: its rows, the call that analyses them, and the truth."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

import matchsens as ms
from validation.trial.designs import DESIGNS, SIZES, Rng, pick
from validation.trial.outcomes import CUTOFF, EFFECTS, HORIZON, OUTCOMES, Population

GAMMAS = (1, 1, 1, 2, 4)
# A study is sound if it has this many of each, since textbooks trust a normal tail from there.
# Units that are weighted unequally count for fewer.
_SOUND_UNITS, _SOUND_EVENTS = 30, 10


@dataclass(frozen=True)
class Study:
    formula: str
    data: Any
    options: dict[str, Any]
    gamma: float
    """The hidden bias that is really present."""
    has_no_effect: bool
    truths: dict[str, float] = field(default_factory=dict)
    """For the rows of `effects()` that have a true value in this study."""
    features: dict[str, str] = field(default_factory=dict)
    is_sound: bool = False
    """Whether it deserves an answer with no warning."""
    call: Callable[..., Any] = ms.senstest

    @property
    def rows(self) -> pd.DataFrame:
        return getattr(self.data, "data", self.data)

    def fit(self, **more: Any) -> Any:
        return self.call(self.formula, self.data, **{"gamma": self.gamma, **self.options, **more})


def draw(outcome: str, design: str, rng: Rng, effect: str | None = None) -> Study:
    """The bias pushes the way that the test looks, so that it makes false findings."""
    layout, size = DESIGNS[design], pick(rng, *SIZES, "small", "large")
    gamma, effect, side = pick(rng, *GAMMAS), effect or pick(rng, *EFFECTS), pick(rng, 1, -1)
    people = layout.people(round(math.exp(rng.uniform(*np.log(SIZES[size])))), rng)
    population = OUTCOMES[outcome](people, effect, rng)
    treated = layout.assign(people, people.above_their_set(side * population.leaning), gamma, rng)
    columns = {"stratum": people.stratum, "unit": people.unit, "risk": people.risk}
    columns |= {"person": np.arange(len(people)), "treat": treated}
    data = layout.analysed(pd.DataFrame(columns | population.observe(treated)), rng)
    rows = getattr(data, "data", data)
    options = layout.options | population.options
    options["alternative"] = "greater" if side > 0 else "less"
    cause = "exposed" if "exposed" in rows else "treat"
    features = {"size": size, "effect": effect, "bias": "none" if gamma == 1 else "present"}
    return Study(
        f"{population.term} ~ {cause}{layout.strata}",
        data,
        options,
        gamma,
        effect == "none",
        _truths(population, rows),
        features | population.features,
        population.is_regular and is_ample(rows, options),
    )


def _truths(population: Population, rows: pd.DataFrame) -> dict[str, float]:
    """An average is over everyone in the sets, each set weighted by its number of treated."""
    share_treated = rows.drop_duplicates("unit").groupby("stratum")["treat"].mean()
    cluster_sizes = rows.groupby("unit")["unit"].transform("size")
    weights = (rows["stratum"].map(share_treated) / cluster_sizes).to_numpy(float)

    def means(arms: tuple[np.ndarray, np.ndarray]) -> list[float]:
        return [np.average(values[rows["person"]], weights=weights) for values in arms]

    truths = dict(population.common)
    for measure, arms in population.averaged.items():
        control, treated = means(arms)
        with np.errstate(divide="ignore", invalid="ignore"):
            if population.doses is not None:
                truths[measure] = (treated - control) / np.diff(means(population.doses))[0]
            else:
                truths[measure] = treated / control if "ratio" in measure else treated - control
    return {measure: float(value) for measure, value in truths.items() if np.isfinite(value)}


def events_of(rows: pd.DataFrame, options: dict[str, Any]) -> pd.Series | None:
    """Who had the event, or in a case-control study the exposure, if the outcome has one."""
    if "exposed" in rows:
        return rows["exposed"]
    if "time" in rows:
        return rows["y"] & (rows["time"] <= HORIZON)
    if "cutoff" in options:
        return rows["y"] >= CUTOFF
    if isinstance(rows["y"].dtype, pd.CategoricalDtype):
        return rows["y"] != "none"
    return rows["y"] == 1 if rows["y"].isin([0, 1]).all() else None


def unit_weights(rows: pd.DataFrame) -> pd.Series:
    """In a set, the controls together count as much as the treated. Clusters count alike."""
    cluster_sizes = rows.groupby("unit")["unit"].transform("size")
    units_in_arm = (1 / cluster_sizes).groupby([rows["stratum"], rows["treat"]]).transform("sum")
    treated_units = (rows["treat"] / cluster_sizes).groupby(rows["stratum"]).transform("sum")
    return treated_units / units_in_arm / cluster_sizes


def is_ample(rows: pd.DataFrame, options: dict[str, Any]) -> bool:
    weights = unit_weights(rows).groupby([rows["treat"], rows["unit"]]).sum()
    effective_units = weights.groupby("treat").sum() ** 2 / (weights**2).groupby("treat").sum()
    if effective_units.min().round(6) < _SOUND_UNITS:
        return False
    events = events_of(rows, options)
    if events is None:
        return True
    spared = rows["time"] > HORIZON if "time" in rows else ~events
    efficiency = effective_units / weights.groupby("treat").size()
    counts = [efficiency * kind.groupby(rows["treat"]).sum() for kind in (events, spared)]
    return bool(np.round(counts, 6).min() >= _SOUND_EVENTS)
