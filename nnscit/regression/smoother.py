"""A fit as a linear map on all rows, though its terms were learned on some of them."""

import numpy as np

from nnscit._support.progress import Tick, no_tick
from nnscit.regression.fit import ROUNDING, Fit
from nnscit.sample import Floats

# Rows handled at a time: few enough for the processor's cache.
CHUNK = 2048


class Smoother:
    """Penalised least squares on n rows, with the functions and the penalty of a fit."""

    def __init__(self, fit: Fit, n: int, tick: Tick = no_tick) -> None:
        known = fit.functions(fit.rows)
        self._parts, self._blocks = [slice(None)], [known]
        if n == len(fit.target):
            tick(1)
            return
        self._parts = [slice(start, start + CHUNK) for start in range(0, n, CHUNK)]
        # On the learning rows, the Gram matrix and the penalty sum to the identity.
        self._blocks, gram = [], (1 + 1e3 * ROUNDING) * np.eye(len(known)) - known @ known.T
        for part in self._parts:
            # Single precision halves the memory; sums are taken in double.
            self._blocks.append(fit.functions(part).astype("f4"))
            block = self._blocks[-1].astype(float)
            gram += block @ block.T
            tick(block.shape[1] / n)
        sizes, axes = np.linalg.eigh(gram)
        whiten = (axes / np.sqrt(np.maximum(sizes, 1))).T
        for block in self._blocks:
            block[:] = whiten @ block

    def residual(self, targets: Floats) -> Floats:
        """Return targets (..., n) less their fits."""
        pairs = zip(self._parts, self._blocks, strict=True)
        weights = sum(targets[..., part] @ block.T for part, block in pairs)
        return np.asarray(targets - np.concatenate([weights @ b for b in self._blocks], axis=-1))

    @property
    def leverage(self) -> Floats:
        """The share of each row's own value in its fit."""
        return np.concatenate([np.einsum("ij,ij->j", block, block) for block in self._blocks])
