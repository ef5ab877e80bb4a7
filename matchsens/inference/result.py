"""The result of a sensitivity analysis."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Self

import pandas as pd

from matchsens.bounds.base import WorstCase
from matchsens.core.arguments import (
    Numbers,
    check_alpha,
    check_alternative,
    check_gamma,
    check_gammas,
    choice,
    flag,
)
from matchsens.core.calls import recorded
from matchsens.errors import InputError, warn
from matchsens.hypotheses.inversion import Interval
from matchsens.inference import plots
from matchsens.inference.amplification import amplify
from matchsens.inference.analysis import Analysis, Margin
from matchsens.inference.approximation import choose_tail
from matchsens.inference.calibration.result import Calibration, calibrate
from matchsens.inference.e_value import EValue, of_measure
from matchsens.inference.measures import Measure, effect_frame
from matchsens.inference.options import Alternative
from matchsens.inference.text import censoring, effects, intervals, strength, tails
from matchsens.inference.text.base import Text
from matchsens.inference.text.summary import give_warnings, summarise, text_of
from matchsens.io.frames import TableLike
from matchsens.io.matched import Matched
from matchsens.report import numbers
from matchsens.report.summary import Summary
from matchsens.report.tidy import OneRow

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class SensitivityResult(OneRow):
    """The worst case at one Gamma, and everything that follows from the same analysis.

    Made by `senstest`. It is immutable and can be pickled. Costly parts are computed on first
    use and kept.

    A pickle serves to pass a result between processes of one installation. It is not a storage
    format: keep the data and the call, or ``to_dict()``, in which what is not finite is None.
    """

    _analysis: Analysis
    _point: float

    @property
    def gamma(self) -> float:
        """The most by which hidden bias may multiply the odds of treatment within a set."""
        return self._point

    @property
    def _case(self) -> WorstCase:
        return self._analysis.at(self._point)

    @property
    def _text(self) -> Text[Any]:
        return text_of(self._analysis)

    @property
    def alpha(self) -> float:
        """The significance level."""
        return self._analysis.options.alpha

    @property
    def pvalue(self) -> float:
        """The largest p-value that a bias of `gamma` allows."""
        return self._case.pvalue

    @property
    def deviate(self) -> float:
        """The standardised statistic in the worst case. Larger is stronger evidence."""
        return self._case.deviate

    @property
    def reject(self) -> bool:
        """Whether `pvalue` is at most `alpha`."""
        return self._analysis.rejects(self._point)

    @property
    def statistic(self) -> float:
        """The sum of the treated units' scores; in a tilted analysis, of their tilted scores."""
        return self._case.statistic

    @property
    def expectation(self) -> float:
        """The statistic's mean under the null hypothesis, in the worst case."""
        return self._case.expectation

    @property
    def variance(self) -> float:
        """The statistic's variance under the null hypothesis, in the worst case."""
        return self._case.variance

    @property
    def sensitivity_value(self) -> float:
        """The Gamma up to which the test rejects; 1.0 if it does not reject even without bias."""
        return self._analysis.sensitivity_value

    @recorded
    def at(self, gamma: float) -> Self:
        """The same analysis at another Gamma, without reading or scoring the data again.

        Parameters
        ----------
        gamma : float
            The size of hidden bias; 1 is none.
        """
        return replace(self, _point=check_gamma(gamma))

    def _gamma(self, gamma: Any) -> Any:
        return self._point if gamma is None else self._analysis.point(gamma)

    def gamma_curve(self, gammas: Numbers | None = None) -> pd.DataFrame:
        """The test over several Gammas; by default, round ones that span the sensitivity value.

        The columns are ``gamma``, ``deviate``, ``pvalue``, ``reject`` and, for one statistic,
        ``pvalue_lower``: the p-value under the most favourable bias.

        Parameters
        ----------
        gammas : float or list of float, optional
            The Gammas to try, each at least 1.
        """
        grid = (
            numbers.gamma_grid(self.sensitivity_value) if gammas is None else check_gammas(gammas)
        )
        names = ["gamma", "deviate", "pvalue", "reject"]
        curve = pd.DataFrame([{n: getattr(self.at(g), n) for n in names} for g in grid])
        lower = [self._analysis.bound.lowest_pvalue(gamma) for gamma in grid]
        return curve if math.isnan(lower[0]) else curve.assign(pvalue_lower=lower)

    def amplify(
        self, treatment_odds: Numbers | None = None, gamma: float | None = None
    ) -> pd.DataFrame:
        """The confounders that produce `gamma`, by default the sensitivity value. See `amplify`.

        Parameters
        ----------
        treatment_odds : float or list of float, optional
            Factors by which a confounder multiplies the odds of treatment, each above `gamma`. By
            default, round numbers.
        gamma : float, optional
            The bias to restate.
        """
        if gamma is None and math.isinf(self.sensitivity_value):
            raise InputError("The sensitivity value is infinite: give gamma= to amplify.")
        table = amplify(self.sensitivity_value if gamma is None else gamma, treatment_odds)
        if not self._analysis.design.sets.are_pairs:
            table.attrs["note"] = strength.GUIDE
            table.columns.name = "(derived for pairs; a guide here)"
        return table

    @recorded
    def calibrate(
        self, covariates: str | Sequence[str] | Matched | None = None, data: TableLike | None = None
    ) -> Calibration:
        """Set the sensitivity value beside the strengths of the measured covariates.

        Parameters
        ----------
        covariates : str or list of str
            As in ``"age + sex"``. By default, those that the match was made on. Those include, as
            categories, the columns of ``exact=`` that have up to 20 values.
        data : table
            The rows **before** matching. By default, those that `match` was given, if its result
            was given to `senstest`. They need the treatment and the outcome. Rows that are already
            matched are refused. Those of a full match give a warning, since they serve only if it
            left no one out. Strata that keep everyone serve as they are.

        Returns
        -------
        Calibration
            With ``summary()``, ``plot()``, ``to_frame()`` and ``to_dict()``.

        Notes
        -----
        A covariate's strength is measured over a change that depends on its kind.

        - A number: two standard deviations.
        - Two values: from one to the other.
        - A category: between the two most different of the levels that hold 5% of the rows or more,
          or else the two largest. If those levels hold under half the rows, a warning says to merge
          some.
        - Several terms of one column, such as ``age + I(age**2)``: two standard deviations of their
          joint part of the log odds, in one row.

        Each of these gives a warning.

        - Rows with a missing covariate are dropped, unless the match had ``missing="indicator"``.
        - A covariate that is constant, or repeats earlier ones, is left out.
        - One that predicts the treatment or the outcome perfectly is left out, though it may be the
          strongest of all.
        - Interactions are left out, and only the main terms are used.

        With a ``cutoff``, the outcome is the event "aberrant". With several outcomes, each
        covariate gets its largest outcome odds. Outcome odds come from all pairs of controls that
        can be ordered or, in large data, from a fixed choice of about 200,000 such pairs, or two
        for each control.

        References
        ----------
        Hsu and Small (2013).
        """
        return calibrate(self._analysis, covariates, data)

    def e_value(self) -> EValue:
        """The E-value of the risk ratio, and of its confidence limit that is nearer to 1.

        It is the least risk ratio that a confounder would need with both the treatment and the
        outcome to explain the result away (VanderWeele and Ding 2017). It belongs to another
        model, and is not a Gamma, which bounds the odds of treatment alone.
        """
        analysis, measures = self._analysis, self._analysis.measures.get("", {})
        if analysis.design.case_sample is not None and "odds ratio" in measures:
            warn("This E-value takes the odds ratio for a risk ratio, as holds for a rare outcome.")
            return of_measure(measures["odds ratio"])
        if "risk ratio" not in measures:
            raise InputError(
                "e_value() needs one risk ratio for the whole study: a binary outcome, cutoff=, or "
                "Surv with horizon=, and no groups, covariates or instrument."
            )
        if effects.may_be_case_control(analysis):
            warn(effects.CASE_CONTROL)
        for message in censoring.of_averages(measures["risk ratio"].hypothesis):
            warn(message)
        return of_measure(measures["risk ratio"])

    def effects(self, gamma: float | None = None) -> pd.DataFrame:
        """Every effect size that the outcome and design allow, under a bias of `gamma`.

        Each row is a measure, such as ``"risk ratio"``. The columns are the range of estimates,
        ``estimate_low`` and ``estimate_high``, and the two-sided confidence limits, ``conf_low``
        and ``conf_high``. With several outcomes or groups, the index has a level for them too.

        Parameters
        ----------
        gamma : float, optional
            The size of hidden bias to allow for. By default, the result's own.

        Notes
        -----
        The limits are at the result's `alpha`. A row is left out where the design does not allow
        it.

        - Means and risks under bias need one treated unit, or one control, in each set. In other
          strata they are given only at Gamma 1.
        - With covariates in the formula there is only the constant effect, because no other measure
          is adjusted.

        With ``null="weak"`` and ``effect="multiplicative"``, a ratio of means is the row
        ``"mean ratio"``. With a ``cutoff``, the rows describe the event "aberrant".

        A summary shows the effect sizes of studies of up to 200,000 units. It shows the constant
        effect for up to 1,000 sets with an accurate tail, and for up to 100 with
        ``method="exact"``. For more, call this method. A search that takes more than a moment shows
        its progress.
        """
        analysis, point = self._analysis, self._gamma(gamma)
        rows = [
            (label, measure, own)
            for label, measures in analysis.measures.items()
            for measure in measures.values()
            if measure.allows(own := analysis.gamma_of(label, point))
        ]
        if not rows:
            raise InputError(effects.why_none(analysis))
        if analysis.measures_are_selected:
            warn(effects.SELECTED)
        for message in effects.doubts(analysis, rows) + effects.missing_in_groups(analysis):
            warn(message)
        return effect_frame(rows, analysis.measured)

    def estimate(self, gamma: float | None = None) -> Interval:
        """The lowest and highest estimate, under a bias of `gamma`, of what ``effect=`` names.

        For a measurement that is a constant effect, by Hodges and Lehmann's method, or with
        ``null="weak"`` the average one. For events it is the risk difference, the risk ratio or
        the odds ratio.

        Parameters
        ----------
        gamma : float, optional
            The size of hidden bias to allow for. By default, the result's own.
        """
        measure, gamma = self._main_measure("estimate()"), self._gamma(gamma)
        found = measure.estimate(gamma)
        if (
            measure.hypothesis.rescores
            and found.low == found.high
            and measure.excludes(found.low, gamma)
        ):
            warn(intervals.rejected_estimate(measure.hypothesis, found.low))
        return found

    def _main_measure(self, what: str) -> Measure:
        measure = self._analysis.main_measure(what)
        if measure.hypothesis.varies and effects.may_be_case_control(self._analysis):
            warn(effects.CASE_CONTROL)
        for message in censoring.of_averages(measure.hypothesis):
            warn(message)
        return measure

    def conf_int(
        self,
        gamma: float | None = None,
        alpha: float | None = None,
        alternative: Alternative = "two-sided",
    ) -> Interval:
        """The effects that the test does not reject under a bias of `gamma`.

        Parameters
        ----------
        gamma : float, optional
            The size of hidden bias to allow for. By default, the result's own.
        alpha : float, optional
            One minus the confidence level. By default, the result's own.
        alternative : {"two-sided", "greater", "less"}
            "greater" gives a lower limit alone, and "less" an upper one.

        Notes
        -----
        Those effects need not form an ordinary interval. The summary and the interval plot also say
        when they do not.

        - With few sets or a large Gamma, they may run on without end. That limit is infinite.
        - With many ties, such as costs of zero, every constant effect may be rejected. Both limits
          are then NaN, with a warning.
        - With many ties, only one value may remain. It is then both limits, with a warning.
        - With inner trimming or few sets, they may be in pieces. The interval spans them, and a
          warning lists them.

        With a ``cutoff``, the interval is for a constant effect on the measurement itself. With
        ``null="weak"`` or ``effect="odds-ratio"``, it is about the event "aberrant" instead.
        """
        level = self.alpha if alpha is None else check_alpha(alpha)
        side, measure = check_alternative(alternative), self._main_measure("conf_int()")
        found = measure.confidence_set(self._gamma(gamma), level, side)
        hypothesis, is_usual = measure.hypothesis, (level, side) == (self.alpha, "two-sided")
        if is_usual and measure.is_open_at_no_effect(self._gamma(gamma)):
            warn(intervals.open_end(hypothesis))
        for message in intervals.doubts(found, hypothesis):
            warn(message)
        return found.hull

    @recorded
    def equivalence(self, margin: Margin) -> SensitivityResult:
        """Test that the effect is negligible, by two one-sided tests.

        The sensitivity value of the result is the bias that would be needed to mask an effect
        outside the margin. If the test rejects every constant effect, none can be called
        negligible, and the p-value is 1.

        Parameters
        ----------
        margin : float or (low, high)
            The effects that are too small to matter. One number stands for (-margin, margin) or,
            with a multiplicative effect, (1 / margin, margin).
        """
        analysis = choose_tail(self._analysis.equivalence(margin))
        give_warnings(text_of(analysis), self._point)
        return SensitivityResult(analysis, self._point)

    def worst_case(self) -> pd.DataFrame:
        """Each analysed unit's ``score`` and worst-case ``probability`` of treatment.

        The frame has the data's own index, and also ``stratum`` and ``treated``.
        """
        return self._analysis.pattern(self._point)

    @property
    def weights(self) -> pd.Series:
        """The winning weight on each statistic's own scores, negative where a decrease is sought.

        Their absolute values sum to 1. ``components["share"]`` puts them on a common scale.
        """
        return self._analysis.weights(self._point)

    @property
    def components(self) -> pd.DataFrame:
        """Each statistic's ``weight``, and its ``deviate``, ``pvalue`` and ``sensitivity_value``
        when it is analysed alone, with no correction for the others."""
        return self._analysis.component_table(self._point)

    @property
    def critical_value(self) -> float:
        """The deviate from which the test rejects; NaN if the p-value is not found from it."""
        return self._analysis.critical_value(self._point)

    @property
    def correlation(self) -> float:
        """The lowest correlation of any two statistics that `critical_value` allows for.

        It is NaN unless distinct statistics are combined by ``"max"`` or ``"coherent"``.
        """
        return self._case.correlation

    @property
    def correlation_proven(self) -> bool:
        """False if a bias of `gamma` might give a correlation below `correlation`.

        That is so with large sets, and with ``correlation="at-solution"``.
        """
        return self._case.correlation_proven

    @property
    def gap(self) -> float:
        """How far the true worst-case deviate can be above `deviate`, which is the safe side."""
        return self._case.gap

    @property
    def optimal(self) -> bool:
        """False if a solver's limit left only a safe bound."""
        return self._case.optimal

    @property
    def model(self) -> Any:
        """A solved Pyomo model whose objective is `deviate` squared, or None if there is none."""
        return None if self._case.program is None else self._case.program.model

    def full_model(self) -> Any:
        """The whole optimisation as an unsolved Pyomo model, with a variable for each unit.

        Its minimum is the square of `deviate`. It is for teaching and for checking, and needs a
        solver that takes quadratic constraints, such as SCIP.
        """
        model = self._analysis.bound.full_model(self._point)
        if model is None:
            raise InputError("This analysis has a closed form, so there is no model to give.")
        return model

    def closed_test(self, *, intersections: bool = False) -> pd.DataFrame:
        """Which outcomes are affected, with the chance of any false claim held at `alpha`.

        For each: its ``sensitivity_value``, the ``uncorrected`` one, and whether to ``reject`` its
        null hypothesis at `gamma`.

        Parameters
        ----------
        intersections : bool
            Give instead the test at `gamma` of each set of up to 10 outcomes or groups: its
            ``size``, ``deviate``, ``critical_value``, ``pvalue``, ``adjusted_pvalue`` and
            ``reject``.
        """
        for message in tails.parts_alone(self._analysis):
            warn(message)
        if flag("intersections", intersections):
            return self._analysis.intersection_table(self._point)
        return self._analysis.closed_table(self._point)

    def summary(self) -> Summary:
        """A report with ``as_text()``, ``as_html()``, ``as_latex()`` and ``as_markdown()``."""
        return summarise(self._text, self._point)

    def plot(
        self, kind: plots.Kind = "curve", ax: Axes | None = None, *, measure: str | None = None
    ) -> Axes:
        """Draw the result.

        Lines are interpolated between solved Gammas, so take figures from the other methods.

        Parameters
        ----------
        kind : {"curve", "interval", "amplification", "outcomes"}
            The largest p-value against Gamma; the effect size against Gamma; the confounders that
            amount to the sensitivity value; or the outcomes themselves.
        ax : matplotlib Axes, optional
            Where to draw. By default, a new figure.
        measure : str, optional
            For the interval, a row of `effects`, such as ``"risk ratio"``. Ratios get a log axis.
        """
        if measure is None:
            return plots.KINDS[choice("kind", kind, plots.KINDS)](self._text, ax)
        if kind != "interval":
            raise InputError('measure= applies only to kind="interval".')
        return plots.interval(self._text, ax, measure)

    def _row(self) -> dict[str, Any]:
        analysis, design = self._analysis, self._analysis.design
        taus = {hypothesis.tau for hypothesis in analysis.hypotheses}
        one_tau = len(taus) == 1 and analysis.alternative != "equivalence"
        figures = ["alpha", "gamma", "statistic", "expectation", "variance", "deviate", "pvalue"]
        return {
            "formula": design.formula,
            "test": analysis.tests,
            "method": analysis.options.method.name,
            "combine": analysis.combine,
            "alternative": analysis.alternative,
            "effect": analysis.options.effect,
            "tau": taus.pop() if one_tau else math.nan,
            **{name: getattr(self, name) for name in [*figures, "reject"]},
            "sensitivity_value": math.nan if analysis.why_no_bias else self.sensitivity_value,
            "optimal": analysis.optimal,
            **dict(zip(["n_sets", "n_units", "n_treated"], design.totals(), strict=True)),
            "n_dropped": design.dropped.total,
            "approximation": analysis.approximation,
            "null": analysis.options.null,
        }

    def __repr__(self) -> str:
        return (
            f"<{type(self).__name__} {self._analysis.design.formula!r}, "
            f"{self._analysis.tests}: {numbers.p_equals(self.pvalue)} at Gamma "
            f"{numbers.gamma(self._point)}>"
        )
