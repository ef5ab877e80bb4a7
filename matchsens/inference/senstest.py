"""The main entry point."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, Literal

from matchsens.core.arguments import check_gamma
from matchsens.core.calls import recorded
from matchsens.design.adjustment import Adjustment
from matchsens.design.build import build_design
from matchsens.design.study import Design
from matchsens.errors import InputError
from matchsens.inference.analysis import Analysis
from matchsens.inference.approximation import choose_tail
from matchsens.inference.joint import JointAnalysis
from matchsens.inference.options import (
    ADDITIVE,
    Alternative,
    Approximation,
    AverageOver,
    CombineName,
    Correlation,
    EffectName,
    MethodName,
    Null,
    OneTest,
    Options,
    PerOutcome,
    Sampling,
    TiltWeights,
)
from matchsens.inference.result import SensitivityResult
from matchsens.inference.selection import make_hypotheses
from matchsens.inference.single import SingleAnalysis
from matchsens.inference.text.summary import give_warnings, text_of
from matchsens.io.frames import TableLike
from matchsens.scores.aberrant import Tail
from matchsens.solver import Solver


@recorded
def senstest(
    formula: str,
    data: TableLike,
    *,
    test: PerOutcome[OneTest | Sequence[OneTest]] | None = None,
    gamma: float = 1.0,
    alpha: float = 0.05,
    alternative: PerOutcome[Alternative] = "greater",
    method: MethodName = "separable",
    approximation: Approximation = "auto",
    cutoff: PerOutcome[float | str | tuple[float, float]] | None = None,
    tail: PerOutcome[Tail] | None = None,
    strict: PerOutcome[bool] | None = None,
    trim: PerOutcome[float] | None = None,
    inner: PerOutcome[float] | None = None,
    quantile: PerOutcome[float] | None = None,
    set_weights: PerOutcome[Literal["efficient", "equal"]] | None = None,
    u: PerOutcome[tuple[int, int, int]] | None = None,
    finite: PerOutcome[bool] | None = None,
    fractions: PerOutcome[float | tuple[float, float]] | None = None,
    cut: float | None = None,
    tilt_weights: TiltWeights | str | None = None,
    tau: PerOutcome[float] | None = None,
    effect: EffectName = ADDITIVE,
    null: Null = "sharp",
    average_over: AverageOver | None = None,
    horizon: PerOutcome[float] | None = None,
    sampling: Sampling | None = None,
    received: str | None = None,
    cluster: str | None = None,
    adjustment: Adjustment | None = None,
    combine: CombineName | Sequence[float] | None = None,
    correlation: Correlation | None = None,
    solver: str | Solver | None = None,
    treated: Hashable = None,
    id: str | None = None,
    missing: Literal["drop", "raise"] = "drop",
    labels: Mapping[str, str] | None = None,
    **unknown: Any,
) -> SensitivityResult:
    """Test for a treatment effect in a matched study, allowing for hidden bias.

    Two people in one matched set may differ in their odds of treatment by a factor of up to
    `gamma`. The result holds the largest p-value that such a bias allows, and the Gamma at which
    the conclusion would change. An option that does not apply to the chosen test is an error.

    Parameters
    ----------
    formula : str
        ``"outcome ~ treatment + covariates | strata"``; covariates and strata are optional,
        and several outcomes are joined by ``+``. A censored outcome is ``Surv(time, event)``.
        A formula is Python code: never run one from a source that you do not trust.
    data : table or path
        One row for each unit: a pandas, Polars or Arrow frame, a dict of arrays, or a file that
        `read_data` reads. The result of `match` stands for its data, and brings its balance.
    test : str, score object or function, optional
        The test gives each unit a score, and adds up the treated units' scores. The default is
        ``"m"``, but ``"mantel-haenszel"`` for a binary outcome, ``"rank-sum"`` for an ordered one,
        ``"log-rank"`` for a censored one and ``"aberrant"`` when there is a `cutoff`.

        - ``"m"``: trimmed differences from the others in the set (`scores.Huber`).
        - ``"mean"``: the outcome minus its set's mean (`scores.Mean`).
        - ``"aberrant"``: 0 if normal, and otherwise the rank of severity (`scores.AberrantRank`).
        - ``"mantel-haenszel"``: 1 for an event or an aberrant response (`scores.MantelHaenszel`).
        - ``"u"``, ``"u868"``, ``"u878"`` and the like: the rank within the set, weighted by the
          rank of the set's range (`scores.UStatistic`).
        - ``"wilcoxon"``: ``u=(2, 2, 2)``, the signed-rank test in pairs and Quade's in larger sets.
        - ``"stratified-wilcoxon"`` and ``"sign"``: ``u=(1, 1, 1)``.
        - ``"aligned-rank"``: the rank, over all units, of the outcome minus its set's mean
          (`scores.AlignedRank`).
        - ``"rank-sum"``: the rank over all units (`scores.RankSum`).
        - ``"log-rank"`` and ``"prentice-wilcoxon"``: the event, less the hazard met on the way to
          it. The second gives more weight to early events.
        - ``"within-log-rank"``: the same, among those of one set who are still at risk. It replaces
          the default if censoring clearly differs between the arms.
        - ``"noether"``: in pairs, the sign test on the third with the largest differences.
          ``"brown"`` counts those twice, and the middle third once.
        - ``"conditional"``: as ``"u878"``, but it compares only the highest and lowest of a set,
          and only if the treated unit is one of them.
        - ``"gap"``: 1, 2 and 5 for the ranks in a set of three, weighted by how far the highest
          stands out (`scores.BlockRank`).
        - ``"crosscut"``: for a dose, 1 for a high outcome and 0 for a low one.
        - ``"scores"``: the outcome itself.
        - An object from `matchsens.scores`.
        - ``function(y)`` or ``function(y, strata)``, which returns scores. It gets arrays in the
          data's row order, after rows are dropped, and never sees the treatment. For intervals, its
          scores must rise with the outcome.

        A list combines tests; ``"adaptive"`` is Mantel-Haenszel with the aberrant rank. With
        several outcomes, this and `alternative`, `tau` and the test options take one value, or a
        list or dict with one for each outcome.
    gamma : float
        The size of hidden bias; 1 is none.
    alpha : float
        The significance level, at most 0.5.
    alternative : {"greater", "less", "two-sided"}
        Whether the treatment raises or lowers the outcome. With a cutoff, "greater" means more
        frequent or more severe aberrant responses, in either tail. With a censored time, it means
        earlier events. "two-sided" doubles the smaller one-sided p-value.
    method : {"separable", "taylor", "exact", "tilted", "tilted-adaptive"}
        How the worst case is found.

        - "separable" takes one set at a time, in any design. It is accurate with many sets.
        - "taylor" is safer with a few large strata, and also takes any design. A warning says when
          the separable bound rejects at `gamma` and this one does not. The summary says when their
          sensitivity values differ by more than 1%.
        - "exact" uses no normal approximation. It takes any test in pairs, and the Mantel-Haenszel
          test in any design.
        - "tilted" often withstands more bias with several controls and a right-skewed outcome. It
          needs one treated unit or one control in each set. With ``null="weak"`` it is much sharper
          in sets larger than pairs, but assumes that a set's effect is unrelated to its pattern of
          bias.
        - "tilted-adaptive" combines the usual and the tilted statistic.
    approximation : {"auto", "normal", "accurate"}
        How its p-value is found. "normal" agrees with the R packages, and is too small with rare
        events or few sets. "accurate" is exact, or a saddlepoint approximation. "auto" takes the
        accurate tail if the normal one would give a false finding without bias, or a sensitivity
        value more than 10% too high, or if a skewed statistic would reject far too often. The
        choice does not depend on `gamma`, and holds for the result's curve, intervals and
        groups; ``to_frame()`` records it. Deviates and estimates are the same with either tail.

        Where the normal tail is kept, the summary also gives the accurate sensitivity value if the
        two differ by more than 1%, and a warning says if the accurate tail clearly does not reject
        at `gamma`. Unless "normal" is given, Noether's, Brown's and the cross-cut test take an
        exact tail, risks take a tail for small counts when an arm has fewer than 15 people with the
        rarer outcome, and a skewed mean's interval is extended towards its extreme values.
    cutoff, tail, strict
        The aberrant region: at or below `cutoff`, at or above it with ``tail="upper"``, and without
        the cutoff itself with ``strict=True``. An ordered outcome takes a level. With
        ``tail="both"``, it is outside ``cutoff=(low, high)``. Severity is then the distance past
        the nearer cutoff, so take logs first if a unit too few and a unit too many are not equally
        bad. Two tails have no constant effect, only risks.
    trim, inner, quantile, set_weights
        Options of the M-test, by default 2.5, 0, 0.5 and "efficient": see `scores.Huber`.
    u, finite
        The U-statistic's (m, m1, m2) and its finite-sample form: see `scores.UStatistic`. By
        default (8, 7, 8) and False. Hsu, Small and Rosenbaum (2013) write m last, so their (7, 8,
        8) is ``"u878"``.
    fractions : float or (float, float), optional
        Noether's test uses the pairs whose absolute differences rank at or above this fraction of
        all, by default 2/3. Brown's takes two, by default (1/3, 2/3). The conditional rank test
        takes either in place of `u`.
    cut : float, optional
        The cross-cut test compares this share at each end of the dose and of the outcome; by
        default 0.25.
    tilt_weights : {"unit", "ipw", "sign-score"} or str, optional
        The sets' weights in a tilted analysis; by default "unit". A column gives your own, which
        must not depend on who was treated.
    tau : float, optional
        The effect under the null hypothesis; by default, none.
    effect : {"additive", "tobit", "multiplicative", "odds-ratio"}
        What `tau`, estimates and intervals measure. For a measurement:

        - "additive": treated = control + tau. No effect is 0.
        - "tobit": a shift with a floor at zero. If tau is positive, control = max(treated - tau,
          0); if negative, treated = max(control + tau, 0). A larger `tau` always means higher
          outcomes under treatment, so the reduction of Hsu, Small and Rosenbaum (2013) is ``-tau``.
        - "multiplicative": treated = tau x control. No effect is 1.

        The last two need outcomes that are never negative. For events, "additive" is the risk
        difference and "multiplicative" the risk ratio; to test a value of either, give `tau` with
        ``null="weak"``. "odds-ratio" is the conditional odds ratio, taken to be the same in every
        set, and `tau` tests a value of it.
    null : {"sharp", "weak"}
        "sharp" says that the effect is `tau` for everyone, and "weak" only that it is on average.
        "weak" takes no `test` and no covariates, combines several outcomes by ``"separate"``, and
        needs any groups to be disjoint. In strata with several of each arm it has a p-value without
        bias, but no sensitivity value.
    average_over : {"treated", "all"}, optional
        With ``null="weak"``, how the sets are weighted: by their numbers of treated units (the
        default), or by their sizes. The two differ only if the sets differ in shape. Under bias,
        either average is over everyone in the sets, and not over the treated people themselves.
    horizon : float, optional
        For a censored outcome, the time at which follow-up ends. Risks need one. It applies to the
        test too, must lie within both arms' follow-up, and is never chosen for you.
    sampling : {"cohort", "case-control"}, optional
        In a case-control study the formula is ``"case ~ exposed | set"``, and the only effect is
        the odds ratio. Sets in which everyone has the same exposure count as uninformative and not
        as dropped, and are missing only from ``worst_case()``. If every set has exactly one event
        and `sampling` is not given, the summary leaves out risks and asks whether this is a
        case-control study, and a call that returns a risk warns. "cohort" answers no.
    received : str, optional
        The column of treatment received. The formula's treatment is then an instrument, and `tau`,
        estimates and intervals are the effect of one unit received. `alternative` still says
        whether the instrument raises or lowers the outcome.
    cluster : str, optional
        The column of clusters that were treated together, or of people with several rows. Each
        lies in one set and one arm, and Gamma then compares two clusters.
    adjustment : {"robust", "ols", "pooled-robust", "pooled-ols"}, optional
        The regression that adjusts for covariates: Huber's (the default) or least squares. Slopes
        are fitted within sets, by centring the outcome and the covariates in each set first. The
        pooled ones ignore the sets, as R's ``rlm(y ~ x)`` and ``lm(y ~ x)`` do, and can create an
        effect. See the notes.
    combine : str or list of float, optional
        For several statistics: ``"coherent"`` (the default for several outcomes), ``"max"`` (the
        default for several tests), ``"bonferroni"``, ``"scheffe"``, ``"separate"``, ``"equal"``,
        or fixed weights. If a test is no sum of scores, as ``"within-log-rank"`` is not, the
        default and only choice is ``"separate"``.
    correlation : {"worst-case", "at-solution"}, optional
        Where the critical value's correlation comes from; by default the worst case.
    solver : str or Solver, optional
        By default HiGHS, or the choice of `set_solver` or ``MATCHSENS_SOLVER``.
    treated : optional
        The treated level, if the treatment is not coded 0/1, yes/no or the like.
    id : str, optional
        A column that identifies people, to check that none is used twice.
    missing : {"drop", "raise"}
        What to do about rows with missing values.
    labels : dict, optional
        Readable names for columns or terms, for tables and plots: ``{"sbp": "Blood pressure"}``.

    Returns
    -------
    SensitivityResult

    Notes
    -----
    **Adjustment.** The hypothesised effect is removed, the outcome is regressed on the covariates
    without the treatment, and the residuals are scored. Estimates and intervals fit the regression
    again for each effect that they try.

    - A covariate on which everyone in a set agrees needs no slope, and the summary names it.
      Collinear covariates count once.
    - Covariates that determine the treatment, or use up every comparison within sets, are an error.
      A group of `effect_modification` is then left untested.
    - If most outcomes are fitted exactly, through ties or many covariates, Huber's regression has
      no scale, which is an error. Use ``adjustment="ols"`` with ``test="mean"``.
    - With tied outcomes and a rank or sign test, or mostly tied ones and the M-test, any slope
      breaks the ties by the covariates alone. A warning says when that moves the deviate by more
      than 0.3. The remedy is the same.
    - For a binary outcome, that remedy is a linear probability model.
    - The aberrant rank test, the Mantel-Haenszel test and ready-made scores cannot be adjusted.
      Stratify on the covariate instead.
    - Residuals within sets are already aligned, so ``"rank-sum"`` becomes the aligned rank test.

    **Ordered outcomes** take the tests that need no distances: ``"rank-sum"``,
    ``"stratified-wilcoxon"`` and ``"sign"``, and with a `cutoff`, ``"aberrant"``,
    ``"mantel-haenszel"`` and ``"adaptive"``. Levels that are numbers are read as those numbers. A
    comparison such as ``I(gain >= "some")`` follows the order; on plain text it follows the
    alphabet, with a warning.

    **Balance.** Given the result of `match`, the summary reports the standardised differences of
    the covariates in the match's formula, as do `effect_modification`, `warning_accuracy` and
    `compare`. One above 0.1 opens the conclusion, and one above 0.25 also warns. If the formula
    adjusts for that covariate there is no warning, and the conclusion says that it relies on the
    regression; adjusting for its log or for a proxy does not count. With groups, a difference above
    0.25 within a group opens the conclusion. The differences are those of the rows and sets
    analysed, so they depart from the match's own if outcomes are missing or the formula names other
    sets.

    References
    ----------
    Rosenbaum (2002), chapter 4; Gastwirth, Krieger and Rosenbaum (2000); Heng, Kang, Small and
    Fogarty (2021); Cohen, Olson and Fogarty (2020); Fogarty (2025).

    Examples
    --------
    >>> import matchsens as ms
    >>> data = ms.datasets.load("stunting")  # simulated
    >>> fit = ms.senstest("haz ~ teen_mother | stratum", data, test="aberrant", cutoff=-2)
    >>> fit.reject, fit.at(3).reject
    (True, False)
    """
    given = dict(locals())
    for name in ("formula", "data", "gamma", "treated", "id", "missing", "labels", "unknown"):
        del given[name]
    options, gamma = Options.parse(given | unknown), check_gamma(gamma)
    design = build_design(
        formula,
        data,
        treated=treated,
        id=id,
        missing=missing,
        labels=labels,
        **options.reading,
    )
    analysis = choose_tail(analyse(design, options))
    give_warnings(text_of(analysis), gamma)
    return SensitivityResult(analysis, gamma)


def analyse(design: Design, options: Options) -> Analysis:
    hypotheses = make_hypotheses(design, options)
    if len(hypotheses) > 1 or options.method.variants:
        return JointAnalysis(design, options, hypotheses)
    for name in ("combine", "correlation", "solver"):
        if getattr(options, name) is not None:
            raise InputError(f"{name}= applies only to several outcomes or several tests.")
    if hypotheses[0].score.is_exact and options.approximation == "auto":
        options = options.accurately()
    return SingleAnalysis(design, options, hypotheses[0])
