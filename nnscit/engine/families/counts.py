"""The likelihood of a count given Z, and its residual where least squares wastes power."""

from collections.abc import Iterable

import numpy as np

from nnscit._support.ties import midranks, rounded
from nnscit.engine.adjustment import Covariates, Regression
from nnscit.engine.adjustment.unpenalised import indicators
from nnscit.engine.design import Clusters
from nnscit.engine.families.conditional import Conditional
from nnscit.engine.families.glm import Binomial, Counts, Poisson
from nnscit.engine.families.predictor import fit_predictor
from nnscit.sample import Floats

# Poisson's residual begins to replace that of least squares where the latter's efficiency falls
# below the first number, and has replaced it at the second. Least squares is the more robust.
EFFICIENT, WASTEFUL = 0.95, 0.85


def counts_of(
    kind: type[Counts], y: Floats, size: Floats, covariates: Covariates
) -> tuple[Counts, Floats]:
    """Give the finest factor's levels an intercept each, and return the others' indicators (k, n).

    `Conditional` stands only where there are levels that the user declared or the default chose.
    """
    chosen = covariates.sets or covariates.fixed
    finest = max(chosen, key=lambda codes: len(np.unique(codes)), default=np.zeros(len(y), int))
    others = [indicators(codes)[1:] for codes in covariates.fixed if codes is not finest]
    levels, survey = Clusters(finest), covariates.design.weigh(np.ones(len(y)))
    if kind is Conditional and (not covariates.sets or len(levels) == 1 or np.ptp(survey) > 1e-9):
        kind = Binomial
    return kind(y, size, survey, levels), np.vstack([np.zeros((0, len(y))), *others])


def poisson_residual(
    column: Floats, fit: Regression, covariates: Covariates, learned: Iterable[Floats]
) -> Floats | float:
    """Return the score residual (n,) of a count whose means differ widely, and 0 for other columns.

    Its standard deviation is the share that it should have in the features.
    """
    counted = fit.n_values > 2 and column.min() >= 0 and not (column % 1).any()
    if not counted or fit.noise is None or covariates.additive or not covariates.flexible:
        return 0.0
    # The mean counts in tenths of the fitted mean show whether a further fit could gain anything.
    tenths = Clusters((10 * midranks(rounded(fit.mean))).astype(np.intp))
    if not _waste((tenths.sums(column) / tenths.sizes)[tenths.codes]):
        return 0.0
    likelihood, levels = counts_of(Poisson, column, np.ones(len(column)), covariates)
    working = fit_predictor(likelihood, covariates, levels, levels[:0], learned)[0].working
    residual = working.residual / likelihood.survey
    return _waste(working.weights / likelihood.survey) * residual / (residual.std() or 1)


def _waste(weights: Floats) -> float:
    """From 0 to 1, how much is lost by weighting rows with only the roots of their precisions."""
    efficiency = np.sqrt(weights).mean() ** 2 / weights.mean()
    return float(np.clip((EFFICIENT - efficiency) / (EFFICIENT - WASTEFUL), 0, 1))
