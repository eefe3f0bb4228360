"""Smooth, unit-free transformations of single columns.

Ranks would be simpler, but the empirical distribution function is rough. Where X and Y follow Z
closely they inherit the same roughness, which no smooth fit removes and the test then finds.
"""

import numpy as np
from scipy import special

from nnscit._support.memory import chunks
from nnscit._support.ties import ROUNDING
from nnscit.sample import Floats

# Residuals are clipped at about this many standard deviations, so that no row makes a term or a
# finding. Wider is more efficient on normal noise, narrower on heavy tails.
CLIP = 3.0
# The compression is chosen among widths at these quantiles of the distances from its centre.
WIDTH_QUANTILES = np.array([0.01, 0.05, 0.15, 0.3, 0.5, 0.75, 0.9, 0.97])
# Compressions whose correlation with normal quantiles is this near the best are averaged.
NEAR_EQUAL = 0.003


def standardise(a: Floats, least: float = 0.0) -> Floats:
    """Give mean 0 and variance 1 along the last axis. Rows with the `least` variance become 0."""
    centred = a - a.sum(axis=-1, keepdims=True) / a.shape[-1]
    square = np.vecdot(centred, centred)[..., None] / a.shape[-1]
    centred /= np.sqrt(np.where(square > least, square, np.inf))
    return centred


def coordinate(a: Floats) -> Floats:
    """Standardise a fit (..., n) of size 1 or less, but make no coordinate of rounding error."""
    return standardise(a, ROUNDING)


def variance(v: Floats) -> float:
    """That of one column (n,). On a short one NumPy's own takes twice as long."""
    centred = v - v.sum() / len(v)
    return float(centred @ centred) / len(v)


def remove_units(a: Floats) -> Floats:
    """Standardise raw data, whose squares may overflow and whose offset may swamp its spread."""
    shifted = np.subtract(a, a[..., :1], order="C")
    reach = np.maximum(shifted.max(axis=-1), -shifted.min(axis=-1))[..., None]
    shifted /= np.where(reach > 0, reach, 1)
    return standardise(shifted)


def non_normality(v: Floats) -> Floats:
    """How skewed or heavy-tailed standardised columns (..., n) are. Normal ones have 0."""
    square, n = v * v, v.shape[-1]
    skewness, excess = np.vecdot(square, v) / n, np.vecdot(square, square) / n - 3
    return np.asarray(np.maximum(abs(skewness), excess / 2))


def compress_tails(columns: Floats) -> Floats:
    """Compress each standardised column (k, n) as far as it is skewed or heavy-tailed.

    The change is gradual, so that no row decides it.
    """
    compressed = columns.copy()
    for part in chunks(len(columns), 100 * columns.shape[1]):
        own = compressed[part]
        shares = (non_normality(own) - 0.5).clip(0, 1)
        if shares.any() and (skewed := (shares > 0) & ~is_binary(own)).any():
            share = shares[skewed, None]
            own[skewed] = standardise(share * compress(own[skewed]) + (1 - share) * own[skewed])
    return compressed


def orthonormal(functions: Floats, square_length: float = 1.0) -> Floats:
    """Return the matrix that turns functions (k, n) into their principal axes, the longest first.

    An axis is left out if it is rounding error in functions that had about this sum of squares.
    """
    gram, identity = functions @ functions.T, np.eye(len(functions))
    if np.abs(gram - identity).max(initial=0) < ROUNDING:
        return identity
    sizes, axes = np.linalg.eigh(gram)
    kept = np.flatnonzero(sizes > ROUNDING * square_length)[::-1]
    return np.asarray((axes[:, kept] / np.sqrt(sizes[kept])).T)


def span(columns: Floats) -> Floats:
    """Return an orthonormal basis of columns (k, n) that once had values of about 1."""
    return orthonormal(columns, columns.shape[1]) @ columns


def is_binary(v: Floats) -> np.ndarray:
    """Tell whether each column (..., n) has at most two values."""
    low, high = v.min(axis=-1, keepdims=True), v.max(axis=-1, keepdims=True)
    return np.asarray(((v == low) | (v == high)).all(axis=-1))


def compress(given: Floats) -> Floats:
    """For each column (..., n), the standardised asinh((v - centre) / width) that is most normal.

    Centred at an end of the range this is a shifted logarithm. At the median it pulls in both
    tails.
    """
    columns = np.atleast_2d(given)
    k, n = columns.shape
    ordered = np.sort(columns)
    ends = ordered[:, [0, n // 2, -1], None]
    gaps = np.sort(np.abs(ordered[:, None] - ends))
    ties = np.count_nonzero(gaps == 0, axis=2, keepdims=True)
    places = ties + (WIDTH_QUANTILES * (n - ties)).astype(int)
    widths = np.take_along_axis(gaps, places, axis=2).reshape(k, -1, 1)
    centres = ends.repeat(len(WIDTH_QUANTILES), axis=1)

    positions = np.linspace(0, n - 1, min(n, 100)).astype(int)
    normal = standardise(special.ndtri((positions + 0.5) / n))
    quantiles = standardise(np.arcsinh((ordered[:, None, positions] - centres) / widths))
    fit = quantiles @ normal / len(normal)
    # Near-equal candidates are averaged, so that neither units nor one row decide between them.
    weights = fit - fit.max(axis=1, keepdims=True) + NEAR_EQUAL
    column, best = np.nonzero(weights > 0)
    blend = np.zeros((k, n))
    for part in chunks(len(best), n):
        each = column[part], best[part]
        values = standardise(np.arcsinh((columns[column[part]] - centres[each]) / widths[each]))
        blend += (column[part] == np.arange(k)[:, None]) * weights[each] @ values
    return standardise(blend).reshape(given.shape)
