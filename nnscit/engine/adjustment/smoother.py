"""A fit as a linear map on all rows, though its terms were chosen on some of them."""

from collections.abc import Callable, Iterator

import numpy as np

from nnscit._support.memory import CACHED_ROWS, KEPT_BYTES
from nnscit._support.ties import ROUNDING
from nnscit.engine.adjustment.covariates import Covariates
from nnscit.engine.adjustment.fit import Fit, Functions, Term, inverse_root
from nnscit.sample import Floats, Ints


class Smoother:
    """Penalised, weighted least squares on all rows, with the functions and the penalty of a fit.

    Call it on vectors (..., n) for their residuals.

    Attributes
    ----------
    df : float
        The effective degrees of freedom, with those of the fixed effects.
    leverage : ndarray of shape (n,)
        The share of each row's own value in its fit, which among many rows is taken to be even.
        It ignores the row's own weight, since that may follow the other variable.
    """

    def __init__(self, fit: Fit, covariates: Covariates) -> None:
        n, self._within = covariates.n, covariates.within
        penalty = np.append(np.zeros(len(fit.free)), fit.penalty)
        if n == covariates.m:
            values = np.vstack([fit.free, fit.values])
            self._parts, self._kept = [slice(None)], [self._absorb(values)]
        else:
            self._parts = [slice(start, start + CACHED_ROWS) for start in range(0, n, CACHED_ROWS)]
            self._functions: Callable[[slice], Floats] = on_any_rows(fit.free, fit.terms)
            if self._within:
                self._functions = self._within.of_functions(self._functions, self._parts)
            room = KEPT_BYTES // (8 * CACHED_ROWS * len(penalty))
            self._kept = [self._functions(part) for part in self._parts[:room]]

        self._weights, gram = covariates.design.weights, np.zeros(2 * [len(penalty)])
        for part, block in self._blocks():
            weighted = block if self._weights is None else block * np.sqrt(self._weights[part])
            gram += weighted @ weighted.T
        # Fixed effects may have left nothing of a function.
        self._whiten = inverse_root(gram + np.diag(penalty + ROUNDING * (gram.diagonal() + 1e-2)))
        df = float(np.vdot(self._whiten @ gram, self._whiten))
        self.leverage = np.full(n, df / n)
        if n == covariates.m:
            self.leverage = ((self._whiten @ self._kept[0]) ** 2).sum(axis=0)
        self.df = df + (self._within.rank if self._within else 0)
        self.leverage += self._within.leverage if self._within else 0

    def __call__(self, targets: Floats) -> Floats:
        residual = np.array(self._absorb(targets))
        weighted = residual if self._weights is None else residual * self._weights
        moments = sum(weighted[..., part] @ block.T for part, block in self._blocks())
        coefficients = moments @ self._whiten.T @ self._whiten
        for part, block in self._blocks():
            residual[..., part] -= coefficients @ block
        return residual

    @property
    def nbytes(self) -> int:
        """The memory held, roughly."""
        return sum(block.nbytes for block in self._kept)

    def _absorb(self, values: Floats) -> Floats:
        return self._within(values) if self._within else values

    def _blocks(self) -> Iterator[tuple[slice, Floats]]:
        for k, part in enumerate(self._parts):
            yield part, self._kept[k] if k < len(self._kept) else self._functions(part)


def on_any_rows(free: Floats, terms: list[Term]) -> Functions:
    """Return the free functions, and then those of the terms."""

    def functions(rows: Ints | slice) -> Floats:
        each = [t.rotation @ t.functions(rows) - t.overlap @ free[:, rows] for t in terms]
        return np.vstack([free[:, rows], *each])

    return functions
