"""The rows of each subgroup that ``by=`` names, and how their estimates covary."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from nnscit.data import convert_arguments, stack
from nnscit.effects.slopes import Slopes, aligned_parts
from nnscit.effects.terms import labelled
from nnscit.sample import Floats, Ints, Sample, Variable
from nnscit.summary import list_names

# A column with more values than this is a measurement, and no set of subgroups.
MAX_SUBGROUPS = 20


def subgroups(sample: Sample, by: Any) -> dict[str, Ints]:
    """Return the rows for each value of a column of Z, or of labels given for every row."""
    column = _named(sample.z_given or sample.z, by) if isinstance(by, str) else _given(sample, by)
    name, (codes, labels) = column.names[0], labelled(column)
    if not 2 <= len(labels) <= MAX_SUBGROUPS:
        advice = " Cut it into a few classes." if labels[1:] else ""
        raise ValueError(
            f"by must have from 2 to {MAX_SUBGROUPS} values, and {name!r} has {len(labels):,}."
            + advice
        )
    return {label: np.flatnonzero(codes == k) for k, label in enumerate(labels)}


def covariance(slopes: Sequence[Slopes]) -> Floats:
    """Return the covariance of all the subgroups' terms, from each cluster's part in them."""
    stacked = np.vstack([*aligned_parts(slopes)])
    return stacked @ stacked.T


def _named(z: Variable, name: str) -> Variable:
    for spelling in (name, f"C({name})", f"factor({name})"):
        if spelling in z.names:
            return z.select([z.names.index(spelling)])
    known = f"its columns are {list_names(z.names)}" if z.names else "it has none"
    raise ValueError(
        f"by must name a column of Z, and {known}. Add {name!r} to Z, or pass its values."
    )


def _given(sample: Sample, labels: Any) -> Variable:
    if isinstance(labels, pd.Series | pd.DataFrame) and sample.index is not None:
        labels = _aligned(labels, sample.index)
    columns = convert_arguments(by=labels)["by"]
    if len(columns) != 1:
        raise ValueError(f"by must be a name or one column of labels, not {len(columns)} columns.")
    if len(columns[0].values) != sample.nobs:
        raise ValueError(
            f"by has {len(columns[0].values):,} rows, and the test used {sample.nobs:,}. If rows "
            "were dropped or counted, add the column to Z and give its name."
        )
    if columns[0].missing is not None:
        raise ValueError(f"by is missing in {columns[0].missing.sum():,} rows.")
    return stack({"x": columns}, "x")


def _aligned(labels: pd.Series | pd.DataFrame, index: pd.Index) -> pd.Series | pd.DataFrame:
    if labels.index.equals(index):
        return labels
    if not labels.index.is_unique or (rows := labels.index.get_indexer(index)).min() < 0:
        raise ValueError(
            "The index of by must name each row that the test used, and name it once. Align it "
            "with the data, or pass .to_numpy() to pair it with those rows by position."
        )
    return labels.iloc[rows]
