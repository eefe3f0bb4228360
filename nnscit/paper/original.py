"""Algorithm 2 of Li et al. (2023), as printed."""

import numpy as np
from numpy.random import Generator

from nnscit._support.memory import chunks
from nnscit.paper.classifier import classify
from nnscit.paper.inputs import easier_inputs
from nnscit.paper.knn_batch import knn_information_of_draws
from nnscit.paper.split import split_draws
from nnscit.resampling.outcome import Draw, Outcome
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
    u2, sampler, donors = split_draws(sample, n_resamples, rng)
    parts = chunks(n_resamples, x[u2].size)
    null = np.concatenate([knn_information_of_draws(x[donors[p]], y[u2], None, k) for p in parts])
    easy_x, easy_y, easy_z = easier_inputs(x, y, z, fit_rows=sampler.rows)
    statistic, error = classify(easy_x[u2], easy_y[u2], easy_z[u2], rng)
    if 0 < statistic <= NOISE_BAR * error and (_has_ties(x[u2]) or _has_ties(y[u2])):
        statistic = 0.0
    settings = {"Neighbours (k)": k, "Rows tested": len(u2), "Donor rows": len(sampler.rows)}
    return Outcome(statistic, null, sampler, settings, Draw(u2, sample.x.values[donors[0]]))


def _has_ties(values: Floats) -> bool:
    return len(np.unique(values, axis=0)) < len(values)
