"""Candidate jumps, which smooth functions would leave in the residuals of both sides."""

import numpy as np

from nnscit.regression.candidates.state import Candidate, Proposal, Search, threshold_for
from nnscit.regression.covariates import steps_of
from nnscit.regression.fit import Family
from nnscit.sample import Floats, Ints

# The places along a coordinate count as this many separate tries.
THRESHOLD_TRIES = 100
# Jumps are sought along this many of the latest columns, and in this many of the latest regions.
MAX_LATEST = 4


def jump(search: Search, r: Floats) -> Candidate | None:
    """A jump along a coordinate: in the mean, in another's slope, or inside an earlier region."""
    fit, covariates = search.fit, search.covariates
    clearest = int(_step_scores(r, *covariates.sorting).max(axis=-1).argmax())
    named = dict.fromkeys(reversed(search.named))
    columns = list(dict.fromkeys([*list(named)[:MAX_LATEST], clearest]))
    axes = [*map(search.column, columns), *map(search.index, search.directions[-1:])]
    factors: list[Family] = [lambda rows: np.ones_like(axes[0](rows))]
    factors += axes + search.regions[-MAX_LATEST:] if search.named or search.directions else []
    along, effects = (np.array([f(fit.rows) for f in each]) for each in (axes, factors))

    order, weights = covariates.sorting[0][columns], covariates.sorting[1][columns]
    if search.directions:
        last_order, last_weights = steps_of(along[-1:])
        order, weights = np.vstack([order, last_order]), np.vstack([weights, last_weights])
    places = _step_scores(effects.astype("f4") * r, order, weights).argmax(axis=-1)
    each = np.arange(len(axes))
    cuts = (along[each, order[each, places]] + along[each, order[each, places + 1]]) / 2
    switches = along > cuts[:, :, None]
    candidates = (switches - switches.mean(axis=-1, keepdims=True)) * effects[:, None]
    gains = fit.gains(candidates.reshape(-1, len(r))).reshape(cuts.shape)
    thresholds = np.full(len(factors), threshold_for(THRESHOLD_TRIES * gains.size))
    thresholds[0] = threshold_for(THRESHOLD_TRIES * covariates.d)
    a, b = np.unravel_index((gains - thresholds[:, None]).argmax(), gains.shape)
    if gains[a, b] < thresholds[a]:
        return None
    axis, factor, cut = axes[b], factors[a], cuts[a, b]

    def region(rows: slice) -> Floats:
        return 1.0 * (axis(rows) > cut)

    def family(rows: slice) -> Floats:
        inside, effect = region(rows), factor(rows)
        return np.array([inside, effect, inside * effect])

    def propose() -> Proposal:
        trial = fit.try_out(family, tuple(columns[b : b + 1]))
        return Proposal(trial, thresholds[a], lambda: search.regions.append(region))

    return Candidate(float(gains[a, b]), thresholds[a], propose)


def _step_scores(moments: Floats, order: Ints, weights: Floats) -> Floats:
    """Score a step in the mean of moments (..., m) after each place of each order (k, m)."""
    centred = moments - moments.sum(axis=-1, keepdims=True) / moments.shape[-1]
    return np.asarray(centred.take(order[:, :-1], axis=-1).cumsum(axis=-1) ** 2 * weights)
