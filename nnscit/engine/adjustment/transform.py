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


def standardise(a: Floats) -> Floats:
    """Give mean 0 and variance 1 along the last axis. Constant rows become 0."""
    return _to_unit_variance(a - a.sum(axis=-1, keepdims=True) / a.shape[-1])


def coordinate(a: Floats) -> Floats:
    """Standardise a fit (..., n) of size 1 or less, but make no coordinate of rounding error."""
    return np.asarray(standardise(a) * (a.var(axis=-1, keepdims=True) > ROUNDING))


def _to_unit_variance(centred: Floats) -> Floats:
    spread = np.sqrt(np.vecdot(centred, centred) / centred.shape[-1])[..., None]
    centred /= spread + (spread == 0)
    return centred


def remove_units(a: Floats) -> Floats:
    """Standardise raw data, whose squares may overflow and whose offset may swamp its spread."""
    shifted = np.subtract(a, a[..., :1], order="C")
    reach = np.maximum(shifted.max(axis=-1), -shifted.min(axis=-1))[..., None]
    shifted /= np.where(reach > 0, reach, 1)
    shifted -= shifted.mean(axis=-1, keepdims=True)
    return _to_unit_variance(shifted)


def non_normality(v: Floats) -> Floats:
    """How skewed or heavy-tailed standardised columns (..., n) are. Normal ones have 0."""
    square, n = v * v, v.shape[-1]
    skewness, excess = np.vecdot(square, v) / n, np.vecdot(square, square) / n - 3
    return np.asarray(np.maximum(abs(skewness), excess / 2))


def compress_tails(columns: Floats) -> Floats:
    """Compress each standardised column (k, n) as far as it is skewed or heavy-tailed.

    The change is gradual, so that no row decides it.
    """
    shares = np.zeros(len(columns))
    for part in chunks(*columns.shape):
        shares[part] = np.clip(non_normality(columns[part]) - 0.5, 0, 1)
    skewed = [j for j in np.flatnonzero(shares) if not is_binary(columns[j])]
    compressed = columns.copy() if skewed else columns
    for j in skewed:
        compressed[j] = standardise(shares[j] * compress(columns[j]) + (1 - shares[j]) * columns[j])
    return compressed


def orthonormal(functions: Floats, square_length: float = 1.0) -> Floats:
    """Return the matrix that turns functions (k, n) into their principal axes, the longest first.

    An axis is left out if it is rounding error in functions that had about this sum of squares.
    """
    sizes, axes = np.linalg.eigh(functions @ functions.T)
    kept = np.flatnonzero(sizes > ROUNDING * square_length)[::-1]
    return np.asarray((axes[:, kept] / np.sqrt(sizes[kept])).T)


def span(columns: Floats) -> Floats:
    """Return an orthonormal basis of columns (k, n) that once had values of about 1."""
    return orthonormal(columns, columns.shape[1]) @ columns


def is_binary(v: Floats) -> bool:
    """Tell whether a column has at most two values."""
    return bool(((v == v.min()) | (v == v.max())).all())


def compress(v: Floats) -> Floats:
    """Return the standardised asinh((v - centre) / width) whose quantiles are the most normal.

    Centred at an end of the range this is a shifted logarithm. At the median it pulls in both
    tails.
    """
    n = len(v)
    ordered = np.sort(v)
    positions = np.linspace(0, n - 1, min(n, 100)).astype(int)
    normal = standardise(special.ndtri((positions + 0.5) / n))
    pairs = []
    for centre in ordered[[0, n // 2, -1]]:
        gaps = np.sort(np.abs(ordered[ordered != centre] - centre))
        pairs += [(centre, width) for width in gaps[(WIDTH_QUANTILES * len(gaps)).astype(int)]]
    centres, widths = np.array(pairs).T[:, :, None]
    fit = standardise(np.arcsinh((ordered[positions] - centres) / widths)) @ normal / len(normal)
    # Near-equal candidates are averaged, so that neither units nor one row decide between them.
    weights = fit - fit.max() + NEAR_EQUAL
    best = np.flatnonzero(weights > 0)
    blend = np.zeros(n)
    for part in chunks(len(best), n):
        each = best[part]
        blend += weights[each] @ standardise(np.arcsinh((v - centres[each]) / widths[each]))
    return standardise(blend)
