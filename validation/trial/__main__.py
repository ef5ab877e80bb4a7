"""Put every printed number on trial. A whole run also rewrites the top of docs/validation.md."""

import argparse
import sys

from validation.page import publish
from validation.trial import report
from validation.trial.run import run
from validation.trial.verdict import failures


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m validation.trial", description=__doc__)
    parser.add_argument(
        "only", nargs="?", default="", help='a pattern for cells, such as "Event / No strata"'
    )
    parser.add_argument("--effort", type=float, default=1, help="multiplies the number of studies")
    parser.add_argument("--jobs", type=int, default=-1, help="workers; by default all cores")
    arguments = parser.parse_args()
    records = run(arguments.effort, arguments.only, arguments.jobs)
    if not records:
        parser.error(f"no cell matches {arguments.only!r}")
    failed = failures(records)
    parts = {"verdict": report.verdict(records, failed), "trial": report.table(records)}
    print(*parts.values(), sep="\n\n")
    if not arguments.only and arguments.effort >= 1:
        for name, text in parts.items():
            publish(name, text)
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
