"""The options of an analysis, checked once and before any data are read."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, Literal, TypeAlias, TypeVar, cast, get_args

from matchsens.bounds.methods import METHODS, Method
from matchsens.core.arguments import check_alpha, choice, listing, refuse_unknown
from matchsens.design.adjustment import Adjustment
from matchsens.design.arms import Corners
from matchsens.design.extras import Extras
from matchsens.errors import InputError
from matchsens.hypotheses.average import AVERAGES
from matchsens.outcomes.cases import NO_RISKS
from matchsens.scores.aberrant import CrossCut
from matchsens.scores.base import Score
from matchsens.scores.registry import TEST_OPTIONS, TestName, wrap_functions

T = TypeVar("T")
PerOutcome: TypeAlias = T | Sequence[T | None] | Mapping[str, T | None]
"""One value for all outcomes, or a list or dict with one for each."""
OneTest = TestName | str | Score | Callable[..., Any]
Alternative = Literal["greater", "less", "two-sided"]
MethodName = Literal["separable", "taylor", "exact", "tilted", "tilted-adaptive"]
Approximation = Literal["auto", "normal", "accurate"]
TiltWeights = Literal["unit", "ipw", "sign-score"]
EffectName = Literal["additive", "tobit", "multiplicative", "odds-ratio"]
Null = Literal["sharp", "weak"]
AverageOver = Literal["treated", "all"]
Sampling = Literal["cohort", "case-control"]
CombineName = Literal["coherent", "max", "bonferroni", "separate", "scheffe", "equal"]
Correlation = Literal["worst-case", "at-solution"]


class _Default(str):
    """A default that can be told from the same word given by the user."""


ADDITIVE = cast(EffectName, _Default("additive"))


@dataclass(frozen=True)
class Options:
    test_options: Mapping[str, Any]
    """Those that the user gave, so that one which does not apply can be refused."""
    method: Method
    test: Any = None
    alpha: float = 0.05
    alternative: Any = "greater"
    tau: Any = None
    effect: str = "additive"
    adjustment: Adjustment | None = None
    combine: Any = None
    correlation: str | None = None
    solver: Any = None
    approximation: str = "auto"
    null: str = "sharp"
    average_over: str | None = None
    sampling: str | None = None
    horizon: Any = None
    received: str | None = None
    cluster: str | None = None

    @classmethod
    def parse(cls, given: Mapping[str, Any]) -> Options:
        refuse_unknown(given, [*OPTION_NAMES, "gamma", "treated", "id", "missing"])
        given = {name: value for name, value in given.items() if value is not None}
        if isinstance(given.get("effect", ADDITIVE), _Default):
            is_case_control = str(given.get("sampling")) == "case-control"
            has_only_odds = is_case_control or _is_crosscut(given.get("test"))
            given["effect"] = "odds-ratio" if has_only_odds else "additive"
        tests = {name: given.pop(name) for name in TEST_OPTIONS if name in given}
        given["alpha"] = check_alpha(given.get("alpha", cls.alpha))
        given["test"] = wrap_functions(given.get("test"))
        method = METHODS[choice("method", given.pop("method", "separable"), METHODS)]
        if str(given["effect"]) == "hazard-ratio":
            raise InputError("The hazard ratio is a row of effects(). Leave out effect=.")
        choices = {
            "approximation": get_args(Approximation),
            "effect": get_args(EffectName),
            "null": get_args(Null),
            "average_over": get_args(AverageOver),
            "sampling": get_args(Sampling),
            "adjustment": get_args(Adjustment),
            "correlation": get_args(Correlation),
        }
        if isinstance(given.get("combine"), str):
            choices["combine"] = get_args(CombineName)
        for name, allowed in choices.items():
            if name in given:
                choice(name, given[name], allowed)
        if "tilt_weights" in given:
            if not method.tilts:
                raise InputError(
                    'tilt_weights= applies only to method="tilted" or "tilted-adaptive".'
                )
            if not isinstance(given["tilt_weights"], str):
                raise InputError(
                    f"tilt_weights must be {listing(get_args(TiltWeights))} or the name of a "
                    "column."
                )
            method = replace(method, tilt_weights=given.pop("tilt_weights"))
        options = cls(tests, method, **given)
        options._check()
        return options.accurately() if options.approximation == "accurate" else options

    def _check(self) -> None:
        if self.approximation == "normal" and not self.method.normal_tail:
            raise InputError(f'approximation="normal" does not apply to {self.method.argument}.')
        if self.sampling == "case-control" and (self.effect != "odds-ratio" or self.null == "weak"):
            raise InputError(f"{NO_RISKS} Leave out effect= and null=.")
        if _is_crosscut(self.test):
            self._check_crosscut()
        if self.received is not None and self.effect != "additive":
            raise InputError(
                "With received=, the effect is a change in the outcome for each unit received. "
                'It takes neither another effect= nor sampling="case-control".'
            )
        if self.null == "sharp":
            if self.average_over is not None:
                raise InputError('average_over= applies only to null="weak".')
            return
        if self.effect not in AVERAGES:
            raise InputError(
                f'effect={self.effect!r} is not an average. null="weak" takes "additive" or '
                '"multiplicative".'
            )
        if not self.method.averages or self.method.tilt_weights or self.approximation == "accurate":
            raise InputError(
                'null="weak" has its own bound. It takes method="separable" or "tilted", and '
                'neither tilt_weights= nor approximation="accurate".'
            )

    def _check_crosscut(self) -> None:
        names = ("received", "cluster", "sampling", "horizon")
        if given := [f"{name}=" for name in names if getattr(self, name) is not None]:
            raise InputError(f'{given[0]} does not apply to test="crosscut".')
        if self.effect != "odds-ratio" or self.null == "weak":
            raise InputError("A cross-cut has only an odds ratio. Leave out effect= and null=.")

    @property
    def reading(self) -> dict[str, Any]:
        """What `build_design` must know."""
        weights = self.method.tilt_weights
        column = None if weights in get_args(TiltWeights) else weights
        found = {"sampling": self.sampling, "extras": Extras(self.received, self.cluster, column)}
        if _is_crosscut(self.test):
            return found | {
                "split": Corners(CrossCut(self.test_options.get("cut", CrossCut.cut)).cut)
            }
        return found

    @property
    def averaging(self) -> dict[str, Any]:
        """The further arguments of a hypothesis about an average."""
        plain = self.approximation == "normal"
        return {"over": self.average_over or "treated", "is_corrected": not plain}

    def accurately(self) -> Options:
        """With an accurate tail in place of a normal one."""
        return replace(self, method=self.method.accurately()) if self.method.normal_tail else self


def _is_crosscut(test: Any) -> bool:
    return isinstance(test, str) and test == "crosscut"


OPTION_NAMES = [*(field.name for field in fields(Options)[1:]), "tilt_weights", *TEST_OPTIONS]
