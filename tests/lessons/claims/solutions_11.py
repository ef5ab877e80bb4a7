"""What the solution to lesson 11 says in words, checked on its variables."""

assert not any(result.reject for result in tries.values())
assert abs(ratios[0] - ratios[1]) < 1e-9
before, after = fit.effects(), triples.effects()
assert (after.conf_high - after.conf_low < before.conf_high - before.conf_low).all()
null = [0, 1, 0, 1]
assert ((after.conf_low > null) | (after.conf_high < null)).sum() == 2
assert after.estimate_low["risk ratio"] > before.estimate_low["risk ratio"]
