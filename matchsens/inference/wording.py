"""A statistic's hypotheses in words."""

from matchsens.inference.statistic import Statistic
from matchsens.scores._aberrant import AberrantRank, is_binary
from matchsens.scores._custom import Function, Given

_SIDES = ("greater", "less", "two-sided")
OPPOSITE = {"greater": "less", "less": "greater", "two-sided": "two-sided"}


def subject(treatment: str) -> str:
    return f"the treatment ({treatment})"


def null_predicate(statistic: Statistic) -> str:
    """What the treatment does under the null hypothesis."""
    name, score = statistic.outcome, statistic.cutoff_score
    if statistic.tau != statistic.effect.none:
        return statistic.effect.does(name, statistic.tau)
    if isinstance(score, AberrantRank):
        return f"does not cause, prevent or alter any aberrant response ({score._region(name)})"
    if score is not None:
        return f"does not cause or prevent any aberrant response ({score._region(name)})"
    return f"has no effect on {name} for anyone"


def alternative_predicate(statistic: Statistic, alternative: str) -> str:
    """What the treatment does under `alternative`."""
    name, score, side = statistic.outcome, statistic.cutoff_score, _SIDES.index(alternative)
    if statistic.tau != statistic.effect.none:
        if statistic.score._direction < 0:
            side = _SIDES.index(OPPOSITE[alternative])
        relation = ("above", "below", "other than")[side]
        return f"has an effect on {name} {relation} {statistic.tau:g} ({statistic.effect.name})"
    if score is not None:
        what, ranked = (
            f"aberrant responses ({score._region(name)})",
            isinstance(score, AberrantRank),
        )
        if side == 2:
            return f"changes the frequency {'or severity ' * ranked}of {what}"
        word = ("more", "less")[side]
        return f"makes {what} {word} frequent" + f" or {word} severe" * ranked
    verb = ("raises", "lowers", "changes")[side]
    if isinstance(statistic.score, Function | Given):
        return f"{verb} the scores for {name}"
    return f"{verb} the frequency of {name}" if is_binary(statistic.y) else f"{verb} {name}"
