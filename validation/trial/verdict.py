"""From the records of many studies to what failed."""

from collections.abc import Iterator, Sequence

import pandas as pd
from scipy import stats

from validation.trial.judge import ASKED_FOR, Record
from validation.trial.laws import LAWS

MOST_MISSED = 0.06
"""At a level of 0.05. A count's tail moves in steps, so no approximation keeps 0.05 exactly."""
MOST_WARNED = 0.05
MOST_DISAGREEING = 0.01
WIDEST = 1.5
"""Times the usual interval. That is as costly as losing over half of the study."""
CHANCE = 0.001
"""A share fails if a true one at its limit would reach it this seldom: thousands are judged."""
_FEWEST_WIDTHS = 10
CELL = ["outcome", "design"]


def figures(records: Sequence[Record], kind: str) -> pd.DataFrame:
    """A row for each figure of each study, from the records' `missed`, `widths` or `agrees`."""
    rows = [
        (record.outcome, record.design, figure, value, record.features)
        for record in records
        for figure, value in getattr(record, kind).items()
    ]
    return pd.DataFrame(rows, columns=[*CELL, "figure", "value", "features"])


def sound_studies(records: Sequence[Record]) -> pd.DataFrame:
    """`value` says whether each was warned or refused."""
    rows = [(r.outcome, r.design, bool(r.warnings or r.refusal)) for r in records if r.is_sound]
    return pd.DataFrame(rows, columns=[*CELL, "value"])


def _by_kind_of_study(missed: pd.DataFrame) -> pd.DataFrame:
    """Each figure counts in its whole cell, and again under each feature of its study.

    Those shares are also pooled over the designs, to find a fault too mild to show in one cell.
    """
    kinds = [["all", *(f"{k}: {v}" for k, v in own.items())] for own in missed["features"]]
    table = missed.assign(kind=kinds).explode("kind")
    return pd.concat([table, table[table["outcome"] != ASKED_FOR].assign(design="any design")])


def _too_often(table: pd.DataFrame, by: list[str], limit: float, what: str) -> Iterator[str]:
    counts = table.groupby(by)["value"].agg(["sum", "size"]).astype(int)
    chances = stats.binom.sf(counts["sum"] - 1, counts["size"], limit)
    for key, (count, total) in counts[chances < CHANCE].iterrows():
        yield f"{' / '.join(key)}: {what} in {count} of {total} studies ({count / total:.1%})"


def failures(records: Sequence[Record]) -> list[str]:
    missed = _by_kind_of_study(figures(records, "missed"))
    found = list(_too_often(missed, [*CELL, "figure", "kind"], MOST_MISSED, "wrong unwarned"))
    found += _too_often(sound_studies(records), CELL, MOST_WARNED, "sound but warned or refused")
    agrees = figures(records, "agrees")
    disagrees = agrees.assign(value=~agrees["value"].astype(bool))
    found += _too_often(disagrees, [*CELL, "figure"], MOST_DISAGREEING, "far from statsmodels")
    widths = figures(records, "widths").groupby([*CELL, "figure"])["value"].agg(["median", "size"])
    for key, (width, total) in widths.iterrows():
        if total >= _FEWEST_WIDTHS and width > WIDEST:
            found.append(f"{' / '.join(key)}: {width:.2f} times as wide as the usual interval")
    for law in LAWS:
        broken = pd.DataFrame(
            [vars(r) for r in records if law in r.broken], columns=[*CELL, "number"]
        )
        for key, numbers in broken.groupby(CELL)["number"]:
            found.append(
                f'{" / ".join(key)}: "{law}" is broken in {len(numbers)} studies, such as number '
                f"{numbers.min()}"
            )
    return found
