# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # 8. Which test, and how many controls, before seeing any outcome?
#
# *In this lesson: design sensitivity, power and sample size.*
#
# You plan to study whether an exposure lowers children's height-for-age score, where -2 or less is
# stunting. Critics will ask about hidden bias, so you want a finding that withstands Gamma = 2.
# The test must be named in the protocol: picking the best one afterwards overstates the evidence.
# The candidates are those of [lesson 2](02_aberrant_responses.py).
#
# Every study here is **simulated**. A scenario states what you believe: scores average -1 with a
# standard deviation of 1, and the exposure lowers them by 0.6.

# %%
import matplotlib.pyplot as plt
import pandas as pd

import matchsens as ms

formula = "y ~ treat | stratum"
belief = {"mean": -1, "shift": -0.6}
print(ms.Scenario(controls=3, **belief)(2, rng=0))

# %% [markdown]
# ## What a very large study could withstand
#
# More data shrink chance, but not bias. As a study grows, its sensitivity value approaches a limit,
# the *design sensitivity*. It depends on the test, and on a shape of the outcome that you cannot
# know yet, so try two: normal errors, and Laplace errors with their longer tails.

# %%
tests = {
    "Mantel-Haenszel": {"test": "mantel-haenszel"},
    "Aberrant rank": {"test": "aberrant"},
    "Adaptive": {"test": "adaptive"},
}
limits = {}
for errors in ("normal", "laplace"):
    scenario = ms.Scenario(3, errors, **belief)
    limit = ms.design_sensitivity(formula, scenario, test="adaptive", cutoff=-2, rng=0)
    limits[errors] = {**limit.components, "adaptive": limit.value}
limits = pd.DataFrame(limits)
print(limits.round(2))
assert limits.normal["aberrant rank"] > limits.normal["Mantel-Haenszel"]
assert limits.laplace["aberrant rank"] < limits.laplace["Mantel-Haenszel"]
assert (limits.loc["adaptive"] == limits.max()).all()

# %% [markdown]
# Severity is informative with normal errors, and the aberrant rank test wins. With Laplace errors
# the extremes are mostly noise, and counting events wins. The adaptive test matches the better one
# in both.
#
# ## What a study of your size could withstand
#
# In a study of 250 sets, adapting has a price. All three tests see the same simulated studies.

# %%
scenario = ms.Scenario(controls=3, **belief)
gammas = [1.5, 1.75, 2, 2.25, 2.5, 3]
plan = ms.power(
    formula, scenario, n_sets=250, gammas=gammas, compare=tests, cutoff=-2, reps=200, rng=0
)
print(plan.summary())
plan.plot()
plt.show()
at_two = plan.to_frame().query("gamma == 2").set_index("analysis").power
assert at_two["Mantel-Haenszel"] < at_two["Adaptive"] < at_two["Aberrant rank"]

# %% [markdown]
# The adaptive test lies between the two. It is insurance: a little power, paid for not having to
# guess the shape.
#
# ## How many controls?
#
# Suppose that you trust the normal shape. How many sets give a power of 80% at Gamma = 2?

# %%
rows = []
for controls in (1, 2, 3, 5):
    scenario = ms.Scenario(controls, **belief)
    size = ms.sample_size(formula, scenario, gamma=2, cutoff=-2, reps=300, rng=0)
    rows.append((controls, size.n_sets, round(size.se), size.n_sets * (controls + 1)))
sizes = pd.DataFrame(rows, columns=["controls", "exposed", "simulation_error", "children"])
print(sizes.to_string(index=False))
size.plot()
plt.show()
assert sizes.exposed.is_monotonic_decreasing
assert sizes.controls[sizes.children.idxmin()] == 2
assert sizes.children.iloc[-1] > sizes.children.iloc[0]

# %% [markdown]
# More controls need fewer exposed children, with diminishing returns. Two controls need the fewest
# children in all, and five need more than pairs do. Take several if the exposed are scarce and
# controls are cheap. The simulation assumes that a fifth control is as well matched as the first,
# which is rarely so.
#
# ## Does the guarantee hold?
#
# Now remove the effect and plant a confounder, which doubles the odds of exposure for the children
# who would have been shortest anyway.

# %%
confounded = ms.Scenario(controls=3, mean=-1, bias=2, favours="low")
check = ms.power(formula, confounded, n_sets=250, gammas=[1, 1.5, 2], cutoff=-2, rng=0).to_frame()
print(check[["gamma", "power", "se"]].round(3))
assert 0.85 < check.power[0] < 0.95
assert check.power[2] < 0.05 + 2 * check.se[2]

# %% [markdown]
# Ignoring the bias, about nine studies in ten report an effect that does not exist. Allowing for
# all of it brings that back to 5% or less.
#
# ## What may be concluded
#
# These figures hold for the scenario, and say nothing about the real effect or the real bias. Power
# is computed as if there were an effect and no bias, because that is when you would want to be
# believed. Choose a design that does well in every scenario that you find plausible.
#
# ## Exercises
#
# 1. Ask `sample_size` for Gamma = 3.5. Why is there no answer?
# 2. Add `method="tilted"` to the aberrant rank test. Does it change the best number of controls?
# 3. Close matching makes a set's outcomes alike. What does `set_correlation=0.3` save?
# 4. Let only a third of the sets respond, with `groups=`. Compare `by="group"` with pooling.
