"""Simulate the tables of docs/validation.md, other than the trial's, and write them there."""

import argparse

from validation import (
    aberrant,
    did,
    misclassification,
    modification,
    multivariate,
    tails,
    tilted,
)
from validation.page import publish
from validation.sheets import Workload

TABLES = {
    "tails": tails.against_supremum,
    "aberrant-1": aberrant.table_1,
    "aberrant-2": aberrant.table_2,
    "aberrant-4": aberrant.table_4,
    "aberrant-5": aberrant.table_5,
    "aberrant-6": aberrant.table_6,
    "aberrant-7": aberrant.table_7,
    "multivariate-1": multivariate.table_1,
    "multivariate-3": multivariate.table_3,
    "modification-2": modification.table_2,
    "modification-3": modification.table_3,
    "modification-4": modification.table_4,
    "tilted-1": tilted.table_1,
    "misclassification": misclassification.accuracies,
    "misclassification-level": misclassification.levels,
    "did": did.coverage,
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m validation", description=__doc__)
    parser.add_argument("tables", nargs="*", help=f"by default all: {', '.join(TABLES)}")
    parser.add_argument("--effort", type=float, default=1, help="multiplies the replicates")
    parser.add_argument("--jobs", type=int, default=-1, help="workers; by default all cores")
    arguments = parser.parse_args()
    if unknown := set(arguments.tables) - set(TABLES):
        parser.error(f"there is no table {unknown.pop()}")
    for name in arguments.tables or TABLES:
        sheet = TABLES[name](Workload(arguments.effort, arguments.jobs))
        publish(name, sheet.markdown())
        print(f"{name}: {sheet.tally()}", flush=True)


if __name__ == "__main__":
    main()
