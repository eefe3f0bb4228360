"""The hypotheses of a screen of features, and what to say when they hide each other."""

from collections.abc import Mapping, Sequence
from itertools import chain
from typing import Any

import numpy as np

from nnscit.engine.adjustment.transform import remove_units
from nnscit.many.table import Hypothesis, Reader, Table
from nnscit.many.tester import Tester

# The features together are said to predict the target from this p-value down.
TOGETHER = 0.005
# Many features are related if common factors hold this share of their variance.
COMMON_SHARE = 0.5
AS_SETS = "Pass features as named sets, to test those that belong together as one."


def each_feature(reader: Reader, target: Any, features: Any, given: Any) -> list[Hypothesis]:
    """Return a hypothesis for each feature, or for each named set of them."""
    y, z = reader.columns(target), reader.columns(given)
    if not y:
        raise ValueError("target must name at least one column.")
    if isinstance(features, Mapping):
        sets = [reader.columns(members) for members in features.values()]
        if not all(sets):
            raise ValueError(f"The set {list(features)[sets.index(())]!r} has no features.")
    elif features is None:
        sets = [(key,) for key in reader.columns(reader.dataset.free) if key not in y + z]
        reader.dataset.check_taken_in(reader.table[key].name for key in chain(*sets))
    else:
        sets = [(key,) for key in reader.columns(features)]
    candidates = tuple(dict.fromkeys(chain(*sets)))
    if both := set(y) & set(candidates + z):
        name = reader.table[min(both)].name
        raise ValueError(f"The target {name!r} cannot also be in features or given.")
    z = candidates if given is None else z
    return [Hypothesis(x, y, tuple(key for key in z if key not in x)) for x in sets]


def crowding(table: Table, family: Sequence[Hypothesis]) -> str | None:
    """Say before any test that many related features, given each other, will show little.

    Common factors are the principal components beyond the edge of Marchenko and Pastur's law.
    """
    given = set(chain(*(hypothesis.z for hypothesis in family)))
    tested = given.intersection(chain(*(hypothesis.x for hypothesis in family)))
    columns = [column.values for key in sorted(tested) for column in table[key].columns]
    if len(columns) < 2 or len(columns) <= len(columns[0]) / 2:
        return None
    values, seen = np.nan_to_num(columns), ~np.isnan(columns)
    means = values.sum(axis=1, keepdims=True) / seen.sum(axis=1, keepdims=True).clip(1)
    p, n = values.shape
    sizes = np.linalg.svdvals(remove_units(np.where(seen, values, means))) ** 2 / n
    if (share := sizes[sizes > (1 + (p / n) ** 0.5) ** 2].sum() / p) < COMMON_SHARE:
        return None
    return (
        f"Common factors hold {share:.0%} of the variance of these {p:,} features, in {n:,} rows. "
        "Each is tested given the rest, so they may hide each other, and even a long screen may "
        f"find few. {AS_SETS} Or name a few covariates as given=."
    )


def redundancy(tester: Tester, family: Sequence[Hypothesis]) -> str | None:
    """Say why nothing was found, if features given each other predict the target together."""
    features = dict.fromkeys(chain(*(hypothesis.x for hypothesis in family)))
    given = dict.fromkeys(chain(*(hypothesis.z for hypothesis in family)))
    if not features.keys() & given.keys():
        return None
    others = tuple(key for key in given if key not in features)
    together = tester.attempt(Hypothesis(tuple(features), family[0].y, others))
    if not together.pvalue <= TOGETHER:
        return None
    return (
        f"No feature was found, yet together they predict the target (p = {together.pvalue:.2g}). "
        "Each was tested given the rest, so features that overlap hide each other, and slight "
        f"effects are lost in the correction. {AS_SETS}"
    )
