"""The adaptive method: permute residuals among neighbours in a metric that is learned.

1. ``side`` has `nnscit.regression` fit X on Z, and apart from it Y.
2. ``features`` are made of what is left.
3. ``statistic`` groups the rows into blocks of neighbours in both fits, and compares the features
   of X and Y as observed with X's permuted within blocks.
4. ``review`` asks the ``neighbours`` whether a pattern that both fits missed explains the result.

Only the permutations are random: the fits and the statistic do not depend on the seed.
"""

from functools import partial

import numpy as np

from nnscit._support.memory import require_memory
from nnscit._support.progress import progress_bar
from nnscit.methods.adaptive.fit import AdaptiveFit, SideSummary
from nnscit.methods.adaptive.review import compare
from nnscit.methods.adaptive.side import fit_side
from nnscit.methods.outcome import Outcome
from nnscit.methods.plan import ALONE, Plan
from nnscit.methods.sequential import besag_clifford
from nnscit.regression import Covariates
from nnscit.sample import Sample
from nnscit.samplers.blocks import BlockSampler, other_permutations


def run(
    sample: Sample,
    rng: np.random.Generator,
    plan: Plan = ALONE,
    *,
    n_resamples: int = 499,
    progress: bool | None = None,
) -> Outcome:
    """Run the adaptive test. If fewer than ``n_resamples`` permutations exist, all are used."""
    require_memory(32 * n_resamples, f"Drawing {n_resamples:,} resamples", "Lower n_resamples.")
    with progress_bar(3, progress) as tick:
        covariates = plan.fit("z", lambda: Covariates(sample.z))
        x = plan.fit("x", lambda: fit_side(sample.x, covariates, tick))
        y = plan.fit("y", lambda: fit_side(sample.y, covariates, tick))
        comparison, close, missed = compare(*((y, x) if plan.mirrored else (x, y)), covariates)
        draw = partial(comparison.draw, rng=rng, tick=tick)
        listed, stopped = None, None
        if plan.sequential:
            null, stopped = besag_clifford(comparison.statistic, draw, n_resamples)
        elif (listed := other_permutations(comparison.sizes, n_resamples)) is not None:
            null = comparison.evaluate(listed)
        else:
            null = draw(n_resamples)

    order, exact = covariates.order, covariates.strata is not None
    sides = SideSummary.of(x, order), SideSummary.of(y, order)
    fit = AdaptiveFit(*sides, comparison.kind, exact, missed)
    sampler = BlockSampler(order[comparison.order], comparison.sizes)
    settings = {"Resampling": _describe(len(comparison.sizes), exact, close)}
    return Outcome(comparison.statistic, null, sampler, settings, fit, listed is not None, stopped)


def _describe(n_blocks: int, exact: bool, close: bool) -> str:
    if close:
        return f"within {n_blocks:,} blocks of close neighbours"
    if not exact:
        return f"within {n_blocks:,} block{'s' * (n_blocks > 1)} of neighbours"
    return "over all rows (exact)" if n_blocks == 1 else f"within {n_blocks:,} strata (exact)"
