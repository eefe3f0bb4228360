"""The roles that a column can have beside X, Y and Z, and how each is read."""

from collections.abc import Callable, Collection, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from nnscit.data.calendars import read_dates
from nnscit.data.columns import Column, as_series, convert_quietly, describe
from nnscit.data.events import convert_events
from nnscit.data.groups import UNITS
from nnscit.data.labels import check_spelling
from nnscit.data.sizes import check_sizes
from nnscit.sample import Ints, Layout


class Role(NamedTuple):
    """What is known of one role.

    Attributes
    ----------
    read : callable
        Converts ``(values, name, role)`` to a `Column`.
    held : callable
        Returns what a `Layout` holds of it, or None if it was not given.
    in_r : str
        Its name in the R package.
    several : str or None
        The advice if it is given several columns, or None if it takes several.
    other_methods : str
        Why only the adaptive method takes it, if that is so.
    conflicts : mapping
        The roles that it has no sound meaning beside, with the reason.
    """

    read: Callable[[Any, str, str], Column]
    held: Callable[[Layout], Any]
    in_r: str
    several: str | None = ""
    other_methods: str = "does not take {}="
    conflicts: Mapping[str, str] = {}


def _labels(source: Any, name: str, role: str) -> Column:
    """Number labels in their sorted order, which does not depend on that of the rows."""
    where = describe(name, role)
    try:
        codes, labels = pd.factorize(as_series(source))
    except TypeError:
        raise TypeError(f"The labels in {where} must be text, numbers or categories.") from None
    if source.dtype.kind not in "iufbmM":
        check_spelling(as_series(source), where)
    keys = np.asarray(labels)
    ranks = np.argsort(np.argsort(keys if keys.dtype != object else [*map(str, keys)]))
    missing = codes < 0
    return Column(name, source, np.append(ranks, np.nan)[codes], missing if missing.any() else None)


def _numbers(source: Any, name: str, role: str, form: str = "numbers") -> Column:
    if pd.api.types.infer_dtype(as_series(source)) not in ("string", "bytes"):
        column = convert_quietly(source, name, role)
        kinds = "" if "dates" in form else "M" if "durations" in form else "mM"
        if not column.nominal and source.dtype.kind not in kinds:
            return column
    where = describe(name, role)
    raise ValueError(f"{role} must be {form}, but {where} has the type {source.dtype}. Convert it.")


_counts = partial(_numbers, form="whole numbers")
_amounts = partial(_numbers, form="numbers or durations")


def _times(source: Any, name: str, role: str) -> Column:
    values = as_series(source)
    unordered = isinstance(values.dtype, pd.CategoricalDtype) and not values.dtype.ordered
    if pd.api.types.infer_dtype(values.dtype.categories if unordered else values) == "string":
        source = read_dates(values, describe(name, role))
    return _numbers(source, name, role, "numbers, dates or periods")


def _survey_weights(source: Any, name: str, role: str) -> Column:
    """Check the weights. A row with none of the weight is lost, as the first row of a lag is."""
    column, where = _numbers(source, name, role), describe(name, role)
    if column.missing is not None:
        raise ValueError(
            f"Survey weights are missing in {column.missing.sum():,} rows of {where}. Leaving "
            "those out would change the population, so give each a weight, or 0 to exclude it."
        )
    values = column.values + float(column.origin or 0)
    if (values < 0).any():
        raise ValueError(f"Survey weights cannot be negative, but {where} has {values.min():g}.")
    if (zero := values == 0).all():
        raise ValueError(f"All the survey weights in {where} are 0.")
    lost = zero if zero.any() else None
    return Column(column.name, values, np.where(zero, np.nan, values), lost, lost=lost)


def _strata(source: Any, name: str, role: str) -> Column:
    return (_counts if name == UNITS else _labels)(source, name, role)


def _held_strata(layout: Layout) -> Ints | None:
    """One stratum says nothing, unless some of its units have no rows."""
    if layout.strata is None:
        return None
    present = len(layout.strata if layout.groups is None else np.unique(layout.groups))
    return None if (layout.strata == [0, present]).all() else layout.strata


def _sizes(source: Any, name: str, role: str) -> Column:
    return check_sizes(_amounts(source, name, role), role)


_DEPENDENT = "needs independent rows, and takes neither groups= nor time="

#: These say what kind of Y there is, and so fix which variable that is.
OF_OUTCOME = ("event", "exposure", "trials")

ROLES = {
    "groups": Role(
        _labels,
        lambda layout: layout.groups if layout.crossed is None else np.transpose(layout.ways),
        "cluster",
        None,
        _DEPENDENT,
    ),
    "time": Role(
        _times,
        lambda layout: layout.time,
        "time",
        " Join its parts into a date or a number, such as year + (month - 1) / 12.",
        _DEPENDENT,
    ),
    "freq_weights": Role(_counts, lambda layout: layout.counted or None, "weights", "", ""),
    "absorb": Role(_labels, lambda layout: layout.absorbed, "absorb", None),
    "survey_weights": Role(
        _survey_weights,
        lambda layout: layout.weights,
        "survey_weights",
        " Replicate weights are not supported: pass the weight of the full sample.",
        conflicts={"freq_weights": "If rows stand for several respondents, repeat them first."},
    ),
    "survey_strata": Role(
        _strata,
        _held_strata,
        "survey_strata",
        " Join its parts in one label.",
        conflicts={"time": "Pass the people or the places that are followed as groups=."},
    ),
    "event": Role(
        convert_events,
        lambda layout: layout.events,
        "event",
        conflicts={"time": "The time to the event is Y, and time= orders the rows of a series."},
    ),
    "entry": Role(_amounts, lambda layout: layout.entry, "entry"),
    "exposure": Role(
        _sizes,
        lambda layout: layout.exposure,
        "exposure",
        " Multiply its parts, such as people and years.",
        conflicts={
            "event": "A hazard takes no exposure or offset.",
            "trials": "Y is a rate or a share.",
        },
    ),
    "trials": Role(
        _sizes,
        lambda layout: layout.trials,
        "trials",
        conflicts={"event": "Y is a time or a count."},
    ),
}


def roles_among(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """Pick from a function's arguments the roles that were given."""
    return {role: arguments[role] for role in ROLES if arguments[role] is not None}


def roles_of(layout: Layout) -> dict[str, Any]:
    """Return what a layout holds of each role that was given."""
    return roles_among({name: role.held(layout) for name, role in ROLES.items()})


def convert_role(source: Any, name: str, role: str) -> Column:
    """Convert a column that has one of the roles."""
    return ROLES[role].read(source, name, role)


def check_roles(given: Collection[str]) -> None:
    """Refuse roles that have no sound meaning together."""
    if "entry" in given and "event" not in given:
        raise ValueError("entry= is when a row comes under risk, and needs event= too.")
    if "survey_strata" in given and "survey_weights" not in given:
        raise ValueError(
            "survey_strata= needs survey_weights= too, even if those are all 1. For matched sets, "
            "or the strata of a hazard, pass absorb=."
        )
    for name in ROLES.keys() & given:
        for other, reason in ROLES[name].conflicts.items():
            if other in given:
                raise ValueError(f"{name}= cannot be combined with {other}=. {reason}")
