# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # 5. Can the same data withstand more bias?
#
# *In this lesson: why the sensitivity value depends on the test, and how to choose one fairly.*
#
# With several controls for each treated person, there is more than one valid way to bound a
# p-value. The conventional analysis, `"separable"`, keeps the statistic fixed and lets the worst
# bias vary with Gamma. The *tilted* analysis (Fogarty 2025) shrinks each score above its set's mean
# by Gamma, so that the worst bias is always the same: favour those above the mean. In pairs the two
# agree.
#
# The data are real: blood cadmium in daily smokers and matched never-smokers, NHANES 2017-2018.

# %%
import matplotlib.pyplot as plt
import numpy as np

import matchsens as ms

data = ms.datasets.load("nhanes")
formula = "cadmium ~ smoker | matched_set"
conventional = ms.senstest(formula, data)
conventional.plot("outcomes")
plt.show()

# %% [markdown]
# ## Tilting can help
#
# The data and the scores are the same, and only the analysis differs.

# %%
tilted = ms.senstest(formula, data, method="tilted")
both = ms.compare([conventional, tilted])
print(both.summary())
both.plot()
plt.show()
assert tilted.sensitivity_value > conventional.sensitivity_value

# %% [markdown]
# ## But not always
#
# Which is better depends on the shape of the errors. A long upper tail favours tilting, and a long
# *lower* tail reverses the order. These data are **simulated**: 300 sets of four, with the same
# effect and mirror-image errors.

# %%
errors = np.random.default_rng(0).exponential(size=1200)
treat = np.tile([1, 0, 0, 0], 300)
simulated = {"set": np.arange(300).repeat(4), "treat": treat}
simulated |= {"right_skewed": 0.7 * treat + errors, "left_skewed": 0.7 * treat - errors}
values = {}
for outcome in ("right_skewed", "left_skewed"):
    for method in ("separable", "tilted", "tilted-adaptive"):
        fit = ms.senstest(f"{outcome} ~ treat | set", simulated, method=method)
        values[outcome, method] = fit.sensitivity_value
        print(f"{outcome:13} {method:16} {fit.sensitivity_value:.2f}")
assert values["right_skewed", "tilted"] > values["right_skewed", "separable"]
assert values["left_skewed", "tilted"] < values["left_skewed", "separable"]

# %% [markdown]
# ## Choosing without cheating
#
# Running both and reporting the better would overstate the evidence. `"tilted-adaptive"` lets the
# data choose, and pays for the choice with a higher critical value.

# %%
adaptive = ms.senstest(formula, data, method="tilted-adaptive")
print(adaptive.summary())
adaptive.plot()
plt.show()
assert conventional.sensitivity_value < adaptive.sensitivity_value < tilted.sensitivity_value

# %% [markdown]
# ## What may be concluded
#
# A sensitivity value belongs to the data *and* the test. A low one shows that this test cannot rule
# out a bias, and not that no test could. Say in advance which you will report:
# [lesson 8](08_planning.py) shows how to choose.
#
# ## Exercises
#
# 1. Repeat the comparison for `lead` and `log(cadmium)`. Could you have predicted the gains from
#    the skewness of the columns alone?
# 2. Try `tilt_weights="ipw"` and `"sign-score"`.
# 3. Make the simulated sets pairs, and check that all three methods agree.
