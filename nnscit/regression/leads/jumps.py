"""Leads on discontinuities, which smooth functions would leave in the residuals of both sides."""

import numpy as np

from nnscit.regression.leads.state import NO_LEAD, Lead, Search, pick
from nnscit.regression.span import Family, Span
from nnscit.regression.transform import standardise
from nnscit.sample import Floats

# The places along a coordinate count as this many separate tries.
THRESHOLD_TRIES = 100
# Edges are sought along this many of the latest columns, and in this many of the latest regions.
MAX_AXES = 4
MAX_REGIONS = 6
# An edge must fit better than a ramp this many standard deviations wide, or it is left to smooth
# functions.
RAMP = 0.5


def step(search: Search, r: Floats) -> Lead:
    """A jump at a threshold of one column."""
    covariates, variance = search.covariates, search.step_variance
    order, _, ordered = covariates.thresholds
    slopes = (covariates.single @ r / len(r))[:, None]
    chi2 = np.cumsum(r.take(order) - slopes * ordered, axis=1) ** 2 / np.maximum(variance, 1)
    chi2 *= variance > 1
    j, i = divmod(int(chi2.argmax()), covariates.m)

    def follow() -> None:
        threshold = covariates.learning[j, order[j, i : i + 2]].mean()
        search.span.add(lambda z, _: z[j : j + 1])
        search.add_along(j, search.span.add(lambda z, _: 1.0 * (z[j : j + 1] > threshold)))
        search.regions.append(lambda z, _: 1.0 * (z[j] > threshold))
        variance[j, i] = 0

    return Lead(chi2[j, i] - 2 * np.log(THRESHOLD_TRIES * covariates.d), follow)


def edge(search: Search, r: Floats) -> Lead:
    """A jump, along a coordinate that matters, in the effect of another or of an earlier jump."""
    span = search.span
    latest = list(dict.fromkeys(reversed(search.columns)))[:MAX_AXES]
    axes = [*map(pick, latest), *search.indices[-1:]]
    if len(axes) < 2:
        return NO_LEAD
    factors = axes + search.regions[-MAX_REGIONS:]
    effects = standardise(np.array([factor(span.z, span.basis) for factor in factors], dtype="f4"))
    beyond = _beyond_best_cuts(effects[: len(axes)], effects * r)
    sharp = _gains(span, (beyond > 0).astype("f4"), effects[:, None])
    a, b = np.unravel_index(sharp.argmax(), sharp.shape)
    worth = sharp[a, b] - 2 * np.log(THRESHOLD_TRIES * sharp.size)
    if worth <= 0 or sharp[a, b] <= _gains(span, np.tanh(beyond[a, b] / RAMP), effects[a]):
        return NO_LEAD
    return Lead(worth, lambda: _add_edge(search, axes[b], factors[a], beyond[a, b] > 0))


def _beyond_best_cuts(axes: Floats, moments: Floats) -> Floats:
    """Cut each axis (b, m) where the mean of each moment (a, m) changes most.

    Returns how far each row lies beyond the cut, of shape (a, b, m).
    """
    m, order = axes.shape[1], np.argsort(axes, axis=1)
    sums = np.cumsum((moments - moments.mean(axis=1, keepdims=True)).take(order, axis=1), axis=2)
    below = np.arange(1, m + 1, dtype="f4")
    places = (sums**2 / (below * (1 - below / m) + 10)).argmax(axis=2)
    cuts = np.take_along_axis(axes, order, axis=1)[np.arange(len(axes)), places]
    return np.asarray(axes - cuts[:, :, None])


def _gains(span: Span, switches: Floats, effects: Floats) -> Floats:
    """The chi-squared gain of each centred switch (..., m) times its effect, added alone."""
    functions = (switches - switches.mean(axis=-1, keepdims=True)) * effects
    flat = functions.reshape(-1, functions.shape[-1])
    square = np.vecdot(flat, flat)
    new = square - ((flat @ span.basis.T.astype("f4")) ** 2).sum(axis=1)
    gains = (flat @ span.residual.astype("f4")) ** 2 / np.maximum(new, 1e-3 * square + 1)
    return np.asarray(gains / span.noise).reshape(functions.shape[:-1])


def _add_edge(search: Search, axis: Family, factor: Family, above: np.ndarray) -> None:
    along = axis(search.span.z, search.span.basis)
    cut = (along[above].min() + along[~above].max()) / 2

    def region(z: Floats, basis: Floats) -> Floats:
        return 1.0 * (axis(z, basis) > cut)

    def family(z: Floats, basis: Floats) -> Floats:
        inside, effect = region(z, basis), factor(z, basis)
        return np.array([inside, effect, inside * effect])

    search.span.add(family)
    search.regions.append(region)
