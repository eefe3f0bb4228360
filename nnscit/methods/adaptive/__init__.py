"""The adaptive method: permute residuals among neighbours in a metric that is learned.

1. ``covariates`` removes the units of Z and shuffles the rows.
2. ``side`` fits X on Z, and apart from it Y. For each ``column`` a ``search`` grows a ``span`` of
   functions of Z from ``leads`` and a ``kernel``, and ``features`` are made of what is left.
3. ``statistic`` groups the rows into blocks of neighbours in both fits, and compares the features
   of X and Y as observed with X's permuted within blocks.
"""

import numpy as np
from tqdm import tqdm

from nnscit.memory import require_memory
from nnscit.methods.adaptive.covariates import Covariates
from nnscit.methods.adaptive.fit import AdaptiveFit, SideSummary
from nnscit.methods.adaptive.side import fit_side
from nnscit.methods.adaptive.statistic import Comparison
from nnscit.methods.outcome import Outcome
from nnscit.sample import Sample
from nnscit.samplers.blocks import BlockSampler, other_permutations

# Unless asked otherwise, a progress bar appears after this many seconds.
PROGRESS_DELAY = 3.0


def run(
    sample: Sample,
    rng: np.random.Generator,
    *,
    n_resamples: int = 499,
    progress: bool | None = None,
) -> Outcome:
    """Run the adaptive test. If fewer than ``n_resamples`` permutations exist, all are used."""
    require_memory(32 * n_resamples, f"Drawing {n_resamples:,} resamples", "Lower n_resamples.")
    with _progress_bar(progress) as bar:
        covariates = Covariates(sample.z, rng)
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


def _progress_bar(progress: bool | None) -> tqdm:
    """A bar over the two fits and the resampling."""
    return tqdm(
        total=3.001,  # The shares of the three steps may sum to a rounding error over 3.
        desc="nnscit",
        bar_format="{l_bar}{bar}| {elapsed}",
        disable=progress is False,
        delay=0 if progress else PROGRESS_DELAY,
        leave=False,
    )


def _describe(n_blocks: int, exact: bool) -> str:
    if not exact:
        return f"within {n_blocks:,} block{'s' * (n_blocks > 1)} of neighbours"
    return "over all rows (exact)" if n_blocks == 1 else f"within {n_blocks:,} strata (exact)"
