"""Join converted columns into complete rows."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nnscit._support.memory import require_memory
from nnscit._support.options import check_choice
from nnscit.data.columns import Column, convert_column, describe
from nnscit.data.originals import copy_original
from nnscit.data.redundancy import distinct_columns, simplify
from nnscit.data.tables import check_paired, split_columns
from nnscit.sample import Sample, Variable

# Fewer rows than this support no test. Methods that need more say so themselves.
MIN_ROWS = 4
# An error lists this many columns, and counts the rest.
MAX_LISTED = 10

Columns = Sequence[Column]


def convert_arguments(**arguments: Any) -> dict[str, list[Column]]:
    """Convert each argument's columns, having checked that their rows can be paired.

    A `z` of None, or an empty list, has no columns.
    """
    raw = {
        argument: [] if argument == "z" and _is_absent(data) else split_columns(data, argument)
        for argument, data in arguments.items()
    }
    check_paired([(describe(name, arg), values) for arg in raw for name, values in raw[arg]])
    return {arg: [convert_column(values, name, arg) for name, values in raw[arg]] for arg in raw}


def assemble(x: Columns, y: Columns, z: Columns, missing: str = "raise") -> Sample:
    """Return the sample that a method takes: complete rows, and no redundant columns."""
    return simplify(make_sample(*complete_rows({"x": x, "y": y, "z": z}, missing)))


def make_sample(columns: Mapping[str, Columns], n_dropped: int, flat_z: bool = False) -> Sample:
    """Copy complete columns of x, y and z into a sample, of which only Z is simplified."""
    x, y, z = (stack(columns, argument) for argument in "xyz")
    z = replace(z, flat=True) if flat_z else z
    return Sample(x=x, y=y, z=z.select(distinct_columns(z)), n_dropped=n_dropped, z_given=z)


def complete_rows(
    arguments: Mapping[str, Columns], missing: str
) -> tuple[Mapping[str, Columns], int]:
    """Return the complete rows of each argument's columns, and the number that were not."""
    check_choice("missing", missing, ("raise", "drop"))
    for argument, columns in arguments.items():
        if not columns and argument != "z":
            raise ValueError(f"{argument} has no columns.")
    n_given = len(arguments["x"][0].values)
    keep = _rows_to_keep(arguments, missing)
    n = n_given if keep is None else int(np.count_nonzero(keep))
    if n < MIN_ROWS:
        reason = " Rows are observations and columns are variables." if n_given == 1 else ""
        if keep is not None and n_given:
            reason = f" Missing values in {_list_missing(arguments)} removed the others."
        raise ValueError(
            f"Too few rows: {', '.join(name for name in arguments if arguments[name])} have "
            f"{n} complete, and at least {MIN_ROWS} are needed.{reason}"
        )
    if keep is not None:
        arguments = {name: [c.take(keep) for c in columns] for name, columns in arguments.items()}
    return arguments, n_given - n


def stack(arguments: Mapping[str, Columns], argument: str) -> Variable:
    """Copy the complete columns of one argument into a read-only variable."""
    columns, n = arguments[argument], len(arguments["x"][0].values)
    width = sum(len(c.levels) if c.nominal and c.levels else 1 for c in columns)
    require_memory(
        8 * n * width,
        f"Holding {argument}, in {n:,} rows and {width:,} columns with one for each category,",
        "Merge rare categories, or use fewer rows or columns.",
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


def _is_absent(data: Any) -> bool:
    return data is None or (isinstance(data, list | tuple) and not data)


def _rows_to_keep(arguments: Mapping[str, Columns], missing: str) -> NDArray[np.bool_] | None:
    masks = [c.missing for columns in arguments.values() for c in columns if c.missing is not None]
    if not masks:
        return None
    keep = ~np.logical_or.reduce(masks)
    if missing == "raise" and not keep.all():
        raise ValueError(
            f"Missing values in {_list_missing(arguments)}. "
            f'Pass missing="drop" to leave out those {np.count_nonzero(~keep)} of {len(keep)} rows.'
        )
    return keep


def _list_missing(arguments: Mapping[str, Columns]) -> str:
    entries = [
        f"{describe(column.name, argument)} ({np.count_nonzero(column.missing)})"
        for argument, columns in arguments.items()
        for column in columns
        if column.missing is not None
    ]
    rest = len(entries) - MAX_LISTED
    return ", ".join(entries[:MAX_LISTED]) + (f" and {rest} more columns" if rest > 0 else "")
