"""Break the package on purpose, and list the changes that no test notices.

    python -m validation.mutation matchsens/core/ranks.py --tests tests/core --sample 30

One pass finds which tests reach which lines. Each mutant then replaces one function's code in a
forked process, which runs the tests that reach the changed line until one fails. So no file is
changed, the system needs `fork`, and whatever is outside a function's body is left alone.
"""

import argparse
import importlib
import os
import random
import sys
from pathlib import Path

import pytest

from validation.mutation.mutants import Mutant, mutants_of
from validation.mutation.trial import SURVIVED, Trial

ROOT = Path(__file__).resolve().parents[2]
# The package imports these on first use, which every fork would otherwise pay for.
HEAVY = ["scipy.stats", "scipy.signal", "statsmodels.api", "pyomo.environ", "matplotlib.pyplot"]


def module_path(text: str) -> Path:
    path = Path(text).resolve()
    if path.suffix != ".py" or not path.is_file() or not path.is_relative_to(ROOT / "matchsens"):
        raise argparse.ArgumentTypeError(f"{text} is not a module such as matchsens/core/ranks.py")
    return path.relative_to(ROOT)


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="python -m validation.mutation",
        description=__doc__,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("modules", nargs="+", type=module_path, help="the files to break")
    parser.add_argument("--tests", nargs="+", default=[str(ROOT / "tests")], help="by default all")
    parser.add_argument("--marks", default="quick", help="as pytest's -m; by default quick")
    parser.add_argument("--seconds", type=float, default=10, help="of tests for each mutant")
    parser.add_argument("--seed", type=int, default=0, help="of the sample")
    choice = parser.add_mutually_exclusive_group()
    choice.add_argument("--sample", type=int, help="mutants of each module; by default all")
    choice.add_argument("--only", type=Path, help="earlier output, whose survivors to try again")
    return parser.parse_args()


def chosen_mutants(module: Path, arguments: argparse.Namespace) -> list[Mutant]:
    imported = importlib.import_module(".".join(module.with_suffix("").parts))
    mutants = mutants_of(module, str(imported.__file__))
    if arguments.only is not None:
        earlier = arguments.only.read_text("utf-8")
        mutants = [mutant for mutant in mutants if f"{SURVIVED}\t{mutant}\t" in earlier]
    if arguments.sample is not None:
        random.Random(arguments.seed).shuffle(mutants)
        mutants = mutants[: arguments.sample]
    return sorted(mutants, key=lambda mutant: mutant.old.lineno)


def main() -> int:
    arguments = parse_arguments()
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        os.environ[name] = "1"  # threads do not survive a fork
    mutants = []
    for module in arguments.modules:
        mutants += chosen_mutants(module, arguments)
    if not mutants:
        sys.exit("There are no mutants to try. --only needs the modules to be as they were.")
    for name in HEAVY:
        importlib.import_module(name)
    options = ["-qq", "-s", "--tb=no", "-m", arguments.marks, "-p", "no:cacheprovider"]
    return pytest.main([*options, *arguments.tests], plugins=[Trial(mutants, arguments.seconds)])


if __name__ == "__main__":
    sys.exit(main())
