"""The chance that the statistic is reached, far beyond what resamples can show.

The statistic is the logarithm of a sum of terms with heavy tails. Such a sum is large because one
term is, however the terms are correlated. So its tail is a sum over the terms: the chance that each
is the largest and makes up what the others lack (Asmussen and Kroese, 2006).
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from nnscit._support.memory import CHUNK_ELEMENTS, chunks
from nnscit.engine.scores.evidence import Evidence
from nnscit.resampling.pvalue import SMALLEST
from nnscit.sample import Floats, Ints

# What the other terms add is averaged over this many fixed sets of normal scores, if they fit.
SETS = 24
# Gauss-Legendre nodes on (0, 1), and their weights.
NODES, NODE_WEIGHTS = (np.array(np.polynomial.legendre.leggauss(8)) + np.array([[1], [0]])) / 2
# The tilts at which a sum of squares' tail is found, as shares of the largest possible.
TILTS = 1 - np.geomspace(30, 1e-5, 120)


class Shapes(NamedTuple):
    """The skewness and excess kurtosis of each score, and the spacing of its values."""

    skewness: Floats
    kurtosis: Floats
    steps: Floats

    def error(self, evidence: Evidence) -> float:
        """The share by which normal scores misjudge a tail from 3 on, by Edgeworth's terms."""
        errors = np.abs(self.kurtosis) * 3**4 / 24 + self.skewness**2 * 3**6 / 72
        return float(evidence.weights @ errors)


def tail_from_moments(statistic: float, evidence: Evidence, shapes: Shapes, sizes: Floats) -> float:
    """Approximate the p-value. ``sizes`` are the eigenvalues of the linear scores' correlation."""
    k = len(evidence.weights)
    if not k:
        return 1.0
    logs = evidence.terms(_normal_sets(k)) - statistic
    terms = np.exp(np.minimum(logs, 50))
    padded = np.sort(np.column_stack([terms, np.zeros(len(terms))]), axis=1)
    rival = np.where(terms < padded[:, -1:], padded[:, -1:], padded[:, -2:-1])
    lacking = 1 - (terms.sum(axis=1, keepdims=True) - terms)
    needed = np.log(np.maximum(lacking, rival) + SMALLEST) + statistic

    alone, in_curves, diffuse = np.split(
        needed, np.cumsum([len(evidence.single), len(evidence.offsets)]), axis=1
    )
    scores = np.sqrt(2 * np.maximum(alone - evidence.log_weights, 0))
    chance = _both_tails(scores, shapes, evidence.single).sum()
    squares = 2 * (in_curves - evidence.offsets)
    for each, members, shares in zip(squares.T, evidence.members, evidence.shares, strict=True):
        chance += _quadratic_tail(each, shares * _widening(each, shares, shapes, members)).sum()
    if len(evidence.linear):
        chance += _quadratic_tail(2 * (diffuse - evidence.offset) / evidence.share, sizes).sum()
    return float(np.clip(chance / len(terms), SMALLEST, 1))


@lru_cache(maxsize=8)
def _normal_sets(k: int) -> Floats:
    """Sets of k scores (sets, k), in which each score takes evenly spread values."""
    sets = int(np.clip(CHUNK_ELEMENTS // k, 2, SETS))
    sizes = ndtri(0.5 + (np.arange(sets) + 0.5) / (2 * sets))
    return np.random.default_rng(0).permuted(np.tile(sizes[:, None], k), axis=0)


def _both_tails(scores: Floats, shapes: Shapes, entries: Ints) -> Floats:
    """The chance that the scores of some entries are beyond ± these sizes (sets, entries)."""
    skewness, kurtosis, steps = (v[entries] for v in shapes)
    scores = scores - np.minimum(steps, scores) / 2  # A correction for continuity.
    return np.asarray(_upper(scores, np.array([[skewness], [-skewness]]), kurtosis).sum(axis=0))


def _widening(squares: Floats, shares: Floats, shapes: Shapes, members: Ints) -> Floats:
    """The variance that gives a normal score each member's tail, at the size a curve needs."""
    size = np.clip(np.sqrt(max(squares.mean(), 0) / shares.max()), 2, 30)
    tails = _both_tails(np.full((1, len(members)), size), shapes, members)[0]
    return np.asarray(np.maximum(-size / ndtri(np.clip(tails / 2, SMALLEST, 0.25)), 1) ** 2)


def _upper(scores: Floats, skewness: Floats, kurtosis: Floats) -> Floats:
    """The saddle-point tail of standardised sums beyond scores (sets, k).

    When a sum is tilted to have the mean u, its variance is taken to be the quadratic in u that
    gives it these moments. That is exact for normal, Poisson, binomial and gamma sums. A variance
    that falls does so no faster than exponentially, which errs towards larger chances.
    """
    scores = np.maximum(scores, 0.05)
    means = scores[..., None] * NODES
    change = means * (skewness[..., None] + means * ((kurtosis - skewness**2) / 2)[..., None])
    precision = 1 / (np.maximum(change, 0) + np.exp(change.clip(-30, 0)))
    tilt = scores * (precision @ NODE_WEIGHTS)
    root = scores * np.sqrt(2 * precision @ (NODE_WEIGHTS * (1 - NODES)))
    return _saddle(root, tilt / np.sqrt(precision[..., -1]))


def _quadratic_tail(squares: Floats, sizes: Floats) -> Floats:
    """The tail of a sum of squared normal scores whose correlation has these eigenvalues."""
    tilts = TILTS / (2 * sizes.max())
    means, variances, logs = totals = np.zeros((3, len(tilts)))
    for part in chunks(len(sizes), len(tilts)):
        rest = 1 - 2 * tilts[:, None] * sizes[part]
        tilted = sizes[part] / rest
        totals += np.array([tilted, 2 * tilted**2, np.log(rest)]) @ np.ones(rest.shape[1])
    root = np.sign(tilts) * np.sqrt(np.abs(2 * tilts * means + logs))
    logs = np.log(_saddle(root, tilts * np.sqrt(variances)) + SMALLEST)
    return np.exp(np.interp(squares, means, logs))


def _saddle(root: Floats, wald: Floats) -> Floats:
    """Barndorff-Nielsen's tail, from the signed root of the deviance and the standardised tilt."""
    return np.asarray(ndtr(-root - np.log(wald / root) / root))
