"""The hypotheses of a screen of features, and what to say when it finds none."""

from collections.abc import Mapping, Sequence
from itertools import chain
from typing import Any

from nnscit.many.table import Hypothesis, Reader
from nnscit.many.tester import Tester

# The features together are said to predict the target from this p-value down.
TOGETHER = 0.005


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
        "effects are lost in the correction. Pass features as named sets, to test those that "
        "belong together as one."
    )
