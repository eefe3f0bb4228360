"""Steps 1 to 5 of Algorithm 2: split the rows, and draw X for one part from the other."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.random import Generator

from nnscit.paper.neighbors import Neighbors
from nnscit.resampling.outcome import Draw
from nnscit.sample import Floats, Ints, Sample

# A third of this is the least on which the classifier can be trained and evaluated.
MIN_ROWS = 36


@dataclass(frozen=True, eq=False)
class SplitDraws:
    """Nearest-neighbour resamples of X, as row numbers.

    Attributes
    ----------
    rows : ndarray of shape (n // 3,)
        U2, the rows on which statistics are computed.
    sampler : Neighbors
        The sampler whose donors are U1, the other rows.
    donors : ndarray of shape (n_resamples, n // 3)
        For each resample, the row of U1 that lends its X to each row of U2.
    """

    rows: Ints
    sampler: Neighbors
    donors: Ints

    @classmethod
    def make(cls, sample: Sample, z: Floats, n_resamples: int, rng: Generator) -> Self:
        """Split `sample` at random and draw the resamples. `z` is its encoded Z."""
        if sample.nobs < MIN_ROWS:
            raise ValueError(
                f"Nearest-neighbour resampling tests a third of the rows, so it needs at least "
                f"{MIN_ROWS} rows, not {sample.nobs}."
            )
        # Sorting before shuffling makes the split the same however the rows were ordered.
        table = np.hstack([sample.z.values, sample.y.values, sample.x.values])
        u2, u1 = np.split(rng.permutation(np.lexsort(table.T)), [sample.nobs // 3])
        sampler = Neighbors.fit(z, rows=u1)
        return cls(u2, sampler, sampler.draw_from_subsets(z[u2], n_resamples, rng))

    def first(self, sample: Sample) -> Draw:
        """Return the first resample."""
        return Draw(self.rows, sample.x.values[self.donors[0]])

    def settings(self) -> dict[str, object]:
        """Describe the split for the summary."""
        return {"Rows tested": len(self.rows), "Donor rows": len(self.sampler.rows)}
