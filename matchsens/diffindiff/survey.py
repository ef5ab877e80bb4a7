"""The people in a difference-in-differences, as clean arrays."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from matchsens._arguments import choice, listing, sequence
from matchsens._types import Floats, Ints, Mask
from matchsens.design.adjustment import basis, independent, is_spanned
from matchsens.design.covariates import Covariates
from matchsens.design.formula import Regression, parse_covariates, parse_regression
from matchsens.design.rows import complete_rows, cross
from matchsens.design.study import outcome_values
from matchsens.design.terms import Table, Term, as_table, indicator, one_term
from matchsens.errors import InputError, warn
from matchsens.scores._aberrant import is_binary

EXAMPLE = '"y ~ age + sex | cluster"'
EFFECT = 3
"""The effect's place among the coefficients, after the intercept, the arm and the period."""
CELLS = [(True, False), (True, True), (False, False), (False, True)]
"""(treated, post), in the order that they are reported."""
_FEW_CLUSTERS = 40


@dataclass(frozen=True, eq=False)
class Survey:
    outcome: str
    y: Floats
    """NaN where it is to be imputed."""
    x: Floats
    names: list[str]
    clusters: Ints
    predictors: Floats
    """Of the imputation model: `x` without its constant, and the further ones."""
    predictor_names: list[str]
    n_dropped: int
    notes: list[str]

    @property
    def observed(self) -> Mask:
        return ~np.isnan(self.y)

    @property
    def is_binary(self) -> bool:
        return is_binary(self.y[self.observed])

    def cell(self, treated: bool, post: bool) -> Mask:
        return np.asarray((self.x[:, 1] == treated) & (self.x[:, 2] == post))


def read_survey(
    formula: str, data: Any, treated: Any, post: Any, impute: Any, missing: str
) -> Survey:
    parts, table = parse_regression(formula, EXAMPLE), as_table(data)
    choice("missing", missing, ["drop", "raise"])
    if not parts.strata:
        raise InputError(f"The formula needs the clusters after a |, as in {EXAMPLE}.")
    outcome, covariates = Term(parts.response, table), Covariates(parts.covariates, table)
    arm, period = one_term(treated, "treated", table), one_term(post, "post", table)
    further, places = _predictors(impute, parts, table), [Term(t, table) for t in parts.strata]
    for term in [*covariates.terms, *further.terms]:
        if set(term.columns.values()) <= set(outcome.columns.values()):
            raise InputError(f"{term.name!r} repeats the outcome, so it cannot be a covariate.")
    needed = [arm, period, *places, *covariates.terms, *further.terms]
    imputing, everyone = impute is not None and impute is not False, np.arange(len(table.frame))
    complete, gaps = complete_rows(needed + [outcome] * (not imputing), everyone, table, missing)
    rows = everyone[complete]
    observed, y = ~outcome.missing()[rows], np.full(len(rows), np.nan)
    if not observed.any():
        raise InputError(f"The outcome {outcome.name!r} is missing in every row.")
    y[observed] = outcome_values(outcome, rows[observed])
    if imputing and not is_binary(y[observed]):
        raise InputError(
            f"impute= needs a binary outcome, and {outcome.name!r} has the values "
            f"{listing(np.unique(y[observed]), 5)}. Name the event, as in I(weight < 2500), or "
            "leave out impute= to use the complete rows."
        )
    notes = [
        f"Values are missing in {gaps}. That drops {len(everyone) - len(rows):,} of the "
        f"{len(everyone):,} rows."
        + " impute= fills in a binary outcome."
        * bool(outcome.missing().any() and not imputing)
    ] * bool(gaps)
    g, t = indicator(arm, rows, "treated"), indicator(period, rows, "post")
    clusters = np.unique(cross(places, rows), return_inverse=True)[1]
    notes += _check_cells(g, t, clusters, observed, (arm.name, period.name))
    matrix, names = covariates.matrix(rows)
    names = ["Intercept", arm.name, period.name, f"{arm.name}:{period.name}", *names]
    x, names, repeated = _estimable(
        np.column_stack([np.ones(len(y)), g, t, g & t, matrix]), names, observed
    )
    _check_variation(y[observed], x[observed], clusters[observed], outcome.name)
    matrix, more = further.matrix(rows)
    kept = independent(predictors := np.hstack([x, matrix]))
    predictor_names = [name for name, keep in zip(names + more, kept, strict=True) if keep]
    for note in notes + repeated:
        warn(note)
    return Survey(
        outcome.name,
        y,
        x,
        names,
        clusters,
        predictors[:, kept][:, 1:],
        predictor_names[1:],
        len(everyone) - len(rows),
        notes + repeated,
    )


def _predictors(impute: Any, parts: Regression, table: Table) -> Covariates:
    if impute is None or isinstance(impute, bool):
        return Covariates((), table)
    texts = sequence(impute)
    if not texts or not all(isinstance(text, str) and text.strip() for text in texts):
        raise InputError(
            f'impute must be True, or further predictors as in "birth_size + age", not {impute!r}.'
        )
    text = " + ".join(f"`{t}`" if t in table.names else t for t in texts).strip().removeprefix("~")
    if "~" not in text:
        return Covariates(parse_covariates(text), table)
    own = parse_regression(text, '"birth_size + age"')
    if own.response != parts.response or own.strata:
        raise InputError('impute takes predictors of the outcome, as in "birth_size + age".')
    return Covariates(own.covariates, table)


def _check_cells(
    treated: Mask, post: Mask, clusters: Ints, observed: Mask, names: tuple[str, str]
) -> list[str]:
    counts = [len(np.unique(clusters[observed & (treated == g) & (post == t)])) for g, t in CELLS]
    for (g, t), count in zip(CELLS, counts, strict=True):
        if count < 2:
            raise InputError(
                f"{'No' if count == 0 else 'Only one'} cluster has an outcome with {names[0]} = "
                f"{g:d} and {names[1]} = {t:d}, and each arm needs several in each period. "
                "treated= marks the whole treated group, before treatment as well as after."
            )
    return [
        f"One arm has only {min(counts)} clusters in one period, so the intervals may be too short."
    ] * (min(counts) < _FEW_CLUSTERS / 4)


def _estimable(x: Floats, names: list[str], observed: Mask) -> tuple[Floats, list[str], list[str]]:
    if is_spanned(x[observed, EFFECT], basis(np.delete(x[observed], EFFECT, axis=1))):
        raise InputError(
            "The covariates determine who is treated and when, so adjusting for them would remove "
            "the effect. Leave out the covariate that repeats the treatment."
        )
    kept = independent(x)
    repeated = [name for name, keep in zip(names, kept, strict=True) if not keep]
    note = f"Left out as constant or a combination of earlier terms: {listing(repeated)}."
    return x[:, kept], [n for n, k in zip(names, kept, strict=True) if k], [note] * bool(repeated)


def _check_variation(y: Floats, x: Floats, clusters: Ints, name: str) -> None:
    if is_spanned(y, basis(x)):
        raise InputError(f"{name!r} is constant, or the model predicts it exactly.")
    codes = np.unique(clusters, return_inverse=True)[1]
    table = np.column_stack([x, y])
    firsts = np.unique(codes, return_index=True)[1]
    if not independent(table - table[firsts[codes]])[-1]:
        raise InputError(
            f"{name!r} does not vary within clusters, beyond what the covariates explain. The "
            "random intercept needs a row for each person, and several people in some clusters."
        )
