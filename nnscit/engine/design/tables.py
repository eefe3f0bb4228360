"""Permutations within strata, drawn as the tables of counts that they would give."""

import numpy as np

from nnscit._support.memory import chunks
from nnscit.engine.design.blocks import BlockSampler
from nnscit.engine.design.permutations import Permutations
from nnscit.sample import Floats, Ints


class Tables(Permutations):
    """The same law, at a cost that follows the cells and not the rows.

    `tables` (strata, p, q) counts the rows by their `cells` (3, n), which decide their features.
    """

    def __init__(
        self,
        x: Floats,
        y: Floats,
        i: Ints,
        j: Ints,
        blocks: BlockSampler,
        tables: Ints,
        cells: Ints,
    ) -> None:
        super().__init__(x, y, i, j, blocks, None)
        self._tables, (count, p, q) = tables, tables.shape
        self._of_x, self._of_y = np.zeros((count, p, len(x))), np.zeros((count, q, len(y)))
        strata, in_x, in_y = cells[:, blocks.rows]
        self._of_x[strata, in_x], self._of_y[strata, in_y] = self._x.T, self._y.T

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        sums = np.empty((count, len(self.used)))
        for part in chunks(count, self._tables.size + self._of_x.size * len(self._y)):
            of_y = draw_tables(self._tables, part.stop - part.start, rng) @ self._of_y
            sums[part] = np.tensordot(of_y, self._of_x, ([1, 2], [0, 1]))[:, self._j, self._i]
        return sums / self._spread


def draw_tables(tables: Ints, count: int, rng: np.random.Generator) -> Ints:
    """Draw tables (count, strata, p, q) with the same margins, one cell after another."""
    drawn = np.empty((count, *tables.shape), np.intp)
    columns = np.tile(tables.sum(axis=1), (count, 1, 1))
    for i, row in enumerate(tables.sum(axis=2).T[:-1]):
        left, others = row, columns.sum(axis=2)
        for j in range(tables.shape[2] - 1):
            others = others - columns[..., j]
            drawn[:, :, i, j] = rng.hypergeometric(columns[..., j], others, left)
            left = left - drawn[:, :, i, j]
        drawn[:, :, i, -1] = left
        columns -= drawn[:, :, i]
    drawn[:, :, -1] = columns
    return drawn
