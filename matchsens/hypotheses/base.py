"""One outcome, one test and one size of effect: the unit that every analysis is made of."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property, partial
from typing import ClassVar

import numpy as np

from matchsens.bounds.base import Bound
from matchsens.bounds.combine.alternatives import OPPOSITE, SIGNS, each_side, sided
from matchsens.bounds.laws.skewness import skewness_of_sum
from matchsens.bounds.methods import Method
from matchsens.bounds.single.ratio import WithinSetsBound
from matchsens.bounds.wrapped import Conditional
from matchsens.core.arrays import Floats, Ints
from matchsens.core.sets import Sets
from matchsens.design.adjustment import Adjuster
from matchsens.errors import InputError, NoInformationError
from matchsens.hypotheses.corrections import Correction
from matchsens.hypotheses.scan import Circle
from matchsens.outcomes.base import Outcome
from matchsens.outcomes.kinds import aberrant
from matchsens.scores.base import Score
from matchsens.scores.huber import ZeroScaleError

VERBS = {"greater": "raises", "less": "lowers", "two-sided": "changes"}
RELATIONS = {"greater": "above", "less": "below", "two-sided": "other than"}


@dataclass(frozen=True, eq=False)
class Hypothesis(ABC):
    """That the effect is `tau`. A larger `tau` always means higher outcomes under treatment."""

    outcome: Outcome
    sets: Sets
    score: Score
    alternative: str
    tau: float
    adjuster: Adjuster | None = None
    received: Outcome | None = None
    """The treatment received, if the arms are those of an instrument."""

    effect: ClassVar[str]
    """The kind of effect, as a summary names it."""
    none: ClassVar[float] = 0.0
    """The value of tau that means no effect."""
    accepts: ClassVar[str] = "a finite number"
    lowest: ClassVar[float] = -np.inf
    """Tau lies above this."""
    varies: ClassVar[bool] = False
    """Whether the effect may differ from one person to the next."""
    rescores: ClassVar[bool] = True
    """Whether each size of effect is tested by scoring the outcomes again."""
    has_accurate_tail: ClassVar[bool] = True

    @abstractmethod
    def remove(self, tau: float) -> Floats:
        """The outcomes without an effect of `tau`, which leaves a hypothesis of no effect."""

    @abstractmethod
    def does(self) -> str:
        """What the treatment does to everyone, if its effect is `tau`."""

    @abstractmethod
    def check(self) -> None:
        """Refuse an outcome that this kind of effect cannot describe."""

    # Which bound tests it

    def adjusted(self, tau: float) -> Floats:
        """The outcomes without an effect of `tau`, and without what the covariates predict."""
        if self.adjuster is None:
            return self._without(tau)
        if tau == self.tau:
            return self._residuals
        return self.adjuster.residuals(self._without(tau), needs_scale=False)

    def _without(self, tau: float) -> Floats:
        return self.outcome.scored if tau == self.none else self.remove(tau)

    @cached_property
    def _residuals(self) -> Floats:
        assert self.adjuster is not None
        return self.adjuster.residuals(self._without(self.tau))

    @cached_property
    def shift_from_ties(self) -> float:
        """How far the adjustment moves the deviate merely by breaking ties."""
        if self.adjuster is None:
            return 0.0
        try:
            residuals = self._residuals
        except NoInformationError:
            return 0.0
        return self.adjuster.shift_from_ties(self._without(self.tau), residuals, self.score)

    @cached_property
    def scores(self) -> Floats:
        return self.score.score(self.adjusted(self.tau), self.sets)

    @property
    def why_not_summed(self) -> str | None:
        """If its test is not the method's own bound on `scores`, what it is in a few words."""
        return f"the {self.test} test" if self.score.conditions else None

    @property
    def why_no_bias(self) -> str | None:
        """If it can be tested only at Gamma 1, a sentence that says so."""
        return None

    @property
    def correction(self) -> Correction | None:
        """What widens the tail of an average effect, where the normal one is too narrow."""
        return None

    @property
    def direction(self) -> int:
        """1 if a larger tau is what alternative="greater" looks for, and otherwise -1."""
        return self.score.direction

    def bound(self, method: Method, alpha: float, alternative: str) -> Bound:
        return self._bound(method, self.tau, self.scores, alpha, alternative)

    def _bound(
        self, method: Method, tau: float, scores: Floats, alpha: float, alternative: str
    ) -> Bound:
        if not self.score.conditions:
            return sided(method, scores, self.sets, alpha, alternative)
        risk_sets = self.score.risk_sets(self.adjusted(tau), self.sets)
        if risk_sets is not None:
            if method.tilts:
                raise InputError(f"The {self.test} test has no tilted form. Leave out method=.")
            within = partial(WithinSetsBound, risk_sets, self.sets, not method.normal_tail)
            return each_side(within, alpha, alternative)
        sets, units = self._kept(tau)

        def upper(sign: int, level: float) -> Bound:
            return Conditional(method(sign * scores[units], sets, level), self.sets, units)

        return each_side(upper, alpha, alternative)

    def _kept(self, tau: float) -> tuple[Sets, Ints]:
        kept = self.score.kept(self.adjusted(tau), self.sets)
        if not kept.any():
            raise NoInformationError("no set's lone unit has its highest or its lowest outcome")
        return self.sets.take(np.flatnonzero(kept))

    @cached_property
    def compared(self) -> tuple[Floats, Sets]:
        """The centred scores and the sets that the bound sees."""
        scores, sets = self.sets.gather(self.scores), self.sets.assigned
        if self.score.conditions:
            sets, units = self._kept(self.tau)
            scores = scores[units]
        return sets.centre(scores), sets

    def beyond(self, method: Method, tau: float, side: int, alpha: float) -> Bound:
        """The test that the effect is above `tau` (side 1) or below it (side -1)."""
        alternative = "greater" if side * self.direction > 0 else "less"
        return self._bound(method, tau, self.scored(tau), alpha, alternative)

    def scored(self, tau: float) -> Floats:
        """The scores for any effect that a search tries."""
        try:
            return self.score.score(self.adjusted(tau), self.sets)
        except ZeroScaleError as error:  # a hypothesis that ties most outcomes must still be tested
            return error.limit

    def excess(self, method: Method, tau: float, side: int, gamma: float) -> float:
        """On the scale of a deviate, how far that test's statistic is above its worst-case mean."""
        return self.beyond(method.for_means(), tau, side, 0.5).at(gamma).margin

    def informative(self) -> int:
        """How many independent comparisons the statistic rests on: in pairs, the untied ones."""
        centred, sets = self.compared
        below_top = sets.sum(centred < sets.spread(sets.max(centred)))
        above_bottom = sets.sum(centred > sets.spread(sets.min(centred)))
        return int(np.minimum(sets.minority, np.minimum(below_top, above_bottom)).sum())

    def skewness(self, alternative: str) -> float:
        """Of the statistic without bias, in the direction of an alternative."""
        centred, sets = self.compared
        skewness = skewness_of_sum(centred, sets, sets.n_treated)
        return max(sign * skewness for sign in SIGNS[alternative])

    # Where to search for the effect: along a line, on which 0 is no effect and 1 a typical one

    @property
    def _sizes(self) -> Floats:
        """Values in the units of tau."""
        return self.outcome.values

    @cached_property
    def _step(self) -> float:
        distances = np.abs(self.sets.centre(self._sizes))
        return float(np.median(distances[distances > 0])) if distances.any() else 1.0

    @property
    def reach(self) -> float:
        """A place on the line that lies far beyond all the data."""
        return 1e4 * max(float(np.ptp(self._sizes)) / self._step, 1)

    @property
    def circle(self) -> Circle | None:
        """If the test may cross its level at any effect however large, where to look."""
        return None

    def tau_at(self, place: float) -> float:
        return place * self._step

    def rounded(self, tau: float) -> float:
        """Without the digits that a search does not settle, so that a jump at 0.5 is 0.5."""
        return round(tau, 8 - math.floor(math.log10(self._step))) + 0.0

    def reverse(self, tau: float) -> float:
        """The effect of the same size in the other direction."""
        return -tau

    @property
    def has_effect_size(self) -> bool:
        return self._why_no_shift is None

    @property
    def _why_no_shift(self) -> str | None:
        if self.score.region is not None and self.score.region.direction == 0:
            return "is aberrant in both directions"
        return self.score.why_no_shift or self.outcome.why_no_shift

    def no_effect_size(self, what: str) -> InputError:
        reason = self._why_no_shift
        remedy = "Only the hypothesis of no effect can be tested."
        if self.outcome.has_risks:
            remedy = 'To test a risk difference or ratio, give null="weak".'
        elif self.outcome.scale == "order":
            remedy = "Give a level as cutoff=, and effects() compares the risks of reaching it."
        return InputError(
            f"{what} needs an outcome that the treatment can shift by any amount, and "
            f"{self.outcome.name!r} {reason}. {remedy}"
        )

    # How to say it

    @property
    def test(self) -> str:
        return self.score.label(self.sets)

    @property
    def cause(self) -> str:
        """What the two arms differ in, and so what Gamma bounds the odds of."""
        return self.outcome.cause if self.received is None else "encouragement"

    @property
    def region(self) -> str | None:
        """The aberrant region in symbols, if the test has one."""
        return None if self.score.region is None else self.described.name

    @cached_property
    def described(self) -> Outcome:
        """What counts and effect sizes are about: with a cutoff, the event "aberrant"."""
        return self.outcome if self.score.region is None else self.view(self.outcome)

    def view(self, outcome: Outcome) -> Outcome:
        """Other people's outcomes, as `described` has these."""
        region = self.score.region
        return self.outcome.like(outcome) if region is None else aberrant(outcome, region)

    @cached_property
    def weights(self) -> Floats:
        """Of the units, in a description of the two arms."""
        sets = self.sets
        shares = sets.assigned.arm_weights(self._set_weights)
        return shares if sets.clusters is None else sets.scatter(shares / sets.clusters.sizes)

    @cached_property
    def _set_weights(self) -> Floats:
        return self.sets.assigned.n_treated.astype(float)

    @property
    def estimand(self) -> str:
        return "the Hodges-Lehmann estimate"

    @property
    def measure(self) -> str:
        return "constant effect"

    @property
    def size_words(self) -> str:
        """What tau is, as the subject of a sentence."""
        return f"the {self.effect} effect on {self.outcome.name}, if it is the same for everyone,"

    @property
    def axis_words(self) -> str:
        if self.rescores:
            return f"{self.effect.capitalize()} effect on {self.outcome.name}"
        return f"{self.measure.capitalize()} for {self.described.subject}"

    def bound_words(self, method: Method) -> str:
        return method.label

    def cites(self) -> list[str]:
        return self.score.cites(self.sets)

    def null_words(self) -> str:
        """What the treatment does under this hypothesis."""
        if self.tau != self.none:
            return self.does()
        if self.region is None:
            return no_effect(self.outcome.name)
        verbs = "cause, prevent or alter" if self.score.ranks_severity else "cause or prevent"
        return f"does not {verbs} any aberrant response ({self.region})"

    def alternative_words(self, side: str) -> str:
        """What the treatment does under the alternative on `side`."""
        name, score = self.outcome.name, self.score
        if self.tau != self.none:
            relation = RELATIONS[side if score.direction > 0 else OPPOSITE[side]]
            return f"has an effect on {name} {relation} {self.tau:g} ({self.effect})"
        if self.region is None:
            quantity = f"the scores for {name}" if score.is_users_own else self.outcome.quantity
            return f"{VERBS[side]} {quantity}"
        what = f"aberrant responses ({self.region})"
        if side == "two-sided":
            aspects = "frequency or severity" if score.ranks_severity else "frequency"
            return f"changes the {aspects} of {what}"
        more = "more" if side == "greater" else "less"
        severity = f" or {more} severe" if score.ranks_severity else ""
        return f"makes {what} {more} frequent{severity}"

    def no_information(self, reason: str) -> NoInformationError:
        """Say why the statistic cannot vary, in the user's terms."""
        y, region, show = self.outcome.values, self.score.region, self.outcome.show
        if region is not None and len(np.unique(region.holds(y))) == 1:
            who = "every" if region.holds(y)[0] else "no"
            reason = (
                f"{who} unit is aberrant ({self.region}), as the outcome runs from "
                f"{show(y.min())} to {show(y.max())}. Check cutoff= and tail="
            )
        return NoInformationError(f"No set is informative about {self.outcome.name!r}: {reason}.")


class OwnBound(Hypothesis):
    """A hypothesis with a bound of its own, which `beyond` makes."""

    rescores = False

    @abstractmethod
    def beyond(self, method: Method, tau: float, side: int, alpha: float) -> Bound: ...

    def bound(self, method: Method, alpha: float, alternative: str) -> Bound:
        return each_side(partial(self.beyond, method, self.tau), alpha, alternative)

    @property
    def why_not_summed(self) -> str | None:
        return f"the {self.measure}"

    @property
    def direction(self) -> int:
        return 1

    @property
    def has_effect_size(self) -> bool:
        return True


class Ratio(Hypothesis):
    """An effect for which 1 is none, searched for on the log scale."""

    none, lowest = 1.0, 0.0
    accepts = "a positive ratio for a multiplicative effect"
    reach = 200.0

    def tau_at(self, place: float) -> float:
        return math.exp(place)

    def rounded(self, tau: float) -> float:
        return float(f"{tau:.9g}")

    def reverse(self, tau: float) -> float:
        return 1 / tau


def no_effect(name: str) -> str:
    return f"has no effect on {name} for anyone"
