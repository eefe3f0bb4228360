"""Formulas of the form ``y ~ x | a + b``.

formulaic supplies the algebra of terms and the transforms. Column names are swapped for
placeholders before it or Python sees them, so that a name is never read as code. Terms are not
expanded into a dataset matrix, because the methods need to know which columns are categories.
"""

import ast
import re
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from formulaic import Formula
from formulaic.errors import FormulaicError
from formulaic.parser import DefaultFormulaParser
from formulaic.parser.algos.tokenize import tokenize

from nnscit.data import Dataset, get_column
from nnscit.data.names import no_such_column

_STRING = r""""(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'"""
QUOTED = re.compile(rf"`(?P<ticked>[^`]*)`|\bQ\(\s*(?P<called>{_STRING})\s*\)|{_STRING}")
PLACEHOLDER = re.compile(r"_nnscit_(\d+)_")
# Multiplying out this many products of terms takes some seconds.
MAX_EXPANSION = 1_000_000
RANDOM_EFFECT = re.compile(r"\(\s*[01][^()|]*\|+\s*([^()]*?)\s*\)")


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


def parse_formula(formula: str, dataset: Dataset) -> Terms:
    """Parse a formula against the labels of a table's columns, without running any of it.

    A dot takes in only the dataset's `free` columns.

    >>> terms = parse_formula("y ~ log(x) | . - b", Dataset(pd.DataFrame(columns=[*"xyabc"])))
    >>> [term[0].name for term in terms.x + terms.z]
    ['log(x)', 'a', 'c']
    """
    header = pd.DataFrame(np.empty((0, dataset.frame.shape[1])), columns=[*map(str, dataset.frame)])
    dotted = set(map(str, dataset.free))
    try:
        if found := RANDOM_EFFECT.search(QUOTED.sub("...", formula)):
            raise SyntaxError(f"for a random effect such as {found[0]}, pass groups= instead")
        y_text, x_text, z_text = _split_sides(
            _join_chains(_hide_names(formula, header, dataset.frame))
        )
        x, y = _parse_side(x_text, header, None), _parse_side(y_text, header, None)
        if not x or not y:
            raise SyntaxError("it needs a variable on each side of the ~")
        used = {name for term in x + y for factor in term for name in factor.columns}
        dotted -= used
        others = [j for j, name in enumerate(header.columns) if name in dotted]
        z = _parse_side(z_text, header, others)
        if any(token.token == "." for token in tokenize(z_text)):
            dataset.check_taken_in(term[0].name for term in z if term[0].name in dotted)
        return Terms(x, y, z)
    except (FormulaicError, SyntaxError) as error:
        reason = PLACEHOLDER.sub(lambda match: header.columns[int(match[1])], str(error))
        reason = reason.partition("\n")[0].rstrip(".")
        raise ValueError(f"Cannot read the formula {formula!r}: {reason}.") from None


def placeholder(position: int) -> str:
    """The name that stands for a column in code."""
    return f"_nnscit_{position}_"


def _hide_names(formula: str, header: pd.DataFrame, frame: pd.DataFrame) -> str:
    """Swap each quoted name, and each name that is a term by itself, for a placeholder."""
    positions = {name: j for j, name in enumerate(header.columns)}

    def hide(name: str) -> str:
        if name not in positions:
            raise no_such_column(frame, name)
        return f" {placeholder(positions[name])} "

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


def _join_chains(formula: str) -> str:
    """Put braces round ``np.log(x).diff()``, which formulaic would cut after the first call."""
    spans: list[list[int]] = []
    for before, token in pairwise(tokenize(formula)):
        is_method = token.kind == token.Kind.PYTHON and token.token.startswith(".")
        if is_method and before.kind in (token.Kind.PYTHON, token.Kind.NAME):
            if not spans or spans[-1][1] != (before.source_end or 0) + 1:
                spans.append([before.source_start or 0, 0])
            spans[-1][1] = (token.source_end or 0) + 1
    for start, end in reversed(spans):
        formula = f"{formula[:start]}{{{formula[start:end]}}}{formula[end:]}"
    return formula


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
    if _expansion(parser.get_ast(text)) > MAX_EXPANSION:
        raise SyntaxError(
            f"it multiplies out to over {MAX_EXPANSION:,} products, which is the limit. List the "
            "columns with +, since the test looks for their interactions itself"
        )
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


def _expansion(tree: Any) -> float:
    """The number of products that formulaic would write out, repeated ones included."""
    sizes: dict[int, float] = {}
    nodes = [tree]
    for node in nodes:
        nodes += getattr(node, "args", ())
    for node in reversed(nodes):
        parts = [sizes[id(part)] for part in getattr(node, "args", ())]
        symbol = node.operator.symbol if len(parts) == 2 else ""
        if symbol in ("**", "^") and (power := str(node.args[1])).isdecimal():
            size = max(parts[0] ** min(int(power), 20), min(int(power), 2 * MAX_EXPANSION))
        elif symbol in ("*", ":"):
            size = parts[0] * parts[1] + sum(parts) * (symbol == "*")
        else:
            size = sum(parts) or 1
        sizes[id(node)] = min(size, MAX_EXPANSION + 1)
    return sizes[id(tree)]


def _balanced_sum(positions: list[int]) -> str:
    """Nest the sum in halves: the parser recurses once for each level."""
    if len(positions) < 2:
        return placeholder(positions[0]) if positions else "1"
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
            node.id = placeholder(columns.index(name))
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
