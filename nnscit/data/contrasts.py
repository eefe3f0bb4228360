"""The order of a column's categories, and the numbers that stand for them in a regression."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from nnscit._storage import Stored

# The name of categories that only give plain text an order, such as that of R's locale.
SORTED_TEXT = "sorted text"


@dataclass(frozen=True, eq=False)
class Contrasts(Stored):
    """A coding that the user chose. It is the name of the categories, and so goes where they go.

    Attributes
    ----------
    reference : object
        The level that each other one is set against, or None for any other coding.
    matrix : DataFrame or None
        That other coding, with a row for each level. A column's label ends its term's name.
    """

    reference: Any = None
    matrix: pd.DataFrame | None = None


def with_contrasts(values: pd.Categorical, matrix: pd.DataFrame) -> pd.Categorical:
    """Attach a coding that has a row for each of the categories, in their order."""
    base = int(np.abs(matrix.to_numpy()).sum(axis=1).argmin())
    if np.array_equal(matrix, np.delete(np.eye(len(matrix)), base, axis=1)):
        contrasts = Contrasts(reference=values.categories.tolist()[base])
    else:
        contrasts = Contrasts(matrix=matrix.set_axis(values.categories))
    return pd.Categorical.from_codes(
        values.codes, values.categories.set_names([contrasts]), values.ordered
    )


def contrasts_of(dtype: Any) -> Contrasts:
    """Return the coding of a column's type, which is empty if none was chosen."""
    name = dtype.categories.name if isinstance(dtype, pd.CategoricalDtype) else None
    return name if isinstance(name, Contrasts) else Contrasts()


def without_contrasts(dtype: Any) -> Any:
    """Return a column's type with no coding."""
    if not isinstance(getattr(getattr(dtype, "categories", None), "name", None), Contrasts):
        return dtype
    return pd.CategoricalDtype(dtype.categories.rename(None), dtype.ordered)


def ordered_levels(dtype: Any, seen: Collection[Any]) -> list[Any]:
    """Put labels in their declared order, or else sort them. A chosen reference comes first."""
    if not isinstance(dtype, pd.CategoricalDtype):
        return sorted(seen)
    reference, present = contrasts_of(dtype).reference, set(seen)
    declared = (label for label in dtype.categories.tolist() if label in present)
    return sorted(declared, key=lambda label: label != reference)


def contrast_matrix(dtype: Any, levels: list[Any], name: str, form: str) -> pd.DataFrame:
    """Code ordered levels. Against a reference, each column is labelled by its level in `form`."""
    chosen = contrasts_of(dtype)
    if chosen.matrix is not None:
        return chosen.matrix.iloc[chosen.matrix.index.get_indexer(levels)]
    if chosen.reference is not None and chosen.reference not in levels:
        raise ValueError(f"No row in use has {chosen.reference!r}, the reference level of {name}.")
    return pd.DataFrame(np.eye(len(levels))[:, 1:], columns=[*map(form.format, levels[1:])])
