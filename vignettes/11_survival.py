# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # 11. Do people who quit smoking live longer?
#
# **Time:** about 45 minutes, and as long again for the exercises. It needs
# [lesson 10](10_events_and_case_control.py).
#
# **Aims.** After this lesson you can:
#
# - compare survival in matched pairs, as risks and as time gained;
# - tell "no evidence of an effect" from evidence that an effect is small;
# - say why losing people from one arm can mislead, and what to do about it.
#
# The data are real: 1,629 people who smoked in 1971, in the US follow-up study NHEFS. Some had quit
# by 1982, and deaths were counted for ten years from 1983. For those still alive at the end we know
# only that they lived *at least* 120 months. Such a time is *censored*, and the outcome is written
# `Surv(months, death)`: the time, and whether it ended in the event.

# %%
import warnings

import matplotlib.pyplot as plt
import numpy as np

import matchsens as ms

raw = ms.datasets.load("nhefs")
print(raw.groupby("quit")[["death", "age"]].mean().round(2))
crude = ms.senstest("Surv(months, death) ~ quit", raw, alternative="two-sided")
print(f"Without matching, p = {crude.pvalue:.3f}")

# %% [markdown]
# More quitters died: 24% against 18%. But they were also four years older.
#
# ## Match, then draw the curves
#
# Pair each quitter with a similar person who went on smoking. A *Kaplan-Meier* curve shows the
# share still alive at each time, and uses a censored person for as long as they were followed. The
# `horizon` is the time by which risks are counted. Choose it before seeing the curves.

# %%
covariates = "age + female + white + education + cigarettes + smoke_years + exercise + weight"
matched = ms.match(f"quit ~ {covariates}", raw)
formula = "Surv(months, death) ~ quit | stratum"
fit = ms.senstest(formula, matched, horizon=120, alternative="two-sided")
fit.plot("outcomes")
plt.show()

# %% [markdown]
# ## The log-rank test
#
# Give each person a [score](../docs/glossary.md#score). Start with 1 if they died and 0 if not.
# Then subtract the risk of death that built up while they were followed, which is larger the longer
# they lived. So an early death scores nearly 1, a late death less, and a survivor below 0. The test
# asks whether quitters' scores differ from their partners' by more than chance allows. It is
# two-sided here: `"greater"` would ask only whether quitters die *sooner*, and `"less"` whether
# they die later.

# %%
print(f"p = {fit.pvalue:.2f}")
print(fit.effects()[["estimate_low", "conf_low", "conf_high"]].round(2))

# %% [markdown]
# Most of the crude gap is gone, and chance could explain the rest. The measures of its size answer
# different questions.
#
# - The *risk ratio*, about 1.1, compares the chances of dying within ten years.
# - The *restricted mean* is the average time alive during those ten years: the area under a curve.
#   Quitters had about three months less.
# - The *hazard ratio* is here the odds that the quitter is the first of a pair to die. It is not a
#   ratio of risks, and it assumes that these odds are the same in every pair.
#
# ## No evidence is not "no effect"
#
# It would be wrong to report that quitting makes no difference. Even without bias, the risk ratio
# could be anything from about 0.9 to 1.4. And there is good reason to expect bias: people often
# quit *because* they have fallen ill, and we did not match on illness.

# %%
biased = fit.effects(gamma=1.5)
print(biased.round(2))
fit.plot("interval", measure="risk ratio")
plt.show()

# %% [markdown]
# With a bias of only 1.5, quitting might prevent a third of the deaths, or nearly double them. It
# might add five months to the ten years, or take away twelve.
# [Hidden bias](../docs/glossary.md#hidden-bias) can mask an effect as well as create one.
#
# ## Evidence that an effect is small
#
# To claim that an effect is small, say what small means, and test the hypothesis that it is
# *larger*. That is a test of *equivalence*, and it has a
# [sensitivity value](../docs/glossary.md#sensitivity-value) like any other. A margin of 1.5 claims
# a risk ratio between 1/1.5 and 1.5.

# %%
ratio = ms.senstest(formula, matched, horizon=120, effect="multiplicative")
within = {margin: ratio.equivalence(margin) for margin in (1.25, 1.5, 2)}
for margin, test in within.items():
    print(f"Margin {margin:4}: p = {test.pvalue:.2g}, stands to Gamma {test.sensitivity_value:.2f}")
within[2].plot()
plt.show()

# %% [markdown]
# The study cannot show that the risks are within a factor of 1.25, even without bias. It shows that
# quitting neither halves nor doubles the risk, but only if the bias is under about 1.7.
#
# ## If people had been lost
#
# NHEFS followed everyone for all ten years. Most studies do not. Let us **simulate** a study that
# loses touch with some quitters, and most often with the old. We then analyse it twice: once from
# the table of pairs alone, and once from the match, which knows everyone's age.

# %%
wait = np.random.default_rng(1).exponential(600 / 2 ** ((raw["age"] - 45) / 8))
leaves = (raw["quit"] == 1) & (wait < raw["months"])
gaps = raw.assign(months=raw["months"].mask(leaves, wait), death=raw["death"].mask(leaves, 0))
followed = ms.match(f"quit ~ {covariates}", gaps)

with warnings.catch_warnings(record=True, action="always") as caught:
    unweighted = ms.senstest(formula, followed.data, horizon=120).effects()
print(caught[0].message)
lost = ms.senstest(formula, followed, horizon=120)
weighted = lost.effects()
print(f"{leaves.sum()} quitters were lost. The test is now the {lost.to_dict()['test']}.")
print(f"Risk ratio, unweighted: {unweighted.loc['risk ratio', 'estimate_low']:.2f}")
print(f"Risk ratio, weighted for censoring: {weighted.loc['risk ratio', 'estimate_low']:.2f}")

# %% [markdown]
# The quitters who remain are younger than those who left, so fewer of them die. That turns the risk
# ratio of 1.1 into one of about 0.9. *Censoring weights* undo it: an old quitter who stayed counts
# extra, to stand for those who left. The test also changed, to one that compares two partners only
# while both are followed.
#
# Both remedies work here because leaving depended on age, which we matched. If people had left
# because they felt ill, neither would help, and Gamma would not cover it.
#
# ## How large is the effect, and is that Gamma large?
#
# The test of no effect did not reject, so it has no sensitivity value worth calibrating. The claim
# that we *can* make is the equivalence, so we [calibrate](../docs/glossary.md#calibration) that.

# %%
print(fit.effects()[["estimate_low", "conf_low", "conf_high"]].round(2))
print("Gamma 1.5:", biased.loc["risk ratio", ["conf_low", "conf_high"]].round(2).to_dict())
print(f"{matched.n_sets} pairs; sensitivity value {within[2].sensitivity_value:.3f}")
scale = within[2].calibrate()
print(scale.to_frame().round(2))

# %% [markdown]
# Age amounts to a [Gamma](../docs/glossary.md#gamma) of 2.2, more than the equivalence withstands.
# Illness might well be as strong, so even this modest claim is fragile.
#
# ## What may be concluded
#
# These data show neither that quitting changes the risk of death within ten years, nor that any
# change is too small to matter. They do not contradict larger and longer studies that found a
# benefit. Report the interval, and how it widens under bias, and not only "not significant".
#
# ## For a paper
#
# > In 428 matched pairs, the ten-year risk of death among quitters was 1.10 times that among
# > continuing smokers (95% interval 0.88 to 1.38). Quitters lived 3.1 months less in those years
# > (6.6 less to 0.4 more). With a hidden bias of Gamma = 1.5, the interval for the risk ratio
# > widened to 0.65 to 1.89. A halving or doubling of the risk was excluded up to Gamma = 1.69, but
# > a confounder as strong as age (Gamma = 2.2) would exceed that.
#
# ## Exercises
#
# 1. Try `horizon=60`, and `test="prentice-wilcoxon"`, which gives early deaths more weight. What
#    would you expect of early deaths if illness makes people quit? Why may you not now report
#    whichever result is the most striking?
# 2. Analyse `death ~ quit | stratum`. Why is the risk ratio exactly the same? Would it be if some
#    people had been lost before ten years?
# 3. Match two controls to each quitter. What happens to the intervals and to the balance?
# 4. Simulate a real benefit with `ms.Scenario(p0=0.22, p1=0.17, follow_up=120)` and the outcome
#    `Surv(time, y)`. With [lesson 8](08_planning.py), find the [power](../docs/glossary.md#power)
#    of 428 pairs to detect it.
#
# There are [worked solutions](solutions/11_solutions.py).
