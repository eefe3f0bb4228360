"""The fit of one numeric column given Z: its mean and its scale."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from nnscit._support.progress import Tick, no_tick
from nnscit.regression.absorbed import Remove, beyond_additive
from nnscit.regression.candidates.state import Search
from nnscit.regression.covariates import MIN_LEARNING_ROWS, Covariates
from nnscit.regression.curves import curves, full_length
from nnscit.regression.fit import CLEAR, ROUNDING, Term
from nnscit.regression.kernel import KernelFamily
from nnscit.regression.relevance import relevance_of_search, relevance_of_strata
from nnscit.regression.search import (
    finish_mean,
    learn_shared,
    learn_spread,
    restart_mean,
    start_mean,
)
from nnscit.regression.smoother import Smoother
from nnscit.regression.transform import compress_tails, non_normality, remove_units, standardise
from nnscit.sample import Floats, Ints

# The scale is fitted to log(|residual| + this share of its mean). Smaller follows a scale over
# more orders of magnitude, with more noise, and magnifies the fit's errors where it is small.
SIZE_FLOOR = 0.5
# A stratum's scale is shrunk to the common one by this many rows' weight.
PRIOR_ROWS = 20
# A variable keeps its own scale if compression would raise its unexplained share by this factor.
PREFER_RAW = 1.35
# The curves of the scale that are taken out of a non-linear function of a column.
SCALE_CURVES = 4


@dataclass(frozen=True, eq=False)
class Regression:
    """``target = mean + residual``, each of shape (n,), with ``target`` the unit-free column.

    The target has already lost the effects of the factors that the user asked to absorb.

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
    joint : bool
        Whether the mean has a term in which several columns act together.
    remove : callable
        Rids other vectors (k, n) of the functions of Z that set the mean.
    remove_shape : callable
        Also rids them of those that set the noise's spread and shape, on which the mean of any
        non-linear function of the column depends.
    """

    target: Floats
    mean: Floats
    scale: Floats
    noise: Floats | None
    n_values: int
    n_functions: int
    relevance: Floats
    joint: bool
    remove: Callable[[Floats], Floats]
    remove_shape: Callable[[Floats], Floats]

    @property
    def step(self) -> float:
        """The least gap between a discrete column's values, in residual standard deviations."""
        if self.noise is None or self.n_values**2 > len(self.target):
            return 0.0
        return float(np.diff(np.unique(self.target)).min() / (self.target - self.mean).std())


def regress(
    v: Floats, covariates: Covariates, tick: Tick = no_tick, learned: Floats | None = None
) -> Regression:
    """Fit a column (n,) on Z. It and the result are in the covariates' order of rows.

    ``learned`` (k, n) are other learners' cross-fitted predictions, which are used if they help.
    """
    n_values, raw = len(np.unique(v)), remove_units(v)
    # Effects that add up in the user's units would not add up in a compressed column.
    if additive := bool(covariates.layout.declared):
        assert covariates.within is not None
        left = covariates.within(raw)
        raw = standardise(left) * (left.var() > ROUNDING)
    if covariates.strata is not None or (additive and not raw.any()):
        tick(1)
        target = raw if additive else compress_tails(raw[None])[0]
        if covariates.within:
            return _fit_factors(target, covariates, n_values)
        assert covariates.strata is not None
        return _fit_strata(target, covariates, covariates.strata, n_values)

    if additive:
        target, search = raw, start_mean(raw[covariates.learning], covariates)
    else:
        target, search = _choose_target(raw, covariates)
    finish_mean(search, [] if learned is None else remove_units(learned))
    on_z, relevance = Smoother(search.fit, covariates, tick), relevance_of_search(search)
    remove, more = _with_interactions(on_z.residual, target, covariates, relevance)
    residual, leverage = remove(target), on_z.leverage + more
    mean, size = target - residual, round(leverage.sum())
    joint = any(map(_is_joint, search.fit.terms))
    determined = residual.var() <= 10 * ROUNDING
    noise = None if determined else residual
    fitted = Regression(
        target, mean, np.ones_like(mean), noise, n_values, size, relevance, joint, remove, remove
    )
    if determined or n_values == 2:
        return fitted
    del search  # Its functions on the learning rows are large.
    restored = residual / np.sqrt(np.maximum(1 - leverage, 0.1))
    scale, spread, on_spread = _fit_scale(restored, mean, covariates)
    relevance = np.maximum(relevance, relevance_of_search(spread))

    def remove_shape(vectors: Floats) -> Floats:
        summaries = remove(_summaries(mean, scale, leverage))
        vectors = remove(on_spread.residual(vectors))
        weighted = covariates.weigh(summaries)
        gram = weighted @ summaries.T + np.eye(len(summaries))
        vectors -= np.linalg.solve(gram, weighted @ vectors.T).T @ summaries
        return vectors

    noise = standardise(restored / scale)
    return replace(fitted, scale=scale, noise=noise, relevance=relevance, remove_shape=remove_shape)


def _is_joint(term: Term) -> bool:
    kernel = isinstance(term.family, KernelFamily)
    return len(term.columns) > 1 or (kernel and term.evidence > CLEAR)


def _with_interactions(
    remove: Remove, target: Floats, covariates: Covariates, relevance: Floats
) -> tuple[Remove, Floats | float]:
    """Factors that came from Z are not known to add up, as those of ``absorb=`` are."""
    if covariates.within is None or covariates.layout.declared:
        return remove, 0.0
    ranked = np.argsort(-relevance[covariates.source], kind="stable")
    columns = [covariates.z[j] for j in ranked]
    return beyond_additive(remove, target, covariates.within.factors[0], columns)


def _choose_target(raw: Floats, covariates: Covariates) -> tuple[Floats, Search]:
    """Start a column's fit. Compress it if its residual is far from normal, and the fit holds."""
    rows = covariates.learning
    search = start_mean(raw[rows], covariates)
    fit = search.fit
    share = np.clip(non_normality(standardise(fit.residual)) - 1, 0, 1)
    if not share or fit.exact:
        return raw, search
    compressed = compress_tails(raw[None])[0]
    if np.array_equal(compressed, raw):
        return raw, search
    before = fit.noise / raw[rows].var()
    fit.aim_at(compressed[rows])
    loss = np.log(fit.noise / compressed[rows].var() / before + ROUNDING)
    share *= np.clip(1 - loss / np.log(PREFER_RAW), 0, 1)
    if not share:
        fit.aim_at(raw[rows])
        return raw, search
    target = standardise(share * compressed + (1 - share) * raw)
    return target, restart_mean(target[rows], search)


def _fit_scale(
    residual: Floats, mean: Floats, covariates: Covariates
) -> tuple[Floats, Search, Smoother]:
    """Fit the residual's size. Also return that fit."""
    log_size = _log_size(residual)
    spread = learn_spread(log_size[covariates.learning], mean, covariates)
    on_spread = Smoother(spread.fit, covariates)
    fitted = log_size - on_spread.residual(log_size)
    if within := covariates.within:  # A level has too few rows for a scale that is all its own.
        fitted = within(fitted) + within.shrunk_means(log_size)
    return _to_scale(np.clip(fitted, log_size.min(), log_size.max()), residual), spread, on_spread


def _log_size(residual: Floats) -> Floats:
    size = np.abs(residual)
    return np.asarray(np.log(size + SIZE_FLOOR * size.mean()))


def _to_scale(log_size: Floats, residual: Floats) -> Floats:
    """The standard deviation (n,) that goes with a fitted log size."""
    scale = np.exp(log_size)
    return np.asarray(scale * np.sqrt(np.mean((residual / scale) ** 2)))


def _summaries(mean: Floats, scale: Floats, leverage: Floats) -> Floats:
    """Curves (k, n) of the mean and scale, which fix the law of a location-scale family."""
    centre, size = standardise(np.round([mean, np.log(scale / scale[0])], 9)).astype("f4")
    count = full_length(min(len(mean), MIN_LEARNING_ROWS)) // 6 + 1
    own = standardise(np.round(leverage, 9)).astype("f4") / 4
    return np.vstack([own, curves(centre, count), curves(size, min(count, SCALE_CURVES))])


def _fit_strata(target: Floats, covariates: Covariates, strata: Ints, n_values: int) -> Regression:
    """Fit by stratum. Permuting a stratum's rows permutes the result, which keeps a test exact."""
    counts, weights = np.bincount(strata), covariates.weights

    def average(a: Floats) -> Floats:
        sums = np.bincount(strata, a if weights is None else a * weights)
        return np.asarray(
            (sums / (counts if weights is None else np.bincount(strata, weights)))[strata]
        )

    def remove(vectors: Floats) -> Floats:
        return np.array([v - average(v) for v in vectors]).reshape(vectors.shape)

    mean = average(target)
    residual, scale = target - mean, np.ones_like(mean)
    determined = residual.var() <= ROUNDING
    if not determined and n_values > 2:
        weight = (counts / (counts + PRIOR_ROWS))[strata]
        scale = np.sqrt(weight * average(residual**2) + (1 - weight) * residual.var())
    noise = None if determined else residual / scale
    relevance = relevance_of_strata(target, covariates)
    return Regression(
        target, mean, scale, noise, n_values, len(counts), relevance, False, remove, remove
    )


def _fit_factors(target: Floats, covariates: Covariates, n_values: int) -> Regression:
    """Fit by the absorbed factors, and by Z's strata as one more if it has them."""
    within = covariates.within if covariates.strata is None else covariates.within_strata
    assert within is not None
    assert covariates.within is not None
    relevance: Floats = np.zeros(len(covariates.given.names))
    if (left := covariates.within(target)).var() > ROUNDING:
        relevance = relevance_of_strata(standardise(left), covariates)
    remove, more = _with_interactions(within, target, covariates, relevance)
    residual, scale, noise = remove(target), np.ones_like(target), None
    if residual.var() > ROUNDING:
        restored = residual / np.sqrt(np.maximum(1 - within.leverage - more, 0.1))
        if n_values > 2:
            scale = _to_scale(within.shrunk_means(_log_size(restored)), restored)
        noise = standardise(restored / scale)
    mean, size = target - residual, within.rank
    return Regression(target, mean, scale, noise, n_values, size, relevance, False, remove, remove)


def shared_leftover(pair: Floats, covariates: Covariates) -> Callable[[Floats], Floats] | None:
    """Search the sum of two residuals (2, n), in which what both fits missed is twice as clear.

    Returns what rids vectors (k, n) of the functions found, or None if there are none.
    """
    target = standardise(standardise(pair.astype(float)).sum(axis=0))
    fit = learn_shared(target[covariates.learning], covariates).fit
    return Smoother(fit, covariates).residual if fit.terms else None


def mean_and_scale(v: Floats, covariates: Covariates) -> tuple[Floats, Floats, Floats]:
    """Return the `target`, `mean` and `scale` of a column (n,), all in the caller's order."""
    fit, back = regress(v[covariates.order], covariates), np.argsort(covariates.order)
    return fit.target[back], fit.mean[back], fit.scale[back]
