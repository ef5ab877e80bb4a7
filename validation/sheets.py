"""Our figures beside published ones, and whether chance explains the difference."""

import math
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import matchsens as ms

FORMULA = "y ~ treat | stratum"
# With a standard deviation of this for each person, a pair's difference has one of 1.
PAIR_SD = math.sqrt(0.5)
_PUBLISHED_SETS = 100_000


@dataclass(frozen=True)
class Cell:
    published: str
    ours: float
    se: float
    joint_se: float
    """Of the difference, with the paper's own simulation error."""

    @property
    def differs(self) -> bool:
        rounding = 0.5 * 10.0 ** -len(self.published.partition(".")[2])
        return abs(self.ours - float(self.published)) > rounding + 3 * self.joint_se

    def __str__(self) -> str:
        places = 3 if len(self.published.partition(".")[2]) > 2 else 2
        text = f"{self.published} / {self.ours:.{places}f} ({self.se:.{places}f})"
        return f"**{text}**" if self.differs else text


@dataclass(frozen=True)
class Sheet:
    header: Sequence[str]
    rows: Sequence[Sequence[Any]]
    effort: str

    @property
    def cells(self) -> list[Cell]:
        return [cell for row in self.rows for cell in row if isinstance(cell, Cell)]

    def tally(self) -> str:
        differing = sum(cell.differs for cell in self.cells)
        compared = f" {differing} of {len(self.cells)} figures differ." if self.cells else ""
        return f"From {self.effort}.{compared}"

    def markdown(self) -> str:
        return f"{self.tally()}\n\n{markdown_table(self.header, self.rows)}"


def markdown_table(header: Sequence[str], rows: Sequence[Sequence[Any]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


@dataclass(frozen=True)
class Workload:
    effort: float = 1
    jobs: int | None = None

    def reps(self, usual: int) -> int:
        return max(round(usual * self.effort), 10)

    def power(
        self, name: str, scenario: Any, reps: int, formula: str = FORMULA, **more: Any
    ) -> Any:
        """Power by (analysis, n_sets, gamma). `name` gives each simulation its own seed."""
        seed, more = zlib.crc32(name.encode()), {"approximation": "normal"} | more  # as published
        found = ms.power(formula, scenario, reps=reps, rng=seed, n_jobs=self.jobs, **more)
        return found.to_frame().set_index(["analysis", "n_sets", "gamma"])["power"]

    @property
    def n_sets(self) -> int:
        return self.reps(400_000)

    def limit(
        self, published: str, name: str, scenario: Any, formula: str = FORMULA, **options: Any
    ) -> Cell:
        seed = zlib.crc32(name.encode())
        found = ms.design_sensitivity(formula, scenario, n_sets=self.n_sets, rng=seed, **options)
        joint = found.se * math.sqrt(1 + self.n_sets / _PUBLISHED_SETS)
        return Cell(published, found.value, found.se, joint)


def share(published: str, their_reps: int, ours: float, reps: int) -> Cell:
    # Two further successes and failures keep the error honest near 0 and 1.
    pooled = (float(published) * their_reps + ours * reps + 2) / (their_reps + reps + 4)
    joint = math.sqrt(pooled * (1 - pooled) * (1 / reps + 1 / their_reps))
    return Cell(published, ours, math.sqrt(ours * (1 - ours) / reps), joint)


def grid(text: str) -> list[list[str]]:
    """Published figures as they were printed, so that their rounding is known."""
    return [line.split() for line in text.strip().splitlines()]
