"""Try many studies of each cell."""

import re
from collections.abc import Sequence

from joblib import Parallel, delayed

from validation.trial.judge import CELLS, Cell, Record, try_study

STUDIES = 360
"""In each cell. That is what half an hour allows on two cores."""
_CHUNK = 30


def _try_some(cell: Cell, numbers: Sequence[int]) -> list[Record]:
    return [try_study(cell, number) for number in numbers]


def run(effort: float = 1, only: str = "", jobs: int = 1) -> list[Record]:
    """`only` keeps the cells whose name matches it, as a regular expression."""
    numbers = range(round(effort * STUDIES))
    tasks = [
        delayed(_try_some)(cell, numbers[first : first + _CHUNK])
        for cell in CELLS
        if re.search(only, cell.name)
        for first in numbers[::_CHUNK]
    ]
    return [record for chunk in Parallel(jobs)(tasks) for record in chunk]
