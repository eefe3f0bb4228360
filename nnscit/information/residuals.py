"""Inputs for the classifier: each column of X and Y less its fit on Z.

Subtracting any function of Z leaves I(X;Y|Z) as it is. But a classifier that sees only summaries
of Z takes the error of a fit for noise, and so finds strong dependence weaker than it is. `sharpen`
therefore fits the means again, with the other variable's help.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from nnscit._support.memory import require_memory
from nnscit.engine.adjustment import Covariates, regress
from nnscit.engine.adjustment.transform import standardise
from nnscit.information.bases import curves, extend, in_turn, leftover, normal_scores
from nnscit.information.rescaling import Rescaling
from nnscit.sample import Floats, Sample

# A column is discrete if two random rows tie with more than this probability. It is then predicted
# as it is, since the residual of a point mass only repeats the mean.
MAX_TIES = 0.04
# Every column's linear effect is removed from both sides while that costs under this share of rows.
LINEAR_SHARE = 0.25
# Curves along a column's own mean, and along the other side's residual.
MEAN_CURVES = 4
LINK_CURVES = 14
ROWS_PER_CURVE = 25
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

    `source` is the position of the caller's column that it codes. `mean` is that of the rescaled
    column, and `spread` the standard deviation about it. `residual` is divided by `scale` and has
    variance 1. `basis` (n, k) holds orthonormal functions of Z that may matter. `rescaling` is None
    if the column is discrete.
    """

    source: int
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


def fit_columns(sample: Sample, covariates: Covariates) -> list[list[Column]]:
    """Fit the encoded columns of X and of Y on Z, and leave out those that Z determines."""
    n, width = sample.nobs, sample.x.width + sample.y.width
    require_memory(
        8 * n * width * (width + covariates.d),
        f"Estimating the information between {width:,} columns and categories",
        "Use fewer columns or categories in x and y, or a random subset of the rows.",
    )
    linear = np.full((n, 1), n**-0.5)
    if covariates.d <= LINEAR_SHARE * n:
        linear = extend(linear, covariates.z.T)
    sides = [
        [_fit_column(int(j), v, linear, covariates) for v, j in zip(values.T, source, strict=True)]
        for values, source in (sample.x.encode(), sample.y.encode())
    ]
    shared = extend(linear, np.column_stack([_unit(c.mean) for side in sides for c in side]))
    return [
        [replace(c, basis=extend(shared, c.basis)) for c in side if c.residual.any()]
        for side in sides
    ]


def _fit_column(source: int, values: Floats, linear: Floats, covariates: Covariates) -> Column:
    """Run the test's regression on normal scores, and apply it on the scale that suits the column.

    No increasing transformation changes the normal scores.
    """
    n, fit = len(values), regress(normal_scores(values), covariates)
    residual, constant = fit.target - fit.mean, linear[:, :1]
    column = Column(
        source, values, fit.mean, fit.scale, _unit(residual), residual.std(), constant, None
    )
    shares = np.unique(values, return_counts=True)[1] / n
    if shares @ shares - 1 / n > MAX_TIES or len(shares) <= 2:
        return column

    # On another scale the mean is a curve in the fitted one.
    bends = curves(_unit(fit.mean), int(np.clip(n // ROWS_PER_CURVE, 1, MEAN_CURVES)))
    rescaling = Rescaling(values)
    target = rescaling.best(extend(linear, bends))[0]
    left = fit.remove(np.vstack([target, bends.T]))
    # A ridge of one row's weight ignores the curves that the fit has removed already.
    residual, new = left[0], left[1:]
    residual -= np.linalg.solve(new @ new.T + np.eye(len(new)), new @ residual) @ new
    return _with_fit(column, target, residual, basis=extend(constant, bends), rescaling=rescaling)


def _with_fit(column: Column, target: Floats, residual: Floats, **changes: Any) -> Column:
    mean, scaled = target - residual, _unit(residual / column.scale)
    return replace(column, mean=mean, residual=scaled, spread=residual.std(), **changes)


def _unit(v: Floats) -> Floats:
    """Give variance 1, unless all that varies is rounding error."""
    return standardise(v) if v.var() > EXACT_FIT else np.zeros(len(v))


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
    if not other.discrete:
        # The response may follow the residual as it is, whatever its scale.
        plain = replace(
            other, residual=standardise(other.residual * other.scale), scale=other.scale**0
        )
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
    rest = _unit(target - effect - slope * other.mean)
    basis = extend(basis, _unit(regress(rest, covariates).mean)[:, None])
    effect = shapes @ _slopes(target, shapes, basis)
    sharp = leftover(target - effect, basis) + effect - effect.mean()
    return _with_fit(response, target, sharp, basis=basis), other


def _link(target: Floats, basis: Floats, other: Column) -> Link:
    """Return as many curves of the other's residual as pay for themselves in fitting `target`."""
    n = len(target)
    most = 1 if other.discrete else int(np.clip(n // ROWS_PER_CURVE, 1, LINK_CURVES))
    rest = standardise(leftover(target, basis))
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
    return standardise(residual - moves @ np.linalg.solve(design.T @ design, design.T @ errors))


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
