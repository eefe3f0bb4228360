"""Compare two sides, and then ask whether a pattern in Z that both fits missed explains it.

The remedy is to compare each row with its neighbours instead of with the fits. What that changes is
also the measure of what it may have left, and so decides whether the test warns.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from nnscit.methods.adaptive.blocks import close_blocks
from nnscit.methods.adaptive.cells import Cells
from nnscit.methods.adaptive.neighbours import Neighbourhoods
from nnscit.methods.adaptive.side import Side
from nnscit.methods.adaptive.statistic import Comparison
from nnscit.regression import Covariates, shared_leftover

# Above the first p-value there is no finding for Z to explain, and above the second none to doubt.
NOTHING_FOUND, FINDING = 0.25, 0.1
# The most sets of neighbours that are used. Each costs power, and time.
MAX_ROUNDS = 5
# For each unit by which neighbours move a score, this much of the pattern may be left: if they are
# close in one column, equal in several, or only near in several. Higher warns of more findings.
LEFT_IN_ONE, LEFT_IN_CELLS, LEFT_IN_GRID = 0.2, 1.0, 3.0


class Review(NamedTuple):
    """The sides and the comparison that stand, and whether it is within close blocks.

    ``missed`` is None unless a pattern in Z may still explain the finding. It then holds the
    caller's columns in which that lies, as far as those are known.
    """

    x: Side
    y: Side
    comparison: Comparison
    close: bool = False
    missed: tuple[int, ...] | None = None


def compare(x: Side, y: Side, covariates: Covariates) -> Review:
    """Remove what can be removed of a shared pattern, and report what cannot."""
    comparison = Comparison(x, y, covariates)
    if covariates.strata is not None or comparison.approximate > NOTHING_FOUND:
        return Review(x, y, comparison)
    # Among many columns no rows are close, but a curve along a mixture of them can be fitted.
    if remove := shared_leftover(covariates.weigh(comparison.strongest), covariates):
        x, y = x.without(remove), y.without(remove)
        comparison = Comparison(x, y, covariates)

    near = Neighbourhoods(np.array([x.mean[0], y.mean[0]]), x.relevance + y.relevance, covariates)
    cells, close, doubt, columns = None, None, np.zeros(len(comparison.scores)), set[int]()
    for _ in range(MAX_ROUNDS):
        pair, before = comparison.strongest, comparison.scores
        cells = near.in_cells(pair, cells)
        if not close and _too_coarse(cells, covariates) and (line := near.along_one(pair)):
            close, where = close_blocks(line.values), line.columns
            # Where columns act together, one coordinate shows only a part of the pattern.
            left = LEFT_IN_GRID if x.joint and y.joint else LEFT_IN_ONE
        elif cells:
            remove = partial(cells.within, weights=covariates.weights)
            x, y, left, where = x.without(remove), y.without(remove), _left_by(cells), cells.columns
        else:
            break
        comparison = Comparison(x, y, covariates, close)
        doubt, columns = doubt + left * np.abs(comparison.scores - before), columns | set(where)
        if comparison.approximate > NOTHING_FOUND:
            break
    margin = ndtri(FINDING / 2) - ndtri(comparison.approximate / 2)
    missed = tuple(sorted(columns)) if 0 <= margin < doubt[comparison.entry] else None
    return Review(x, y, comparison, bool(close), missed)


def _too_coarse(cells: Cells | None, covariates: Covariates) -> bool:
    """Whether close blocks may do better. They cost more power, and large tables have fine bins."""
    return not cells or (cells.n_axes == 1 and not cells.exact and covariates.n == covariates.m)


def _left_by(cells: Cells) -> float:
    if not cells.exact:
        return LEFT_IN_GRID
    return LEFT_IN_ONE if cells.n_axes == 1 else LEFT_IN_CELLS
