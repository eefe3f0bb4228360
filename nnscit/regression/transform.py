"""Smooth, unit-free transformations of single columns.

Ranks would be simpler, but the empirical distribution function is rough. Where X and Y follow Z
closely they inherit the same roughness, which no smooth fit removes and the test then finds.
"""

import numpy as np
from scipy import special

from nnscit.sample import Floats

# A column beyond either limit is compressed. Lower limits bend more relations that were linear;
# higher ones let a few rows dominate the fits.
MAX_SKEWNESS = 1.0
MAX_KURTOSIS = 5.0
# The compression is chosen on this many order statistics, among widths at these quantiles.
N_QUANTILES = 100
WIDTH_QUANTILES = np.array([0.01, 0.05, 0.15, 0.3, 0.5, 0.75, 0.9, 0.97])


def standardise(a: Floats) -> Floats:
    """Give mean 0 and variance 1 along the last axis. Constant rows become 0."""
    centred = a - a.mean(axis=-1, keepdims=True)
    spread = np.sqrt(np.einsum("...i,...i->...", centred, centred) / a.shape[-1])[..., None]
    centred /= np.where(spread > 0, spread, 1)
    return centred


def remove_units(a: Floats) -> Floats:
    """Standardise raw data, whose squares may overflow and whose offset may swamp its spread."""
    shifted = np.subtract(a, a[..., :1], order="C")
    reach = np.abs(shifted).max(axis=-1, keepdims=True)
    shifted /= np.where(reach > 0, reach, 1)
    return standardise(shifted)


def is_wild(v: Floats) -> bool:
    """Tell whether a standardised column is skewed or heavy-tailed, and more than binary."""
    square = v * v
    if abs(square @ v) <= MAX_SKEWNESS * len(v) and square @ square <= MAX_KURTOSIS * len(v):
        return False
    return not is_binary(v)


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
    positions = np.linspace(0, n - 1, min(n, N_QUANTILES)).astype(int)
    normal = standardise(special.ndtri((positions + 0.5) / n))
    pairs = []
    for centre in ordered[[0, n // 2, -1]]:
        gaps = np.sort(np.abs(ordered[ordered != centre] - centre))
        pairs += [(centre, width) for width in gaps[(WIDTH_QUANTILES * len(gaps)).astype(int)]]
    centres, widths = np.array(pairs).T[:, :, None]
    fit = standardise(np.arcsinh((ordered[positions] - centres) / widths)) @ normal
    # Rounding makes near-equal candidates equal, so that units cannot decide between them.
    best = np.round(fit, 6).argmax()
    return standardise(np.arcsinh((v - centres[best]) / widths[best]))
