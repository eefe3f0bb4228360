"""Join converted columns into complete rows."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nnscit._support.memory import require_memory
from nnscit._support.options import check_choice
from nnscit.data.columns import Column, convert_column, describe
from nnscit.data.contrasts import without_contrasts
from nnscit.data.dataset import counted_rows, role_columns, take
from nnscit.data.factors import singletons
from nnscit.data.groups import counting_units
from nnscit.data.layout import make_layout
from nnscit.data.originals import copy_original
from nnscit.data.redundancy import distinct_columns, simplify
from nnscit.data.roles import ROLES, check_roles, convert_role
from nnscit.data.tables import check_paired, split_columns
from nnscit.sample import Ints, Sample, Variable

# Fewer rows than this support no test. Methods that need more say so themselves.
MIN_ROWS = 4
# An error lists this many columns, and counts the rest.
MAX_LISTED = 10
WHEN_TO_DROP = (
    "That keeps the test valid if, given Z, whether a row is complete does not depend on both X "
    "and Y. If it may, or many rows lack only a covariate, impute several tables, test each, and "
    "join the results with pool()."
)

Columns = Sequence[Column]


def convert_arguments(**arguments: Any) -> dict[str, list[Column]]:
    """Convert each argument's columns, having checked that their rows can be paired.

    A `z` of None, or an empty list, has no columns.
    """
    raw = {argument: _split(data, argument) for argument, data in arguments.items()}
    check_roles([argument for argument in raw if raw[argument]])
    check_paired([(describe(name, arg), values) for arg in raw for name, values in raw[arg]])
    if "freq_weights" in raw:
        rows = counted_rows(raw["freq_weights"][0])
        raw = {argument: [take(named, rows) for named in raw[argument]] for argument in raw}
    return {
        arg: [
            (convert_role if arg in ROLES else convert_column)(v, name, arg) for name, v in raw[arg]
        ]
        for arg in raw
        if raw[arg] or arg not in ROLES
    }


def assemble(x: Columns, y: Columns, z: Columns, missing: str = "raise") -> Sample:
    """Return the sample that a method takes: complete rows, and no redundant columns."""
    sample = simplify(make_sample({"x": x, "y": y, "z": z}, missing))
    require_indicators(sample.z, "z")
    return sample


def make_sample(given: Mapping[str, Columns], missing: str, flat_z: bool = False) -> Sample:
    """Copy the complete rows into a sample, of which only Z is simplified."""
    columns, n_dropped = complete_rows(counting_units(given), missing)
    n_weightless = int(lost_rows(given.get("survey_weights", ())).sum())
    n_lost = int(lost_rows(chain(*given.values())).sum()) - n_weightless
    columns, n_singletons = without_singletons(columns)
    x, y, z = (stack(columns, argument) for argument in "xyz")
    require_indicators(x, "x")
    require_indicators(y, "y")
    y = replace(y, dtypes=tuple(map(without_contrasts, y.dtypes)))
    z = replace(z, flat=True) if flat_z else z
    layout = replace(
        make_layout(columns, z, n_singletons), n_lost=n_lost, n_weightless=n_weightless
    )
    sources = (column.source for column in chain(*columns.values()))
    index = next((source.index for source in sources if isinstance(source, pd.Series)), None)
    return Sample(x, y, z.select(distinct_columns(z)), n_dropped, z, layout, index=index)


def some_rows(sample: Sample, rows: Ints) -> Sample:
    """Return some rows, less the columns and categories of Z that they have no use for."""
    if len(rows) == sample.nobs:
        return sample
    values = sample.z.values[rows]
    for j in np.flatnonzero(sample.z.nominal):
        values[:, j] = np.unique(values[:, j], return_inverse=True)[1]
    z = Variable(values, sample.z.names, sample.z.nominal)
    x, y = (replace(v, values=v.values[rows], originals=()) for v in (sample.x, sample.y))
    z, layout = z.select(distinct_columns(z)), sample.layout.take(rows)
    learned = None if sample.learned is None else sample.learned[rows]
    return replace(sample, x=x, y=y, z=z, z_given=None, layout=layout, learned=learned, index=None)


def without_singletons(columns: Mapping[str, Columns]) -> tuple[Mapping[str, Columns], int]:
    """Leave out, and count, the complete rows that an absorbed factor would fit perfectly."""
    if "absorb" not in columns or not (lone := singletons(columns["absorb"])).any():
        return columns, 0
    if np.count_nonzero(~lone) < MIN_ROWS:
        finest = max(columns["absorb"], key=lambda column: len(np.unique(column.values)))
        raise ValueError(
            f"Nothing is left to test: {lone.sum():,} of the {len(lone):,} rows are alone in their "
            f"level of an absorbed factor, such as {finest.name!r}. Absorb only labels that rows "
            "share, and put a measurement in Z."
        )
    return {name: [c.take(~lone) for c in each] for name, each in columns.items()}, int(lone.sum())


def require_indicators(variable: Variable, argument: str) -> None:
    """Refuse a variable that would not fit in memory with a column for each category."""
    n, width = len(variable.values), variable.width
    require_memory(
        8 * n * width,
        f"Holding {argument}, in {n:,} rows and {width:,} columns with one for each category,",
        "Merge rare categories, or use fewer rows or columns.",
    )


def lost_rows(columns: Iterable[Column]) -> NDArray[np.bool_]:
    """Mark the rows lost to a lag or a weight of 0. If there are none, that is a plain False."""
    return np.logical_or.reduce([c.lost for c in columns if c.lost is not None])


def complete_rows(
    arguments: Mapping[str, Columns], missing: str
) -> tuple[Mapping[str, Columns], int]:
    """Return the complete rows of each argument's columns, and the number with missing values.

    Rows lost to a lag or a weight of 0 are left out unasked, and are not among that number.
    """
    check_choice("missing", missing, ("raise", "drop"))
    for argument, columns in arguments.items():
        if not columns and argument != "z":
            raise ValueError(f"{argument} has no columns.")
    n_given = len(next(iter(arguments.values()))[0].values)
    lost = lost_rows(chain(*arguments.values()))
    keep = _rows_to_keep(arguments, missing, lost)
    n = n_given if keep is None else int(np.count_nonzero(keep))
    if n < MIN_ROWS:
        reason = " Rows are observations and columns are variables." if n_given == 1 else ""
        if keep is not None and n_given:
            reason = f" Missing values in {_list_missing(arguments, lost)} removed the others."
        if "trials" in arguments:
            reason += " Give cases and non-cases a row each, with their numbers as freq_weights=."
        if lost.any():
            cause = (
                "Weights of 0" if lost_rows(arguments.get("survey_weights", ())).any() else "Lags"
            )
            reason = f" {cause} lost {lost.sum():,} of the {n_given:,} rows."
        raise ValueError(
            f"Too few rows: {', '.join(name for name in arguments if arguments[name])} have "
            f"{n} complete, and at least {MIN_ROWS} are needed.{reason}"
        )
    if keep is not None:
        arguments = {name: [c.take(keep) for c in columns] for name, columns in arguments.items()}
    return arguments, n_given - n - int(lost.sum())


def stack(arguments: Mapping[str, Columns], argument: str) -> Variable:
    """Copy the complete columns of one argument into a read-only variable."""
    columns, n = arguments[argument], len(arguments["x"][0].values)
    require_memory(
        8 * n * len(columns),
        f"Holding {argument}, in {n:,} rows and {len(columns):,} columns,",
        "Use fewer rows or columns.",
    )
    # Always C order, so that rounding, and hence the result, cannot depend on the caller's.
    values = np.empty((n, len(columns)))
    for j, column in enumerate(columns):
        values[:, j] = column.values
    values.flags.writeable = False
    return Variable(
        values,
        names=tuple(c.name for c in columns),
        nominal=tuple(c.nominal for c in columns),
        levels=tuple(c.levels for c in columns),
        dtypes=tuple(c.source.dtype for c in columns),
        originals=tuple(copy_original(c.source) for c in columns) if argument == "x" else (),
        origins=tuple(c.origin for c in columns),
        flat=len(columns) == 1 and argument != "z",
    )


def _split(data: Any, argument: str) -> list[tuple[str, Any]]:
    if argument == "z" and (data is None or (isinstance(data, list | tuple) and not data)):
        return []
    return role_columns(data, argument) if argument in ROLES else split_columns(data, argument)


def _rows_to_keep(
    arguments: Mapping[str, Columns], missing: str, lost: NDArray[np.bool_]
) -> NDArray[np.bool_] | None:
    masks = [c.missing for columns in arguments.values() for c in columns if c.missing is not None]
    if not masks:
        return None
    keep = ~(np.logical_or.reduce(masks) | lost)
    if missing == "raise" and (count := np.count_nonzero(~(keep | lost))):
        raise ValueError(
            f"Missing values in {_list_missing(arguments, lost)}. "
            f'Pass missing="drop" to leave out those {count} of {len(keep)} rows. {WHEN_TO_DROP}'
        )
    return keep


def _list_missing(arguments: Mapping[str, Columns], lost: NDArray[np.bool_]) -> str:
    entries = [
        f"{describe(column.name, argument)} ({count})"
        for argument, columns in arguments.items()
        for column in columns
        if column.missing is not None and (count := np.count_nonzero(column.missing & ~lost))
    ]
    rest = len(entries) - MAX_LISTED
    return ", ".join(entries[:MAX_LISTED]) + (f" and {rest} more columns" if rest > 0 else "")
