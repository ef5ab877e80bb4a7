"""The wait in a new process, against importing the libraries that are always needed."""

import os
import subprocess
import sys

from common import best_time

BASELINE = "import pandas, formulaic, scipy.optimize"
START = "import matchsens as ms; load = ms.datasets.load; "
LEAD = "ms.senstest('lead ~ smoker | stratum', load('nhanes'), cutoff=2, tail='upper')"
METALS = "ms.senstest('log(lead) + log(cadmium) ~ smoker | matched_set', load('nhanes'))"
CASES = {
    "Python alone": "pass",
    "The baseline": BASELINE,
    "`import matchsens`": "import matchsens",
    "The README's summary": f"{START}str({LEAD}.summary())",
    "Its plot": f"{START}{LEAD}.plot().figure.canvas.draw()",
    "An adaptive test's summary": START
    + "str(ms.senstest('haz ~ teen_mother | stratum', load('stunting'), test='adaptive', "
    "cutoff=-2).summary())",
    "Two outcomes: summary and plot": f"{START}fit = {METALS}; str(fit.summary()); fit.plot()",
    "A match's summary": START
    + "str(ms.match('smoker ~ income + parity', load('birthweight'), stratum='set').summary())",
    "A warning accuracy's summary": START
    + "str(ms.warning_accuracy('pancreatitis ~ indomethacin | site', load('indomethacin'), "
    "counts='patients').summary())",
}


def seconds(code: str) -> float:
    command, settings = [sys.executable, "-c", code], os.environ | {"MPLBACKEND": "Agg"}
    return best_time(subprocess.run, command, env=settings, check=True, repeats=1)[0]


if __name__ == "__main__":
    # In turns, so that a busy machine slows all alike.
    rounds = [{name: seconds(code) for name, code in CASES.items()} for _ in range(7)]
    times = {name: min(one[name] for one in rounds) for name in CASES}
    for name, time in times.items():
        print(f"| {name} | {time:.2f} s | {time / times['The baseline']:.2f} |")
