"""Least squares of Y's residuals on X's, and the test that subgroups differ."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from nnscit._support.ties import ROUNDING
from nnscit.engine.adjustment import Remove
from nnscit.engine.adjustment.transform import span
from nnscit.engine.design import Errors
from nnscit.sample import Floats, Ints

# A slope is said to vary with Z from this p-value down, with Bonferroni's correction.
MODERATED = 0.005


class Residualised(NamedTuple):
    """X's terms (p, n) and Y (n,) given Z, each row times the root of its weight.

    `remove` is the linear map that made them, for other columns (k, n). `unseen` is any variance
    that each row's residual is known to miss. `variance` is that of every row, where a model says
    that they are independent and alike.
    """

    x: Floats
    y: Floats
    remove: Remove
    root_weights: Floats
    sandwich: Errors
    unseen: Floats | float = 0.0
    variance: float | None = None


class Slopes(NamedTuple):
    """The coefficients of p terms.

    Attributes
    ----------
    params, dof : ndarray of shape (p,)
        The estimates, and the degrees of freedom of their errors.
    parts, clusters : ndarray of shape (p, G) and (G,)
        Each cluster's part in the errors, and its number in the whole sample.
    cohens_f : ndarray of shape (p,)
        The root of what a term alone explains of Y, over what nothing explains.
    """

    params: Floats
    dof: Floats
    parts: Floats
    clusters: Ints
    cohens_f: Floats

    @property
    def bse(self) -> Floats:
        """The standard errors."""
        return np.asarray(np.hypot.reduce(self.parts, axis=1))

    @property
    def robustness_value(self) -> Floats:
        """The partial R² with both X and Y at which a confounder would bring a term to zero.

        This is the robustness value of Cinelli and Hazlett (2020), with q = 1.
        """
        return 2 * self.cohens_f / (self.cohens_f + np.hypot(self.cohens_f, 2))

    def limits(self, alpha: float) -> tuple[Floats, Floats]:
        """The ends of the t intervals of level 1 - `alpha`."""
        return t_interval(self.params, self.bse, self.dof, alpha)


def t_interval(params: Floats, bse: Floats, dof: Floats, alpha: float) -> tuple[Floats, Floats]:
    """The ends of t intervals of level 1 - `alpha`."""
    margin = -special.stdtrit(dof, alpha / 2) * bse
    return params - margin, params + margin


def at_least(parts: Floats, dof: Floats, covariance: Floats) -> tuple[Floats, Floats]:
    """Widen the parts (p, G) of any error that is smaller than a model's covariance says.

    Its degrees of freedom then give the wider of the two 95% intervals, or rise to a thousand.
    """
    parts = np.where(parts.any(axis=1, keepdims=True), parts, 1e-100)
    widening = np.sqrt(np.maximum(covariance.diagonal() / np.vecdot(parts, parts), 1))
    least = special.stdtrit(np.maximum(dof, 1000), 0.975)
    quantile = np.maximum(special.stdtrit(dof, 0.975) / widening, least)
    return parts * widening[:, None], np.where(widening > 1, special.stdtridf(0.975, quantile), dof)


def fit_slopes(data: Residualised, units: Floats) -> Slopes:
    """Regress Y's residuals on X's, and multiply each term's coefficient by its `units`."""
    weights, fitted = np.linalg.pinv(data.x.T), span(data.x)
    params, parts = weights @ data.y, data.sandwich.parts(weights, data.y, fitted, data.unseen)
    dof = data.sandwich.degrees_of_freedom(weights, fitted)
    noise = np.linalg.norm(data.y - fitted @ data.y @ fitted) * np.linalg.norm(weights, axis=1)
    cohens_f = np.abs(params) / (noise + 1e-300)
    return Slopes(params * units, dof, parts * units[:, None], data.sandwich.labels, cohens_f)


def moderated(data: Residualised, moderators: Floats) -> float:
    """The share of the residual that a slope's changes along some columns (k, n) would explain.

    It is 0 unless the score test of one of them is clear.
    """
    fitted, largest, explained = span(data.x), 0.0, 0.0
    residual = data.y - fitted @ data.y @ fitted
    for moderator in moderators if residual.var() > ROUNDING * data.y.var() else ():
        products = fitted * moderator
        products -= products @ fitted.T @ fitted
        scores = products @ residual
        errors = np.linalg.norm(data.sandwich.sums(products * residual), axis=1)
        largest = max(largest, np.max(np.abs(scores) / (errors + ROUNDING * residual.std())))
        explained = max(explained, np.max(scores**2 / (np.vecdot(products, products) + ROUNDING)))
    clear = 2 * special.ndtr(-largest) * len(moderators) * len(fitted) < MODERATED
    return float(explained / (residual @ residual)) if clear else 0.0


def aligned_parts(subgroups: Sequence[Slopes]) -> Floats:
    """Return every cluster's part in each subgroup's terms, (subgroups, terms, clusters)."""
    shared = np.unique(np.concatenate([each.clusters for each in subgroups]))
    parts = np.zeros((len(subgroups), len(subgroups[0].params), len(shared)))
    for own, each in zip(parts, subgroups, strict=True):
        own[:, shared.searchsorted(each.clusters)] = each.parts
    return parts


def difference_pvalue(subgroups: Sequence[Slopes]) -> float:
    """Test that all subgroups have the same coefficients. NaN means too few clusters to tell.

    Wald's statistic is referred to Hotelling's T². Its degrees of freedom are Krishnamoorthy and
    Yu's (2004), but no more than a subgroup's own if they share clusters.
    """
    scale = np.max([each.bse for each in subgroups], axis=0) + 1e-300
    parts = aligned_parts(subgroups) / scale[:, None]
    gaps = np.diff([each.params / scale for each in subgroups], axis=0).ravel()
    errors = np.diff(parts, axis=0).reshape(len(gaps), -1)

    q, dofs = len(gaps), np.array([each.dof.min() for each in subgroups])
    contrasts = np.diff(np.eye(len(subgroups)), axis=0).T
    pieces = np.array(
        [np.kron(np.outer(c, c), p @ p.T) for c, p in zip(contrasts, parts, strict=True)]
    )
    shares = np.linalg.pinv(pieces.sum(axis=0), hermitian=True) @ pieces
    spread = np.einsum("sii->s", shares) ** 2 + np.einsum("sij,sji->s", shares, shares)
    dof = q * (q + 1) / (spread @ (1 / dofs) + 1e-300)
    if parts.shape[-1] < sum(len(each.clusters) for each in subgroups):
        dof = min(dof, dofs.max())
    if dof <= q - 1 or np.linalg.matrix_rank(errors) < q:
        return math.nan
    wald = gaps @ np.linalg.solve(errors @ errors.T, gaps)
    return float(special.fdtrc(q, dof - q + 1, wald * (dof - q + 1) / (dof * q)))
