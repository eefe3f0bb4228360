"""The statistic after least squares alone, which clears most of the idle features of a wide screen.

A first look never rejects. A feature that it does not clear gets the whole test, so the level is
that test's.
"""

from collections.abc import Callable
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular

from nnscit.methods.adaptive.evidence import Evidence
from nnscit.methods.adaptive.features import features_of
from nnscit.methods.adaptive.products import Products
from nnscit.methods.adaptive.side import Side, fit_side
from nnscit.regression import (
    ALL_LINEAR_SHARE,
    Covariates,
    curvature,
    least_squares,
    remove_units,
)
from nnscit.resampling.pvalue import resampling_pvalue
from nnscit.sample import Floats, Variable

# The scores are drawn so many times from their normal limit. Only large p-values rest on these.
DRAWS = 199
# Lines will not do where curves or products of Z explain this share of what they leave.
MAX_CURVATURE = 0.25
# A column of which the others leave less than this share is as good as a sum of them.
COLLINEAR = 1e-6

Remove = Callable[[Floats], Floats]


class Look(NamedTuple):
    """A statistic, its p-value, and the correlation of the residuals."""

    statistic: float
    pvalue: float
    correlation: float


class FirstLook:
    """Looks at one X after another, beside a Y of one column.

    Attributes
    ----------
    possible : bool
        False where Z has strata, which need no fit, or too many or collinear columns.
    """

    def __init__(self, y: Variable, covariates: Covariates) -> None:
        self._y, self._covariates, n = y, covariates, covariates.n
        self.possible = covariates.strata is None and covariates.d <= ALL_LINEAR_SHARE * n
        if not self.possible:
            return
        # A factor's indicators add up to the constant, so its first is left out.
        source = covariates.source
        factor = np.bincount(source)[source] > 1
        kept = ~factor | (np.diff(source, prepend=-1) == 0)
        self._source = np.append(-1, source[kept])
        basis, self._triangle = np.linalg.qr(np.vstack([np.ones(n), covariates.raw[kept]]).T)
        self._basis = np.ascontiguousarray(basis.T)
        self.possible = bool((self._triangle.diagonal() ** 2 > COLLINEAR * n).all())

    def at(self, x: Floats, own: int | None, rng: np.random.Generator) -> Look | None:
        """Test a column (n,) given Z, less its ``own`` column there. None if lines will not do."""
        if own is None:
            remove: Remove = partial(_beyond, self._basis)
            y: Side | None = self._fitted_y
        else:
            remove = partial(_beyond, self._basis, spared=self._direction(own))
            y = self._side(self._y.values[:, 0], remove, own)
        if y is None or not y.features.any() or (side := self._side(x, remove, own)) is None:
            return None
        return _compare(side, y, self._covariates, rng)

    @cached_property
    def _fitted_y(self) -> Side:
        """Where all the features share Z, Y can have its whole fit."""
        return fit_side(self._y, self._covariates)

    def _direction(self, own: int) -> Floats:
        """The unit vector (n,) that a column adds to the others: a row of the precision matrix."""
        weights = solve_triangular(self._triangle, 1.0 * (self._source == own), trans="T")
        return np.asarray(weights / np.linalg.norm(weights) @ self._basis)

    def _side(self, column: Floats, remove: Remove, own: int | None) -> Side | None:
        covariates = self._covariates
        size = len(self._basis) - (own is not None)
        fit = least_squares(remove_units(column[covariates.order]), remove, size)
        if fit.noise is None or curvature(fit.noise, covariates, own) > MAX_CURVATURE:
            return None
        values, shapes, prior = features_of(fit, curved=True, exact=False)
        zeros = np.zeros(len(shapes))
        return Side(
            target=fit.target[None],
            mean=fit.mean[None],
            scale=fit.scale[None],
            features=values.astype("f4"),
            shapes=np.array(shapes),
            owners=zeros.astype(int),
            prior=prior,
            straight=zeros,
            probes=covariates.probes[:0],
            steps=zeros[:1],
            n_functions=size,
            relevance=np.zeros(len(covariates.given.names)),
            joint=False,
            learned=None,
        )


def _beyond(basis: Floats, vectors: Floats, spared: Floats | None = None) -> Floats:
    """Rid vectors (k, n) of an orthonormal basis, except for one direction (n,) in it."""
    left = vectors - vectors @ basis.T @ basis
    return left if spared is None else left + np.outer(vectors @ spared, spared)


def _compare(x: Side, y: Side, covariates: Covariates, rng: np.random.Generator) -> Look:
    """Score the products, and draw them with the covariance that permuting all rows gives."""
    products, n = Products(x, y, covariates), covariates.n
    a, b, i, j = products.x, products.y, products.i, products.j
    covariance = (a @ a.T).take(i, 0).take(i, 1) * (b @ b.T).take(j, 0).take(j, 1)
    spreads = np.sqrt(covariance.diagonal() + 1e-9)
    correlation = covariance / np.outer(spreads, spreads) + 1e-3 * np.eye(len(i))
    root = np.linalg.cholesky(correlation).astype("f4")
    scores = rng.standard_normal((1 + DRAWS, len(i)), np.float32) @ root.T
    scores[0] = (a @ b.T)[i, j] / spreads * (n - min(x.n_functions, y.n_functions)) ** 0.5
    statistics = Evidence(products.prior, np.arange(len(i)))(scores)
    pvalue = resampling_pvalue(statistics[0], statistics[1:])
    return Look(float(statistics[0]), pvalue, float(a[0] @ b[0] / n))
