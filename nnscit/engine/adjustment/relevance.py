"""Which of the caller's columns of Z mattered to a fit."""

import numpy as np
from scipy.special import chdtrc

from nnscit.engine.adjustment.covariates import Covariates
from nnscit.engine.adjustment.fit import Fit
from nnscit.engine.adjustment.transform import variance
from nnscit.sample import Floats

# The chance that some idle column is named. Higher names weaker columns too.
FALSE_NAMES = 0.005


def relevance(target: Floats, fit: Fit, covariates: Covariates) -> Floats:
    """Roughly each column's share of the variance of a target (m,), or 0 if that is not clear.

    That is what its line and parabola add to the others', by Wald's test, and its part of the terms
    that the search found.
    """
    count, source, m = len(covariates.given.names), covariates.source, covariates.m
    shares = np.zeros(count)
    for term in (term for term in fit.terms if term.columns):
        explained = (
            fit.noise / (variance(fit.target) + 1e-30) * np.expm1(min(term.evidence / m, 20))
        )
        np.add.at(shares, source[list(term.columns)], explained / len(term.columns))
    if not 0 < covariates.d <= m / 4:
        return shares
    basis, owners, inverse, precision = covariates.main_effects
    centred = target - target.mean()
    coefficients = inverse @ (basis @ centred)
    noise = max(((centred - coefficients @ basis) ** 2).sum() / (m - len(basis)), 1e-6)
    gains = np.bincount(owners, coefficients * (precision @ coefficients), count)
    clear = (
        chdtrc(np.maximum(np.bincount(owners, None, count), 1), gains / noise) < FALSE_NAMES / count
    )
    return np.asarray(shares + clear * gains / (centred @ centred + 1e-30))
