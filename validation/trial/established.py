"""The usual estimate and interval for a study without bias, from statsmodels."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
import statsmodels.api as sm
from statsmodels.duration.hazard_regression import PHReg
from statsmodels.duration.survfunc import SurvfuncRight
from statsmodels.stats.proportion import confint_proportions_2indep

from validation.trial.outcomes import HORIZON
from validation.trial.studies import Study, events_of, unit_weights

_Z = 1.959964
# How far our estimate may lie from the usual one, as a share of that one's interval.
_SAME, _SIMILAR = 1e-3, 0.5
_FEWEST_SETS = 20
"""With fewer, or fewer that carry much weight, errors that are clustered by set are unreliable."""


@dataclass(frozen=True)
class Usual:
    """A ratio is on the log scale."""

    estimate: float
    low: float
    high: float
    tolerance: float = _SAME

    @classmethod
    def normal(cls, estimate: float, error: float, tolerance: float = _SAME) -> "Usual":
        return cls(estimate, estimate - _Z * error, estimate + _Z * error, tolerance)


def usual(study: Study, measure: str) -> Usual | None:
    """None where statsmodels has no method for this measure and design."""
    rows, events = study.rows, events_of(study.rows, study.options)
    if measure == "odds ratio":
        return _mantel_haenszel(rows, events) if "treat" in rows else None
    if measure == "hazard ratio":
        return _cox(rows)
    if "time" in rows:
        return _kaplan_meier(study, measure)
    y = rows["y"] if events is None else events.astype(float)
    if "took" in rows:
        return _two_stage(rows, _SAME if measure == "effect ratio" else _SIMILAR)
    if measure == "constant effect":
        if study.options.get("effect") == "tobit":
            return None
        return _regression(rows, np.log(y) if is_ratio(study, measure) else y, _SIMILAR)
    if events is not None and rows["stratum"].nunique() == 1 and rows["unit"].is_unique:
        return _score_interval(rows, y, measure)
    return _regression(rows, y, _SAME, is_log=is_ratio(study, measure))


def is_ratio(study: Study, measure: str) -> bool:
    if measure == "constant effect":
        return study.options.get("effect") == "multiplicative"
    return measure.endswith("ratio") and measure != "effect ratio"


def _regression(rows: pd.DataFrame, y: pd.Series, tolerance: float, is_log: bool = False) -> Usual:
    """Weighted, with errors that are clustered by set or, in a few strata, by unit."""
    groups = rows["stratum" if rows["stratum"].nunique() >= _FEWEST_SETS else "unit"]
    x, weights = sm.add_constant(rows["treat"].to_numpy(float)), unit_weights(rows).to_numpy()
    family = sm.families.Poisson() if is_log else sm.families.Gaussian()
    model = sm.GLM(y.to_numpy(float), x, family, var_weights=weights)
    fit = model.fit(cov_type="cluster", cov_kwds={"groups": pd.factorize(groups)[0]})
    squares = pd.Series(weights**2).groupby(groups.to_numpy()).sum()
    if squares.sum() ** 2 / (squares**2).sum() >= _FEWEST_SETS:
        return Usual.normal(fit.params[1], fit.bse[1], tolerance)
    return Usual.normal(fit.params[1], _kish_error(rows, y, weights, is_log), tolerance)


def _kish_error(rows: pd.DataFrame, y: pd.Series, weights: np.ndarray, is_log: bool) -> float:
    """For weights so unequal that a sandwich rests on a few residuals, and is mostly too small."""
    variance = 0.0
    for _, arm in rows.assign(y=y, weight=weights).groupby("treat"):
        units = arm.groupby("unit").agg({"y": "mean", "weight": "sum"})
        shares = units["weight"] / units["weight"].sum()
        variance += units["y"].var() * (shares @ shares) / (units["y"].mean() ** 2 if is_log else 1)
    return math.sqrt(variance)


def _two_stage(rows: pd.DataFrame, tolerance: float) -> Usual:
    first = _regression(rows, rows["took"], tolerance).estimate
    ratio = _regression(rows, rows["y"], tolerance).estimate / first
    rest = _regression(rows, rows["y"] - ratio * rows["took"], tolerance)
    return Usual.normal(ratio, rest.high / _Z / abs(first), tolerance)


def _score_interval(rows: pd.DataFrame, y: pd.Series, measure: str) -> Usual | None:
    (controls, n_controls), (treated, n_treated) = (
        y.groupby(rows["treat"]).agg(["sum", "size"]).to_numpy()
    )
    compare = "ratio" if measure == "risk ratio" else "diff"
    try:
        limits = confint_proportions_2indep(
            treated, n_treated, controls, n_controls, method="score", compare=compare
        )
    except ValueError:  # its search sometimes fails to bracket a limit
        return None
    if compare == "diff":
        return Usual(treated / n_treated - controls / n_controls, *limits)
    return Usual(*np.log([treated / n_treated / (controls / n_controls), *limits]))


def _mantel_haenszel(rows: pd.DataFrame, events: pd.Series) -> Usual:
    cells = 4 * pd.factorize(rows["stratum"])[0] + 2 * ~rows["treat"] + ~events
    tables = np.bincount(cells, minlength=4 * rows["stratum"].nunique()).reshape(-1, 2, 2)
    table = sm.stats.StratifiedTable(tables.transpose(1, 2, 0))
    return Usual.normal(table.logodds_pooled, table.logodds_pooled_se, _SIMILAR)


def _cox(rows: pd.DataFrame) -> Usual:
    events, times = rows["y"] & (rows["time"] <= HORIZON), rows["time"].clip(upper=HORIZON)
    treat = rows[["treat"]].to_numpy(float)
    fit = PHReg(times, treat, events * 1, strata=rows["stratum"].to_numpy(), ties="efron").fit()
    return Usual.normal(fit.params[0], fit.bse[0])


def _kaplan_meier(study: Study, measure: str) -> Usual | None:
    """With Greenwood's variance. That needs equal weights, and censoring at random."""
    rows = study.rows
    is_weighted = unit_weights(rows).round(9).groupby(rows["treat"]).nunique().max() > 1
    if is_weighted or "following" in study.features["censoring"] or not rows["unit"].is_unique:
        return None
    figures = []
    for _, arm in rows.groupby("treat"):
        curve = SurvfuncRight(arm["time"], arm["y"] & (arm["time"] <= HORIZON))
        steps = curve.n_events / (curve.n_risk * np.maximum(curve.n_risk - curve.n_events, 1))
        if measure == "restricted mean difference":
            areas = curve.surv_prob * np.diff(curve.surv_times, append=HORIZON)
            later = areas[::-1].cumsum()[::-1]
            figures.append((curve.surv_times[0] + areas.sum(), later**2 @ steps))
        else:
            figures.append((1 - curve.surv_prob[-1], curve.surv_prob[-1] ** 2 * steps.sum()))
    (control, control_variance), (treated, treated_variance) = figures
    # Where our censoring weights are used by chance, the estimate moves a little.
    tolerance = _SAME if study.features["censoring"] == "none" else _SIMILAR
    if measure == "risk ratio":
        error = math.sqrt(treated_variance / treated**2 + control_variance / control**2)
        return Usual.normal(math.log(treated / control), error, tolerance)
    return Usual.normal(
        treated - control, math.sqrt(treated_variance + control_variance), tolerance
    )
