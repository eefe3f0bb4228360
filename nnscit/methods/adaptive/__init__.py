"""The adaptive method: the engine's test, and what it tells the reader.

1. Adjust X and Y for Z, each by itself, with the predictions of any learner.
2. Score the products of their features, and adjust again for a pattern that both fits missed.
3. Resample: permute rows within blocks of neighbours, or flip the signs of clusters.
4. Report: ``naming`` says what kind of dependence was found, and ``reach`` whether any could be.

Only the resamples are random: the fits and the statistic do not depend on the seed.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from nnscit._support.progress import progress_bar
from nnscit.engine.adjustment.learners import name_of
from nnscit.engine.analysis import Analysis, Readjusted
from nnscit.engine.cache import FitCache, cache_of
from nnscit.engine.scores.labels import LabelTest, label_codes, tabulate
from nnscit.methods.adaptive.fit import AdaptiveFit, SideSummary
from nnscit.methods.adaptive.naming import name
from nnscit.methods.adaptive.reach import reach
from nnscit.methods.plan import ALONE, Plan
from nnscit.resampling.outcome import Outcome
from nnscit.resampling.sequential import resample
from nnscit.sample import Sample
from nnscit.summary import list_names

# Each column or category of X is paired with each of Y. This many pairs take about a minute.
MAX_PAIRS = 1_000_000


def run(
    sample: Sample,
    rng: np.random.Generator,
    plan: Plan = ALONE,
    *,
    n_resamples: int | None = None,
    progress: bool | None = None,
    learner: Any = None,
    adjust: str = "flexible",
) -> Outcome:
    """Run the adaptive test. If fewer than ``n_resamples`` resamples exist, all are used.

    The sample already says how to `adjust`, since its effects follow that too.
    """
    if (p := sample.x.width) * (q := sample.y.width) > MAX_PAIRS:
        raise ValueError(
            f"X has {p:,} columns and categories and Y has {q:,}, and the limit is {MAX_PAIRS:,} "
            "pairs of them. Reduce each to a few summaries, such as principal components."
        )
    with progress_bar(3, progress) as tick:
        analysis = Analysis(sample, plan.cache or cache_of(sample), testing=True)
        # A single test's next learner may be another, so only a batch keeps predictions.
        learned = analysis.learn(learner, plan.cache or FitCache())
        x, y = analysis.fit(tick)
        found = analysis.readjust(x, y, plan.mirrored)
        labels = _label_test(analysis, found, plan.mirrored)
        outcome = resample(labels or found.comparison, n_resamples, rng, plan.rule)

    comparison = found.comparison
    informative, smallest = reach(found, analysis)
    fit = AdaptiveFit(
        SideSummary.of(found.x, learned[0]),
        SideSummary.of(found.y, learned[1]),
        exact=comparison.exact,
        missed=found.columns or () if found.doubtful else None,
        clusters=comparison.clusters.codes if comparison.clusters else None,
        informative=informative,
        smallest_pvalue=smallest,
        moved=tuple(analysis.covariates.moved),
        **name(found, sample, plan.mirrored, labels)._asdict(),
    )
    smallest = min(smallest, outcome.pvalue)
    outcome = replace(outcome, pvalue_approx=max(outcome.pvalue_approx, smallest))
    settings = _settings(analysis, found, smallest)
    if learner is not None:
        unused = " (not needed, as Z is stratified)" * (analysis.covariates.strata is not None)
        settings["Learner"] = name_of(learner) + unused
    sampler = None if comparison.clusters else comparison.blocks
    return replace(outcome, sampler=sampler, settings=settings, details=fit)


def _label_test(analysis: Analysis, found: Readjusted, mirrored: bool) -> LabelTest | None:
    """The test of counts, if X and Y have no order to use and the test is exact."""
    pair, strata = (analysis.sample.x, analysis.sample.y), analysis.covariates.strata
    if strata is None or not found.comparison.exact or any(len(v.names) > 1 for v in pair):
        return None
    x, y = (label_codes(v.values[:, 0], v.nominal[0]) for v in pair[:: -1 if mirrored else 1])
    tables = None if x is None or y is None else tabulate(x, y, strata)
    return None if tables is None else LabelTest(tables)


def _settings(analysis: Analysis, found: Readjusted, smallest: float) -> dict[str, object]:
    """Say what was resampled, and what was removed beside the fits."""
    comparison, covariates = found.comparison, analysis.covariates
    clusters, count, unit = (
        comparison.clusters,
        len(comparison.blocks.sizes),
        covariates.design.unit,
    )
    if clusters:
        rows = "rows" if len(clusters) == covariates.n else "small levels and single rows"
        what = {"groups": "groups", "stretches": "time blocks", "rows": rows}[unit]
        how = f"signs of {len(clusters):,} {what}"
        how += "".join(f", crossed with {len(way):,}" for way in covariates.design.ways[1:])
    elif comparison.exact:
        how = "over all rows (exact)" if count == 1 else f"within {count:,} strata (exact)"
    else:
        how = f"within {count:,} block{'s' * (count > 1)} of neighbours"
    settings: dict[str, object] = {} if covariates.flexible else {"Adjustment": "linear"}
    settings["Resampling"] = how + " (normal limit)" * comparison.limit
    if clusters:
        settings["Smallest possible p"] = f"{smallest:.2g}" if smallest > 1e-100 else "below 1e-100"
    if factors := covariates.factors:
        settings["Absorbed"] = ", ".join(f"{k} ({v.max() + 1:,} levels)" for k, v in factors)
        settings["Degrees of freedom"] = (
            f"{covariates.declared_within.rank:,} absorbed, of {covariates.n:,}"
        )
    if analysis.sample.layout.groups is not None and not covariates.design.dependent:
        settings["Groups"] = f"{covariates.n:,}, of one row each"
    if found.columns is not None:
        where = list_names([analysis.sample.z.names[j] for j in found.columns]) or "Z"
        settings["Adjusted again"] = f"within cells of {where}"
    return settings
