"""A fit as a linear map on all rows, though its terms were learned on some of them."""

from collections.abc import Iterator
from copy import copy

import numpy as np

from nnscit._support.progress import Tick, no_tick
from nnscit.regression.covariates import Covariates
from nnscit.regression.fit import ROUNDING, Fit
from nnscit.sample import Floats

# Rows handled at a time: few enough for the processor's cache.
CHUNK = 2048
# The functions are kept up to this many bytes, and beyond it computed again when they are needed.
KEPT_BYTES = 2**26


class Smoother:
    """Penalised, weighted least squares on all rows, with the functions and the penalty of a fit.

    Attributes
    ----------
    leverage : ndarray of shape (n,)
        The share of each row's own value in its fit. Beyond the learning rows this is approximate.
        It ignores weights, since those of a survey may follow the other side.
    """

    def __init__(self, fit: Fit, covariates: Covariates, tick: Tick = no_tick) -> None:
        n, known, weights = covariates.n, fit.functions(), covariates.weights
        self._weights, self._inverse, self._within = weights, None, covariates.within
        absorbed = self._within.leverage if self._within else 0.0
        self._parts, self._known, self._kept = [fit.rows], known, [known]
        if n == covariates.m and weights is None:
            self.leverage = np.einsum("ij,ij->j", known, known) + absorbed
            tick(1)
            return
        gram = self._penalty(1e3 * ROUNDING)
        if n > covariates.m:
            self._parts = [slice(start, start + CHUNK) for start in range(0, n, CHUNK)]
            self._family, self._kept = fit.extension(), []
            if self._within:
                self._family = self._within.of_family(self._family, self._parts)
        elif self._within:
            self._kept = [self._within(known)]
        lengths = np.empty(n)
        for i, (part, block) in enumerate(self._blocks()):
            if i == len(self._kept) and (i + 1) * CHUNK * len(block) * 4 <= KEPT_BYTES:
                self._kept.append(block)
            weighted = block if weights is None else block * np.sqrt(weights[part])
            gram += weighted @ weighted.T
            lengths[part] = np.einsum("ij,ij->j", block, block)
            tick(block.shape[1] / n)
        sizes, axes = np.linalg.eigh(gram)
        self._inverse = axes / np.maximum(sizes, 1 if weights is None else weights.min()) @ axes.T
        self.leverage = lengths / (n / covariates.m + np.maximum(lengths - 1, 0)) + absorbed

    def residual(self, targets: Floats) -> Floats:
        """Return targets (..., n) less their fits."""
        targets = self._within(targets) if self._within else targets
        if self._inverse is None:
            return np.asarray(targets - targets @ self._known.T @ self._known)
        weighted = targets if self._weights is None else targets * self._weights
        moments = np.zeros(1)
        for part, block in self._blocks():
            moments = moments + np.asarray(weighted[..., part], block.dtype) @ block.T
        moments, residual = moments @ self._inverse, targets.astype(float)
        for part, block in self._blocks():
            residual[..., part] -= np.asarray(moments, block.dtype) @ block
        return residual

    def reweighted(self, weights: Floats, stiffness: float, ridge: float) -> "Smoother":
        """This smoother with other weights (n,) of mean 1, and its penalty scaled and raised."""
        other, gram = copy(self), stiffness * self._penalty(ridge / stiffness)
        for part, block in self._blocks():
            weighted = block * np.sqrt(weights[part], dtype=block.dtype)
            gram += weighted @ weighted.T
        other._weights, other._inverse = weights, np.linalg.inv(gram)
        return other

    def _penalty(self, ridge: float) -> Floats:
        """On the learning rows, the Gram matrix and the penalty sum to the identity."""
        return (1 + ridge) * np.eye(len(self._known)) - self._known @ self._known.T

    def _blocks(self) -> Iterator[tuple[slice, Floats]]:
        for i, part in enumerate(self._parts):
            yield part, self._kept[i] if i < len(self._kept) else self._family(part)
