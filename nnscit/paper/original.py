"""Algorithm 2 of Li et al. (2023), as printed."""

import numpy as np
from numpy.random import Generator

from nnscit._support.memory import chunks
from nnscit.paper.classifier import classify
from nnscit.paper.estimate import Estimate
from nnscit.paper.inputs import easier_inputs
from nnscit.paper.knn_batch import knn_information_of_draws
from nnscit.paper.split import SplitDraws
from nnscit.resampling.outcome import Outcome
from nnscit.sample import Floats, Sample

# With tied data, a positive estimate counts only beyond this many standard errors. Fewer let the
# classifier's noise reject true nulls; more cost power against weak dependence.
NOISE_BAR = 2.0


def run(sample: Sample, rng: Generator, *, n_resamples: int = 500, k: int = 3) -> Outcome:
    """Compare the classifier's I(X;Y|Z) with the k-neighbour I(X;Y) of resampled X (Eq. 6).

    Both are computed on U2, a random third of the rows. The other rows, U1, lend their X to the
    resamples, and fit the transformation that `easier_inputs` applies for the classifier. The
    resampled statistics take X and Y themselves.

    The paper assumes densities. On discrete data Eq. 7 varies far less than the classifier does,
    so that the classifier's noise alone would reject. Where X or Y has tied values, therefore, a
    positive estimate within two standard errors of zero counts as zero.
    """
    x, y, z = (variable.encode()[0] for variable in (sample.x, sample.y, sample.z))
    draws = SplitDraws.make(sample, z, n_resamples, rng)
    u1, u2 = draws.sampler.rows, draws.rows
    null = np.concatenate(
        [
            knn_information_of_draws(x[draws.donors[part]], y[u2], None, k)
            for part in chunks(n_resamples, x[u2].size)
        ]
    )
    easy_x, easy_y, easy_z = easier_inputs(x, y, z, fit_rows=u1)
    estimate = classify(easy_x[u2], easy_y[u2], easy_z[u2], rng)
    statistic = _beyond_noise(estimate) if _has_ties(x[u2]) or _has_ties(y[u2]) else estimate.value
    settings = {"Neighbours (k)": k, **draws.settings()}
    return Outcome(statistic, null, draws.sampler, settings, draws.first(sample))


def _has_ties(values: Floats) -> bool:
    return len(np.unique(values, axis=0)) < len(values)


def _beyond_noise(estimate: Estimate) -> float:
    return 0.0 if 0 < estimate.value <= NOISE_BAR * estimate.std_error else estimate.value
