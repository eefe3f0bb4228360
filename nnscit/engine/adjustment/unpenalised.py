"""The terms that regression would have, as a sandwich needs them."""

from collections.abc import Sequence

import numpy as np

from nnscit.data.factors import is_nested
from nnscit.engine.adjustment.transform import span
from nnscit.engine.adjustment.within import Within
from nnscit.engine.design import Clusters
from nnscit.engine.design.leverage import Leverage
from nnscit.engine.design.sandwich import Unpenalised
from nnscit.sample import Floats, Ints

# Fixed effects get a column for each level while the rows times the square of the levels stay under
# this, which takes a fraction of a second. Beyond, their leverage is taken to be even.
MAX_WORK = 2e9


def unpenalised(
    columns: Floats, factors: Sequence[Ints], root_weights: Floats, clusters: Clusters
) -> Unpenalised:
    """Describe weighted least squares on columns (k, n) with values near 1, and on factors.

    Levels that lie within the clusters hide nothing of their sums (Pustejovsky and Tipton, 2018).
    """
    n = len(root_weights)
    nested = [factor for factor in factors if is_nested(factor, clusters.codes)]
    crossed = [factor for factor in factors if not is_nested(factor, clusters.codes)]
    levels, room = sum(len(np.unique(factor)) for factor in crossed), 1.0
    if n * levels**2 > MAX_WORK:
        nested, crossed, room = [*factors], [], max(1 - levels / n, 0.1)
    within = Within(nested, root_weights**2) if nested else None

    def absorb(vectors: Floats) -> Floats:
        return within(vectors / root_weights) * root_weights if within else vectors

    columns = np.vstack([columns, *map(indicators, crossed)])
    return Unpenalised(Leverage(span(absorb(columns * root_weights)), clusters), absorb, room)


def indicators(factor: Ints) -> Floats:
    """A column (levels, n) for each level."""
    return np.asarray(1.0 * (factor == np.unique(factor)[:, None]))
