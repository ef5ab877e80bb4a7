"""An outcome in each arm."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from matchsens.core.arrays import Floats
from matchsens.core.sets import Sets
from matchsens.core.survival import KaplanMeier
from matchsens.outcomes.base import Outcome
from matchsens.report.style import BLUE, DASHES, GREY, ORANGE, canvas, legend, literal
from matchsens.scores.base import Region

if TYPE_CHECKING:
    from matplotlib.axes import Axes

TITLE = "{} in each arm, weighted by set"
_COLOURS = (ORANGE, BLUE)
_MOST_STEPS = 2000


def arm_labels(sets: Sets) -> list[str]:
    treated = int(sets.n_treated.sum())
    return [f"Treated (n = {treated:,})", f"Control (n = {sets.n_units - treated:,})"]


def bars(labels: list[str], shares: list[float], title: str, ylabel: str, ax: Axes | None) -> Axes:
    ax = canvas(ax, title, "", ylabel)
    ax.bar_label(ax.bar(labels, 100 * np.array(shares), 0.5, color=list(_COLOURS)), fmt="%.1f%%")
    ax.grid(False, axis="x")
    return ax


def levels(name: str, names: Sequence[str], shares: Floats, sets: Sets, ax: Axes | None) -> Axes:
    ax, places = canvas(ax, TITLE.format(name), "", "Percentage"), np.arange(len(names))
    for i, label in enumerate(arm_labels(sets)):
        ax.bar(places + 0.38 * (i - 0.5), 100 * shares[i], 0.38, color=_COLOURS[i], label=label)
    ax.set_xticks(places, [literal(level, 14) for level in names])
    ax.grid(False, axis="x")
    legend(ax)
    return ax


def _draw_steps(ax: Axes, x: Floats, shares: Floats, arm: int, label: str) -> None:
    kept = np.unique(np.linspace(0, len(x) - 1, _MOST_STEPS).astype(int))
    look: dict[str, Any] = {"where": "post", "color": _COLOURS[arm], "label": label}
    ax.step(x[kept], 100 * shares[kept], DASHES[arm], **look)


def kaplan_meier(
    curves: list[KaplanMeier],
    times: Floats,
    names: tuple[str, str, str],
    sets: Sets,
    ax: Axes | None,
) -> Axes:
    """`names` are those of the plot, the time and the event."""
    from matplotlib.ticker import MaxNLocator

    title, time_name, event_name = names
    y_label = f"Percentage still free of the event ({event_name})"
    ax = canvas(ax, title, time_name, y_label, height=5.2)
    for i, (curve, label) in enumerate(zip(curves, arm_labels(sets), strict=True)):
        _draw_steps(ax, np.append(0, curve.times), np.append(1, curve.survival), i, label)
    end = float(times.max()) or 1.0
    ticks = [t for t in MaxNLocator(6, steps=[1, 2, 3, 5, 10]).tick_values(0, end) if 0 <= t <= end]
    ax.set(xlim=(0, 1.01 * end), xticks=ticks)
    ax.set_ylim(max(ax.get_ylim()[0], 0), None)

    def write(words: str, time: float, line: int, offset: float = 0, **look: Any) -> None:
        place: dict[str, Any] = {
            "xycoords": ax.get_xaxis_transform(),
            "textcoords": "offset points",
        }
        ax.annotate(words, (time, 0), (offset, -46 - 14 * line), fontsize=9, **place, **look)

    write("Number at risk", 0, 0, -60, fontweight="bold")
    for i, (arm, name) in enumerate(zip(sets.arms, ["Treated", "Control"], strict=True)):
        write(name, 0, i + 1, -60, color=_COLOURS[i])
        for tick in ticks:
            write(f"{(times[arm] >= tick).sum():,}", tick, i + 1, ha="center", color=_COLOURS[i])
    legend(ax, lines_above=4)
    return ax


def distributions(
    outcome: Outcome, sets: Sets, weights: Floats, region: Region | None, ax: Axes | None
) -> Axes:
    name = outcome.name
    ax = canvas(ax, TITLE.format(name), name, "Percentage at or below this value")
    for i, (arm, label) in enumerate(zip(sets.arms, arm_labels(sets), strict=True)):
        order = np.argsort(outcome.values[arm])
        x, shares = outcome.values[arm][order], weights[arm][order].cumsum() / weights[arm].sum()
        _draw_steps(ax, np.append(x[0], x), np.append(0, shares), i, label)
    # A few extreme values would squeeze the rest into a corner.
    low, high = np.quantile(outcome.values, [0.005, 0.995] if sets.n_units > 400 else [0, 1])
    if region is not None:
        low, high = min(low, *region.cutoffs), max(high, *region.cutoffs)
    pad = 0.05 * (high - low or 1)
    if region is not None:
        label = literal(f"Aberrant: {region.describe(name, outcome.show)}")
        for cutoff in region.cutoffs:
            edge = low - pad if cutoff == region.low else high + pad
            ax.axvspan(cutoff, edge, color=GREY, alpha=0.15, linewidth=0, label=label)
            label = ""
    ax.set(xlim=(low - pad, high + pad), ylim=(0, 101))
    legend(ax)
    return ax
