"""Algorithm 2 of Li et al. (2023), as printed."""

import numpy as np
from numpy.random import Generator

from nnscit.estimators.classifier import classify
from nnscit.estimators.inputs import easier_inputs
from nnscit.estimators.knn_batch import knn_information_of_draws
from nnscit.memory import chunks
from nnscit.methods.draws import SplitDraws
from nnscit.methods.outcome import Outcome
from nnscit.sample import Sample


def run(sample: Sample, rng: Generator, *, n_resamples: int = 500, k: int = 3) -> Outcome:
    """Compare the classifier's I(X;Y|Z) with the k-neighbour I(X;Y) of resampled X (Eq. 6).

    Both are computed on U2, a random third of the rows. The other rows, U1, lend their X to the
    resamples, and fit the transformation that `easier_inputs` applies for the classifier. The
    resampled statistics take X and Y themselves.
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
    x, y, z = easier_inputs(x, y, z, fit_rows=u1)
    statistic = classify(x[u2], y[u2], z[u2], rng).value
    settings = {"Neighbours (k)": k, **draws.settings()}
    return Outcome(statistic, null, draws.sampler, settings, draws.first(sample))
