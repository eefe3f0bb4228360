"""Inputs for the classifier: each column of X and Y less its fit on Z.

Subtracting any function of Z leaves I(X;Y|Z) as it is. But a classifier that sees only summaries
of Z takes the error of a fit for noise, and so finds strong dependence weaker than it is. `sharpen`
therefore fits the means again, with the other variable's help.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from nnscit.effect.bases import curves, extend, in_turn, leftover, normal_scores, unit
from nnscit.effect.rescaling import Rescaling
from nnscit.regression import Covariates, mean_and_scale
from nnscit.sample import Floats

# A column is discrete if two random rows tie with more than this probability. It is then predicted
# as it is, since the residual of a point mass only repeats the mean.
MAX_TIES = 0.04
# Every column's linear effect is removed from both sides while that costs under this share of rows.
LINEAR_SHARE = 0.25
# Curves along a column's own mean, and along the other side's residual.
MEAN_CURVES = 4
LINK_CURVES = 14
ROWS_PER_CURVE = 25
# A scale is fitted to log(|noise| + this share of its mean), and kept if its chi-squared on three
# degrees of freedom passes the limit. A false scale blurs strong dependence.
SIZE_FLOOR = 0.5
SCALE_EVIDENCE = 20.0
# One row in this many is hidden to judge a discrete column's curved fit, which must reach this
# normal score there.
HIDE_EVERY = 4
CURVE_EVIDENCE = 2.0
# Z determines a column if it leaves less than this share of the variance.
EXACT_FIT = 1e-9
# Below this gain, in nats per row, the errors of the means hide too little to be worth a refit.
MIN_GAIN = 0.02
SHARPENING_STEPS = 4
# The chi-squared that each further curve must add. Spare curves make the slope of the link noisy.
CURVE_PRICE = 4.0

Link = Callable[[Floats], Floats]


@dataclass(frozen=True, eq=False)
class Column:
    """One encoded column given Z. Every array has shape (n,).

    `mean` is that of the rescaled column, and `spread` the standard deviation about it. `residual`
    is divided by `scale` and has variance 1. `basis` (n, k) holds orthonormal functions of Z that
    may matter. `rescaling` is None if the column is discrete.
    """

    values: Floats
    mean: Floats
    scale: Floats
    residual: Floats
    spread: float
    basis: Floats
    rescaling: Rescaling | None

    @property
    def discrete(self) -> bool:
        """Whether the column has so many ties that it is predicted as it is."""
        return self.rescaling is None


def fit_columns(columns: Floats, covariates: Covariates) -> list[Column]:
    """Fit each of the columns (n, p) of X and Y on Z.

    More than two are not sharpened. They are all rid of the same functions instead, so that their
    errors match and linear dependence keeps its strength.
    """
    n = len(columns)
    linear = np.full((n, 1), n**-0.5)
    if covariates.d <= LINEAR_SHARE * n:
        linear = extend(linear, covariates.z.T[np.argsort(covariates.order)])
    firsts = [_first_fit(column, linear, covariates) for column in columns.T]
    shared = extend(linear, np.column_stack([_standardise(first.mean) for first in firsts]))
    return [
        replace(first, basis=shared)
        if first.discrete
        else _second_fit(first, shared, covariates, alike=len(firsts) > 2)
        for first in firsts
    ]


def _first_fit(values: Floats, linear: Floats, covariates: Covariates) -> Column:
    """Fit the column's normal scores, which no increasing transformation changes."""
    n, (target, mean, scale) = len(values), mean_and_scale(normal_scores(values), covariates)
    shares = np.unique(values, return_counts=True)[1] / n
    discrete = shares @ shares - 1 / n > MAX_TIES or len(shares) <= 2
    if discrete and covariates.strata is None and _is_linear(target, linear, covariates):
        mean = target - leftover(target, linear)
    rescaling = None if discrete else Rescaling(values)
    residual = target - mean
    return Column(values, mean, scale, _standardise(residual), residual.std(), linear, rescaling)


def _is_linear(target: Floats, linear: Floats, covariates: Covariates) -> bool:
    """Tell whether a flexible fit fails to beat a curve along the linear one on hidden rows.

    The mean of a discrete column must not be overfitted: it would give the real value away to the
    twin, and leave less for the other variable to add.
    """
    if linear.shape[1] == 1:
        return False
    index = _standardise(target - leftover(target, linear))
    rest = leftover(target, extend(linear, curves(index, MEAN_CURVES)))
    hidden = np.arange(len(target)) % HIDE_EVERY == 0
    masked = np.where(hidden, 0, rest)
    if masked.var() < EXACT_FIT:
        return True
    flexible = _standardise(mean_and_scale(masked, covariates)[1])
    products = (leftover(flexible, linear) * rest)[hidden]
    return bool(products.sum() <= CURVE_EVIDENCE * np.linalg.norm(products))


def _second_fit(first: Column, shared: Floats, covariates: Covariates, alike: bool) -> Column:
    """Fit a continuous column again, on the scale that suits it."""
    assert first.rescaling is not None
    count = int(np.clip(len(shared) // ROWS_PER_CURVE, 1, MEAN_CURVES))
    bends = curves(_standardise(first.mean), count)
    target = first.rescaling.best(extend(shared, bends))[0]
    alike = alike or leftover(target, shared).var() < EXACT_FIT
    own = extend(shared if alike else shared[:, :1], bends)
    own = _refit(leftover(target, own), own, covariates)
    residual = leftover(target, own)
    scale = _scale(residual, target - residual, first.scale)
    return _with_fit(first, target, residual, scale, extend(shared, own))


def _with_fit(
    column: Column, target: Floats, residual: Floats, scale: Floats, basis: Floats
) -> Column:
    mean, scaled = target - residual, _standardise(residual / scale)
    return Column(column.values, mean, scale, scaled, residual.std(), basis, column.rescaling)


def _refit(noise: Floats, basis: Floats, covariates: Covariates) -> Floats:
    """Add to the basis what Z still explains of the noise."""
    if noise.var() < EXACT_FIT:
        return basis
    return extend(basis, _standardise(mean_and_scale(noise, covariates)[1])[:, None])


def _scale(noise: Floats, mean: Floats, guess: Floats) -> Floats:
    """Fit the noise's size, if it clearly varies, to the mean and a guess from another scale."""
    n, size = len(noise), np.abs(noise)
    if noise.var() < EXACT_FIT:
        return np.ones(n)
    log_size = np.log(size + SIZE_FLOOR * size.mean())
    log_size -= log_size.mean()
    hints = np.column_stack([_standardise(np.log(guess)), curves(_standardise(mean), 2)])
    fitted = log_size - leftover(log_size, extend(np.full((n, 1), n**-0.5), hints))
    if n * fitted.var() < SCALE_EVIDENCE * log_size.var():
        return np.ones(n)
    return np.exp((1 + SIZE_FLOOR) * np.clip(fitted, log_size.min(), log_size.max()))


def _standardise(v: Floats) -> Floats:
    """Give variance 1, unless all that varies is rounding error."""
    return unit(v) if v.var() > EXACT_FIT else np.zeros(len(v))


def gain(response: Column, other: Column) -> float:
    """Return the nats per row by which curves of `other` improve the fit of `response`."""
    if response.rescaling is None:
        return 0.0
    target, alone = response.rescaling.best(response.basis)
    link = _link(target, response.basis, other)(other.residual)
    helped = response.rescaling.best(extend(response.basis, link))[1]
    return helped - alone - link.shape[1] / len(link)


def sharpen(response: Column, other: Column, covariates: Covariates) -> tuple[Column, Column]:
    """Fit ``h(response) = f(Z) + g(other's residual) + noise``, and return both columns anew.

    The noise is smaller than the response's residual, so h and f come out more precisely. Where
    g is curved the response also shows errors in the other's mean, which `_shift` mends.
    """
    assert response.rescaling is not None
    if np.ptp(other.scale) and not other.discrete:
        # The response may follow the residual as it is, whatever its scale.
        plain = replace(other, residual=unit(other.residual * other.scale), scale=other.scale**0)
        other = max(other, plain, key=partial(gain, response))
    basis = extend(response.basis, other.mean[:, None])
    target = response.rescaling.best(basis)[0]
    for _ in range(SHARPENING_STEPS):
        link = _link(target, basis, other)
        target = response.rescaling.best(extend(basis, link(other.residual)))[0]
        if not other.discrete:
            other = replace(other, residual=_shift(target, basis, link, other))
    shapes = link(other.residual)
    effect = shapes @ _slopes(target, shapes, basis)
    # Without the part of the other's mean that g passes on, what is left is f and little noise.
    slope = effect @ other.residual / len(effect) / other.spread
    basis = _refit(target - effect - slope * other.mean, basis, covariates)
    effect = shapes @ _slopes(target, shapes, basis)
    noise = leftover(target - effect, basis)
    sharp = noise + effect - effect.mean()
    scale = _scale(noise, target - sharp, response.scale)
    return _with_fit(response, target, sharp, scale, basis), other


def _link(target: Floats, basis: Floats, other: Column) -> Link:
    """Return as many curves of the other's residual as pay for themselves in fitting `target`."""
    n = len(target)
    most = 1 if other.discrete else int(np.clip(n // ROWS_PER_CURVE, 1, LINK_CURVES))
    rest = unit(leftover(target, basis))
    explained = (rest @ in_turn(leftover(curves(other.residual, most), basis)) / n) ** 2
    loss = n * np.log(np.maximum(1 - explained.cumsum(), EXACT_FIT)) + CURVE_PRICE * np.arange(most)
    return partial(curves, count=int(loss.argmin()) + 1)


def _slopes(target: Floats, shapes: Floats, basis: Floats) -> Floats:
    return np.linalg.lstsq(leftover(shapes, basis), target, rcond=1e-6)[0]


def _shift(target: Floats, basis: Floats, link: Link, other: Column) -> Floats:
    """Move the other's mean by a Gauss-Newton step on the likelihood of both columns."""
    residual, nudge = other.residual, 1e-4
    shapes = link(residual)
    joint = extend(basis, shapes)
    noise = leftover(target, joint)
    spread = max(noise.std(), EXACT_FIT**0.5)
    steepness = (link(residual + nudge) - shapes) @ _slopes(target, shapes, basis) / nudge
    moves = other.basis / other.scale[:, None]
    design = np.vstack([moves, -leftover(steepness[:, None] * moves, joint) / spread])
    errors = np.concatenate([residual, noise / spread])
    return unit(residual - moves @ np.linalg.solve(design.T @ design, design.T @ errors))


def optimism(*columns: Column) -> float:
    """Return the nats that sharpening gained by giving up some of the columns' own fit on Z.

    Overfitting gains half a nat for each function in all, so anything beyond that is noise.
    """
    given_up = most = 0.0
    for column in columns:
        if not column.discrete:
            residual = column.residual * column.scale
            given_up += np.log(residual.var() / leftover(residual, column.basis).var()) / 2
            most += column.basis.shape[1] / len(residual) / 2
    return float(min(given_up, most))
