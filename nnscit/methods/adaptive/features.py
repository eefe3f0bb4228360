"""The functions of a residual through which dependence is sought."""

from enum import IntEnum

import numpy as np

from nnscit.regression import CLIP, Regression
from nnscit.sample import Floats

# In radians per standard deviation. The powers cover slower oscillation.
FREQUENCIES = (3.0, 4.5, 6.0)


class Shape(IntEnum):
    """What a feature responds to."""

    LINEAR = 0
    SQUARE = 1
    CUBE = 2
    WAVE = 3
    PRODUCT = 4


CURVED_SHAPES = (Shape.SQUARE, Shape.CUBE, *[Shape.WAVE] * (2 * len(FREQUENCIES)))


def features_of(fit: Regression, curved: bool, exact: bool) -> Floats:
    """Return a fitted column's features (k, n), rid of Z. Without ``curved`` there is one."""
    residual = fit.target - fit.mean
    if fit.noise is None:
        return np.zeros((1, len(residual)))
    if fit.n_values == 2 or (exact and not curved):
        return residual[None]
    linear = linear_feature(residual, fit.scale)
    # Only what weighting and clipping changed is smoothed, or the fit would be taken out twice.
    plain = residual * (linear @ residual) / (residual @ residual)
    features = curved_features(fit.noise, fit.n_values if curved else 2)
    features[1:], features[0] = fit.remove_spread(features[1:]), linear - plain
    features = fit.remove(features)
    features[0] += plain
    return decorrelate(features)


def linear_feature(residual: Floats, scale: Floats) -> Floats:
    """Weight a residual (n,) by the inverse root of its scale, and clip it.

    The best weight is 1 for the variable that acts and 1 / scale² for the one acted on. The test
    does not know which is which.
    """
    weighted = residual / np.sqrt(scale)
    # The mean size, which outliers inflate less, stands in for the standard deviation.
    limit = CLIP * np.sqrt(np.pi / 2) * np.abs(weighted).mean()
    return np.asarray(limit * np.tanh(weighted / limit))


def curved_features(e: Floats, n_values: int) -> Floats:
    """Return a standardised residual (n,), and then its powers and waves as in CURVED_SHAPES.

    A variable with k values has only k - 2 functions beyond the linear one.
    """
    c, features = CLIP * np.tanh(e / CLIP), np.empty((1 + len(CURVED_SHAPES), len(e)))
    features[0], features[1], features[2] = e, c * c, c * (c * c - 3)
    # Single precision is several times faster, and rounds every row by the same rule.
    angles = np.outer(FREQUENCIES, e).astype("f4")
    features[3::2], features[4::2] = np.sin(angles), np.cos(angles)
    return features[: max(n_values - 1, 1)]


def decorrelate(features: Floats) -> Floats:
    """Make the first three features (k, n) uncorrelated, in order, so that each asks anew."""
    for j in range(1, min(3, len(features))):
        for earlier in features[:j]:
            features[j] -= earlier * (earlier @ features[j]) / (earlier @ earlier + 1e-12)
    return features
