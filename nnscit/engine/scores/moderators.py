"""The functions of Z with which a linear dependence may vary, and the prior weight of each."""

from typing import NamedTuple

import numpy as np
from scipy.special import expit

from nnscit._support.ties import midranks, steady_order
from nnscit.engine.adjustment import Covariates
from nnscit.engine.adjustment.transform import is_binary
from nnscit.sample import Floats

# The prior weights of a dependence that changes evenly along a column, and of one that is confined
# to a subgroup.
BY_SLOPES, BY_SUBGROUPS = 0.06, 0.18
# Subgroups are sought in this many columns. A numeric one gives about its outer quarters.
SUBGROUP_COLUMNS = 5
# By the principle of heredity, a column that affects X or Y is this much likelier to moderate.
# A category is this much likelier than a quarter to be the subgroup.
HEREDITY, CATEGORY = 8.0, 3.0
# Strata are subgroups one by one up to this number.
MAX_STRATA = 32


class Moderator(NamedTuple):
    """Its values (n,), the caller's column of Z that it is of if there is one, and its weight."""

    values: Floats
    column: int | None
    weight: float


def slopes(covariates: Covariates, most: int) -> list[Moderator]:
    """The columns themselves."""
    pairs = list(zip(covariates.z[:most], covariates.source.tolist(), strict=False))
    return [Moderator(values, column, BY_SLOPES / len(pairs)) for values, column in pairs]


def subgroups(covariates: Covariates, relevance: Floats) -> list[Moderator]:
    """Indicators of both ends of the most relevant columns, and of the strata if they are few."""
    found, strata = [], covariates.strata
    # A permutation can change what looks relevant, so an exact test must not depend on that.
    relevance = relevance[covariates.source] * (strata is None)
    for j in steady_order(-relevance)[:SUBGROUP_COLUMNS]:
        ends, odds = _ends(covariates.z[j])
        odds *= HEREDITY ** (relevance[j] > 0)
        found += [Moderator(end, int(covariates.source[j]), odds) for end in ends]
    if strata is not None and 2 < (count := strata.max() + 1) <= MAX_STRATA:
        found += [Moderator(strata == stratum, None, 1) for stratum in range(count)]
    total = sum(moderator.weight for moderator in found)
    return [Moderator(v, column, BY_SUBGROUPS * odds / total) for v, column, odds in found]


def _ends(v: Floats) -> tuple[Floats, float]:
    """The indicators (2, n) of a column's two ends, and their prior odds."""
    if is_binary(v):
        return np.array([v == v.min(), v == v.max()]), CATEGORY
    ranks = midranks(v)
    return expit(20 * (0.28 - np.array([ranks, 1 - ranks]))), 1.0
