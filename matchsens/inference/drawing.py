"""The values behind each kind of plot."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np
from scipy.special import ndtr, ndtri_exp

from matchsens._types import Floats
from matchsens.errors import InputError
from matchsens.inference import amplification
from matchsens.inference.analysis import Analysis
from matchsens.report import plots
from matchsens.report.numbers import gamma_grid

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_UNSEEN = 0.002
"""A difference in a p-value that is too small to show."""


def curves(analyses: Mapping[str, Analysis], title: str, ax: Axes | None) -> Axes:
    top = max(gamma_grid(analysis.sensitivity_value)[-1] for analysis in analyses.values())
    lines = []
    for label, analysis in analyses.items():
        value, alpha = analysis.sensitivity_value, analysis.options.alpha
        lines.append(plots.Curve(label, *_trace(analysis, top), value, alpha))
    return plots.curves(lines, title, ax)


def _trace(analysis: Analysis, top: float) -> tuple[list[float], list[float]]:
    """The p-value up to a Gamma of `top`, from few solves, because each can take a second.

    Its normal quantile is nearly straight in log Gamma, so a stretch is halved only where it bends.
    """
    value = analysis.sensitivity_value

    def quantiles(gammas: Sequence[float]) -> Floats:
        return ndtri_exp([analysis.at(g).log_pvalue for g in gammas]).clip(-40, 8)

    def halve(low: float, high: float) -> list[float]:
        ends, middle = quantiles([low, high]), math.sqrt(low * high)
        # A jump is drawn more sharply where a decision could turn on it.
        finest = (top - 1) / (300 if ends[0] < 0 else 30)
        if np.ptp(ndtr(ends)) < _UNSEEN or high - low < finest:
            return [high]
        # Over a long stretch, the middle can be too far out in a tail to show a bend.
        if abs(ndtr(ends.mean()) - analysis.at(middle).pvalue) < _UNSEEN and np.ptp(ends) < 3:
            return [middle, high]
        return halve(low, middle) + halve(middle, high)

    known = sorted({*gamma_grid(value), min(value, top), top})
    solved = [1.0, *(gamma for stretch in pairwise(known) for gamma in halve(*stretch))]
    gammas = np.union1d(solved, np.linspace(1, [known[-2], top], 150))
    line = np.interp(np.log(gammas), np.log(solved), quantiles(solved))
    return gammas.tolist(), ndtr(line).tolist()


def _curve(analysis: Analysis, ax: Axes | None) -> Axes:
    return curves({analysis.title: analysis} | analysis.beside(), analysis.design.formula, ax)


def _interval(analysis: Analysis, ax: Axes | None) -> Axes:
    statistic, alpha = analysis.statistics[0], analysis.options.alpha
    gammas = (
        1 + (gamma_grid(analysis.sensitivity_value)[-1] - 1) * np.linspace(0, 1, 9) ** 2
    ).tolist()
    estimates = np.array([analysis.estimate(gamma, rough=True) for gamma in gammas])
    limits = np.array(
        [analysis.conf_int(gamma, alpha, "two-sided", rough=True) for gamma in gammas]
    )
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
