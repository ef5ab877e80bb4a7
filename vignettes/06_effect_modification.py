# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # 6. Does it matter whom the treatment helps?
#
# *In this lesson: groups with a larger effect, named in advance or found by a tree.*
#
# A treatment may help some people a great deal and others hardly at all. A pooled analysis then
# sees a modest effect, which a modest bias could explain. The bundled real data show no strong
# modifier, so this study is **simulated**: 1,000 pairs matched on age and sex, in which a treatment
# lowers an infection score mostly in young children. The test `"u878"` is a rank test that attends
# most to the pairs with large differences.

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import matchsens as ms

rng = np.random.default_rng(0)
data = pd.DataFrame({"pair": np.arange(1000).repeat(2), "treat": np.tile([1, 0], 1000)})
data["age"] = rng.integers(1, 41, 1000).repeat(2)
data["sex"] = rng.choice(["female", "male"], 1000).repeat(2)
benefit = np.where(data["age"] < 8, 2.0, 0.3)
data["infection"] = 5 + rng.normal(size=2000) - benefit * data["treat"]
formula, options = "infection ~ treat | pair", {"test": "u878", "alternative": "less"}

# %% [markdown]
# ## Groups chosen in advance
#
# [Lesson 1](01_what_gamma_means.py) showed that a larger effect withstands more bias.
# Suppose the protocol named children under 10. Each group gets its own sensitivity analysis, and
# the truncated product combines the p-values, ignoring any above 0.2.

# %%
pooled = ms.senstest(formula, data, **options)
planned = ms.effect_modification(formula, data, by="I(age < 10)", **options)
print(planned.summary())
planned.plot()
plt.show()
assert planned.sensitivity_value > 2 * pooled.sensitivity_value

# %% [markdown]
# The same data now withstand more than twice the bias. Closed testing says for whom: at a Gamma of
# 3 there is still evidence for the children, and none for the others.

# %%
print(planned.at(3).closed_test().round(3))
assert planned.at(3).closed_test()["reject"].to_dict() == {
    "not (age < 10)": False,
    "age < 10": True,
}

# %% [markdown]
# ## Groups found in the data
#
# Searching for the subgroup with the best p-value would be cheating. But if the treatment does
# nothing, the *size* of a pair's difference is the same whoever was treated. So a tree may look at
# the sizes, as long as it never sees their signs.

# %%
found = ms.effect_modification(formula, data, discover="age + sex", **options)
print(found.tree)
print(found.summary())
found.plot("tree")
found.plot("curve")
plt.show()
assert found.groups.index[0] == "age < 7.5"

# %% [markdown]
# The tree finds the true boundary, which the protocol had missed.
#
# ## The price of looking in the wrong place
#
# Sex modifies nothing here, and splitting on it changes little.

# %%
by_sex = ms.effect_modification(formula, data, by="sex", **options)
print(ms.compare({"pooled": pooled, "by sex": by_sex, "by age": planned, "discovered": found}))
assert 0.9 * pooled.sensitivity_value < by_sex.sensitivity_value < 1.1 * pooled.sensitivity_value

# %% [markdown]
# ## What may be concluded
#
# With planned groups: the treatment helps young children, unless bias among them is large. With
# discovered groups: it helps someone. Neither is a test that the effects differ, and a low
# sensitivity value among adults does not show that they gain nothing.
#
# ## Exercises
#
# 1. Try `by="I(age < 10) + sex", combine="submax"`. Which comparison leads?
# 2. Suppose bias could be larger among children: try `gamma={True: 8, False: 1.2}`.
# 3. Give the children more noise instead of more benefit. What does the tree find, and what does
#    the test conclude?
