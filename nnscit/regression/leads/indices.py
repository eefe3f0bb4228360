"""Leads on an index: a curve along a mixture of many columns, which no single column shows."""

import numpy as np

from nnscit.regression.curves import SHORT, Curves, fit_index, full_length
from nnscit.regression.leads.state import NO_LEAD, Lead, Search, surplus
from nnscit.regression.span import Family
from nnscit.sample import Floats

# How far above the edge of the noise an eigenvalue must be. Lower finds weaker curved directions,
# and spends d functions on a false one more often.
EDGE_MARGIN = 1.0
# Each link refits all the weights so far, and so some more of the noise. Hence their limit, and
# their extra price in chi-squared.
MAX_LINKS = 2
LINK_PRICE = 5.0


def direction(search: Search, r: Floats) -> Lead:
    """A curve along a mixture of many columns: an eigenvector of Zᵀ diag(residual) Z."""
    span, (components, white) = search.span, search.covariates.components
    d, m = min(len(white), len(r) // 8), len(r)
    white = white[:d]
    # Rows of equal length make the edge of the noise the same for any distribution of Z.
    rows = white.astype("f4")
    rows /= np.sqrt((rows * rows).mean(axis=0) + 0.5 / d)
    curvature = (rows * r) @ rows.T
    values = np.linalg.eigvalsh(curvature)
    top = int(np.abs(values).argmax())
    edge = 2 * np.sqrt(d * m) * (1 + 1.2 * d / m) + EDGE_MARGIN * np.sqrt(m)

    def follow() -> None:
        guess = np.linalg.eigh(curvature)[1][:, top].astype(float)
        fitted = fit_index(white, guess, span.residual, span.basis)
        before = span.unexplained
        span.add(_add_index(search, lambda z, basis: components(z, basis)[:d], *fitted))
        loadings = (search.covariates.single @ (fitted[0] @ white)) ** 2
        search.credit += (before - span.unexplained) * loadings / loadings.sum()

    return Lead((values[top] ** 2 - edge**2) / (2 * m), follow, d)


def link(search: Search, r: Floats) -> Lead:
    """A curve along the fitted values themselves, as a link function makes."""
    span = search.span
    size, fitted = len(span.basis), span.target - span.residual
    if size == 1 or search.n_links == MAX_LINKS:
        return NO_LEAD
    curves = Curves.over(fitted)
    gains = span.try_out(lambda z, _: curves(fitted, SHORT - 3)).gains

    def follow() -> None:
        search.n_links += 1
        inputs, centred = span.basis[1:size], span.target - span.target.mean()
        fit = fit_index(inputs, inputs @ centred, centred, span.basis[:1])
        tangent = _add_index(search, lambda _, basis: basis[1:size], *fit)
        if span.growth > 1:  # The weights fit the learning rows; the others must correct them.
            span.add(tangent)

    return Lead(float(surplus(np.append(gains, 0) / span.noise)) - LINK_PRICE, follow, size)


def _add_index(
    search: Search, inputs: Family, weights: Floats, curves: Curves, shape: Floats
) -> Family:
    """Add curves along an index, and return the functions in which its error would show."""
    count = full_length(search.covariates.m)

    def index(z: Floats, basis: Floats) -> Floats:
        return np.asarray(weights @ inputs(z, basis))

    def tangent(z: Floats, basis: Floats) -> Floats:
        return inputs(z, basis) * curves.slope(index(z, basis), shape)

    search.span.offer(lambda z, basis: curves(index(z, basis), count), threshold=-np.inf)
    search.indices.append(index)
    return tangent
