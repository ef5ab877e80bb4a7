# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Solutions to lesson 11
#
# These answer the exercises of [lesson 11](../11_survival.py). The first cell repeats what they
# need from it.

# %%
import warnings

import matchsens as ms

raw = ms.datasets.load("nhefs")
covariates = "age + female + white + education + cigarettes + smoke_years + exercise + weight"
matched = ms.match(f"quit ~ {covariates}", raw)
formula = "Surv(months, death) ~ quit | stratum"
fit = ms.senstest(formula, matched, horizon=120, alternative="two-sided")

# %% [markdown]
# ## Exercise 1
#
# > Try `horizon=60`, and `test="prentice-wilcoxon"`, which gives early deaths more weight. What
# > would you expect of early deaths if illness makes people quit? Why may you not now report
# > whichever result is the most striking?

# %%
tries = {
    "Ten years": fit,
    "Five years": ms.senstest(formula, matched, horizon=60, alternative="two-sided"),
    "Early weight": ms.senstest(
        formula, matched, horizon=120, test="prentice-wilcoxon", alternative="two-sided"
    ),
}
for name, result in tries.items():
    ratio = result.effects().estimate_low["risk ratio"]
    print(f"{name:13} p = {result.pvalue:.2f}, risk ratio {ratio:.2f}")

# %% [markdown]
# If illness makes people quit, the quitters' extra deaths should come early. The data lean that
# way: the risk ratio is 1.29 at five years and 1.10 at ten. But none of the three tests is
# significant. Each further test is another chance of a false finding, so report the planned one,
# and label the others as explorations.
#
# ## Exercise 2
#
# > Analyse `death ~ quit | stratum`. Why is the risk ratio exactly the same? Would it be if some
# > people had been lost before ten years?

# %%
binary = ms.senstest("death ~ quit | stratum", matched, alternative="two-sided")
ratios = [result.effects().estimate_low["risk ratio"] for result in (fit, binary)]
print("{:.4f} and {:.4f}".format(*ratios))
print("Shortest follow-up of a survivor:", raw.months[raw.death == 0].min())

# %% [markdown]
# Every survivor was followed for all 120 months, so the Kaplan-Meier risk is simply the share who
# died. If some had been lost earlier, the two would differ. The yes-or-no outcome would count those
# people as survivors, and understate the risks.
#
# ## Exercise 3
#
# > Match two controls to each quitter. What happens to the intervals and to the balance?

# %%
with warnings.catch_warnings(record=True, action="always") as caught:
    two = ms.match(f"quit ~ {covariates}", raw, controls=2)
print(*(warning.message for warning in caught), sep="\n")
triples = ms.senstest(formula, two, horizon=120, alternative="two-sided")
for result in (fit, triples):
    print(result.effects()[["estimate_low", "conf_low", "conf_high"]].round(2))
imbalance = two.balance().to_frame().std_diff_after.abs().max()
print(f"Largest standardised difference {imbalance:.2f}")

# %% [markdown]
# Every interval narrows a little, and two of them now exclude "no effect". Do not trust that. The
# good controls have run out, the largest
# [standardised difference](../../docs/glossary.md#standardised-difference) is 0.13, and the
# estimates have moved towards the crude comparison.
#
# ## Exercise 4
#
# > Simulate a real benefit with `ms.Scenario(p0=0.22, p1=0.17, follow_up=120)` and the outcome
# > `Surv(time, y)`. With [lesson 8](../08_planning.py), find the power of 428 pairs to detect it.
#
# These studies are **simulated**. A benefit means later deaths, so the alternative is `"less"`.

# %%
scenario = ms.Scenario(p0=0.22, p1=0.17, follow_up=120)
plan = ms.power(
    "Surv(time, y) ~ treat | stratum",
    scenario,
    n_sets=428,
    gammas=[1, 1.25],
    alternative="less",
    reps=200,
    rng=0,
).to_frame()
print(plan[["gamma", "power", "se"]].round(3))

# %% [markdown]
# The [power](../../docs/glossary.md#power) is about 60% with no allowance for bias, and 12% at a
# [Gamma](../../docs/glossary.md#gamma) of 1.25. A study of this size would often miss a benefit
# that matters, which is one more reason not to read "not significant" as "no effect".
