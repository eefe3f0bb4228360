"""Which columns of Z get a mean for each of their values, in place of a fit."""

from itertools import compress

import numpy as np

from nnscit.engine.adjustment.transform import is_binary
from nnscit.engine.design import Clusters
from nnscit.engine.design.clusters import SMALL_LEVEL
from nnscit.sample import Floats, Ints, Variable

# Each stratum costs a row's worth of power, and makes the test exact. Beyond what an additive fit
# would spend, labels may cost the first share of the rows. Numbers, whose order a fit can use, may
# cost the second.
LABEL_SHARE, NUMBER_SHARE = 0.25, 0.1
# A factor with more levels than this has fixed effects, and no column for each level. With columns
# it can act together with the rest of Z, at a cost in rows times the square of its levels.
MANY_LEVELS = 60
# Up to this share of the rows, less a few, every column's linear term is removed unasked: many
# effects too weak to be seen add up to a bias, and removing them costs only power.
ALL_LINEAR_SHARE, SPARED = 0.8, 8
# Fewer rows than this can neither choose among columns nor fit a hazard.
MIN_ROWS = 20


def most_linear(n: int) -> float:
    """The most columns whose linear terms are all removed, in n rows. Few rows can spare half."""
    return max(n / 2, ALL_LINEAR_SHARE * n - SPARED)


def stratify(z: Variable, ways: list[Clusters]) -> Ints | None:
    """Return the strata of a Z that has few distinct rows, and None for one that needs a fit."""
    labels = all(nominal or is_binary(v) for v, nominal in zip(z.values.T, z.nominal, strict=True))
    n, share = len(z.values), LABEL_SHARE if labels else NUMBER_SHARE
    # Among very many columns a fit chooses a few, though it keeps every level of one factor.
    finest = z.values[:, np.flatnonzero(z.nominal)].max(initial=0) + 1
    additive = min(1 + z.width - sum(z.nominal), max(n / 2, MIN_ROWS, finest))
    strata = distinct_rows(z.values, min(additive + 1 + share * n, n - 1))
    if strata is None or not ways or labels:
        return strata
    # A measurement of whole clusters has few values too, but each is seen in too few of them.
    seen = min(len(np.unique(strata * n + way.codes)) for way in ways)
    return strata if strata.max() <= additive + share * seen else None


def distinct_rows(z: Floats, most: float) -> Ints | None:
    """Number the distinct rows of z (n, d), or return None if there are over ``most``."""
    n = len(z)
    strata: Ints = np.zeros(n, dtype=np.intp)
    for column in z.T:
        codes = np.unique(column, return_inverse=True)[1]
        distinct, strata = np.unique(strata * n + codes, return_inverse=True)
        if len(distinct) > most:
            return None
    return strata


def many_levels(z: Variable) -> list[int]:
    """Return the positions of the factors that have too many levels for a column each."""
    return [j for j in np.flatnonzero(z.nominal).tolist() if z.values[:, j].max() >= MANY_LEVELS]


def matched_sets(z: Variable, fixed: list[Ints]) -> list[Ints]:
    """Return the finest of the `fixed` factors and of Z's with small levels, if there is any.

    A coefficient for each small level would inflate a ratio (Neyman and Scott, 1948).
    """
    labels = (codes.astype(np.intp) for codes in compress(z.values.T, z.nominal))
    small = [codes for codes in labels if len(codes) <= 2 * SMALL_LEVEL * codes.max()]
    return sorted([*fixed, *small], key=lambda codes: -codes.max())[:1]
