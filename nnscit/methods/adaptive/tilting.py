"""The tail of the statistic where a few parts make up its scores, and moments describe them badly.

This is importance sampling. Each draw is tilted to make one score large, and is then weighted by
how much likelier the tilts made it. The draws are fixed, so the test's seed does not matter.
"""

import numpy as np
from scipy.special import expit, logsumexp

from nnscit.methods.adaptive.evidence import Evidence
from nnscit.methods.adaptive.tail import SMALLEST
from nnscit.sample import Floats

# More draws give a steadier estimate, and take longer.
DRAWS = 512
# Picks are tilted towards this many of the scores, in either direction.
AXES = 8


def tail_of_picks(statistic: float, evidence: Evidence, parts: Floats) -> float:
    """The tail of sums of one pick from each block of ``parts`` (blocks, picks, entries)."""
    rng, (blocks, picks, _) = np.random.default_rng(0), parts.shape
    needed = np.tile(np.sqrt(2 * np.maximum(statistic - evidence.log_weights, 0)), 2)
    both = np.concatenate([parts, -parts], axis=2)
    reach = both.max(axis=1).sum(axis=0)
    axes = np.argsort(needed / reach, kind="stable")[:AXES]
    values = np.ascontiguousarray(np.moveaxis(both[..., axes], 2, 0))
    values -= (tops := values.max(axis=2, keepdims=True))
    goal = np.minimum(needed, 0.97 * reach)[axes] - tops.sum(axis=(1, 2))
    low, high = np.zeros(len(axes)), np.full(len(axes), 24.0)
    for _ in range(6):
        tilts = (low + high) / 2
        chances = np.exp(tilts[:, None, None].astype(values.dtype) * values)
        short = ((chances * values).sum(axis=2) / chances.sum(axis=2)).sum(axis=1) < goal
        low, high = np.where(short, tilts, low), np.where(short, high, tilts)
    totals = np.cumsum(chances, axis=2, dtype=float)
    starts = np.arange(len(axes) * blocks).reshape(-1, blocks, 1)
    wanted = starts + rng.random((len(axes), blocks, 4 * DRAWS // len(axes)))
    picked = np.searchsorted((starts + totals / totals[..., -1:]).ravel(), wanted) % picks
    picked = picked.swapaxes(0, 1).reshape(blocks, -1)
    scores = np.zeros((picked.shape[1], parts.shape[2]))
    for part, chosen in zip(parts, picked, strict=True):
        scores += part[chosen]
    scores = scores[evidence(scores) >= statistic - 1e-5]
    along = np.hstack([scores, -scores])[:, axes] - tops.sum(axis=(1, 2))
    ratios = along * tilts - np.log(totals[..., -1] / picks).sum(axis=1)
    return float(np.exp(-logsumexp(ratios, axis=1)).sum() / wanted.shape[2]) if len(scores) else 0.0


def tail_of_signs(statistic: float, evidence: Evidence, parts: Floats) -> float:
    """The tail of scores that are sums of ``parts`` (clusters, entries) with random signs."""
    rng, weights = np.random.default_rng(0), np.exp(evidence.log_weights)
    # Besides single scores, tilt towards the observed signs, and not at all.
    picked = np.argsort(-weights, kind="stable")[: DRAWS // 8]
    total = parts.sum(axis=0)
    joint = parts @ (total * weights) / (np.linalg.norm(parts @ (total * weights)) + SMALLEST)
    axes = np.column_stack([parts[:, picked], joint, 0 * joint])
    needed = np.sqrt(2 * np.maximum(statistic - np.log(np.append(weights[picked], [1, 1])), 0))
    needed = np.minimum(needed, np.abs(axes).sum(axis=0) * (1 - 0.5 / len(parts)))
    tilts = needed.copy()
    for _ in range(8):
        means = np.tanh(tilts * axes)
        slopes = (axes**2 * (1 - means**2)).sum(axis=0) + 1e-3
        tilts += (needed - (axes * means).sum(axis=0)) / slopes
    shares = np.append(np.sqrt(weights[picked]) / np.sqrt(weights[picked]).sum(), [0.3, 0.1])
    counts = np.ceil(DRAWS * shares / shares.sum()).astype(int)
    logits = tilts * axes
    chances = np.repeat(expit(2 * logits.T), counts, axis=0)
    signs = np.where(rng.random(chances.shape) < chances, 1.0, -1.0)
    signs = signs[evidence(signs @ parts) >= statistic - 1e-6]
    if not len(signs):
        return 0.0
    ratios = _log_cosh(signs @ logits) - _log_cosh(logits).sum(axis=0) + np.log(counts)
    return min(float(np.exp(-logsumexp(ratios, axis=1)).sum()), 1.0)


def _log_cosh(v: Floats) -> Floats:
    return np.asarray(np.logaddexp(v, -v) - np.log(2))
