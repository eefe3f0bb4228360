"""The factors of ``absorb=``, how they nest, and the rows that they leave nothing of."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nnscit.data.columns import Column, as_series
from nnscit.sample import Factors, Floats, Ints


def make_factors(columns: Mapping[str, Sequence[Column]], n_singletons: int) -> Factors | None:
    """Number the levels of the complete columns to absorb, if there are any."""
    if not (given := columns.get("absorb")):
        return None
    codes = np.array([codes_of(column.values) for column in given])
    return Factors(tuple(column.name for column in given), codes, len(given), n_singletons)


def crossed(columns: Sequence[Any]) -> pd.Categorical:
    """Label each row by its combination, as in ``"north:2020"``. It is missing where any is."""
    first, *others = (
        as_series(column).astype("string").str.replace(":", r"\:").reset_index(drop=True)
        for column in columns
    )
    return pd.Categorical(first.str.cat(others, sep=":"))


def singletons(factors: Sequence[Column]) -> NDArray[np.bool_]:
    """Mark the rows that are alone in a level, or are so once the other such rows have gone.

    Their level's effect fits them perfectly, so they say nothing (Correia, 2015).
    """
    codes = np.array([column.values for column in factors], dtype=np.intp)
    rows = np.arange(codes.shape[1])
    while (lone := np.any([np.bincount(c)[c] == 1 for c in codes[:, rows]], axis=0)).any():
        rows = rows[~lone]
    return np.bincount(rows, minlength=codes.shape[1]) == 0


def essential(factors: Sequence[Ints] | Ints) -> list[int]:
    """List the factors that no other one determines, from the one with the most levels down."""
    kept: list[int] = []
    for j in np.argsort([-len(np.unique(factor)) for factor in factors], kind="stable").tolist():
        if not any(is_nested(factors[i], factors[j]) for i in kept):
            kept.append(j)
    return kept


def is_nested(fine: Ints, coarse: Ints | Floats) -> bool:
    """Tell whether all the rows of each level of a factor share one value of another column."""
    value = np.empty(fine.max() + 1, coarse.dtype)
    value[fine] = coarse
    return bool((value[fine] == coarse).all())


def codes_of(values: np.ndarray) -> Ints:
    """Number the distinct values, from the smallest up."""
    return np.unique(values, return_inverse=True)[1]
