"""The fit of one numeric column given Z: its mean, its scale and the features of what is left."""

from dataclasses import dataclass

import numpy as np

from nnscit.methods.adaptive.covariates import Covariates
from nnscit.methods.adaptive.curves import Curves, full_length
from nnscit.methods.adaptive.features import curved_features, decorrelate, linear_feature
from nnscit.methods.adaptive.leads.state import Search
from nnscit.methods.adaptive.progress import Tick
from nnscit.methods.adaptive.projection import Projection
from nnscit.methods.adaptive.relevance import relevance_of_search, relevance_of_strata
from nnscit.methods.adaptive.search import (
    STRICT,
    finish_mean,
    learn_spread,
    sketch_mean,
    uncompressed,
)
from nnscit.methods.adaptive.span import EXACT_FIT, Span
from nnscit.methods.adaptive.transform import compress, is_wild, remove_units, standardise
from nnscit.sample import Floats, Ints

# The scale is fitted to log(|residual| + this share of its mean). Smaller follows a scale over
# more orders of magnitude, with more noise, and magnifies the fit's errors where it is small.
SIZE_FLOOR = 0.5
# A stratum's scale is shrunk to the common one by this many rows' weight.
PRIOR_ROWS = 20
# A compressed variable goes back to its own scale if that leaves under this share of the error.
PREFER_RAW = 0.8


@dataclass(frozen=True, eq=False)
class ColumnFit:
    """``target = mean + residual``, each of shape (n,), with ``target`` the unit-free column.

    ``features`` is (k, n), and ``probes`` are the covariates' probes less their projections.
    """

    target: Floats
    mean: Floats
    scale: Floats
    features: Floats
    probes: Floats
    n_functions: int
    relevance: Floats


def fit_column(v: Floats, covariates: Covariates, curved: bool, tick: Tick) -> ColumnFit:
    """Fit a column (n,), in the covariates' order. Without ``curved`` it gets one feature."""
    n_values = len(np.unique(v))
    raw = remove_units(v)
    target = compress(raw) if is_wild(raw) else raw
    if covariates.strata is not None:
        tick(1)
        return _fit_strata(target, covariates, covariates.strata, n_values if curved else 2)

    target, search = _choose_target(raw, target, covariates)
    needed = finish_mean(search)
    on_z = Projection(search.span, covariates.z, tick)
    # Functions that are there only for safety would blur the residual's shape, so they come last.
    mean, probes = on_z.fitted(target, needed), on_z.residual(covariates.probes)
    residual, scale = target - mean, np.ones_like(mean)
    features: Floats
    relevance = relevance_of_search(search)
    if residual.var() <= 10 * EXACT_FIT:
        features = np.zeros((1, len(v)))
    elif n_values == 2:
        features = on_z.residual(residual[None])
    else:
        leverage = on_z.leverage(needed)
        restored = residual / np.sqrt(np.maximum(1 - leverage, 0.1))
        scale, spread, on_spread = _fit_scale(restored, mean, covariates)
        relevance = np.maximum(relevance, relevance_of_search(spread))
        rest = curved_features(standardise(restored / scale), n_values if curved else 2)
        rest = _on_summaries(mean, scale, leverage, covariates.m).residual(on_spread.residual(rest))
        features = decorrelate(on_z.residual(np.vstack([linear_feature(residual, scale), rest])))
    return ColumnFit(target, mean, scale, features, probes, on_z.size, relevance)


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


def _fit_strata(target: Floats, covariates: Covariates, strata: Ints, n_values: int) -> ColumnFit:
    """Fit by stratum. Permuting a stratum's rows permutes the result, so the test is exact."""
    counts = np.bincount(strata)

    def average(a: Floats) -> Floats:
        return np.asarray((np.bincount(strata, a) / counts)[strata])

    mean = average(target)
    residual, scale = target - mean, np.ones_like(mean)
    features: Floats
    if residual.var() <= EXACT_FIT:
        features = np.zeros((1, len(target)))
    elif n_values == 2:
        features = residual[None]
    else:
        weight = (counts / (counts + PRIOR_ROWS))[strata]
        scale = np.sqrt(weight * average(residual**2) + (1 - weight) * residual.var())
        stack = [linear_feature(residual, scale), *curved_features(residual / scale, n_values)]
        features = decorrelate(np.array([feature - average(feature) for feature in stack]))
    probes, relevance = np.zeros((0, len(target))), relevance_of_strata(target, covariates)
    return ColumnFit(target, mean, scale, features, probes, len(counts), relevance)
