"""Several columns of groups, and the strata of a survey."""

from collections.abc import Mapping, Sequence

import numpy as np

from nnscit.data.columns import Column, as_series, describe
from nnscit.data.factors import codes_of, is_nested
from nnscit.sample import Ints
from nnscit.summary import list_names

# With fewer groups no p-value can be below 0.05.
MIN_GROUPS = 6
#: The column beside a survey's strata that counts the units of each, before any row was left out.
UNITS = "units in the stratum"
NUMBERED_WITHIN = (
    "If a survey's units are numbered within its strata, pass those as survey_strata=, and the "
    "units alone as groups=."
)

Roles = Mapping[str, Sequence[Column]]


def outermost_groups(columns: Roles) -> list[Ints]:
    """Number the groups of each column that is nested in no other. There are at most two."""
    given = list(columns.get("groups", ()))
    if "time" not in columns:  # With time, the first column tells the series apart.
        given.sort(key=lambda column: column.name)
    each = [_within_strata(column, columns) for column in given]
    ranked, kept = sorted(range(len(each)), key=lambda j: each[j].max()), list[int]()
    strata = columns.get("survey_strata")
    if strata and ranked[1:] and is_nested(codes_of(strata[0].values), each[ranked[0]]):
        del ranked[0]  # The strata themselves were listed among the groups.
    for j in ranked:
        if not any(is_nested(each[j], each[outer]) for outer in kept):
            kept.append(j)
    if len(kept) > 1:
        _check_crossed({given[j].name: int(each[j].max()) + 1 for j in kept}, len(kept), columns)
    return [each[j] for j in sorted(kept)]


def _check_crossed(levels: Mapping[str, int], count: int, columns: Roles) -> None:
    crossed, fewest = f"The groups {list_names(list(levels))} are crossed", min(levels.values())
    within = "If one is numbered within another, as classes are in schools, pass only the outer."
    if "survey_strata" in columns:
        raise ValueError(f"{crossed}. Beside survey_strata=, pass only the first stage's units.")
    if fewest < MIN_GROUPS:
        raise ValueError(
            f"{crossed}, and one has only {fewest} levels, where {MIN_GROUPS} are needed for a "
            f"p-value below 0.05. Add it to Z as a category, or absorb it. {within}"
            + f" {NUMBERED_WITHIN}"
            * ("survey_weights" in columns)
        )
    if count > 2:
        raise ValueError(f"{crossed}, and at most two can be. Absorb the others. {within}")


def counting_units(columns: Roles) -> Roles:
    """Count a survey's sampling units in each stratum, which a domain's errors need.

    A survey without strata is one stratum, unless it is a series or has several columns of groups.
    """
    given, weights = columns.get("survey_strata", ()), columns.get("survey_weights")
    other_design = "time" in columns or len(columns.get("groups", ())) > 1
    if not weights or given[1:] or (other_design and not given):
        return columns
    zeros = np.zeros(len(weights[0].values))
    stratum = given[0] if given else Column("survey_strata", zeros, zeros, None)
    groups = columns.get("groups", ())
    known = ~np.isnan(stratum.values + sum(column.values for column in groups))
    design = {"groups": [c.take(known) for c in groups], "survey_strata": [stratum.take(known)]}
    strata, counts = codes_of(stratum.values[known]), np.ones(len(zeros))
    units = next(iter(outermost_groups(design)), np.arange(len(strata)))
    counts[known] = np.bincount(strata[np.unique(units, return_index=True)[1]])[strata]
    return {**columns, "survey_strata": [stratum, Column(UNITS, counts, counts, None)]}


def read_strata(columns: Roles) -> Ints | None:
    """Return each row's stratum and the number of units that were sampled in it: (n, 2)."""
    if not (given := counting_units(columns).get("survey_strata")):
        return None
    strata, counts = codes_of(given[0].values), given[1].values.astype(np.intp)
    if (lone := counts < 2).any() and strata.any():
        label = as_series(given[0].source).iloc[int(lone.argmax())]
        raise ValueError(
            f"A stratum needs two sampling units to show a variance, and {label!s} in "
            f"{describe(given[0].name, 'survey_strata')} has one (strata with one: "
            f"{len(np.unique(strata[lone]))}). Merge each with a stratum like it. For part of a "
            "survey, keep all the rows, and give those outside it a weight of 0."
        )
    return np.column_stack([strata, counts])


def _within_strata(groups: Column, columns: Roles) -> Ints:
    """Number the groups. Those of different strata are different, whatever their labels."""
    codes = codes_of(groups.values)
    if not (strata := columns.get("survey_strata")):
        return codes
    return codes_of(codes_of(strata[0].values) * len(codes) + codes)
