"""Rid X, Y and any other column of what Z explains. Only `adjust` touches the fits on Z."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from nnscit._support.clusters import Clusters
from nnscit.regression import Covariates, regress, standardise
from nnscit.sample import Floats, Sample

# Each fitted mean gets a further curve for so many rows or groups, up to a limit. More follow a
# skewed or binary variable more closely, and cost degrees of freedom.
CLUSTERS_PER_CURVE, MAX_CURVES = 100, 3
# Simulated errors number about this many in all, within these limits for each row. More measure
# leverage more precisely, and take longer.
PROBE_ENTRIES, MIN_PROBES, MAX_PROBES = 2**16, 16, 256
# The share of a column's length below which what is left of it is rounding error.
ROUNDING = 1e-5


@dataclass(frozen=True, eq=False)
class Adjustment:
    """X and Y given Z. Residuals are multiplied by the root of each row's weight.

    Attributes
    ----------
    x, y : ndarray of shape (p, n) and (n,)
        The residuals.
    remove : callable
        The linear map that made them, for other columns (k, n).
    root_weights : ndarray of shape (n,)
    clusters : Clusters
        What is independent: groups, stretches of time, or single rows.
    errors, errors_left : ndarray of shape (k, n)
        Simulated errors with variance 1, correlated in clusters as Y's are, and their residuals.
    """

    x: Floats
    y: Floats
    remove: Callable[[Floats], Floats]
    root_weights: Floats
    clusters: Clusters
    errors: Floats
    errors_left: Floats


def adjust(x: Floats, y: Floats, sample: Sample, clusters: Clusters) -> Adjustment:
    """Adjust columns x (p, n) and y (n,), each with mean 0 and variance 1, for the sample's Z.

    Both lose the functions of Z that either's fit found, so the bias is the product of what the
    two fits miss. Y is fitted less a first estimate of X's effect. Otherwise its fit would take
    some of that effect for Z's, and shrink the slope.
    """
    covariates = Covariates(sample.z, sample.layout)
    order, back = covariates.order, np.argsort(covariates.order)
    root = np.ones(len(y)) if covariates.weights is None else np.sqrt(covariates.weights)
    learned = None if sample.learned is None else sample.learned[order].T
    fits = [regress(column[order], covariates, learned=learned) for column in x]

    def smoothed_out(columns: Floats) -> Floats:
        columns = columns[:, order]
        for fit in fits:
            columns = fit.remove(columns)
        return (columns * root)[:, back]

    left = smoothed_out(np.vstack([x, y]))
    pilot = np.linalg.lstsq(left[:-1].T, left[-1], rcond=ROUNDING)[0]
    fits.append(regress((y - pilot @ x)[order], covariates, learned=learned))
    # A fit is of a compressed column, whose raw mean is a curve in the fitted one.
    curves = _curves(np.array([fit.mean[back] for fit in fits]), len(clusters))
    means = span(smoothed_out(curves), len(y))

    def remove(columns: Floats) -> Floats:
        return residual(smoothed_out(columns), means)

    left = remove(np.vstack([x, y]))
    errors = _simulate_errors(residual(left[-1], span(left[:-1], len(y))), clusters)
    root_weights = root[back]
    return Adjustment(
        left[:-1], left[-1], remove, root_weights, clusters, errors * root_weights, remove(errors)
    )


def span(columns: Floats, square_length: float) -> Floats:
    """Return an orthonormal basis of columns (k, n) that once had about this sum of squares."""
    sizes, axes = np.linalg.eigh(columns @ columns.T)
    kept = sizes > ROUNDING**2 * square_length
    return np.asarray((axes[:, kept] / np.sqrt(sizes[kept])).T @ columns)


def residual(columns: Floats, basis: Floats) -> Floats:
    """Return what an orthonormal basis (k, n) leaves of columns (..., n)."""
    return columns - columns @ basis.T @ basis


def _curves(means: Floats, n_clusters: int) -> Floats:
    """Return the first powers of each fitted mean (k, n)."""
    count = min(1 + n_clusters // CLUSTERS_PER_CURVE, MAX_CURVES)
    means = standardise(means.round(9))  # Rounding error must not become a coordinate.
    return standardise(np.vstack([means**power for power in range(1, count + 1)]))


def _simulate_errors(noise: Floats, clusters: Clusters) -> Floats:
    """Draw errors (k, n) from a random-effects model of the residuals (n,).

    They are dealt out by the size of the residuals, so that the order of the rows does not matter.
    """
    count = int(np.clip(PROBE_ENTRIES // len(noise), MIN_PROBES, MAX_PROBES))
    rng = np.random.default_rng(0)

    def signs(sizes: Floats) -> Floats:
        drawn = 2.0 * rng.integers(2, size=(count, len(sizes)), dtype=np.int8) - 1
        return drawn[:, np.argsort(np.argsort(np.abs(sizes)))]

    own = signs(noise)
    if len(clusters) == len(noise):
        return own
    shared = clusters.correlation(noise)
    return (1 - shared) ** 0.5 * own + shared**0.5 * signs(clusters.sums(noise))[:, clusters.codes]
