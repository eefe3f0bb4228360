"""The regression of one numeric column on Z: its mean and its scale."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np

from nnscit._support.ties import ROUNDING, steady_order
from nnscit.engine.adjustment.covariates import Covariates
from nnscit.engine.adjustment.curves import SHORT, curves, full_length
from nnscit.engine.adjustment.interactions import LevelSlopes
from nnscit.engine.adjustment.relevance import relevance
from nnscit.engine.adjustment.search import Search
from nnscit.engine.adjustment.smoother import Smoother
from nnscit.engine.adjustment.transform import (
    compress_tails,
    coordinate,
    non_normality,
    remove_units,
    standardise,
    variance,
)
from nnscit.sample import Floats

#: A linear map from vectors (..., n) to their residuals.
Remove = Callable[[Floats], Floats]

# The scale is fitted to log(|residual| + this share of its mean). Smaller follows a scale over
# more orders of magnitude, with more noise, and magnifies the fit's errors where it is small.
SIZE_FLOOR = 0.5
# A variable keeps its own units if compression would raise its unexplained share by this factor.
PREFER_RAW = 1.35


@dataclass(frozen=True, eq=False)
class Regression:
    """``target = mean + residual``, each of shape (n,), with ``target`` the unit-free column.

    The target has already lost the fixed effects that the user declared.

    Attributes
    ----------
    scale : ndarray of shape (n,)
        The conditional standard deviation. It is 1 for a binary column.
    noise : ndarray of shape (n,) or None
        The residual in units of its scale. None if Z determines the column.
    n_values : int
        The number of the column's distinct values.
    df : float
        The effective degrees of freedom of the mean.
    relevance : ndarray of shape (columns of Z,)
        What each of the caller's columns accounts for, of the mean or of the spread.
    remove : callable
        Adjusts other vectors (k, n) for the functions of Z that set the mean.
    remove_shape : callable
        Also adjusts them for those that set the noise's spread and shape, on which the mean of any
        non-linear function of the column depends.
    """

    target: Floats
    mean: Floats
    scale: Floats
    noise: Floats | None
    n_values: int
    df: float
    relevance: Floats
    remove: Remove
    remove_shape: Remove
    nbytes: int


def regress(
    column: Floats, covariates: Covariates, learned: Iterable[Floats] = (), scaled: bool = True
) -> Regression:
    """Fit a column (n,) on Z. `learned` are cross-fitted predictions, used if they help.

    Unless `scaled`, only the mean is fitted.
    """
    n_values = len(np.unique(column))
    target, search = _choose_target(remove_units(column), covariates)
    fit = search.finish(learned)
    on_z = Smoother(fit, covariates)
    remove: Remove = on_z
    leverage, mattered = on_z.leverage, relevance(target[fit.rows], fit, covariates)
    if covariates.flexible and covariates.moved and not covariates.additive:
        remove, more = _with_interactions(on_z, target, mattered, covariates)
        leverage = leverage + more
    residual = remove(target)
    mean, determined = target - residual, variance(residual) <= ROUNDING
    fitted = Regression(
        target=target,
        mean=mean,
        scale=np.ones_like(mean),
        noise=None if determined else residual,
        n_values=n_values,
        df=on_z.df,
        relevance=mattered,
        remove=remove,
        remove_shape=remove,
        nbytes=on_z.nbytes + 3 * target.nbytes,
    )
    if determined or n_values == 2 or not (scaled and covariates.flexible):
        return fitted
    return _with_scale(fitted, leverage, covariates)


def _choose_target(raw: Floats, covariates: Covariates) -> tuple[Floats, Search]:
    """Start a column's fit. Compress it if its residual is far from normal, and the fit holds."""
    if covariates.additive:  # Effects that add up in the user's units would not in others.
        left = covariates.declared_within(raw)
        raw = standardise(left) * (left.var() > ROUNDING)
    search = Search(raw, covariates).select()
    fit = search.fit
    share = np.clip(non_normality(standardise(fit.residual)) - 1, 0, 1)
    if covariates.additive or not covariates.flexible or not share or fit.exact:
        return raw, search
    compressed, before = compress_tails(raw[None])[0], fit.noise / variance(raw[fit.rows])
    fit.aim_at(compressed)
    loss = np.log(fit.noise / variance(compressed[fit.rows]) / before + ROUNDING)
    share *= np.clip(1 - loss / np.log(PREFER_RAW), 0, 1)
    if not share or np.array_equal(compressed, raw):
        fit.aim_at(raw)
        return raw, search
    target = standardise(share * compressed + (1 - share) * raw)
    return target, Search(target, covariates).select()


def _with_interactions(
    on_z: Remove, target: Floats, mattered: Floats, covariates: Covariates
) -> tuple[Remove, Floats]:
    """Let factors that came from Z act on more than the intercept. Also return the added leverage.

    An unknown link shows as a curve in the fitted mean (Tukey, 1949), and as slopes by level.
    """
    assert covariates.within is not None
    residual, ranked = on_z(target), steady_order(-mattered[covariates.source])
    mean, weights = coordinate(target - residual), covariates.design.weigh(np.ones(len(target)))
    columns = np.vstack([mean, covariates.z[ranked[: 2 * SHORT]]])
    slopes = LevelSlopes(residual, columns, covariates.within.factors[0], weights)
    remove = _and_then(lambda vectors: slopes(on_z(vectors)), curves(mean, 6)[1:], covariates)
    return remove, slopes.leverage


def _with_scale(fitted: Regression, leverage: Floats, covariates: Covariates) -> Regression:
    """Fit the residual's log size along the mean and on Z, with every term shrunk."""
    residual = (fitted.target - fitted.mean) / np.sqrt(np.maximum(1 - leverage, 0.1))
    residual *= covariates.within.restored if covariates.within else 1
    log_size = np.log(np.abs(residual) + SIZE_FLOOR * np.abs(residual).mean())
    search, centre = Search(log_size, covariates, lean=True), coordinate(fitted.mean)
    search.add(lambda rows: curves(centre[rows], SHORT))
    fit = search.finish()
    on_spread = Smoother(fit, covariates)
    log_scale = log_size - on_spread(log_size)
    if within := covariates.within:  # A level has too few rows for a scale that is all its own.
        log_scale = within(log_scale) + within.shrunk_means(log_size)
    scale = np.exp(np.clip(log_scale, log_size.min(), log_size.max()))
    scale *= np.sqrt(np.mean((residual / scale) ** 2))

    def remove_shape(vectors: Floats) -> Floats:
        # The mean and the scale fix the law of a location-scale family.
        count, size = full_length(covariates.m) // 6 + 1, coordinate(np.log(scale / scale.max()))
        summaries = [
            coordinate(leverage) / 4,
            *curves(centre, count),
            *curves(size, min(count, 4)),
        ]
        return _and_then(fitted.remove, np.array(summaries), covariates)(on_spread(vectors))

    return replace(
        fitted,
        scale=scale,
        noise=standardise(residual / scale),
        relevance=np.maximum(fitted.relevance, relevance(log_size[fit.rows], fit, covariates)),
        remove_shape=remove_shape,
    )


def _and_then(remove: Remove, functions: Floats, covariates: Covariates) -> Remove:
    """Extend a map to residuals by further functions (k, n), each shrunk by one row's weight."""
    left = remove(functions)
    weighted = covariates.design.weigh(left)
    projection = np.linalg.solve(weighted @ left.T + np.eye(len(left)), weighted)

    def remove_more(vectors: Floats) -> Floats:
        residuals = remove(vectors)
        return np.asarray(residuals - residuals @ projection.T @ left)

    return remove_more
