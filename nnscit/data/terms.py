"""Compute the columns of a formula's terms."""

from dataclasses import replace
from functools import reduce
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from nnscit._support.warn import warn
from nnscit.data import Column, Dataset, convert_column, get_column, make_sample
from nnscit.data.columns import as_series
from nnscit.data.expressions import Expression, Scope
from nnscit.data.formula import Factor, Term, parse_formula
from nnscit.sample import Sample


def formula_sample(formula: str, dataset: Dataset, scope: Scope, missing: str) -> Sample:
    """Return the complete rows of a formula's variables."""
    terms = parse_formula(formula, dataset)
    x, y, z = (
        [column for term in side for column in evaluate_term(term, dataset, scope)]
        for side in (terms.x, terms.y, terms.z)
    )
    # The sample takes its index from X, whose computed columns have none. So number the rows.
    x = [replace(c, source=as_series(c.source).reset_index(drop=True)) for c in x]
    sample = make_sample({"x": x, "y": y, "z": z, **dataset.columns}, missing)
    return replace(sample, index=None if dataset.index is None else dataset.index[sample.index])


def evaluate_term(term: Term, dataset: Dataset, scope: Scope) -> list[Column]:
    """Return a term's converted columns. Expressions may use the variables in `scope`."""
    factors = [_evaluate_factor(factor, dataset, scope) for factor in term]
    columns = reduce(_interact, (columns for columns, _ in factors))
    lost = np.logical_or.reduce([lost for _, lost in factors])
    return [replace(c, lost=lost & np.isnan(c.values)) for c in columns] if lost.any() else columns


def _evaluate_factor(
    factor: Factor, dataset: Dataset, scope: Scope
) -> tuple[list[Column], np.ndarray]:
    """Return a factor's columns, and mark the rows that its lags lose."""
    lost = np.zeros(len(dataset.frame), dtype=bool)
    if factor.code is None:
        return [convert_column(get_column(dataset.frame, factor.name), factor.name)], lost
    found: list[Column] = []
    for name, value in Expression(factor, dataset, scope).values():
        columns = _convert_parts(value.parts, name)
        made = np.logical_or.reduce([np.isnan(c.values) for c in columns]) & ~value.unknown
        if made.any():
            warn(f"{name} is undefined in {made.sum()} rows, which count as missing.")
        found, lost = found + columns, lost | value.lost
    return found, lost


def _convert_parts(parts: list[Any], name: str) -> list[Column]:
    if len(parts) == 1:
        return [convert_column(parts[0], name)]
    return [convert_column(part, f"{name}[{j}]") for j, part in enumerate(parts)]


def _interact(first: list[Column], second: list[Column]) -> list[Column]:
    """Multiply numbers, cross categories, and split a number by a category."""
    columns = []
    for a, b in product(first, second):
        name = f"{a.name}:{b.name}"
        if a.nominal and b.nominal:
            crossed = a.values * len(b.values) + b.values
            columns.append(convert_column(pd.Categorical(crossed), name))
            continue
        products = [u * v for u, v in product(_indicators(a), _indicators(b))]
        columns += _convert_parts(products, name)
    return columns


def _indicators(column: Column) -> list[np.ndarray]:
    if not column.nominal:
        return [column.values]
    codes = column.values
    return [np.where(np.isnan(codes), np.nan, codes == c) for c in range(int(np.nanmax(codes)) + 1)]
