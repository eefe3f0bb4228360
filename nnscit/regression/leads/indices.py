"""Leads on an index: a curve along a mixture of many columns, which no single column shows."""

import numpy as np

from nnscit.regression.curves import ENOUGH_GAIN, SHORT, curves, fit_index, full_length, slope
from nnscit.regression.leads.state import Lead, Offer, Search, price_of, surplus
from nnscit.regression.transform import standardise
from nnscit.sample import Floats

# The price of each weight that an index learns from the residual alone.
WEIGHT_PRICE = 3.0


def bend(search: Search, r: Floats) -> Lead | None:
    """A curve along the direction of most curvature: an eigenvector of Zᵀ diag(residual) Z."""
    rows = search.components(search.fit.rows).astype("f4")
    d, m = rows.shape
    if d < 2:
        return None
    # Rows of equal length make the edge of the noise the same for any distribution of Z.
    rows /= np.sqrt((rows * rows).mean(axis=0) + 0.5 / (d * m))
    values, vectors = np.linalg.eigh((rows * r) @ rows.T)
    top = int(np.abs(values).argmax())
    if abs(values[top]) < (2 * np.sqrt(d) * (1 + 1.2 * d / m) + 0.3) * np.sqrt(m):
        return None
    guess, price = vectors[:, top], WEIGHT_PRICE * d
    return Lead(_promise(search, guess, r), price, lambda: _index(search, guess, price, False))


def link(search: Search, r: Floats) -> Lead | None:
    """A curve along the direction of the lines, as a link function makes."""
    guess, price = search.components(search.fit.rows) @ search.fit.target, price_of(20)
    if len(guess) < 2 or guess @ guess <= len(guess) * search.fit.noise:
        return None
    if (promise := _promise(search, guess, r)) < price:
        return None
    return Lead(promise, price, lambda: _index(search, guess, price, True))


def _promise(search: Search, direction: Floats, r: Floats) -> float:
    """What a few curves along a direction would gain beyond its line."""
    shapes = curves(standardise(direction @ search.components(search.fit.rows)), SHORT // 2)
    shapes -= shapes.mean(axis=1, keepdims=True)
    factor = np.linalg.cholesky(shapes @ shapes.T + 1e-6 * np.eye(len(shapes)))
    return float(surplus(np.linalg.solve(factor, shapes @ r)[1:] ** 2))


def _index(search: Search, guess: Floats, price: float, known: bool) -> Offer:
    """Refine a direction, and offer curves along it. A ``known`` one moves only if that pays."""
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
    return Offer(trial, price + d * (known and moved), then)
