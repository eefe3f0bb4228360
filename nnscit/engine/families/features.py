"""The functions of one column through which dependence is sought."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from nnscit._support.ties import ROUNDING, rounded
from nnscit.engine.adjustment import Regression, Remove
from nnscit.engine.adjustment.curves import SHORT, harmonics
from nnscit.engine.adjustment.transform import CLIP, variance
from nnscit.sample import Floats

# So many principal components of a column's cosines are tested. More find faster oscillation.
COMPONENTS = 8
# From the third cosine on, the prior variance fades with this power of the frequency. Lower
# favours steps and narrow humps, higher gentle bends.
FADING = 3.0
# The cosines are spaced by ranks, with this share of normal scores, which resolve the two ends.
NORMAL_SHARE = 0.45
# The estimate of the efficient score is shrunk to the clipped residual by this many rows' weight.
SCORE_RIDGE = 10


class Shape(IntEnum):
    """What a feature is: see the functions below. A product is of two columns' residuals.

    A timing is a censored time's contrast of late events with early ones.
    """

    LINEAR = 0
    SCORE = 1
    SQUARE = 2
    CURVE = 3
    PRODUCT = 4
    TIMING = 5


class Features(NamedTuple):
    """Functions of a column (k, n) that are adjusted for Z. The first is the linear one.

    ``prior`` is each one's share of the variance of a random curve, or 0 if it is no CURVE.
    """

    values: Floats
    shapes: list[Shape]
    prior: Floats


def features_of(fit: Regression, curved: bool, better: Floats | float = 0.0) -> Features:
    """Return a fitted column's features. Without ``curved`` there is one.

    A `better` residual (n,) takes a share of the linear feature and of the efficient score. That
    share is its standard deviation.
    """
    linear = _linear(fit)
    if share := np.ndim(better) and np.std(better):
        linear = (1 - share) * linear + better
        linear /= linear.std()
    if fit.noise is None or fit.n_values == 2 or not curved:
        return Features(linear[None], [Shape.LINEAR], np.zeros(1))
    clipped = CLIP * np.tanh(fit.noise / CLIP)
    score = efficient_score(fit.noise)
    slope = score @ linear / len(linear)
    # The linear feature is adjusted for Z already, and must not have the fit taken out twice.
    rest = fit.remove_shape(
        np.vstack([score - slope * linear, clipped**2, cosines(fit.target, fit.mean)])
    )
    rest[1:] -= np.outer(rest[1:] @ linear / len(linear), linear)
    score, square = rest[0] + slope * linear, rest[1]
    score = (1 - share) * score / (variance(score) ** 0.5 or 1) + better
    bends, prior = _principal_components(rest[2:], min(COMPONENTS, fit.n_values - 2))
    return Features(
        np.vstack([linear, score / (variance(score) ** 0.5 or 1), square, bends]),
        [Shape.LINEAR, Shape.SCORE, Shape.SQUARE, *[Shape.CURVE] * len(bends)],
        np.append(np.zeros(3), prior),
    )


def uncorrelated(residuals: Floats, weigh: Remove) -> Floats:
    """Return each residual (k, n) beyond those before it, with variance 1, or 0 if none is.

    Their squared scores then add up to the score test of them all.
    """
    left = residuals.copy()
    for j, residual in enumerate(left):
        residual -= left[:j] @ weigh(residual) @ left[:j] / len(residual)
        square = weigh(residual**2).mean()
        residual *= square**-0.5 if square > ROUNDING else 0
    return left


def _linear(fit: Regression) -> Floats:
    """The residual (n,) with variance 1, weighted by the inverse root of its scale, and clipped.

    The best weight is 1 for the variable that acts and 1 / scale² for the one acted on. The test
    does not know which is which.
    """
    residual = fit.target - fit.mean
    if fit.noise is None:
        return np.zeros(len(residual))
    if fit.n_values > 2:
        weighted = residual / np.sqrt(fit.scale)
        limit = CLIP * _robust_deviation(weighted)
        clipped = limit * np.tanh(weighted / limit)
        # Only what weighting and clipping changed is smoothed, or the fit would be taken out twice.
        plain = residual * (clipped @ residual) / (residual @ residual)
        residual = plain + fit.remove(clipped - plain)
    return np.asarray(residual / (variance(residual) ** 0.5 or 1))


def efficient_score(noise: Floats) -> Floats:
    """Estimate -f'/f at each row's noise (n,): the function that best shows a shift in its mean.

    This is Cox's (1985) least-squares estimate, from E[score · b] = E[b'] for three functions b:
    a clipped line, a step for heavy tails, and a bowl for skewness.
    """
    widths = np.array([[CLIP], [1], [1.5]])
    ordered, n = np.sort(noise), len(noise)
    median = (ordered[(n - 1) // 2] + ordered[n // 2]) / 2  # Far faster than np.median.
    basis = np.tanh((noise - median) / (_robust_deviation(noise) * widths))
    slopes = (1 - basis**2) / widths
    basis[2], slopes[2] = basis[2] ** 2, 2 * basis[2] * slopes[2]
    basis -= basis.mean(axis=1, keepdims=True)
    gram = basis @ basis.T
    gram += np.diag(gram.diagonal() * [0, 1, 1] * SCORE_RIDGE / n + 1e-6)
    return np.asarray(np.linalg.solve(gram, slopes.sum(axis=1)) @ basis)


def cosines(column: Floats, mean: Floats) -> Floats:
    """A basis (SHORT, n) for curves in a column, each function scaled by its prior deviation.

    Each loses what it would average at the fitted mean, with normal noise. Where Z nearly
    determines the column that is nearly all of it, and more than any smoother could follow.
    """
    knots, angles = _spacing(column)
    both = np.interp([column, mean], knots, angles)
    own, fitted = harmonics(both, SHORT + 1)[:, 1:]
    order = np.arange(1, SHORT + 1)[:, None]
    damping = np.exp(-(order**2) * variance(both[0] - both[1]) / 2)
    return np.asarray((own - damping * fitted) * np.minimum(2 / order, 1) ** (FADING / 2))


def _spacing(column: Floats) -> tuple[Floats, Floats]:
    """Some of a column's values, and their angles from 0 to pi, which follow their ranks.

    A value that many rows share, such as 0, gets less of the range than its ranks would.
    """
    values, counts = np.unique(rounded(column), return_counts=True)
    by_rows, by_roots = ((w.cumsum() - w / 2) / w.sum() for w in (counts, np.sqrt(counts)))
    ranks = (by_rows + by_roots) / 2
    evenly, normally = ((v - v[0]) / (v[-1] - v[0]) for v in (ranks, ndtri(ranks)))
    places = evenly + NORMAL_SHARE * (normally - evenly)
    # Ranks are rough in themselves, so they are interpolated between a few knots.
    knots = np.unique(places.searchsorted(np.arange(33) / 32 - 1e-9))
    return values[knots], np.pi * places[knots]


def _principal_components(functions: Floats, most: int) -> tuple[Floats, Floats]:
    """The leading components of functions (k, n), with variance 1, and their shares of the sum."""
    variances, axes = np.linalg.eigh(functions @ functions.T / functions.shape[1])
    kept = np.flatnonzero(variances > 1e-9)[::-1][:most]
    axes *= np.sign(axes.sum(axis=0))  # The signs that LAPACK chooses depend on the processor.
    components = (axes[:, kept] / np.sqrt(variances[kept])).T @ functions
    return components, variances[kept] / variances[kept].sum()


def _robust_deviation(v: Floats) -> float:
    """The mean size, which outliers inflate less, scaled to stand in for a standard deviation."""
    return float(np.sqrt(np.pi / 2) * np.abs(v).mean())
