# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # 4. Does smoking put heavy metals in the blood?
#
# *In this lesson: several outcomes against one confounder, and which of them are affected.*
#
# Tobacco smoke carries both lead and cadmium, so a real effect should raise both. Such a *coherent*
# pattern is harder for hidden bias to imitate, because one confounder must explain all of it. The
# data are real: daily smokers in NHANES 2017-2018, each matched to one or two never-smokers of the
# same sex and education and of similar age.

# %%
import matplotlib.pyplot as plt
import numpy as np

import matchsens as ms

data = ms.datasets.load("nhanes")
formula = "log(lead) + log(cadmium) ~ smoker | matched_set"

# %% [markdown]
# ## A game between critic and investigator
#
# The critic picks one hidden bias of size Gamma. The investigator then picks the non-negative
# weights on the outcomes that show the effect best. The critical value rises to pay for it.

# %%
fit = ms.senstest(formula, data)
print(fit.summary())
fit.plot()
plt.show()
assert fit.at(fit.sensitivity_value).components["share"]["log(cadmium)"] > 0.9

# %% [markdown]
# Nearly all the weight goes to cadmium. Had we known that, we would have tested cadmium alone and
# done a little better. Not knowing it, the combined test costs little, while a fixed guess of equal
# weights costs a great deal. The rule `"max"` looks only at the stronger outcome. It has less
# freedom to pay for, so it does a little better when, as here, one outcome dominates.

# %%
rules = {rule: ms.senstest(formula, data, combine=rule) for rule in ("coherent", "max", "equal")}
print(ms.compare(rules).summary())
assert 0.85 < fit.sensitivity_value / fit.components["sensitivity_value"].max() < 1
assert rules["max"].sensitivity_value > fit.sensitivity_value
assert rules["equal"].sensitivity_value < fit.sensitivity_value / 2

# %% [markdown]
# ## Which metals?
#
# The combined test says only that *at least one* outcome is affected. Closed testing gives each its
# own sensitivity value, while the chance of any false claim stays at 5%. Lead pays nothing for it.

# %%
closed = fit.closed_test()
print(closed.round(3))
assert closed["sensitivity_value"]["log(cadmium)"] > 10 * closed["sensitivity_value"]["log(lead)"]
assert closed["sensitivity_value"]["log(lead)"] == closed["uncorrected"]["log(lead)"]

# %% [markdown]
# ## When the whole beats its parts
#
# With two outcomes of similar strength, the combination can survive a bias that neither survives
# alone: a bias that is worst for one is not worst for the other. No real pair of outcomes here is
# that evenly matched, so this example is **simulated**.

# %%
rng = np.random.default_rng(0)
treat = np.tile([1, 0], 400)
simulated = {
    "pair": np.arange(400).repeat(2),
    "treat": treat,
    "first": rng.normal(size=800) + 0.6 * treat,
    "second": rng.normal(size=800) + 0.6 * treat,
}
together = ms.senstest("first + second ~ treat | pair", simulated)
together.plot()
plt.show()
assert together.sensitivity_value > together.components["sensitivity_value"].max()

# %% [markdown]
# ## What may be concluded
#
# Only an enormous bias could explain smokers' cadmium, while a moderate one could explain their
# lead. The large combined sensitivity value is not a statement about lead.
#
# ## Exercises
#
# 1. Use `cutoff=[2, 1], tail="upper"` without the logs, to ask about high levels of either metal.
# 2. In the simulation, make the two outcomes strongly correlated. What happens to the gain?
# 3. Try `combine="scheffe"`, which allows weights of either sign. What does that freedom cost?
