"""Residuals of X and Y on Z for the checks and plots, whichever method was run."""

from typing import NamedTuple

import numpy as np

from nnscit._support.scaling import standardise
from nnscit.methods.adaptive.fit import AdaptiveFit
from nnscit.resampling.outcome import Outcome
from nnscit.sample import Floats, Sample

# A linear fit on more columns than this share of the rows says little, and is left out.
LINEAR_SHARE = 0.5
# Its slopes come from at most this many rows, evenly spaced, so that the cost is linear in n.
MAX_FITTED_ROWS = 5000


class Residuals(NamedTuple):
    """The residuals (n, p) of a variable whose columns have variance 1, and the fit's size."""

    values: Floats
    n_functions: int

    @property
    def unexplained(self) -> float:
        """The largest share of a column's variance that Z leaves, allowing for the fit's size."""
        n = len(self.values)
        return float((self.values**2).sum(axis=0).max()) / max(n - self.n_functions, 1)


def adaptive_fit(outcome: Outcome) -> AdaptiveFit | None:
    """Return what the adaptive method learned, or None if it did not run."""
    return outcome.details if isinstance(outcome.details, AdaptiveFit) else None


def cheap_residuals(sample: Sample, outcome: Outcome) -> tuple[Residuals, Residuals]:
    """Return the adaptive method's residuals of X and Y, or else those of a linear fit."""
    if fit := adaptive_fit(outcome):
        x, y = (Residuals(s.target - s.mean, s.n_functions) for s in (fit.x, fit.y))
        return x, y
    sides = [standardise(variable.encode()[0]) for variable in (sample.x, sample.y)]
    z, rows = sample.z.encode()[0], slice(None, None, sample.nobs // MAX_FITTED_ROWS + 1)
    if z.shape[1] > LINEAR_SHARE * len(z[rows]):
        z = z[:, :0]
    z = np.column_stack([np.ones(sample.nobs), standardise(z)])
    gram = z[rows].T @ z[rows] + 1e-9 * len(z) * np.eye(z.shape[1])
    x, y = (
        Residuals(side - z @ np.linalg.solve(gram, z[rows].T @ side[rows]), z.shape[1])
        for side in sides
    )
    return x, y


def strongest_pair(x: Floats, y: Floats) -> tuple[int, int]:
    """Return the columns of two arrays of standardised residuals that are most correlated."""
    i, j = np.unravel_index(np.abs(x.T @ y).argmax(), (x.shape[1], y.shape[1]))
    return int(i), int(j)
