"""Who is compared with whom, and who is treated when a hidden bias is really present."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit, gammaln

import matchsens as ms

Rng = np.random.Generator
SIZES = {"handful": (5, 15), "small": (25, 80), "large": (150, 700)}
"""The range of the number treated. It is drawn evenly on a log scale."""


def pick(rng: Rng, *choices: Any) -> Any:
    return choices[rng.integers(len(choices))]


@dataclass(frozen=True)
class People:
    """Each array has a value for each person, except `n_treated`."""

    stratum: np.ndarray
    unit: np.ndarray
    """What is treated as a whole: the person, or their cluster."""
    risk: np.ndarray
    """A standard normal risk factor, on which the sets were matched."""
    shared: np.ndarray
    """A further risk that a cluster's members share. It is 0 without clusters."""
    n_treated: np.ndarray
    """For each set, in units."""

    def __len__(self) -> int:
        return len(self.stratum)

    @property
    def stratum_of_unit(self) -> np.ndarray:
        return self.stratum[np.unique(self.unit, return_index=True)[1]]

    def above_their_set(self, values: np.ndarray) -> np.ndarray:
        """For each unit, whether its mean is above that of its set's units."""
        means = pd.Series(np.bincount(self.unit, values) / np.bincount(self.unit))
        return (means > means.groupby(self.stratum_of_unit).transform("mean") + 1e-9).to_numpy()


class Design:
    """Exact sets, each with a fixed number treated."""

    strata = " | stratum"
    options: dict[str, Any] = {}  # noqa: RUF012

    def __init__(self, shapes: Callable[[int, Rng], tuple[np.ndarray, np.ndarray]]) -> None:
        """`shapes` gives each set's numbers of treated and controls, for about n treated."""
        self.shapes = shapes

    def people(self, n: int, rng: Rng) -> People:
        treated, controls = self.shapes(n, rng)
        stratum = np.arange(len(treated)).repeat(treated + controls)
        risk = rng.normal(size=len(treated))[stratum] * (len(treated) > 1)
        return People(stratum, np.arange(len(stratum)), risk, np.zeros(len(stratum)), treated)

    def assign(self, people: People, favoured: np.ndarray, gamma: float, rng: Rng) -> np.ndarray:
        """Who is treated, if the favoured units have `gamma` times the odds of the others."""
        stratum = people.stratum_of_unit
        sizes, n_favoured = np.bincount(stratum), np.bincount(stratum, favoured)
        drawn = _favoured_treated(sizes, people.n_treated, n_favoured, gamma, rng)
        wanted = np.where(favoured, drawn[stratum], (people.n_treated - drawn)[stratum])
        places = pd.Series(rng.random(len(stratum))).groupby(2 * stratum + favoured).rank()
        return (places.to_numpy() <= wanted)[people.unit]

    def analysed(self, rows: pd.DataFrame, rng: Rng) -> Any:
        """What a user would give to `senstest`."""
        return rows


class Unstratified(Design):
    strata = ""


class Clustered(Design):
    options = {"cluster": "unit"}  # noqa: RUF012

    def people(self, n: int, rng: Rng) -> People:
        clusters = super().people(min(n, 60 + n // 10), rng)  # few studies have hundreds
        unit = np.arange(len(clusters)).repeat(rng.integers(2, 20, len(clusters)))
        shared = rng.normal(0, 0.5, len(clusters))[unit]
        return People(clusters.stratum[unit], unit, clusters.risk[unit], shared, clusters.n_treated)


class FromRawRows(Design):
    """A cohort in which one in seven is treated, which `match` must first make into sets."""

    def __init__(self) -> None:
        pass

    def people(self, n: int, rng: Rng) -> People:
        risk = rng.normal(size=7 * min(n, 400))  # larger matches take most of a study's time
        band = np.unique((2 * risk).round(), return_inverse=True)[1]
        return People(band, np.arange(len(risk)), risk, np.zeros(len(risk)), np.zeros(0))

    def assign(self, people: People, favoured: np.ndarray, gamma: float, rng: Rng) -> np.ndarray:
        log_odds = -1.9 + 0.3 * people.risk + np.log(gamma) * (favoured - favoured.mean())
        return np.asarray(rng.random(len(people)) < expit(log_odds))

    def analysed(self, rows: pd.DataFrame, rng: Rng) -> Any:
        options = pick(rng, {}, {"controls": 2}, {"method": "full"})
        return ms.match("treat ~ risk", rows.drop(columns="stratum"), **options)


def _favoured_treated(
    sizes: np.ndarray, n_treated: np.ndarray, n_favoured: np.ndarray, gamma: float, rng: Rng
) -> np.ndarray:
    """For each set, a draw from Fisher's noncentral hypergeometric law."""
    count = np.arange(n_treated.max() + 1)[:, None]
    cells = [count, n_favoured - count, n_treated - count, sizes - n_favoured - n_treated + count]
    # A negative cell has an infinite log factorial, and so no chance.
    log_weights = count * np.log(gamma) - sum(gammaln(cell + 1) for cell in cells)
    return np.asarray((log_weights + rng.gumbel(size=log_weights.shape)).argmax(axis=0))


def _one_table(n: int, rng: Rng) -> tuple[np.ndarray, np.ndarray]:
    controls = n * pick(rng, 0.4, 1, 1, 3, 8)
    return np.array([n]), np.array([int(np.clip(controls, 4, 2000))])


def _few_strata(n: int, rng: Rng) -> tuple[np.ndarray, np.ndarray]:
    """Of unequal sizes and shares treated, so that a small one may have a lone unit."""
    n_strata = int(rng.integers(2, 4 + min(n // 5, 8)))
    treated = 1 + rng.multinomial(n, rng.dirichlet(np.full(n_strata, 1.5)))
    ratios = pick(rng, 1, 3) * rng.lognormal(0, 0.6, n_strata)
    return treated, np.ceil(treated * ratios).astype(int)


def _small_strata(n: int, rng: Rng) -> tuple[np.ndarray, np.ndarray]:
    """As exact matching leaves them: many have a lone unit, and the others several of each arm."""
    n_strata = max(n // 2, 3)
    treated, controls = rng.integers(1, 4, n_strata), rng.integers(1, 7, n_strata)
    treated[0], controls[0] = 2, 3
    return treated, controls


def _pairs(n: int, rng: Rng) -> tuple[np.ndarray, np.ndarray]:
    return np.ones(n, dtype=int), np.ones(n, dtype=int)


def _several_controls(n: int, rng: Rng) -> tuple[np.ndarray, np.ndarray]:
    controls = pick(rng, 2, 3, 5, 10)
    n = min(n, 2500 // controls)
    return np.ones(n, dtype=int), np.full(n, controls)


def _full_match(n: int, rng: Rng) -> tuple[np.ndarray, np.ndarray]:
    """The sizes have a long tail, so that one control may stand for dozens of treated people."""
    n_sets = max(n // 2, 5)
    many = np.minimum(1 + (2 * rng.pareto(1.3, n_sets)).astype(int), 60)
    has_lone_control = rng.random(n_sets) < 0.3
    many[0], has_lone_control[0] = max(many[0], 2), True
    return np.where(has_lone_control, many, 1), np.where(has_lone_control, 1, many)


def _sets_of_clusters(n: int, rng: Rng) -> tuple[np.ndarray, np.ndarray]:
    return pick(rng, _pairs, _pairs, _triples, _one_table)(n, rng)


def _triples(n: int, rng: Rng) -> tuple[np.ndarray, np.ndarray]:
    return np.ones(n, dtype=int), np.full(n, 2)


DESIGNS: dict[str, Design] = {
    "No strata": Unstratified(_one_table),
    "A few strata": Design(_few_strata),
    "Small strata": Design(_small_strata),
    "Pairs": Design(_pairs),
    "1:k": Design(_several_controls),
    "Full match": Design(_full_match),
    "Clusters": Clustered(_sets_of_clusters),
    "Raw rows": FromRawRows(),
}
