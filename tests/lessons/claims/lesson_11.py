"""What lesson 11 says in words, checked on its variables."""

means = raw.groupby("quit").mean()
assert len(raw) == 1629 and crude.pvalue < 0.01
assert list(means.death.round(2)) == [0.18, 0.24] and round(means.age[1] - means.age[0]) == 4
assert matched.balance().to_frame().std_diff_after.abs().max() < 0.1
plain = fit.effects()
estimate = plain["estimate_low"]
assert fit.pvalue > 0.2 and round(estimate["risk ratio"], 1) == 1.1
assert -4 < estimate["restricted mean difference"] < -2
assert estimate["hazard ratio"] > estimate["risk ratio"]
assert plain.conf_low["hazard ratio"] < 1 < plain.conf_high["hazard ratio"]
assert list(plain.loc["risk ratio", ["conf_low", "conf_high"]].round(1)) == [0.9, 1.4]
assert 0.6 < biased.conf_low["risk ratio"] < 0.7 and 1.8 < biased.conf_high["risk ratio"] < 2
months = biased.loc["restricted mean difference"]
assert round(months.conf_low / 12, 1) == -1 and 4.5 < months.conf_high < 5.5
assert not within[1.25].reject and 1.1 < within[1.5].sensitivity_value < 1.3
assert round(within[2].sensitivity_value, 1) == 1.7
assert scale.to_frame().multiple["age"] < 1
assert round(unweighted.estimate_low["risk ratio"], 1) == 0.9 and "biased" in str(caught[0].message)
assert abs(weighted.estimate_low["risk ratio"] - estimate["risk ratio"]) < 0.05
assert lost.to_dict()["test"] == "log-rank within sets"
assert raw.age[leaves].mean() > raw.age[(raw.quit == 1) & ~leaves].mean()
