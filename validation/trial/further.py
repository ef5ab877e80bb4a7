"""The tests, methods and combinations that a user must ask for, in studies with no effect."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

import matchsens as ms
from validation.trial.designs import DESIGNS, Design, Rng, pick
from validation.trial.studies import GAMMAS, Study, draw, is_ample

PAIRS = ("Pairs",)
ONE_TREATED = ("Pairs", "1:k")
LONE = ("Pairs", "1:k", "Full match")
ANY = (*LONE, "No strata", "A few strata", "Small strata")
THREE = "y + y2 + y3 ~ treat | stratum"
ADJUSTED = "y ~ treat + y2 | stratum"


def asked_for(
    rng: Rng,
    designs: tuple[str, ...] = ANY,
    outcome: str = "Measurement",
    formula: str | None = None,
    **options: Any,
) -> Study:
    """With two further outcomes that follow the first, and a group and a weight for each set."""
    study = draw(outcome, pick(rng, *designs), rng, effect="none")
    rows, n_sets = study.rows, study.rows["stratum"].max() + 1
    rows["group"] = rng.integers(0, pick(rng, 2, 3, 8), n_sets)[rows["stratum"]]
    rows["weight"] = rng.lognormal(size=n_sets)[rows["stratum"]]
    for name in ("y2", "y3"):
        # A copy of a drawn share of the first outcome, and otherwise of someone else's.
        others = rng.permutation(rows["y"].to_numpy())
        rows[name] = np.where(rng.random(len(rows)) < 0.4, rows["y"], others)
    has_groups = "by" in options or "discover" in options
    parts = [own for _, own in rows.groupby("group")] if has_groups else []
    return replace(
        study,
        formula=formula or study.formula,
        options=study.options | options,
        call=ms.effect_modification if has_groups else ms.senstest,
        is_sound=study.is_sound and all(is_ample(own, study.options) for own in parts),
    )


def _lone_unit(favoured: np.ndarray, gamma: float, rng: Rng) -> np.ndarray:
    """One from each row of a matrix with a row for each set."""
    keys = math.log(gamma) * favoured + rng.gumbel(size=favoured.shape)
    return np.asarray(keys == keys.max(axis=1, keepdims=True))


def _highest(y: np.ndarray) -> np.ndarray:
    return np.asarray(y == y.max(axis=1, keepdims=True))


def _table(**columns: np.ndarray) -> pd.DataFrame:
    n_sets, size = columns["y"].shape
    flat = {name: values.ravel() for name, values in columns.items()}
    return pd.DataFrame(flat).assign(stratum=np.arange(n_sets).repeat(size))


def _doses(y: np.ndarray, gamma: float, rng: Rng) -> np.ndarray:
    """Low, middle or high, with the odds of high against low multiplied where y is high."""
    is_high = rng.random(len(y)) < expit(math.log(gamma) * ((y > np.median(y)) - 0.5))
    return np.where(rng.random(len(y)) < 0.1, 1, 2 * is_high)


def _study(formula: str, rows: pd.DataFrame, gamma: float, n: int, **more: Any) -> Study:
    features = {"size": "large" if n > 100 else "small", "bias": "present" if gamma > 1 else "none"}
    options = more.pop("options")
    return Study(formula, rows, options, gamma, True, features=features, is_sound=n > 100, **more)


def crosscut(rng: Rng, design: Design) -> Study:
    n, gamma = pick(rng, 40, 300), pick(rng, *GAMMAS)
    people = design.people(n, rng)
    y = people.risk + rng.exponential(size=len(people))
    rows = pd.DataFrame({"y": y, "dose": _doses(y, gamma, rng), "stratum": people.stratum})
    options, truths = {"test": "crosscut"}, {"odds ratio": 1.0}
    return _study(f"y ~ dose{design.strata}", rows, gamma, n, options=options, truths=truths)


def _triples(rng: Rng, **options: Any) -> Study:
    n, gamma = pick(rng, 20, 150), pick(rng, *GAMMAS)
    y = rng.exponential(size=(n, 3))
    rows = _table(y=y, treat=_lone_unit(_highest(y), gamma, rng))
    return _study("y ~ treat | stratum", rows, gamma, n, options=options)


def _three_groups(rng: Rng, **options: Any) -> Study:
    """The bias sends low outcomes to C and, of the other two, the higher to A."""
    n, gamma = pick(rng, 20, 150), pick(rng, *GAMMAS)
    y = rng.normal(size=(n, 3))
    in_c = _lone_unit(_highest(-y), gamma, rng)
    in_a = np.zeros_like(in_c)
    in_a[~in_c] = _lone_unit(_highest(y[~in_c].reshape(n, 2)), gamma, rng).ravel()
    rows = _table(y=y, group=np.where(in_c, "C", np.where(in_a, "A", "B")))
    options["comparisons"] = [("A", "B"), (["A", "B"], "C")]
    formula = "y ~ group | stratum"
    return _study(formula, rows, gamma, n, options=options, call=ms.evidence_factors)


def _pairs_with_doses(rng: Rng) -> Study:
    n, gamma = pick(rng, 40, 200), pick(rng, *GAMMAS)
    y = rng.normal(size=(n, 2))
    treat = _lone_unit(_highest(y), gamma, rng)
    doses = _doses(y[treat] - y[~treat], gamma, rng)
    rows = _table(y=y, treat=treat, dose=treat * (1 + doses[:, None]))
    formula, options = "y ~ treat | stratum", {"dose": "dose"}
    return _study(formula, rows, gamma, n, options=options, call=ms.evidence_factors)


def _unbalanced_covariate(rng: Rng) -> Study:
    """The outcome depends only on age, which is matched. `x` follows age, and is unbalanced."""
    n = pick(rng, 40, 300)
    age, own = rng.normal(size=(n, 1)), rng.normal(scale=0.8, size=(n, 2))
    treat = _highest(0.6 * own + rng.gumbel(size=own.shape))
    rows = _table(y=2 * age + rng.normal(size=own.shape), x=0.6 * age + own, treat=treat)
    return _study("y ~ treat + x | stratum", rows, 1, n, options={"alternative": "two-sided"})


def _with(*arguments: Any, **options: Any) -> Callable[[Rng], Study]:
    return lambda rng: asked_for(rng, *arguments, **options)


CROSS_CUTS = {name: partial(crosscut, design=DESIGNS[name]) for name in ANY[3:5]}
FURTHER: dict[str, Callable[[Rng], Study]] = {
    "Two-sided": _with(alternative="two-sided"),
    "Mean": _with(test="mean"),
    "Own scores": _with(test="scores"),
    "Wilcoxon": _with(LONE, test="wilcoxon"),
    "Sign": _with(PAIRS, test="sign"),
    "Stratified Wilcoxon": _with(test="stratified-wilcoxon"),
    "U, by its three numbers": _with(ONE_TREATED, test="u", u=(5, 4, 5)),
    "u868": _with(LONE, test="u868"),
    "u878": _with(LONE, test="u878"),
    "u888": _with(LONE, test="u888"),
    "Aligned rank": _with(test="aligned-rank"),
    "Rank sum": _with(test="rank-sum"),
    "Noether": _with(PAIRS, test="noether"),
    "Brown": _with(PAIRS, test="brown"),
    "Conditional": _with(("1:k",), test="conditional"),
    "Gap": partial(_triples, test="gap"),
    "Two tails": partial(_triples, cutoff=(0.1, 2.5), tail="both"),
    "Prentice-Wilcoxon": _with(ANY, "Censored time", test="prentice-wilcoxon"),
    "Log-rank, by name": _with(ANY, "Censored time", test="log-rank"),
    "Log-rank within sets": _with(ANY, "Censored time", test="within-log-rank"),
    "Taylor": _with(test="aligned-rank", method="taylor"),
    "Exact, events": _with(ANY, "Event", method="exact"),
    "Exact, ranks": _with(PAIRS, test="wilcoxon", method="exact"),
    "Tilted": _with(LONE, method="tilted"),
    "Tilted, own weights": _with(LONE, method="tilted", tilt_weights="weight"),
    "Tilted, on average": _with(LONE, method="tilted", null="weak"),
    "Tilted-adaptive": _with(LONE, method="tilted-adaptive"),
    "Adjusted": _with(LONE, formula=ADJUSTED),
    "Adjusted, unbalanced covariate": _unbalanced_covariate,
    "Adaptive": _with(LONE, "Cutoff", test="adaptive"),
    "Three outcomes, coherent": _with(LONE, formula=THREE, combine="coherent"),
    "Three outcomes, max": _with(LONE, formula=THREE, combine="max"),
    "Three outcomes, Bonferroni": _with(LONE, formula=THREE, combine="bonferroni"),
    "Three outcomes, Scheffe": _with(LONE, formula=THREE, combine="scheffe"),
    "Three outcomes, equal weights": _with(LONE, formula=THREE, combine="equal"),
    "Three events, max": _with(ONE_TREATED, "Event", THREE, combine="max"),
    "Three events, separate": _with(ONE_TREATED, "Event", THREE, combine="separate"),
    "Groups, truncated product": _with(LONE, by="group", combine="truncated"),
    "Groups, Fisher": _with(LONE, by="group", combine="fisher"),
    "Groups, Simes": _with(LONE, by="group", combine="simes"),
    "Groups, Bonferroni": _with(LONE, by="group", combine="bonferroni"),
    "Groups, submax": _with(LONE, by="group", combine="submax"),
    "Groups of events": _with(ONE_TREATED, "Event", by="group"),
    "Groups of events, submax": _with(ONE_TREATED, "Event", by="group", combine="submax"),
    "Groups of censored times": _with(LONE, "Censored time", by="group"),
    "Discovered groups": _with(PAIRS, discover="group"),
    "Nested factors": _three_groups,
    "Two control groups": partial(_three_groups, test=["u878", "gap"]),
    "Pairs with doses": _pairs_with_doses,
}
