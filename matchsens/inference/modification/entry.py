"""The entry points."""

from typing import Any

import numpy as np

from matchsens._arguments import choice, number, sequence
from matchsens.bounds import pvalues as combining
from matchsens.design.modifiers import read_modifiers
from matchsens.design.study import build_design
from matchsens.errors import InputError
from matchsens.inference.modification.base import GroupAnalysis
from matchsens.inference.modification.disjoint import DisjointAnalysis
from matchsens.inference.modification.overlapping import DiscoveredAnalysis, OverlappingAnalysis
from matchsens.inference.modification.result import ModificationResult
from matchsens.inference.modification.tree import StoppingRules
from matchsens.inference.options import Options
from matchsens.inference.senstest import analyse, give_warnings
from matchsens.inference.single import SingleAnalysis


def effect_modification(
    formula: str,
    data: Any,
    *,
    by: Any = None,
    discover: Any = None,
    combine: str | None = None,
    truncation: float | None = None,
    gamma: Any = 1.0,
    complexity: float | None = None,
    min_split: int | None = None,
    min_leaf: int | None = None,
    max_depth: int | None = None,
    treated: Any = None,
    id: str | None = None,
    missing: str = "drop",
    **senstest_options: Any,
) -> ModificationResult:
    """Test for an effect that may be larger, and so less sensitive to bias, in some groups.

    Parameters
    ----------
    formula, data
        As for `senstest`, with one outcome.
    by : str or list of str
        Covariates that define groups in advance, as in ``"sex + I(age >= 50)"``. Each must be the
        same for everyone in a set.
    discover : str or list of str
        Covariates from which a regression tree finds the groups, without seeing the treatment.
    combine : {"truncated", "fisher", "bonferroni", "simes", "submax"}, optional
        For `by`. The first four cross its terms into disjoint groups and combine their p-values;
        "truncated" is the default. "submax" takes the largest deviate among everyone and each
        level of each term.
    truncation : float, optional
        The truncated product multiplies the p-values up to this; by default 0.2.
    gamma : float or dict
        For disjoint groups, a dict may give each level or label its own.
    complexity, min_split, min_leaf, max_depth : optional
        The tree's stopping rules, as in R's rpart: by default 0.01, 20, 7 and 30.
    treated, id, missing, **senstest_options
        As for `senstest`, with one test.

    Returns
    -------
    SensitivityResult
        With ``groups`` and ``tree`` as well.

    References
    ----------
    Hsu, Small and Rosenbaum (2013), sections 3 and 4.3; Lee, Small and Rosenbaum (2018).

    Examples
    --------
    >>> import matchsens as ms
    >>> data = ms.datasets.load("nhanes")
    >>> fit = ms.effect_modification("log(lead) ~ smoker | stratum", data, by="female")
    >>> list(fit.closed_test()["reject"])
    [True, True]
    """
    if (by is None) == (discover is None):
        raise InputError("Give either by=, for groups chosen in advance, or discover=.")
    given = {
        "complexity": complexity,
        "min_split": min_split,
        "min_leaf": min_leaf,
        "max_depth": max_depth,
    }
    rules: dict[str, Any] = {name: value for name, value in given.items() if value is not None}
    if by is not None and rules:
        raise InputError(f"{next(iter(rules))}= applies only to discover=.")
    if discover is not None and combine is not None:
        raise InputError("combine= applies only to by=: discovered groups are tested in nests.")
    rule = choice(
        "combine", "truncated" if combine is None else combine, [*combining.RULES, "submax"]
    )
    if truncation is not None and (rule != "truncated" or by is None):
        raise InputError('truncation= applies only to by= with combine="truncated".')
    options = Options.parse(senstest_options)
    design = build_design(formula, data, treated=treated, id=id, missing=missing)
    several = (
        len(design.outcomes) > 1 or len(sequence(options.test)) > 1 or options.test == "adaptive"
    )
    pooled = None if several or options.method == "tilted-adaptive" else analyse(design, options)
    if not isinstance(pooled, SingleAnalysis):
        raise InputError("effect_modification takes one outcome and one test.")
    analysis: GroupAnalysis
    if by is None:
        modifiers = read_modifiers(discover, "discover", data, design, missing)
        analysis = DiscoveredAnalysis(pooled, modifiers, StoppingRules(**rules))
    elif rule == "submax":
        analysis = OverlappingAnalysis.submax(
            pooled, read_modifiers(by, "by", data, design, missing)
        )
    else:
        cut = _check_truncation(0.2 if truncation is None else truncation)
        analysis = DisjointAnalysis(
            pooled, read_modifiers(by, "by", data, design, missing), rule, cut
        )
    point = analysis.point(gamma)
    give_warnings(analysis, point)
    return ModificationResult(analysis, point)


def _check_truncation(value: Any) -> float:
    return number("truncation", value, "above 0 and at most 1", 0, 1, above=True)


def truncated_product(pvalues: Any, truncation: float = 0.2) -> float:
    """Combine independent p-values through the product of those up to `truncation`.

    With ``truncation=1`` this is Fisher's method. It stays accurate for very small p-values.

    References
    ----------
    Zaykin, Zhivotovsky, Westfall and Weir (2002); Hsu, Small and Rosenbaum (2013), equation 6.

    Examples
    --------
    >>> import matchsens as ms
    >>> round(ms.truncated_product([0.025, 0.8], truncation=0.05), 4)
    0.05
    """
    values = [number("each of pvalues", p, "from 0 to 1", 0, 1) for p in sequence(pvalues)]
    if not values:
        raise InputError("pvalues is empty.")
    with np.errstate(divide="ignore"):
        logs = np.log([values])
    return float(np.exp(combining.combine(logs, "truncated", _check_truncation(truncation))[0]))
