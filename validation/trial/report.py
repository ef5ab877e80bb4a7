"""The trial's records, as a verdict and a table."""

from collections.abc import Sequence

import pandas as pd

from validation.sheets import markdown_table
from validation.trial.judge import ASKED_FOR, P_VALUE, WEAK_P_VALUE, Record
from validation.trial.verdict import figures, sound_studies

_HEADER = ["Outcome", "Figure", "Studies", "Wrong, no bias", "Wrong, with bias", "Width"]


def _percent(values: pd.Series) -> str:
    return f"{values.astype(float).mean():.1%}" if len(values) else "-"


def verdict(records: Sequence[Record], failed: list[str]) -> str:
    missed = figures(records, "missed")
    is_test = missed["figure"].isin([P_VALUE, WEAK_P_VALUE])
    n_cells = len({(record.outcome, record.design) for record in records})
    agrees, sound = figures(records, "agrees")["value"], sound_studies(records)["value"]
    n_lawless = sum(bool(record.broken) for record in records)
    lines = [
        f"**The package {'fails' if failed else 'passes'} its trial** of {len(records):,} "
        f"simulated studies of {n_cells} kinds.",
        "",
        f"- With no relevant warning, a test at the 5% level rejected a true null hypothesis in "
        f"{_percent(missed['value'][is_test])} of studies.",
        f"- With no relevant warning, a 95% interval missed the truth in "
        f"{_percent(missed['value'][~is_test])}.",
        f"- Of {len(sound):,} sound studies, {_percent(sound)} were warned or refused.",
        f"- Of {len(agrees):,} estimates, {_percent(agrees)} agreed with those of statsmodels.",
        f"- A law was broken in {n_lawless:,} of the studies.",
    ]
    if failed:
        lines += ["", "What failed:", "", *(f"- {failure}" for failure in failed)]
    return "\n".join(lines)


def table(records: Sequence[Record]) -> str:
    """Each outcome's figures, over all of its designs."""
    widths = figures(records, "widths").groupby(["outcome", "figure"])["value"].median()
    rows = []
    for key, own in figures(records, "missed").groupby(["outcome", "figure"], sort=False):
        has_bias = own["features"].map(lambda features: features["bias"] == "present")
        outcome, figure = key
        rows.append(
            [
                "Tests asked for by name" if outcome == ASKED_FOR else outcome,
                figure,
                f"{len(own):,}",
                _percent(own["value"][~has_bias]),
                _percent(own["value"][has_bias]),
                f"{widths[key]:.2f}" if key in widths else "-",
            ]
        )
    return markdown_table(_HEADER, rows)
