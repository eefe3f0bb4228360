"""Formulas of the form ``y ~ x | a + b``.

formulaic supplies the algebra of terms and the transforms. Column names are swapped for
placeholders before it or Python sees them, so that a name is never read as code. Terms are not
expanded into a design matrix, because the methods need to know which columns are categories.
"""

import ast
import re
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from functools import reduce
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from formulaic import Formula
from formulaic.errors import FormulaicError
from formulaic.materializers.types import FactorValues
from formulaic.parser import DefaultFormulaParser
from formulaic.parser.algos.tokenize import tokenize
from formulaic.transforms import TRANSFORMS

from nnscit._support.warn import warn
from nnscit.data import Column, convert_column, get_column, split_columns
from nnscit.data.columns import as_series
from nnscit.data.tables import check_paired

_STRING = r""""(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'"""
QUOTED = re.compile(rf"`(?P<ticked>[^`]*)`|\bQ\(\s*(?P<called>{_STRING})\s*\)|{_STRING}")
PLACEHOLDER = re.compile(r"_nnscit_(\d+)_")
HANDLES_MISSING = re.compile(r"\b(fillna|isna|isnull|notna|notnull|isnan|nan_to_num)\(")


@dataclass(frozen=True)
class Factor:
    """A column, or a Python expression of columns.

    Attributes
    ----------
    name : str
        The column's name, or the expression as the user would write it.
    columns : tuple of str
        The columns that it reads.
    code : str or None
        The expression, in which placeholder j stands for ``columns[j]``. None for a plain column.
    """

    name: str
    columns: tuple[str, ...]
    code: str | None = None


# The factors of an interaction; most terms have one.
Term = tuple[Factor, ...]


@dataclass(frozen=True)
class Terms:
    """The terms of each variable in a formula."""

    x: tuple[Term, ...]
    y: tuple[Term, ...]
    z: tuple[Term, ...]


def parse_formula(formula: str, columns: Iterable[Hashable]) -> Terms:
    """Parse a formula against the labels of a table's columns, without running any of it.

    >>> terms = parse_formula("y ~ log(x) | . - b", ["x", "y", "a", "b", "c"])
    >>> [term[0].name for term in terms.x + terms.z]
    ['log(x)', 'a', 'c']
    """
    header = pd.DataFrame(columns=[str(label) for label in columns])
    try:
        y_text, x_text, z_text = _split_sides(_hide_names(formula, header))
        x, y = _parse_side(x_text, header, None), _parse_side(y_text, header, None)
        if not x or not y:
            raise SyntaxError("it needs a variable on each side of the ~")
        used = {name for term in x + y for factor in term for name in factor.columns}
        others = [j for j, name in enumerate(header.columns) if name not in used]
        return Terms(x, y, _parse_side(z_text, header, others))
    except (FormulaicError, SyntaxError) as error:
        reason = PLACEHOLDER.sub(lambda match: header.columns[int(match[1])], str(error))
        reason = reason.partition("\n")[0].rstrip(".")
        raise ValueError(f"Cannot read the formula {formula!r}: {reason}.") from None


def evaluate_term(term: Term, frame: pd.DataFrame, scope: Mapping[str, Any]) -> list[Column]:
    """Return a term's converted columns. Expressions may use the variables in `scope`."""
    return reduce(_interact, (_evaluate_factor(factor, frame, scope) for factor in term))


def _placeholder(position: int) -> str:
    return f"_nnscit_{position}_"


def _hide_names(formula: str, header: pd.DataFrame) -> str:
    """Swap each quoted name, and each name that is a term by itself, for a placeholder."""
    names = header.columns.tolist()

    def hide(name: str) -> str:
        if name not in names:
            get_column(header, name)  # Raises, and suggests a close name.
        return f" {_placeholder(names.index(name))} "

    def hide_quoted(match: re.Match[str]) -> str:
        name = ast.literal_eval(match["called"]) if match["called"] else match["ticked"]
        # formulaic would take a backtick inside a string for the start of a name.
        return match[0].replace("`", r"\x60") if name is None else hide(name)

    text = QUOTED.sub(hide_quoted, formula)
    for token in reversed(list(tokenize(text))):
        if token.kind == token.Kind.NAME and not PLACEHOLDER.fullmatch(token.token):
            start = token.source_start or 0
            text = text[:start] + hide(token.token) + text[start + len(token.token) :]
    return text


def _split_sides(formula: str) -> tuple[str, str, str]:
    operators = [token for token in tokenize(formula) if token.kind == token.Kind.OPERATOR]
    cuts = [
        position
        for token in operators
        for position in range(token.source_start or 0, (token.source_end or 0) + 1)
        if formula[position] in "~|"
    ]
    if [formula[position] for position in cuts] not in (["~"], ["~", "|"]):
        raise SyntaxError("it must have the form y ~ x or y ~ x | a + b")
    tilde, bar = [*cuts, len(formula)][:2]
    if bar < len(formula) and not formula[bar + 1 :].strip():
        raise SyntaxError("nothing follows the bar")
    return formula[:tilde], formula[tilde + 1 : bar], formula[bar + 1 :]


def _parse_side(text: str, header: pd.DataFrame, others: list[int] | None) -> tuple[Term, ...]:
    """Parse a sum of terms, in which a dot stands for the columns at the positions `others`."""
    for token in reversed([token for token in tokenize(text) if token.token == "."]):
        if others is None:
            raise SyntaxError("a dot is allowed only after the bar")
        start = token.source_start or 0
        text = f"{text[:start]}({_balanced_sum(others)}){text[start + 1 :]}"
    parser = DefaultFormulaParser(include_intercept=False)
    terms: Any = Formula(text, _parser=parser, _ordering="none")
    names = header.columns.tolist()
    side = tuple(
        tuple(_make_factor(f.expr, f.eval_method.value, names) for f in term.factors)
        for term in terms
        if term != "1"
    )
    used = {name for term in side for factor in term for name in factor.columns}
    for name in sorted(used.intersection(header.columns[header.columns.duplicated()])):
        get_column(header, name)  # Raises, since the name is ambiguous.
    return side


def _balanced_sum(positions: list[int]) -> str:
    """Nest the sum in halves: the parser recurses once for each level."""
    if len(positions) < 2:
        return _placeholder(positions[0]) if positions else "1"
    half = len(positions) // 2
    return f"({_balanced_sum(positions[:half])})+({_balanced_sum(positions[half:])})"


def _make_factor(expression: str, kind: str, names: list[str]) -> Factor:
    def reveal(name: str) -> str:
        match = PLACEHOLDER.fullmatch(name)
        return names[int(match[1])] if match else name

    if kind == "literal":
        raise SyntaxError(f"{expression} is not a variable; put a column's name in backticks")
    if kind == "lookup":
        return Factor(reveal(expression), (reveal(expression),))
    tree = ast.parse(expression.strip(), mode="eval")
    label = PLACEHOLDER.sub(lambda match: f"`{reveal(match[0])}`", ast.unparse(tree))
    columns: list[str] = []
    for node in _value_names(tree):
        if (name := reveal(node.id)) in names:
            if name not in columns:
                columns.append(name)
            node.id = _placeholder(columns.index(name))
    return Factor(label, tuple(columns), ast.unparse(tree))


def _value_names(tree: ast.AST) -> list[ast.Name]:
    """Find the names that may be columns. In ``C(C)`` and ``np.log(np)`` only the second is."""
    nodes = list(ast.walk(tree))
    functions = [node.func for node in nodes if isinstance(node, ast.Call)]
    owners = [node.value for node in nodes if isinstance(node, ast.Attribute)]
    return [
        node
        for node in nodes
        if isinstance(node, ast.Name)
        and node not in functions
        and not (node.id == "np" and node in owners)
    ]


def _categories(values: Any, contrasts: Any = None) -> Any:
    """``C()``. The test has no coefficients, so every choice of contrasts gives the same one."""
    return pd.Series(values).astype("category").cat.as_unordered().array


def _evaluate_factor(factor: Factor, frame: pd.DataFrame, scope: Mapping[str, Any]) -> list[Column]:
    inputs = [get_column(frame, name) for name in factor.columns]
    if factor.code is None:
        return [convert_column(inputs[0], factor.name)]
    unknown = np.zeros(len(frame), dtype=bool)
    for values in inputs:
        unknown |= values.isna().to_numpy()
    parts = _run(factor, inputs, frame.index, scope)
    if unknown.any() and not HANDLES_MISSING.search(factor.code):
        if all(part.isna().all() for part in parts) and not unknown.all():
            # One missing value spoils every row of a transform such as center().
            parts = _run(factor, [v[~unknown] for v in inputs], frame.index[~unknown], scope)
        else:
            # A comparison with a missing value is False, which would pass for a measurement.
            parts = [part[~unknown] for part in parts]
        positions = np.where(unknown, -1, np.cumsum(~unknown) - 1)
        parts = [pd.Series(part.array.take(positions, allow_fill=True)) for part in parts]
    columns = _convert_parts(parts, factor.name)
    made = np.logical_or.reduce([np.isnan(column.values) for column in columns]) & ~unknown
    if made.any():
        warn(f"{factor.name} is undefined in {made.sum()} rows, which count as missing.")
    return columns


def _convert_parts(parts: list[Any], name: str) -> list[Column]:
    if len(parts) == 1:
        return [convert_column(parts[0], name)]
    return [convert_column(part, f"{name}[{j}]") for j, part in enumerate(parts)]


def _run(
    factor: Factor, inputs: list[pd.Series], index: pd.Index, scope: Mapping[str, Any]
) -> list[pd.Series]:
    """Evaluate an expression, and check that each of its columns has the rows of the data."""
    transforms = {**TRANSFORMS, "C": _categories}
    # The caller's functions replace the built-in ones, but a variable that happens to be called
    # C or scale does not.
    namespace = {**scope, **{k: v for k, v in transforms.items() if not callable(scope.get(k))}}
    namespace |= {_placeholder(j): values.copy() for j, values in enumerate(inputs)}
    try:
        with np.errstate(all="ignore"):  # Infinite and undefined values are reported by name.
            value = eval(str(factor.code), namespace)
    except Exception as error:
        raise ValueError(f"Cannot evaluate {factor.name}: {error}") from error
    value = value.__wrapped__ if isinstance(value, FactorValues) else value
    parts = [part for _, part in split_columns(value, factor.name)]
    check_paired([("the data", index.to_series()), *((factor.name, part) for part in parts)])
    return [as_series(part) for part in parts]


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
