"""Each person's outcome with treatment and without, from which the truth is known."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import logit

from validation.trial.designs import People, Rng, pick

HORIZON = 1.0
CUTOFF = 1.0
EFFECTS = ("none", "common", "varying")
Arms = tuple[np.ndarray, np.ndarray]
"""Without treatment, and with it."""


@dataclass(frozen=True)
class Population:
    observe: Callable[[np.ndarray], dict[str, Any]]
    """The columns that are seen, given who is treated."""
    leaning: np.ndarray
    """A hidden bias favours those in whom this is high, or those in whom it is low."""
    features: dict[str, str]
    """What was drawn, so that each kind of study is also judged on its own."""
    averaged: dict[str, Arms] = field(default_factory=dict)
    """For each measure that compares two means, the values that they are means of."""
    common: dict[str, float] = field(default_factory=dict)
    """The measures that have one true value for everyone, or for every set."""
    doses: Arms | None = None
    """The treatment received, if the arms are those of an instrument."""
    term: str = "y"
    options: dict[str, Any] = field(default_factory=dict)
    is_regular: bool = True
    """False if a warning may be all that can be given, however large the study."""


def _seen(arms: Arms, name: str = "y") -> Callable[[np.ndarray], dict[str, Any]]:
    return lambda treated: {name: np.where(treated, arms[1], arms[0])}


def _shifts(people: People, effect: str, rng: Rng) -> tuple[float, np.ndarray]:
    """The common effect or NaN, and each person's own. Effects vary by person and by set."""
    if effect == "none":
        return 0.0, np.zeros(len(people))
    size = pick(rng, -0.6, 0.4, 1.0)
    if effect == "common":
        return size, np.full(len(people), size)
    return np.nan, size + 0.5 * people.risk + rng.normal(0, 0.7, len(people))


def measurement(people: People, effect: str, rng: Rng) -> Population:
    shape, n = pick(rng, "normal", "normal", "skewed", "long tails", "tied"), len(people)
    errors = {
        "normal": rng.normal(size=n),
        "skewed": rng.lognormal(0, 0.9, n),
        "long tails": rng.standard_t(3, n),
        "tied": rng.normal(size=n),
    }
    control = people.risk + people.shared + errors[shape]
    size, shifts = _shifts(people, effect, rng)
    if shape == "tied":
        control, size, shifts = (np.round(2 * values) for values in (control, size, shifts))
    arms = control, control + shifts
    return Population(
        _seen(arms),
        sum(arms),
        {"shape": shape},
        {"mean difference": arms},
        {"constant effect": size},
        is_regular=shape != "tied",
    )


def costs(people: People, effect: str, rng: Rng) -> Population:
    """The treatment multiplies them, so the treated vary more than the controls, or less."""
    spread = pick(rng, 0.4, 0.7, 1.0)
    control = rng.lognormal(0.5 * people.risk + people.shared, spread)
    size, shifts = _shifts(people, effect, rng)
    arms = control, control * np.exp(0.7 * shifts)
    return Population(
        _seen(arms),
        sum(arms),
        {"spread": str(spread)},
        {"mean difference": arms, "mean ratio": arms},
        {"constant effect": np.exp(0.7 * size)},
        options={"effect": "multiplicative"},
    )


def floored(people: People, effect: str, rng: Rng) -> Population:
    """About a third are zero, which hides how far below the floor they would be."""
    latent = 0.5 + 0.5 * people.risk + people.shared + rng.normal(size=len(people))
    size, shifts = _shifts(people, effect, rng)
    arms = np.maximum(latent, 0), np.maximum(latent + shifts, 0)
    return Population(
        _seen(arms),
        sum(arms),
        {},
        {"mean difference": arms},
        {"constant effect": size},
        options={"effect": "tobit"},
        is_regular=False,
    )


def _latent(people: People, effect: str, risk: float, rng: Rng) -> tuple[float, Arms]:
    """A common odds ratio or NaN, and a logistic variable that is positive with about this risk."""
    control = logit(risk) + 0.7 * people.risk + people.shared + rng.logistic(size=len(people))
    size, shifts = _shifts(people, effect, rng)
    return np.exp(size), (control, control + shifts)


def event(people: People, effect: str, rng: Rng) -> Population:
    risk = pick(rng, 0.01, 0.05, 0.3, 0.3, 0.9)
    odds_ratio, latent = _latent(people, effect, risk, rng)
    arms = 1.0 * (latent[0] > 0), 1.0 * (latent[1] > 0)
    return Population(
        _seen(arms),
        sum(arms),
        {"risk": str(risk)},
        {"risk difference": arms, "risk ratio": arms},
        {"odds ratio": odds_ratio},
        options={"sampling": "cohort"},
    )


def aberrant(people: People, effect: str, rng: Rng) -> Population:
    risk = pick(rng, 0.03, 0.1, 0.3)
    odds_ratio, latent = _latent(people, effect, risk, rng)
    events = 1.0 * (latent[0] > 0), 1.0 * (latent[1] > 0)
    return Population(
        _seen((latent[0] + CUTOFF, latent[1] + CUTOFF)),
        sum(np.maximum(values, 0) for values in latent),
        {"risk": str(risk)},
        {"risk difference": events, "risk ratio": events},
        {"odds ratio": odds_ratio},
        options={"cutoff": CUTOFF, "tail": "upper"},
    )


def grade(people: People, effect: str, rng: Rng) -> Population:
    risk = pick(rng, 0.1, 0.5)
    latent = _latent(people, effect, risk, rng)[1]
    arms = np.digitize(latent[0], [0, 1, 2.5]), np.digitize(latent[1], [0, 1, 2.5])

    def observe(treated: np.ndarray) -> dict[str, Any]:
        levels = ["none", "mild", "moderate", "severe"]
        return {"y": pd.Categorical.from_codes(_seen(arms)(treated)["y"], levels, ordered=True)}

    return Population(observe, sum(arms), {"risk": str(risk)})


def cases(people: People, effect: str, rng: Rng) -> Population:
    """The sets are read the other way round: their "treated" people are the cases."""
    exposure = pick(rng, 0.05, 0.3, 0.6)
    size = 0.0 if effect == "none" else pick(rng, -0.6, 0.4, 1.0)
    latent = logit(exposure) + 0.7 * people.risk + rng.logistic(size=len(people))

    def observe(is_case: np.ndarray) -> dict[str, Any]:
        return {"y": is_case, "exposed": latent + size * is_case > 0}

    return Population(
        observe,
        1.0 * (latent > 0),
        {"exposure": str(exposure)},
        common={"odds ratio": np.exp(size)},
        options={"sampling": "case-control"},
    )


# The rates of loss of the controls and the treated, and their slope on the matched risk factor.
CENSORING = {
    "none": (0, 0, 0),
    "equal": (0.4, 0.4, 0),
    "heavy": (2.5, 2.5, 0),
    "equal, following risk": (0.5, 0.5, 1),
    "unequal": (1.5, 0.05, 0),
    "unequal, following risk": (0.15, 0.8, 1),
    "unequal, following risk closely": (0.02, 0.3, 4),  # as if the frail had entered late
}


def censored(people: People, effect: str, rng: Rng) -> Population:
    hazard, censoring = pick(rng, 0.04, 0.4, 0.4, 1.2), pick(rng, *CENSORING, "equal")
    size, shifts = _shifts(people, effect, rng)
    control = rng.exponential(size=len(people)) / (hazard * np.exp(people.risk + people.shared))
    times = control, control / np.exp(shifts)
    *rates, slope = CENSORING[censoring]
    if pick(rng, True, False):
        rates.reverse()
    patience = rng.exponential(size=len(people)) / np.exp(slope * people.risk)
    # A quarter of the studies record only the tenth of the follow-up in which something happened.
    is_tied = rng.random() < 0.25 and not any(rates)
    if is_tied:
        times = np.ceil(10 * times[0]) / 10, np.ceil(10 * times[1]) / 10

    def observe(treated: np.ndarray) -> dict[str, Any]:
        time = np.where(treated, times[1], times[0])
        lost = np.minimum(patience / np.where(treated, rates[1], rates[0]).clip(1e-9), 2 * HORIZON)
        return {"time": np.minimum(time, lost), "y": time <= lost}

    events = 1.0 * (times[0] <= HORIZON), 1.0 * (times[1] <= HORIZON)
    spans = np.minimum(times[0], HORIZON), np.minimum(times[1], HORIZON)
    return Population(
        observe,
        pick(rng, sum(events), -sum(spans)),
        {"hazard": str(hazard), "censoring": censoring},
        {"risk difference": events, "risk ratio": events, "restricted mean difference": spans},
        {"hazard ratio": np.exp(size)},
        term="Surv(time, y)",
        options={"horizon": HORIZON},
        is_regular=censoring in ("none", "equal", "heavy"),
    )


def encouraged(people: People, effect: str, rng: Rng) -> Population:
    """The frail take the treatment anyway, so a comparison of takers would be confounded."""
    compliers, kind = pick(rng, 0.15, 0.6, 0.6), pick(rng, "measurement", "measurement", "event")
    frailty = rng.normal(size=len(people))
    complies = rng.random(len(people)) < compliers
    doses = 1.0 * (~complies & (frailty > 0)), 1.0 * (complies | (frailty > 0))
    size, shifts = _shifts(people, effect, rng)
    untreated = people.risk + people.shared + frailty + rng.exponential(size=len(people))
    arms = untreated + shifts * doses[0], untreated + shifts * doses[1]
    if kind == "event":
        arms = 1.0 * (arms[0] > 3.5), 1.0 * (arms[1] > 3.5)  # about one in ten
    plain = Population(
        lambda treated: _seen(arms)(treated) | _seen(doses, "took")(treated),
        sum(arms) - np.nan_to_num(size) * sum(doses) * (kind != "event"),
        {"compliers": str(compliers), "kind": kind},
        {"effect ratio": arms},
        doses=doses,
        options={"received": "took"},
        is_regular=compliers > 0.5,
    )
    return plain if kind == "event" else replace(plain, common={"constant effect": size})


OUTCOMES: dict[str, Callable[[People, str, Rng], Population]] = {
    "Measurement": measurement,
    "Costs": costs,
    "Floor at zero": floored,
    "Event": event,
    "Cutoff": aberrant,
    "Grade": grade,
    "Case-control": cases,
    "Censored time": censored,
    "Instrument": encouraged,
}
