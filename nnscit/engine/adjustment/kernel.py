"""Functions of several coordinates at once: a kernel, by Nyström's approximation."""

import numpy as np
from scipy.linalg import lapack

from nnscit.engine.adjustment.fit import Functions
from nnscit.sample import Floats, Ints


def n_landmarks(n_rows: int) -> int:
    """The size of a kernel basis: 100 for 1,000 rows, 200 for 10,000."""
    return min(int(100 * max(n_rows / 1000, 1) ** 0.3), n_rows)


def kernel_functions(
    locate: Functions, rows: Ints | slice, landmarks: Ints, width: float
) -> Functions:
    """Return functions whose products approximate the kernel between the points of `locate`.

    `width` is its squared width, in units of the total variance of the points at some `rows`. Wider
    is more accurate for smooth functions, and needs more landmarks for local ones.
    """
    width = np.sqrt(width * locate(rows).var(axis=1).sum() + 1e-30)
    centres = locate(landmarks) / width
    factor = np.linalg.cholesky(_kernel(centres, centres) + 1e-6 * np.eye(len(landmarks)))
    whiten = lapack.dtrtri(factor, lower=True)[0]
    return lambda rows: whiten @ _kernel(centres, locate(rows) / width)


def _kernel(centres: Floats, points: Floats) -> Floats:
    """The inverse quadratic kernel (m, n) between centres (k, m) and points (k, n)."""
    values = (-2 * centres.T) @ points
    values += 1 + (centres * centres).sum(0)[:, None]
    values += (points * points).sum(0)
    return np.reciprocal(values, out=values)
