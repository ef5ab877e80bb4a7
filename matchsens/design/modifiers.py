"""Covariates that describe whole sets."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from matchsens._arguments import sequence
from matchsens._types import Floats, Ints
from matchsens.design import columns
from matchsens.design.formula import parse_terms
from matchsens.design.frames import as_frame
from matchsens.design.study import Design
from matchsens.design.terms import Table, Term
from matchsens.errors import InputError


@dataclass(frozen=True, eq=False)
class Modifier:
    name: str
    levels: list[Any]
    """Sorted."""
    codes: Ints
    """Each set's level, or -1 if it has none."""
    numbers: Floats | None
    """The levels as numbers, unless they are categories."""
    n_missing: int
    n_varying: int

    def show(self, code: int) -> str:
        level = self.levels[code]
        return f"{level:.10g}" if isinstance(level, float) else str(level)

    def describe(self, code: int) -> str:
        """A level as a condition: "sex = F", or for I(age < 10), "age < 10" and its negation."""
        if isinstance(self.levels[code], bool) and self.name.startswith("I("):
            return self.name[2:-1] if self.levels[code] else f"not {self.name[1:]}"
        return f"{self.name} = {self.show(code)}"

    def problem(self) -> str:
        counts = [(self.n_missing, "is missing in"), (self.n_varying, "varies within")]
        return (
            f"{self.name!r} "
            + " and ".join(f"{what} {n:,}" for n, what in counts if n)
            + " of the sets"
        )


def read_modifiers(terms: Any, argument: str, data: Any, design: Design) -> list[Modifier]:
    table = Table(as_frame(data))
    texts = [f"`{t}`" if isinstance(t, str) and t in table.names else t for t in sequence(terms)]
    tokens = dict.fromkeys(token for text in texts or [""] for token in parse_terms(text, argument))
    return [_read(Term(token, table), argument, design) for token in tokens]


def _read(term: Term, argument: str, design: Design) -> Modifier:
    if used := set(term.columns.values()) & set(design.response_columns):
        raise InputError(
            f"{argument}= may use only covariates measured before treatment, and {used.pop()!r} is "
            "part of the outcome or the treatment."
        )
    known = ~term.missing()[design.rows]
    codes, levels, numbers = np.full(len(known), -1), [], None
    if known.any():
        values = term.vector(design.rows[known])
        declared = isinstance(term.table.frame.dtypes.get(term.name), pd.CategoricalDtype)
        plain = values.infer_objects()
        numeric = pd.api.types.is_numeric_dtype(plain) and not pd.api.types.is_bool_dtype(plain)
        if not declared and (numeric or (columns.is_text(plain) and columns.looks_numeric(plain))):
            codes[known], numbers = pd.factorize(columns.numbers(plain), sort=True)
            levels = numbers.tolist()
        else:
            codes[known], levels = _sorted_levels(plain)
    sets, codes = design.sets, codes[design.sets.order]
    low, high = sets.min(codes), sets.max(codes)
    constant = (low == high) & (low >= 0)
    modifier = Modifier(
        term.name,
        levels,
        np.where(constant, low, -1),
        numbers,
        int((low < 0).sum()),
        int(((low >= 0) & (low < high)).sum()),
    )
    if not constant.any():
        raise InputError(
            f"A modifier must be the same for everyone in a set, but {modifier.problem()}, which "
            "is all of them. Match on it exactly, or add a column with each set's average, as from "
            'data.groupby("stratum")["age"].transform("mean").'
        )
    return modifier


def _sorted_levels(values: pd.Series) -> tuple[Ints, list[Any]]:
    try:
        codes, levels = pd.factorize(values, sort=True)
    except TypeError:  # mixed types have no order
        codes, levels = pd.factorize(values.astype(str), sort=True)
    return codes, levels.tolist()
