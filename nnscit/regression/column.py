"""The fit of one numeric column given Z: its mean and its scale."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from nnscit._support.progress import Tick, no_tick
from nnscit.regression.covariates import Covariates
from nnscit.regression.curves import Curves, full_length
from nnscit.regression.leads.state import Search
from nnscit.regression.projection import Projection
from nnscit.regression.relevance import relevance_of_search, relevance_of_strata
from nnscit.regression.search import STRICT, finish_mean, learn_spread, sketch_mean, uncompressed
from nnscit.regression.span import EXACT_FIT, Span
from nnscit.regression.transform import compress, is_wild, remove_units, standardise
from nnscit.sample import Floats, Ints

# The scale is fitted to log(|residual| + this share of its mean). Smaller follows a scale over
# more orders of magnitude, with more noise, and magnifies the fit's errors where it is small.
SIZE_FLOOR = 0.5
# A stratum's scale is shrunk to the common one by this many rows' weight.
PRIOR_ROWS = 20
# A compressed variable goes back to its own scale if that leaves under this share of the error.
PREFER_RAW = 0.8


@dataclass(frozen=True, eq=False)
class Regression:
    """``target = mean + residual``, each of shape (n,), with ``target`` the unit-free column.

    Attributes
    ----------
    scale : ndarray of shape (n,)
        The conditional standard deviation. It is 1 for a binary column.
    noise : ndarray of shape (n,) or None
        The residual in units of its scale. None if Z determines the column.
    n_values, n_functions : int
        The column's distinct values, and the functions of Z or the strata that the fit used.
    relevance : ndarray of shape (columns of Z,)
        Roughly the share of the variance, or of the spread's, that each of the caller's columns
        accounts for. It is 0 where that could be noise.
    remove, remove_spread : callable
        Rid other vectors (k, n) of the functions of Z that set the mean, or the noise's shape.
    """

    target: Floats
    mean: Floats
    scale: Floats
    noise: Floats | None
    n_values: int
    n_functions: int
    relevance: Floats
    remove: Callable[[Floats], Floats]
    remove_spread: Callable[[Floats], Floats] = lambda vectors: vectors


def regress(v: Floats, covariates: Covariates, tick: Tick = no_tick) -> Regression:
    """Fit a column (n,) on Z. It and the result are in the covariates' order of rows."""
    n_values = len(np.unique(v))
    raw = remove_units(v)
    target = compress(raw) if is_wild(raw) else raw
    if covariates.strata is not None:
        tick(1)
        return _fit_strata(target, covariates, covariates.strata, n_values)

    target, search = _choose_target(raw, target, covariates)
    needed = finish_mean(search)
    on_z = Projection(search.span, covariates.z, tick)
    # Functions that are there only for safety would blur the residual's shape, so they come last.
    mean, relevance = on_z.fitted(target, needed), relevance_of_search(search)
    residual = target - mean
    determined = residual.var() <= 10 * EXACT_FIT
    if determined or n_values == 2:
        noise: Floats | None = None if determined else residual
        scale = np.ones_like(mean)
        return Regression(target, mean, scale, noise, n_values, on_z.size, relevance, on_z.residual)
    leverage = on_z.leverage(needed)
    restored = residual / np.sqrt(np.maximum(1 - leverage, 0.1))
    scale, spread, on_spread = _fit_scale(restored, mean, covariates)
    relevance = np.maximum(relevance, relevance_of_search(spread))

    def remove_spread(vectors: Floats) -> Floats:
        on_summaries = _on_summaries(mean, scale, leverage, covariates.m)
        return on_summaries.residual(on_spread.residual(vectors))

    noise = standardise(restored / scale)
    return Regression(
        target, mean, scale, noise, n_values, on_z.size, relevance, on_z.residual, remove_spread
    )


def _choose_target(raw: Floats, target: Floats, covariates: Covariates) -> tuple[Floats, Search]:
    """Sketch the mean of the compressed column, or of the raw one where Z explains that better."""
    m = covariates.m
    search = sketch_mean(target[:m], covariates)
    if target is raw:
        return target, search
    check = search.span.retargeted(raw[:m])
    if len(covariates.z) > covariates.d:
        check.add(uncompressed(covariates))
    if check.noise / raw[:m].var() < PREFER_RAW * search.span.noise / target[:m].var():
        return raw, sketch_mean(raw[:m], covariates)
    return target, search


def _fit_scale(
    residual: Floats, mean: Floats, covariates: Covariates
) -> tuple[Floats, Search, Projection]:
    """Fit the residual's size along the mean, then on Z. Also return that second fit."""
    m, size = covariates.m, np.abs(residual)
    log_size = np.log(size + SIZE_FLOOR * size.mean())
    curves = Curves.over(mean[:m])
    along_mean = Span(mean[None, :m], log_size[:m])
    along_mean.offer(lambda z, _: curves(z[0], full_length(m) // 2), STRICT)
    first = Projection(along_mean, mean[None]).fitted(log_size)
    rest = log_size - first
    spread = learn_spread(rest[:m], covariates)
    on_spread = Projection(spread.span, covariates.z)
    scale = np.exp(np.clip(first + on_spread.fitted(rest), log_size.min(), log_size.max()))
    return scale * np.sqrt(np.mean((residual / scale) ** 2)), spread, on_spread


def _on_summaries(mean: Floats, scale: Floats, leverage: Floats, m: int) -> Projection:
    """The projection on curves of what the shape of a residual most often varies with."""
    summaries = np.array([mean, np.log(scale / scale[0]), leverage])
    along_mean, along_scale = (Curves.over(row[:m]) for row in summaries[:2])
    count = full_length(m) // 4 + 2
    span = Span(summaries[:, :m], np.arange(m, dtype=float) % 2)  # Any target: all are added.
    span.add(lambda s, _: np.vstack([s[2], along_mean(s[0], count), along_scale(s[1], count)]))
    return Projection(span, summaries)


def _fit_strata(target: Floats, covariates: Covariates, strata: Ints, n_values: int) -> Regression:
    """Fit by stratum. Permuting a stratum's rows permutes the result, which keeps a test exact."""
    counts = np.bincount(strata)

    def average(a: Floats) -> Floats:
        return np.asarray((np.bincount(strata, a) / counts)[strata])

    def remove(vectors: Floats) -> Floats:
        return np.array([v - average(v) for v in vectors]).reshape(vectors.shape)

    mean = average(target)
    residual, scale = target - mean, np.ones_like(mean)
    determined = residual.var() <= EXACT_FIT
    if not determined and n_values > 2:
        weight = (counts / (counts + PRIOR_ROWS))[strata]
        scale = np.sqrt(weight * average(residual**2) + (1 - weight) * residual.var())
    noise = None if determined else residual / scale
    relevance = relevance_of_strata(target, covariates)
    return Regression(target, mean, scale, noise, n_values, len(counts), relevance, remove)


def mean_and_scale(v: Floats, covariates: Covariates) -> tuple[Floats, Floats, Floats]:
    """Return the `target`, `mean` and `scale` of a column (n,), all in the caller's order."""
    fit, back = regress(v[covariates.order], covariates), np.argsort(covariates.order)
    return fit.target[back], fit.mean[back], fit.scale[back]
