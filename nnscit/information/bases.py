"""Small bases of functions of one column, and least squares on them."""

import numpy as np
from scipy.special import ndtr, ndtri

from nnscit._support.ties import midranks
from nnscit.engine.adjustment.transform import orthonormal
from nnscit.sample import Floats

# A column is redundant if less than this share of its length is new.
REDUNDANT = 1e-7
# At 1 the cosines resolve equal shares of the rows. More moves resolution into the tails.
STRETCH = 1.4


def normal_scores(v: Floats) -> Floats:
    """Return the normal quantiles of the ranks of a column (n,). Ties stay tied."""
    return np.asarray(ndtri(midranks(v)))


def curves(v: Floats, count: int, position: Floats | None = None) -> Floats:
    """Return v, its square, and ever faster cosines: (n, count) functions, smoothest first.

    The cosines run along `position`, which is roughly standard normal and by default is v.
    """
    angle = np.pi * ndtr((v if position is None else position) / STRETCH)
    waves = np.cos(np.outer(angle, np.arange(1, count - 1)))
    return np.column_stack([v, v * v, waves])[:, :count]


def in_turn(columns: Floats) -> Floats:
    """Make columns (n, k) uncorrelated with variance 1, in order. Redundant ones become 0."""
    n = len(columns)
    done = np.zeros((columns.shape[1], n))
    for j, column in enumerate(columns.T):
        new = column - column.mean()
        for _ in range(2):  # One pass loses orthogonality on nearly redundant columns.
            new = new - (done[:j] @ new / n) @ done[:j]
        if new.std() > REDUNDANT * np.abs(column).max():
            done[j] = new / new.std()
    return done.T


def extend(basis: Floats, columns: Floats) -> Floats:
    """Append to an orthonormal basis (n, k) whatever is new in `columns`."""
    new = leftover(columns / np.maximum(np.linalg.norm(columns, axis=0), 1e-300), basis)
    return np.hstack([basis, leftover(new @ orthonormal(new.T).T, basis)])


def leftover(values: Floats, basis: Floats) -> Floats:
    """Return the residuals of `values` on an orthonormal basis."""
    return values - basis @ (basis.T @ values)
