"""Steps 1 to 5 of Algorithm 2: split the rows, and draw X for one part from the other."""

import numpy as np
from numpy.random import Generator

from nnscit.paper.neighbors import Neighbors
from nnscit.sample import Ints, Sample

# A third of this is the least on which the classifier can be trained and evaluated.
MIN_ROWS = 36


def split_draws(sample: Sample, n_resamples: int, rng: Generator) -> tuple[Ints, Neighbors, Ints]:
    """Split `sample` at random, and draw nearest-neighbour resamples of X as row numbers.

    Returns
    -------
    rows : ndarray of shape (n // 3,)
        U2, the rows on which statistics are computed.
    sampler : Neighbors
        The sampler whose donors are U1, the other rows.
    donors : ndarray of shape (n_resamples, n // 3)
        For each resample, the row of U1 that lends its X to each row of U2.
    """
    if sample.nobs < MIN_ROWS:
        raise ValueError(
            f"Nearest-neighbour resampling tests a third of the rows, so it needs at least "
            f"{MIN_ROWS} rows, not {sample.nobs}."
        )
    # Sorting before shuffling makes the split the same however the rows were ordered.
    table = np.hstack([sample.z.values, sample.y.values, sample.x.values])
    u2, u1 = np.split(rng.permutation(np.lexsort(table.T)), [sample.nobs // 3])
    z = sample.z.encode()[0]
    sampler = Neighbors.fit(z, rows=u1)
    return u2, sampler, sampler.draw_from_subsets(z[u2], n_resamples, rng)
