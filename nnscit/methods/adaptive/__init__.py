"""The adaptive method: resample residuals among neighbours in a metric that is learned.

1. Fit: ``side`` has `nnscit.regression` fit X on Z, and apart from it Y, with any ``learners``.
   A ``censored`` Y has its hazard fitted.
2. Score: ``features`` are lines and curves of each that are rid of Z. ``products`` pairs X's with
   Y's, also in the subgroups of ``moderators``. ``statistic`` weighs their ``evidence``.
3. Review: ``review`` asks the ``neighbours`` whether a pattern that both fits missed explains it.
4. Resample: independent rows get ``permutations`` within blocks of neighbours. Where rows have
   ``dependence``, the signs of whole groups or stretches get random ``flips``. ``tail`` and
   ``tilting`` reach further than resamples.
5. Report: ``naming`` says what kind of dependence was found, and ``reach`` whether any could be.

Only the resamples are random: the fits and the statistic do not depend on the seed.
"""

from functools import partial
from typing import Any

import numpy as np

from nnscit._support.progress import Tick, progress_bar
from nnscit.methods.adaptive.blocks import BlockSampler
from nnscit.methods.adaptive.censored import fit_censored
from nnscit.methods.adaptive.fit import AdaptiveFit, SideSummary
from nnscit.methods.adaptive.flips import Flips
from nnscit.methods.adaptive.learners import cross_fit, name_of
from nnscit.methods.adaptive.naming import name
from nnscit.methods.adaptive.reach import reach
from nnscit.methods.adaptive.review import compare
from nnscit.methods.adaptive.side import Side, fit_side
from nnscit.methods.adaptive.statistic import Comparison
from nnscit.regression import Covariates, RiskSets
from nnscit.resampling.outcome import Outcome
from nnscit.resampling.plan import ALONE, Plan
from nnscit.resampling.pvalue import at_least_as_large, resampling_pvalue
from nnscit.resampling.sequential import FIRST_ROUND, besag_clifford
from nnscit.sample import Floats, Layout, Sample, Variable

# An approximate p-value is clearly below the floor if it is under this share of it.
CLEARLY_BELOW = 0.3
# Each column or category of X is paired with each of Y. This many pairs take about a minute.
MAX_PAIRS = 1_000_000


def run(
    sample: Sample,
    rng: np.random.Generator,
    plan: Plan = ALONE,
    *,
    n_resamples: int = 499,
    progress: bool | None = None,
    learner: Any = None,
) -> Outcome:
    """Run the adaptive test. If fewer than ``n_resamples`` resamples exist, all are used."""
    if (p := sample.x.width) * (q := sample.y.width) > MAX_PAIRS:
        raise ValueError(
            f"X has {p:,} columns and categories and Y has {q:,}, and the limit is {MAX_PAIRS:,} "
            "pairs of them. Reduce each to a few summaries, such as principal components."
        )
    with progress_bar(3, progress) as tick:
        covariates = plan.fit("z", lambda: Covariates(sample.z, sample.layout))
        for_x, for_y = learner if isinstance(learner, tuple) else (learner, learner)
        x = plan.fit("x", lambda: _fit(sample.x, sample, covariates, for_x, tick))
        fit_y = _fit if sample.layout.events is None else _fit_censored
        y = plan.fit("y", lambda: fit_y(sample.y, sample, covariates, for_y, tick))
        review = compare(*((y, x) if plan.mirrored else (x, y)), covariates)
        x, y = (review.y, review.x) if plan.mirrored else (review.x, review.y)
        comparison, close, missed = review.comparison, review.close, review.missed
        approximate = comparison.approximate
        null, listed, stopped = _resample(comparison, approximate, n_resamples, plan, rng, tick)

    order, scheme, sampler, clusters = covariates.order, comparison.null, None, None
    exact = covariates.strata is not None and not isinstance(scheme, Flips)
    settings: dict[str, object]
    informative, smallest = None, 0.0
    if isinstance(scheme, Flips):
        clusters = scheme.clusters.codes[np.argsort(order)]
        informative, smallest = reach(x, y, covariates, scheme.clusters)
        attained = stopped or resampling_pvalue(comparison.statistic, null)
        settings = _describe_flips(scheme, sample.layout.unit, min(smallest, attained))
        settings |= _describe_factors(sample.layout, covariates)
    else:
        sampler = BlockSampler(order[scheme.order], scheme.sizes)
        settings = {"Resampling": _describe_blocks(len(scheme.sizes), exact, close, scheme.limit)}
        if sample.layout.groups is not None:
            settings["Groups"] = f"{sample.nobs:,}, of one row each"
    if learner is not None:
        unused = " (not needed, as Z is stratified)" * (covariates.strata is not None)
        settings["Learner"] = name_of(learner) + unused
    sides = SideSummary.of(x, order), SideSummary.of(y, order)
    kind, moderator, bent = name(comparison, review.x, review.y)
    if bent is not None:
        kind = {"curve_x": "curve_y", "curve_y": "curve_x"}[kind] if plan.mirrored else kind
        bent = int((sample.x if kind == "curve_x" else sample.y).encode()[1][bent])
    fit = AdaptiveFit(*sides, kind, exact, missed, moderator, clusters, bent, informative, smallest)
    return Outcome(comparison.statistic, null, sampler, settings, fit, listed, stopped, approximate)


def _fit(
    variable: Variable, sample: Sample, covariates: Covariates, learner: Any, tick: Tick
) -> Side:
    """Fit a side, with the help of the user's learner unless Z has strata, which need none."""
    if learner is None or covariates.strata is not None:
        return fit_side(variable, covariates, tick)
    learned = cross_fit(learner, variable, sample.z_given or sample.z, covariates)
    return fit_side(variable, covariates, tick, learned)


def _fit_censored(
    time: Variable, sample: Sample, covariates: Covariates, learner: Any, tick: Tick
) -> Side:
    """Fit a censored time. The user's learner predicts its null martingale residuals."""
    assert covariates.layout.events is not None
    order, learned = covariates.order, None
    risk_sets = RiskSets(time.values[order, 0], covariates.layout.events, covariates.weights)
    if learner is not None and covariates.strata is None:
        residual = Variable(
            risk_sets.null_residual()[np.argsort(order), None], time.names, (False,)
        )
        learned = cross_fit(learner, residual, sample.z_given or sample.z, covariates)
    return fit_censored(risk_sets, covariates, tick, learned)


def _resample(
    comparison: Comparison,
    approximate: float,
    count: int,
    plan: Plan,
    rng: np.random.Generator,
    tick: Tick,
) -> tuple[Floats, bool, float | None]:
    """Return the statistics, whether they are all that exist, and p if a rule stopped the draws."""
    draw = partial(comparison.draw, rng=rng, tick=tick)
    # Few permutations leave many ties, which a sequential rule is quick to find. Few signs do not.
    listable = not plan.sequential or isinstance(comparison.null, Flips)
    if listable and (listed := comparison.others(count)) is not None:
        return listed, True, None
    if not plan.sequential:
        return draw(count), False, None
    if plan.approximate and approximate * (count + 1) < CLEARLY_BELOW:
        null = draw(min(FIRST_ROUND, count))
        if not at_least_as_large(comparison.statistic, null).any():
            return null, False, approximate
    null, stopped = besag_clifford(comparison.statistic, draw, count)
    if plan.approximate and not at_least_as_large(comparison.statistic, null).any():
        stopped = min(approximate, 1 / (count + 1))
    return null, False, stopped


def _describe_blocks(n_blocks: int, exact: bool, close: bool, limit: bool) -> str:
    if exact:
        return "over all rows (exact)" if n_blocks == 1 else f"within {n_blocks:,} strata (exact)"
    blocks = f"{n_blocks:,} block{'s' * (n_blocks > 1)} of {'close ' * close}neighbours"
    return f"within {blocks}{' (normal limit)' * limit}"


def _describe_flips(flips: Flips, unit: str, smallest: float) -> dict[str, object]:
    single = len(flips.clusters) == len(flips.clusters.codes)
    rows = "rows" if single else "small levels and single rows"
    what = {"groups": "groups", "stretches": "stretches of time", "rows": rows}[unit]
    return {
        "Resampling": f"signs of {len(flips.clusters):,} {what}",
        "Smallest possible p": f"{smallest:.2g}" if smallest > 1e-100 else "below 1e-100",
    }


def _describe_factors(layout: Layout, covariates: Covariates) -> dict[str, object]:
    if layout.absorbed is None or covariates.within is None:
        return {}
    factors = zip(layout.absorbed.names, layout.absorbed.codes.max(axis=1) + 1, strict=True)
    return {
        "Absorbed": ", ".join(f"{name} ({count:,} levels)" for name, count in factors),
        "Degrees of freedom": f"{covariates.within.rank:,} absorbed, of {covariates.n:,}",
    }
