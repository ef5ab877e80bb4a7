"""The values behind each kind of plot."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from matchsens.errors import InputError
from matchsens.inference import amplification
from matchsens.inference.analysis import Analysis
from matchsens.report import plots
from matchsens.report.numbers import gamma_grid

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def curves(analyses: Mapping[str, Analysis], title: str, ax: Axes | None) -> Axes:
    top = max(gamma_grid(analysis.sensitivity_value)[-1] for analysis in analyses.values())
    lines = []
    for label, analysis in analyses.items():
        value = analysis.sensitivity_value
        # Each curve gets its own fine grid, since one may tip long before another.
        own = np.linspace(1, gamma_grid(value)[-1], 29).tolist()
        rest = [g for g in np.linspace(1, top, 17).tolist() if g > own[-1]]
        gammas = sorted({*own, *rest, min(value, top)})
        pvalues = [analysis.at(gamma).pvalue for gamma in gammas]
        lines.append(plots.Curve(label, gammas, pvalues, value, analysis.options.alpha))
    return plots.curves(lines, title, ax)


def _curve(analysis: Analysis, ax: Axes | None) -> Axes:
    return curves({analysis.title: analysis} | analysis.beside(), analysis.design.formula, ax)


def _interval(analysis: Analysis, ax: Axes | None) -> Axes:
    statistic, alpha = analysis.statistics[0], analysis.options.alpha
    gammas = (
        1 + (gamma_grid(analysis.sensitivity_value)[-1] - 1) * np.linspace(0, 1, 9) ** 2
    ).tolist()
    estimates = np.array([analysis.estimate(gamma) for gamma in gammas])
    limits = np.array([analysis.conf_int(gamma, alpha, "two-sided") for gamma in gammas])
    name = statistic.effect.name
    labels = analysis.design.formula, f"{name[0].upper()}{name[1:]} effect on {statistic.outcome}"
    level, null = 100 * (1 - alpha), statistic.effect.none
    return plots.intervals(gammas, estimates, limits, level, null, labels, ax)


def _amplification(analysis: Analysis, ax: Axes | None) -> Axes:
    value = analysis.sensitivity_value
    if not 1 < value < math.inf:
        raise InputError(f"There is no amplification to plot: the sensitivity value is {value:g}.")
    gamma = max(math.floor(value * 100) / 100, min(value, 1.005))
    example = amplification.example(gamma)
    top = 1 + 3 * (max(example) - 1)
    odds = gamma + np.geomspace(amplification.outcome_odds(gamma, top) - gamma, top - gamma, 200)
    title = analysis.design.formula
    if analysis.design.sets.sizes.max() > 2:
        title += " (derived for pairs; a guide here)"
    curve = np.array([odds, amplification.outcome_odds(gamma, odds)])
    return plots.amplification(gamma, curve, example, title, ax)


def _outcomes(analysis: Analysis, ax: Axes | None) -> Axes:
    if len(analysis.design.outcomes) > 1:
        raise InputError(
            'kind="outcomes" shows one outcome: draw it from an analysis of each alone.'
        )
    statistic = next((s for s in analysis.statistics if s.cutoff_score), analysis.statistics[0])
    score, treated, region = statistic.cutoff_score, statistic.sets.treated, None
    if score is not None and score.cutoff is not None:
        region = score.cutoff, score._direction, score._region(statistic.outcome)
    return plots.outcomes(
        statistic.outcome, [statistic.y[treated], statistic.y[~treated]], region, ax
    )


KINDS = {
    "curve": _curve,
    "interval": _interval,
    "amplification": _amplification,
    "outcomes": _outcomes,
}
