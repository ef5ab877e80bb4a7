"""The covariates' model matrix, and the residuals that covariance adjustment scores."""

import warnings
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
from formulaic import Formula
from formulaic.errors import FormulaicError

from matchsens._types import Floats, Ints
from matchsens.design import columns
from matchsens.design.formula import Token, plain_message
from matchsens.design.terms import Term, defined
from matchsens.errors import InputError, NoInformationError

_MAX_LEVELS = 500
_formula = lru_cache(Formula)


def model_matrix(tokens: Sequence[Token], terms: dict[Token, Term], rows: Ints) -> Floats:
    """The covariates' columns, with interactions and categories expanded by formulaic."""
    aliases = {token: f"x{i}" for i, token in enumerate(terms)}
    values = {aliases[token]: _covariate(term, rows) for token, term in terms.items()}
    text = " ".join(aliases.get(token, token.text) for token in tokens)
    try:
        frame = pd.DataFrame(index=range(len(rows)))
        matrix = _formula(text).get_model_matrix(frame, context=values, na_action="raise")
    except (FormulaicError, ValueError) as error:
        written = " ".join(token.text for token in tokens)
        raise InputError(
            f"The covariates {written!r} cannot be read: {plain_message(error)}"
        ) from None
    array = np.asarray(matrix, dtype=float)
    if not np.isfinite(array).all():
        raise InputError(
            "A covariate is infinite in some rows: correct it or use another transform."
        )
    return array


def _covariate(term: Term, rows: Ints) -> Any:
    values = term.evaluate(rows)
    if type(values) is not pd.Series:
        if isinstance(values, pd.Series):
            _limit_levels(values.nunique(), term.name)
        return values
    if not pd.api.types.is_float_dtype(values):
        defined(values)
    if values.dtype.kind in "mM":
        return pd.Series((values - values.min()).dt.total_seconds().to_numpy())
    declared = term.code is None and isinstance(
        term.table.frame.dtypes.get(term.name), pd.CategoricalDtype
    )
    if declared or (columns.is_text(values) and not columns.looks_numeric(values)):
        codes = columns.labels(values)
        _limit_levels(len(np.unique(codes)), term.name)
        return pd.Series(pd.Categorical(codes))
    return pd.Series(columns.finite(columns.numbers(values), values))


def _limit_levels(count: int, name: str) -> None:
    if count > _MAX_LEVELS:
        raise InputError(
            f"The covariate {name!r} has {count:,} categories, and the limit is {_MAX_LEVELS}. If "
            "it names matched sets, put it after | in the formula."
        )


def basis(matrix: Floats) -> Floats:
    """Orthonormal columns that span a constant and the covariates, however collinear."""
    centred = matrix[:, np.ptp(matrix, axis=0) > 1e-13 * np.abs(matrix).max(axis=0)]
    centred = centred - centred.mean(axis=0)
    full = np.column_stack([np.ones(len(matrix)), centred / np.abs(centred).max(axis=0)])
    vectors, sizes, _ = np.linalg.svd(full, full_matrices=False)
    return vectors[:, sizes > 1e-10 * sizes[0]]


def is_spanned(values: Floats, span: Floats) -> bool:
    centred = values - values.mean()
    return bool(np.abs(centred - span @ (span.T @ centred)).max() <= 1e-9 * np.abs(centred).max())


def residuals(y: Floats, span: Floats, adjustment: str) -> Floats:
    """What the covariates leave of the outcome, by Huber's regression or least squares."""
    from statsmodels.regression.linear_model import OLS
    from statsmodels.robust.robust_linear_model import RLM

    if is_spanned(y, span):
        raise NoInformationError("the covariates predict the outcome exactly")
    # In standard units, the fit stops at the same point whatever the outcome was measured in.
    centred = y - np.median(y)
    scale = np.abs(centred).mean()
    exog = span * np.sqrt(len(y))
    if adjustment == "ols":
        return np.asarray(OLS(centred / scale, exog).fit().resid * scale)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # a collapsed scale is reported below
        fit = RLM(centred / scale, exog).fit(conv="coefs", tol=1e-11, maxiter=500)
    if not fit.scale > 1e-9:
        raise InputError(
            "The robust regression on the covariates has no scale, because most outcomes are "
            'tied. Use adjustment="ols".'
        )
    return np.asarray(fit.resid * scale)
