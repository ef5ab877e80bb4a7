"""An effect's estimates and confidence limits against Gamma."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from matchsens.core.arguments import choice
from matchsens.core.arrays import Floats
from matchsens.errors import InputError, warn
from matchsens.hypotheses.inversion import ConfidenceSet
from matchsens.hypotheses.sketch import Sketch
from matchsens.inference.analysis import Analysis
from matchsens.inference.measures import Measure
from matchsens.inference.text import censoring, effects
from matchsens.inference.text.base import Text
from matchsens.report.numbers import gamma_grid
from matchsens.report.style import BLUE, GREY, canvas, gamma_axis, legend, ratio_axis

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def refine(gammas: Sequence[float], bends: Callable[[float, float], bool]) -> None:
    """Halve each stretch until it no longer bends, since every Gamma can take a second to solve.

    `bends` keeps what it solves, and all of that is drawn.
    """
    for low, high in pairwise(gammas):
        if bends(low, high):
            refine([low, math.sqrt(low * high), high], bends)


def _chosen(analysis: Analysis, name: str | None) -> Measure:
    if list(analysis.measures) != [""]:
        raise InputError('kind="interval" shows one outcome of the whole study. Use effects().')
    measures = analysis.measures[""]
    if name is not None:
        return measures[choice("measure", name, measures)]
    if len(analysis.parts) == 1 and analysis.hypotheses[0].has_effect_size:
        return measures.get(analysis.hypotheses[0].measure) or analysis.main_measure("The plot")
    if not measures:
        raise InputError(effects.why_none(analysis))
    if effects.may_be_case_control(analysis):
        return measures["odds ratio"]
    named = [m for m in measures.values() if m.hypothesis.effect == analysis.options.effect]
    return named[0] if named else next(iter(measures.values()))


def _bands(sketch: Sketch, start: list[float]) -> tuple[list[float], Floats]:
    """Gammas, and at each the lowest and highest estimate and the two confidence limits.

    A ratio's are logs, so that no effect is always 0.
    """
    solved: dict[float, Floats] = {}
    top = start[-1]

    def limits(gamma: float) -> Floats:
        if gamma not in solved:
            found = np.array([*sketch.estimate(gamma), *sketch.confidence_set(gamma).hull])
            with np.errstate(divide="ignore"):
                solved[gamma] = np.log(found) if sketch.hypothesis.none == 1 else found
        return solved[gamma]

    shown = np.append([limits(gamma) for gamma in start], 0)
    unseen = np.ptp(shown[np.isfinite(shown)]) / 100

    def bends(low: float, high: float) -> bool:
        ends = np.array([limits(low), limits(high)])
        finite = np.isfinite(ends)
        # Where a limit passes "no effect" or runs off to infinity, it is drawn sharply.
        states = np.concatenate([finite, ends[:, 2:3] > 0, ends[:, 3:] < 0], axis=1)
        if (states[0] != states[1]).any():
            return high - low > (top - 1) / 300
        if high - low < (top - 1) / 50:
            return False
        both = finite.all(axis=0)
        error = limits(math.sqrt(low * high))[both] - ends[:, both].mean(axis=0)
        return bool((np.abs(error) > unseen).any())

    refine(start, bends)
    gammas = sorted(solved)
    return gammas, np.array([limits(gamma) for gamma in gammas])


def interval(text: Text[Analysis], ax: Axes | None, name: str | None = None) -> Axes:
    analysis, measure = text.analysis, _chosen(text.analysis, name)
    hypothesis = measure.hypothesis
    if hypothesis.why_no_bias:
        raise InputError(hypothesis.why_no_bias)
    for message in censoring.of_averages(hypothesis):
        warn(message)
    planned = np.geomspace(1, gamma_grid(analysis.sensitivity_value)[-1], 9).tolist()
    sketch = Sketch(hypothesis, measure.options.method, measure.options.alpha, planned)
    gammas, bands = _bands(sketch, planned[::2])
    ax = canvas(ax, analysis.design.formula, gamma_axis(hypothesis.cause), hypothesis.axis_words)
    shown = np.append(bands[np.isfinite(bands)], 0)
    if (circle := hypothesis.circle) is not None:  # limits grow without end as an instrument fails
        first = np.append(bands[0][np.isfinite(bands[0])], [0, circle.centre])
        room = 2 * max(float(np.ptp(first)), circle.scale / 10)
        shown = shown.clip(first.min() - room, first.max() + room)
    pad = 0.08 * (np.ptp(shown) or 1)
    view = np.array([shown.min() - pad, shown.max() + pad])
    ends = bands.clip(*view).T  # an unbounded interval runs off the plot
    if hypothesis.none == 1:
        view, ends = np.exp(view), np.exp(ends)
        ratio_axis(ax, *view)
    label = f"{100 * (1 - analysis.options.alpha):g}% confidence interval"
    if np.isinf(bands[:, 2:]).any():
        label += (
            " (unbounded once the instrument is too weak)"
            if circle
            else " (unbounded where it meets the edge)"
        )
    ax.fill_between(gammas, *ends[2:], color=BLUE, alpha=0.2, linewidth=0, label=label)
    ax.fill_between(gammas, *ends[:2], color=BLUE, alpha=0.55, linewidth=0, label="Point estimates")
    ax.axhline(hypothesis.none, color=GREY, linewidth=0.9, label="No effect")
    marked = _mark_odd_sets(ax, gammas, [sketch.confidence_set(g) for g in gammas])
    ax.set(xlim=(gammas[0], gammas[-1]), ylim=view)
    legend(ax, below=marked)
    return ax


def _mark_odd_sets(ax: Axes, gammas: list[float], found: list[ConfidenceSet]) -> bool:
    """Hatch the Gammas at which the confidence set is no ordinary interval."""
    odd = {
        ("Every constant effect is rejected", "//"): [not s.pieces for s in found],
        ("Ties leave only one constant effect", ".."): [s.is_one_point for s in found],
        ("In pieces: some effects inside are rejected", "xx"): [len(s.pieces) > 1 for s in found],
    }
    cells = np.concatenate([gammas[:1], np.convolve(gammas, [0.5, 0.5], "valid"), gammas[-1:]])
    for (label, hatch), holds in odd.items():
        if any(holds):
            look = {"facecolor": "none", "edgecolor": GREY, "linewidth": 0, "alpha": 0.4}
            ax.fill_between(
                cells.repeat(2)[1:-1],
                0,
                1,
                where=np.repeat(holds, 2).tolist(),
                transform=ax.get_xaxis_transform(),
                hatch=hatch,
                label=label,
                **look,  # type: ignore[arg-type]
            )
    return any(any(holds) for holds in odd.values())
