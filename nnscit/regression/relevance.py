"""Which of the caller's columns of Z mattered to a fit. This is for reporting only."""

import numpy as np

from nnscit.regression.candidates.state import Search
from nnscit.regression.covariates import Covariates, find_strata
from nnscit.regression.curves import SHORT
from nnscit.sample import Floats, Ints

# How far a column's normal score must exceed the best that noise gives among all the columns.
# Lower names weaker columns, and false ones.
MARGIN = 1.7


def chi2_score(chi2: Floats | float, dof: Floats | Ints | int) -> Floats:
    """Put chi-squared values on the normal scale, by the signed root of the likelihood ratio."""
    dof = np.maximum(dof, 1)
    ratio = np.maximum(chi2 / dof, 1e-12)
    root = np.sqrt(dof * np.maximum(ratio - 1 - np.log(ratio), 0))
    return np.asarray(np.sign(ratio - 1) * root + np.sqrt(2 / (9 * dof)))


def clear_score(n_columns: int) -> float:
    """The normal score from which a column is named."""
    return float(np.sqrt(2 * np.log(max(n_columns, 2)))) + MARGIN


def relevance_of_search(search: Search) -> Floats:
    """Each column's own linear share of the variance, plus its part of the non-linear gains."""
    covariates, fit = search.covariates, search.fit
    if not search.all_lines and not fit.terms:
        return np.zeros(len(covariates.given.names))
    centred = fit.target - fit.target.mean()
    columns, total = np.arange(covariates.d), centred @ centred / covariates.m or 1
    if covariates.d > covariates.m // 4:
        columns = np.unique(np.array(search.named, dtype=int))
    z, fitted = covariates.single[columns], centred - fit.residual
    inverse = np.linalg.inv((z @ z.T) / covariates.m + 1e-5 * np.eye(len(z)))
    slopes = inverse @ (z @ fitted) / covariates.m
    source, widths = covariates.source[columns], np.bincount(covariates.source)
    linear = np.bincount(source, slopes**2 / inverse.diagonal(), len(widths)) / total
    # A factor's indicators stand in for each other, so they are left out together, as by Wald.
    for j in set(source[widths[source] > 1].tolist()):
        own = source == j
        linear[j] = slopes[own] @ np.linalg.solve(inverse[np.ix_(own, own)], slopes[own]) / total
    beyond_linear = 1 - (slopes @ z).var() / total

    def clear(shares: np.ndarray, noise: float, dof: int) -> Floats:
        chi2 = shares * covariates.m / max(noise, 1e-6)
        score = chi2_score(chi2, dof - 1 + np.maximum(widths - 1, 1))
        return np.where(score > clear_score(len(shares)), shares, 0)

    if not any(term.columns for term in fit.terms):
        return clear(linear, beyond_linear, 1)
    credit = np.zeros(covariates.d)
    for term, share in zip(fit.terms, fit.shares(), strict=True):
        credit[list(term.columns)] += share / total / max(len(term.columns), 1)
    curved = np.bincount(covariates.source, credit)
    return np.add(clear(linear, beyond_linear, 1), clear(curved, fit.noise / total, SHORT))


def relevance_of_strata(target: Floats, covariates: Covariates) -> Floats:
    """The share of the variance that is lost when the strata ignore each column in turn."""
    z, target = covariates.given.values[covariates.order[: covariates.m]], target[: covariates.m]

    def explained(columns: Floats) -> tuple[float, int]:
        strata = find_strata(columns, len(z))
        assert strata is not None
        counts = np.bincount(strata)
        return float(np.bincount(strata, target) ** 2 @ (1 / counts)), len(counts)

    full, n_strata = explained(z)
    noise = max(float(target @ target - full) / max(len(z) - n_strata, 1), 1e-9)
    shares = np.zeros(z.shape[1])
    for j in range(z.shape[1]):
        rest, fewer = explained(np.delete(z, j, axis=1))
        score = chi2_score((full - rest) / noise, n_strata - fewer)
        if fewer < n_strata and score > clear_score(len(shares)):
            shares[j] = (full - rest) / len(z)
    return shares
