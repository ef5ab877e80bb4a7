"""Try many studies of each cell."""

import re
from collections.abc import Sequence

from joblib import Parallel, delayed

from validation.trial.judge import ASKED_FOR, CELLS, Cell, Record, try_study

STUDIES, STUDIES_ASKED_FOR = 300, 500
"""In each cell. The second kind are quicker, since only their p-values are judged."""
_CHUNK = 25


def _try_some(cell: Cell, numbers: Sequence[int]) -> list[Record]:
    return [try_study(cell, number) for number in numbers]


def run(effort: float = 1, only: str = "", jobs: int = 1) -> list[Record]:
    """`only` keeps the cells whose name matches it, as a regular expression."""
    tasks = []
    for cell in CELLS:
        if not re.search(only, cell.name):
            continue
        total = round(effort * (STUDIES_ASKED_FOR if cell.outcome == ASKED_FOR else STUDIES))
        for first in range(0, total, _CHUNK):
            tasks.append(delayed(_try_some)(cell, range(first, min(first + _CHUNK, total))))
    return [record for chunk in Parallel(jobs)(tasks) for record in chunk]
