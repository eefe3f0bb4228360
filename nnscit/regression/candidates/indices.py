"""Candidate terms in a single index: a curve along a mixture of columns (projection pursuit)."""

import numpy as np

from nnscit.regression.candidates.state import Candidate, Proposal, Search, excess, threshold_for
from nnscit.regression.curves import ENOUGH_GAIN, SHORT, curves, fit_index, full_length, slope
from nnscit.regression.transform import standardise
from nnscit.sample import Floats

# What each weight that an index learns from the residual adds to its threshold.
PER_WEIGHT = 3.0


def bend(search: Search, r: Floats) -> Candidate | None:
    """A curve along the direction of most curvature: a principal Hessian direction (Li, 1992)."""
    rows = search.components(search.fit.rows).astype("f4")
    d, m = rows.shape
    if d < 2:
        return None
    # Rows of equal length make the edge of the noise the same for any distribution of Z.
    rows /= np.sqrt(((rows * rows).sum(axis=0) + 0.5 / m) / d)
    values, vectors = np.linalg.eigh((rows * r) @ rows.T)
    top = int(np.abs(values).argmax())
    if abs(values[top]) < (2 * np.sqrt(d) * (1 + 1.2 * d / m) + 0.3) * np.sqrt(m):
        return None
    guess, threshold = vectors[:, top], PER_WEIGHT * d
    return Candidate(
        _score(search, guess, r), threshold, lambda: _index(search, guess, threshold, False)
    )


def link(search: Search, r: Floats) -> Candidate | None:
    """A curve along the direction of the lines, as a link function makes."""
    guess, threshold = search.components(search.fit.rows) @ search.fit.target, threshold_for(20)
    if len(guess) < 2 or guess @ guess <= len(guess) * search.fit.noise:
        return None
    if (score := _score(search, guess, r)) < threshold:
        return None
    return Candidate(score, threshold, lambda: _index(search, guess, threshold, True))


def _score(search: Search, direction: Floats, r: Floats) -> float:
    """What a few curves along a direction would gain beyond its line."""
    shapes = curves(standardise(direction @ search.components(search.fit.rows)), SHORT // 2)
    shapes -= shapes.mean(axis=1, keepdims=True)
    factor = np.linalg.cholesky(shapes @ shapes.T + 1e-6 * np.eye(len(shapes)))
    return float(excess(np.linalg.solve(factor, shapes @ r)[1:] ** 2))


def _index(search: Search, guess: Floats, threshold: float, known: bool) -> Proposal:
    """Refine a direction, and propose curves along it. A ``known`` one moves only if that pays."""
    fit, covariates, inputs = search.fit, search.covariates, search.components(search.fit.rows)
    d, count = len(inputs), full_length(covariates.m)
    target = fit.residual - (inputs @ fit.residual) @ inputs
    weights, shape, moved = fit_index(inputs, guess, target, 2 * d * known + ENOUGH_GAIN)
    index = search.index(weights)

    def then() -> None:
        search.directions.append(weights)
        if moved or not known or covariates.n > covariates.m:
            search.tangents.append(lambda rows: search.components(rows) * slope(index(rows), shape))

    trial = fit.try_out(lambda rows: curves(index(rows), count))
    return Proposal(trial, threshold + d * (known and moved), then)
