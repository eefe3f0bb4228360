"""Compute the columns of a formula's terms."""

import ast
import re
from collections.abc import Mapping
from dataclasses import replace
from functools import reduce
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from formulaic.materializers.types import FactorValues
from formulaic.transforms import TRANSFORMS

from nnscit._support.warn import warn
from nnscit.data import Column, Design, convert_column, get_column, split_columns
from nnscit.data.columns import as_series
from nnscit.data.formula import PLACEHOLDER, Factor, Term, placeholder
from nnscit.data.lags import LOST
from nnscit.data.tables import check_paired

HANDLES_MISSING = re.compile(r"\b(fillna|isna|isnull|notna|notnull|isnan|nan_to_num)\(")


def evaluate_term(term: Term, design: Design, scope: Mapping[str, Any]) -> list[Column]:
    """Return a term's converted columns. Expressions may use the variables in `scope`."""
    factors = [_evaluate_factor(factor, design, scope) for factor in term]
    columns = reduce(_interact, (columns for columns, _ in factors))
    lost = np.logical_or.reduce([lost for _, lost in factors])
    return [replace(c, lost=lost & np.isnan(c.values)) for c in columns] if lost.any() else columns


def _evaluate_factor(
    factor: Factor, design: Design, scope: Mapping[str, Any]
) -> tuple[list[Column], np.ndarray]:
    """Return a factor's columns, and mark the rows that its lags lose."""
    inputs = [get_column(design.frame, name) for name in factor.columns]
    if factor.code is None:
        return [convert_column(inputs[0], factor.name)], np.zeros(len(design.frame), dtype=bool)
    expression = _Expression(factor.name, inputs, design, scope)
    parts, unknown, lost = expression.evaluate(ast.parse(factor.code, mode="eval").body)
    columns = _convert_parts(parts, factor.name)
    made = np.logical_or.reduce([np.isnan(column.values) for column in columns]) & ~unknown
    if made.any():
        warn(f"{factor.name} is undefined in {made.sum()} rows, which count as missing.")
    return columns, lost


class _Expression(ast.NodeTransformer):
    """Evaluates code. Where there are times, each lag in it first becomes one more input."""

    def __init__(
        self, name: str, inputs: list[pd.Series], design: Design, scope: Mapping[str, Any]
    ) -> None:
        self._name, self._inputs, self._design, self._scope = name, inputs, design, scope
        self._lost = [np.zeros(len(design.frame), dtype=bool)] * (len(inputs) + 1)

    def evaluate(self, node: ast.expr) -> tuple[list[pd.Series], np.ndarray, np.ndarray]:
        """Return the columns, the rows in which an input is missing, and those that lags lose."""
        code, index = ast.unparse(self.visit(node)), self._design.frame.index
        used = {int(j): self._inputs[int(j)] for j in PLACEHOLDER.findall(code)}
        unknown, lost = np.zeros((2, len(index)), dtype=bool)
        for j, values in used.items():
            unknown, lost = unknown | values.isna().to_numpy(), lost | self._lost[j]
        parts = self._run(code, used, index)
        if unknown.any() and not HANDLES_MISSING.search(code):
            if all(part.isna().all() for part in parts) and not unknown.all():
                # One missing value spoils every row of a transform such as center().
                parts = self._run(code, {j: v[~unknown] for j, v in used.items()}, index[~unknown])
            else:
                # A comparison with a missing value is False, which would pass for a measurement.
                parts = [part[~unknown] for part in parts]
            positions = np.where(unknown, -1, np.cumsum(~unknown) - 1)
            parts = [pd.Series(part.array.take(positions, allow_fill=True)) for part in parts]
        return parts, unknown, lost

    def visit_Call(self, node: ast.Call) -> ast.AST:
        """Replace ``lag(x, k)`` by a placeholder."""
        if getattr(node.func, "id", "") != "lag" or "time" not in self._design.columns:
            return self.generic_visit(node)
        steps = [*node.args[1:], *(word.value for word in node.keywords)]
        if (
            not node.args
            or len(steps) > 1
            or any(w.arg not in ("k", "offset") for w in node.keywords)
        ):
            raise ValueError(f"Cannot evaluate {self._name}: write a lag as lag(x) or lag(x, k).")
        earlier = self._design.earlier(self._value(ast.unparse(steps[0]), {}) if steps else 1)
        parts, _, lost = self.evaluate(node.args[0])
        if len(parts) != 1:
            raise ValueError(f"Cannot evaluate {self._name}: lag takes one column at a time.")
        values = parts[0].array.take(np.maximum(earlier, -1), allow_fill=True)
        self._lost.insert(len(self._inputs), np.where(earlier < 0, earlier == LOST, lost[earlier]))
        self._inputs.append(pd.Series(values, index=self._design.frame.index))
        return ast.Name(placeholder(len(self._inputs) - 1))

    def _run(self, code: str, inputs: Mapping[int, pd.Series], index: pd.Index) -> list[pd.Series]:
        """Evaluate code, and check that each of its columns has the rows of the data."""
        parts = [part for _, part in split_columns(self._value(code, inputs), self._name)]
        check_paired([("the data", index.to_series()), *((self._name, part) for part in parts)])
        return [as_series(part) for part in parts]

    def _value(self, code: str, inputs: Mapping[int, pd.Series]) -> Any:
        scope, transforms = self._scope, {**TRANSFORMS, "C": _categories}
        # The caller's functions replace the built-in ones, but a variable that happens to be called
        # C or scale does not.
        namespace = {**scope, **{k: v for k, v in transforms.items() if not callable(scope.get(k))}}
        namespace |= {placeholder(j): values.copy() for j, values in inputs.items()}
        try:
            with np.errstate(all="ignore"):  # Infinite and undefined values are reported by name.
                value = eval(code, namespace)
        except Exception as error:
            raise ValueError(f"Cannot evaluate {self._name}: {error}") from error
        return value.__wrapped__ if isinstance(value, FactorValues) else value


def _categories(values: Any, contrasts: Any = None, *, levels: Any = None, **coding: Any) -> Any:
    """``C()``. The test has no coefficients, so contrasts and the order of levels do not matter."""
    if unknown := set(coding) - {"spans_intercept"}:
        raise TypeError(f"C() has no option {min(unknown)!r}")
    series = pd.Series(values)
    if levels is not None and len(left := series[series.notna() & ~series.isin(list(levels))]):
        raise ValueError(f"the value {left.tolist()[0]!r} is not among the levels")
    return series.astype("category").cat.as_unordered().array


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
