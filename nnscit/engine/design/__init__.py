"""Which rows are independent, what each weighs, and how a sum over them varies.

Exchangeable rows get ``permutations`` within ``blocks`` of neighbours, or whole ``tables``. Any
others form ``clusters``, whose sums get random sign ``flips``. The ``sandwich`` is the variance of
an estimate.
A design is ``plain``, or a ``series``, ``crossed`` groups or a ``survey``.
"""

from collections.abc import Sequence

import numpy as np

from nnscit.engine.design.clusters import Clusters, small_levels
from nnscit.engine.design.crossed import Crossed
from nnscit.engine.design.plain import Design, Errors
from nnscit.engine.design.series import Series
from nnscit.engine.design.survey import Survey
from nnscit.sample import Ints, Layout

# A test weights groups as if their rows had this correlation, as in estimating equations (Liang and
# Zeger, 1986). At 0 one huge group would decide it; at 1 a lone row would count as a whole group.
WORKING_CORRELATION = 0.2

__all__ = ["Clusters", "Design", "Errors", "design_of", "weighs_groups"]


def design_of(
    layout: Layout,
    n: int,
    factors: Sequence[Ints] = (),
    strata: Ints | None = None,
    alike: bool = True,
    testing: bool = False,
) -> Design:
    """Return the design of n rows.

    The fixed effects of `factors` tie rows together, and so do the means of `strata`. `alike` is
    whether the family's residuals may be exchanged at all. For `testing`, the rows of large groups
    weigh less, which gains power. An estimate must not, since that would change what it estimates.
    """
    weights = layout.weights
    if weights is not None:
        weights = weights / weights.max()
        weights /= weights.mean()
    if layout.unit == "stretches":
        return Series(layout, weights)
    ways = [Clusters(groups) for groups in layout.ways]
    if testing and weighs_groups(layout):
        fellows = np.sum([(way.sizes - 1)[way.codes] for way in ways], axis=0)
        precisions = 1 / (1 + WORKING_CORRELATION * fellows)
        weights = precisions / precisions.mean()
    if len(ways) == 2:
        return Crossed(ways, weights)
    if ways:
        design = Design("groups", ways[0], weights)
    elif alike and weights is None and not len(factors):
        design = Design("rows", None, None)
    else:
        tied = factors if strata is None else [*factors, strata]
        design = Design("rows", small_levels(tied, n), weights)
    return design if layout.strata is None else Survey(design, layout)


def weighs_groups(layout: Layout) -> bool:
    """Tell whether a test weights groups by their size.

    A survey's own weights rule that out. So does late entry, since a long life then has more rows.
    """
    ruled_out = layout.weights is not None or layout.entry is not None
    sizes = (np.unique(groups, return_counts=True)[1] for groups in layout.ways)
    return not ruled_out and any(map(np.ptp, sizes))
