"""The adaptive method: permute residuals among neighbours in a metric that is learned.

1. ``covariates`` removes the units of Z and scrambles the rows.
2. ``side`` fits X on Z, and apart from it Y. For each ``column`` a ``search`` grows a ``span`` of
   functions of Z from ``leads`` and a ``kernel``, and ``features`` are made of what is left.
3. ``statistic`` groups the rows into blocks of neighbours in both fits, and compares the features
   of X and Y as observed with X's permuted within blocks.

Only the permutations are random: the fits and the statistic do not depend on the seed.
"""

import numpy as np

from nnscit.memory import require_memory
from nnscit.methods.adaptive.covariates import Covariates
from nnscit.methods.adaptive.fit import AdaptiveFit, SideSummary
from nnscit.methods.adaptive.progress import progress_bar
from nnscit.methods.adaptive.side import fit_side
from nnscit.methods.adaptive.statistic import Comparison
from nnscit.methods.outcome import Outcome
from nnscit.sample import Sample
from nnscit.samplers.blocks import BlockSampler, other_permutations


def run(
    sample: Sample,
    rng: np.random.Generator,
    *,
    n_resamples: int = 499,
    progress: bool | None = None,
) -> Outcome:
    """Run the adaptive test. If fewer than ``n_resamples`` permutations exist, all are used."""
    require_memory(32 * n_resamples, f"Drawing {n_resamples:,} resamples", "Lower n_resamples.")
    with progress_bar(3, progress) as bar:
        covariates = Covariates(sample.z)
        x = fit_side(sample.x, covariates, bar.update)
        y = fit_side(sample.y, covariates, bar.update)
        comparison = Comparison(x, y, covariates)
        listed = other_permutations(comparison.sizes, n_resamples)
        if listed is None:
            null = comparison.draw(n_resamples, rng, bar.update)
        else:
            null = comparison.evaluate(listed)

    order, exact = covariates.order, covariates.strata is not None
    fit = AdaptiveFit(SideSummary.of(x, order), SideSummary.of(y, order), comparison.kind, exact)
    sampler = BlockSampler(order[comparison.order], comparison.sizes)
    settings = {"Resampling": _describe(len(comparison.sizes), exact)}
    return Outcome(comparison.statistic, null, sampler, settings, fit, listed is not None)


def _describe(n_blocks: int, exact: bool) -> str:
    if not exact:
        return f"within {n_blocks:,} block{'s' * (n_blocks > 1)} of neighbours"
    return "over all rows (exact)" if n_blocks == 1 else f"within {n_blocks:,} strata (exact)"
