"""Least squares on all rows, with a basis that was learned on some of them."""

import numpy as np

from nnscit._support.progress import Tick, no_tick
from nnscit.regression.span import Span, orthonormaliser
from nnscit.sample import Floats

# Rows handled at a time: few enough for the processor's cache.
CHUNK = 2048


class Projection:
    """The orthogonal projection on a span's functions at all the rows of z (d, n)."""

    def __init__(self, span: Span, z: Floats, tick: Tick = no_tick) -> None:
        n = z.shape[1]
        self._parts = [slice(start, start + CHUNK) for start in range(0, n, CHUNK)]
        if n == len(span.target):
            self._parts, self._blocks = [slice(None)], [span.basis]
            self._rotation: Floats = np.eye(len(span.basis))
            tick(1)
            return
        self._blocks, gram = [], np.zeros((len(span.basis),) * 2)
        for part in self._parts:
            # Single precision halves the memory; sums are taken in double.
            self._blocks.append(span.evaluate(z[:, part]).astype("f4"))
            block = self._blocks[-1].astype(float)
            gram += block @ block.T
            tick(block.shape[1] / n)
        rotation, kept = orthonormaliser(gram, gram.diagonal())
        self._rotation = np.zeros((len(kept), len(gram)))
        self._rotation[:, kept] = rotation

    @property
    def size(self) -> int:
        """The number of functions."""
        return len(self._rotation)

    def fitted(self, targets: Floats, first: int | None = None) -> Floats:
        """Project targets (..., n) on all the functions, or on the first few."""
        rotation, pairs = self._rotation[:first], zip(self._parts, self._blocks, strict=True)
        weights = sum(targets[..., part] @ block.T for part, block in pairs) @ rotation.T @ rotation
        return np.concatenate([weights @ block for block in self._blocks], axis=-1)

    def residual(self, targets: Floats) -> Floats:
        """Return targets (..., n) less their projections."""
        return targets - self.fitted(targets)

    def leverage(self, first: int) -> Floats:
        """Return the share of each row's own value in its fit on the first few functions."""
        rotation = self._rotation[:first].astype("f4")
        whitened = (rotation @ b if len(self._blocks) > 1 else b[:first] for b in self._blocks)
        return np.concatenate([np.einsum("ij,ij->j", block, block) for block in whitened])
