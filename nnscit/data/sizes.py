"""What a count was counted over or out of, and whether Y can be such a count."""

from collections.abc import Sequence

import numpy as np

from nnscit._support.warn import warn
from nnscit.data.columns import Column, describe
from nnscit.sample import Floats


def check_sizes(column: Column, role: str) -> Column:
    """Refuse an exposure or a number of trials in which nothing could have been counted."""
    where, values = describe(column.name, role), column.values + float(column.origin or 0)
    if column.levels is not None:
        raise ValueError(f"{role} must be numbers, but {where} has categories.")
    if len(wrong := values[values <= 0]):
        advice = "Leave out those rows." if wrong.min() == 0 else "Pass it, and not its logarithm."
        raise ValueError(
            f"{role} must be positive, but {where} is {wrong.min():g}"
            f"{' or at most 0' * bool(wrong.min())} in {len(wrong):,} rows. {advice}"
        )
    if role == "trials" and len(wrong := values[values % 1 > 0]):
        raise ValueError(f"trials must be whole numbers, but {where} has {wrong[0]:g}.")
    return Column(column.name, values, values, column.missing)


def read_sizes(sizes: Column, role: str, y: Sequence[Column]) -> Floats:
    """Return the sizes of complete rows, having checked that Y is a count to go with them."""
    if len(y) > 1:
        raise ValueError(f"With {role}=, Y is one count, and not {len(y)} columns.")
    for counts in y:
        where, values = describe(counts.name, "y"), counts.values
        if counts.levels is not None or counts.origin is not None:
            raise ValueError(
                f"With {role}=, {where} must be a count. It has the type {counts.source.dtype}."
            )
        if values.min() < 0:
            raise ValueError(
                f"With {role}=, Y cannot be negative, but {where} has {values.min():g}."
            )
        if role == "trials" and len(wrong := values[np.abs(values - values.round()) > 1e-6]):
            raise ValueError(
                f"With trials=, Y counts successes, but {where} has {wrong[0]:g}. If it is a "
                "share, multiply it by the trials."
            )
        if role == "trials" and (over := np.count_nonzero(values > sizes.values)):
            raise ValueError(f"In {over:,} rows, {where} has more successes than there are trials.")
        if np.unique(values).tolist() == [1, 2]:
            warn(
                f"The only values of {where} are 1 and 2, and are taken for counts. If they are "
                "codes, make Y 1 for an event and 0 for none.",
                "coded_outcome",
            )
    return sizes.values.copy()
