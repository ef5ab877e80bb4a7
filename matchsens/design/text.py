"""A design in words."""

from enum import Enum, auto

import numpy as np

from matchsens.core.arrays import Ints, Mask
from matchsens.report.numbers import count


class Layout(Enum):
    """The kinds of design."""

    PAIRS = auto()
    ONE_STRATUM = auto()
    SEVERAL_CONTROLS = auto()
    FULL_MATCH = auto()
    STRATA = auto()

    @classmethod
    def of(cls, treated: Ints, controls: Ints) -> "Layout":
        """From the size of each set's arms."""
        if (treated + controls == 2).all():
            return cls.PAIRS
        if len(treated) == 1:
            return cls.ONE_STRATUM
        if (treated == 1).all():
            return cls.SEVERAL_CONTROLS
        return cls.FULL_MATCH if (np.minimum(treated, controls) == 1).all() else cls.STRATA


def describe_sets(treated: Ints, controls: Ints) -> str:
    """The kind of design, from the size of each set's arms."""
    n_sets, sizes = len(treated), _span(treated + controls)
    words = {
        Layout.PAIRS: count(n_sets, "matched pair"),
        Layout.ONE_STRATUM: "one stratum",
        Layout.SEVERAL_CONTROLS: (
            f"{n_sets:,} matched sets, each of 1 treated unit and {_span(controls)} controls"
        ),
        Layout.FULL_MATCH: f"full matching, {n_sets:,} sets of {sizes} units",
        Layout.STRATA: f"{n_sets:,} strata of {sizes} units",
    }
    return words[Layout.of(treated, controls)]


def _span(counts: Ints) -> str:
    low, high = int(counts.min()), int(counts.max())
    return f"{low:,}" if low == high else f"{low:,} to {high:,}"


def describe_gaps(gaps: str, complete: Mask) -> str:
    dropped = f"{(~complete).sum():,} of the {len(complete):,} rows"
    return f"Values are missing in {gaps}. That drops {dropped}."
