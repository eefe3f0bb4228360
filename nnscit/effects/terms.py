"""X and Y as numeric columns with names, and the order of their categories."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from nnscit.data.contrasts import contrast_matrix, ordered_levels
from nnscit.sample import Floats, Ints, Sample, Variable


class Terms(NamedTuple):
    """Columns (p, n) with a name for each."""

    values: Floats
    names: list[str]


def in_order(variable: Variable, j: int = 0) -> tuple[Ints, list[Any]] | None:
    """Return each row's category and the labels, as declared or else sorted. Numbers give None.

    A chosen reference level comes first, and categories that no row has are left out.
    """
    levels = variable.levels[j] if variable.levels else None
    if levels is None:
        return None
    order = ordered_levels(variable.dtypes[j], levels)
    place = {label: i for i, label in enumerate(order)}
    places = np.array([place[v] for v in levels])[variable.values[:, j].astype(int)]
    seen, codes = np.unique(places, return_inverse=True)
    return codes, [order[i] for i in seen]


def labelled(variable: Variable) -> tuple[Ints, list[str]]:
    """Number the first column's categories, or else its values, and name each."""
    if categories := in_order(variable):
        codes, labels = categories
    else:
        values, codes = np.unique(variable.values[:, 0], return_inverse=True)
        labels = [bool(value) if is_flag(variable) else f"{value:.12g}" for value in values]
    return codes, [f"{variable.names[0]} = {label}" for label in labels]


def is_flag(variable: Variable) -> bool:
    """Tell whether the first column was given as booleans."""
    return bool(variable.dtypes) and getattr(variable.dtypes[0], "kind", "") == "b"


def predictors(x: Variable) -> Terms:
    """Return each numeric column, and the contrasts of categories: by default, with the first."""
    values, names = [], []
    for j, name in enumerate(x.names):
        if categories := in_order(x, j):
            codes, labels = categories
            matrix = contrast_matrix(x.dtypes[j], labels, name, " = {}")
            values += list(matrix.to_numpy()[codes].T)
            names += [name + end for end in matrix.columns]
        else:
            values.append(x.values[:, j])
            names.append(name)
    return Terms(np.array(values), names)


def response(y: Variable) -> tuple[Floats, str]:
    """Return Y's first column as numbers, and a name for its mean.

    Of unordered categories that is the indicator of the last. Ordered ones count from 0.
    """
    values, name = y.values[:, 0], y.names[0]
    if categories := in_order(y):
        codes, labels = categories
        if y.nominal[0] or len(labels) == 2:
            return 1.0 * (codes == len(labels) - 1), f"Probability of {name} = {labels[-1]}"
        return values, f"{name} (in steps of its levels)"
    if np.isin(values, (0, 1)).all():
        return values, f"Probability of {name}"
    return values, name_with_units(y)


def name_with_units(variable: Variable) -> str:
    """Name a variable's first column, with its units where they are not the user's own."""
    name = variable.names[0]
    kind = getattr(variable.dtypes[0], "kind", "") if variable.dtypes else ""
    if kind in ("m", "M"):
        return f"{name} (seconds{' since the earliest' * (kind == 'M')})"
    shifted = variable.origins and variable.origins[0] is not None
    return f"{name} (less its smallest value)" if shifted else name


def one_column(sample: Sample, j: int) -> Sample:
    """Keep X's column j, and move its others to Z."""
    x, z = sample.x, sample.z
    rest = x.select([i for i in range(len(x.names)) if i != j])
    z = Variable(np.hstack([z.values, rest.values]), z.names + rest.names, z.nominal + rest.nominal)
    return replace(sample, x=x.select([j]), z=z)
