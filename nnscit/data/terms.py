"""Compute the columns of a formula's terms, coded as in the regression of Y on Z and X."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache
from itertools import chain, product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from formulaic import Formula

from nnscit._support.warn import warn
from nnscit.data import Column, Dataset, convert_column, get_column, make_sample
from nnscit.data.columns import as_series, convert_quietly
from nnscit.data.contrasts import contrast_matrix, contrasts_of, ordered_levels
from nnscit.data.expressions import Expression, Scope
from nnscit.data.factors import crossed, is_nested
from nnscit.data.formula import Factor, Term, Terms, parse_formula, placeholder
from nnscit.sample import Floats, Sample

# Factors to multiply, each with whether it has contrasts.
Product = tuple[tuple[Factor, bool], ...]


class Coded(NamedTuple):
    """A term's products, and the rows whose levels count as the bytes of a mask. Empty is all."""

    products: tuple[Product, ...]
    rows: bytes = b""


def formula_sample(formula: str, dataset: Dataset, scope: Scope, missing: str) -> Sample:
    """Return the complete rows of a formula's variables."""
    terms, evaluator = parse_formula(formula, dataset), Evaluator(dataset, scope)
    x, y, z = (
        [column for term in side for column in evaluator.columns(evaluator.code(term, terms))]
        for side in (terms.x, terms.y, terms.z)
    )
    # The sample takes its index from X, whose computed columns have none. So number the rows.
    x = [replace(c, source=as_series(c.source).reset_index(drop=True)) for c in x]
    sample = make_sample({"x": x, "y": y, "z": z, **dataset.columns}, missing)
    return replace(sample, index=None if dataset.index is None else dataset.index[sample.index])


class Evaluator:
    """Computes terms on a dataset, and each factor once. Expressions may use what is in `scope`."""

    def __init__(self, dataset: Dataset, scope: Scope) -> None:
        self._dataset = dataset
        self._factor = cache(lambda factor: _evaluate_factor(factor, dataset, scope))
        self._model = cache(self._code_model)

    def code(self, term: Term, terms: Terms) -> Coded:
        """Say which columns a term has, which for an interaction depends on the other terms."""
        alone = Coded((tuple((factor, False) for factor in term),))
        if not any(_spans_constant(self._factor(factor)) for factor in term):
            return alone
        if len(term) == 1:
            is_basis = not self._factor(term[0])[0].levels
            return Coded((((term[0], is_basis and term in terms.x),),))
        products, rows = self._model(terms)
        return Coded(products.get(frozenset(term), alone.products), rows)

    def columns(self, coded: Coded) -> list[Column]:
        """Return a term's converted columns."""
        rows = np.frombuffer(coded.rows, dtype=bool) if coded.rows else slice(None)
        found: list[Column] = []
        for each in coded.products:
            factors = [self._factor(factor) for factor, _ in each]
            reduced = tuple(flag for _, flag in each)
            # The contrasts of a basis are its columns after the first.
            kept = (f[flag and not f[0].levels :] for f, flag in zip(factors, reduced, strict=True))
            for parts in product(*kept):
                found += _with_lost(_multiply(parts, reduced, rows), [c.lost for c in parts])
        return found

    def _code_model(self, terms: Terms) -> tuple[dict[frozenset[Factor], Any], bytes]:
        factors = {f: self._factor(f) for f in chain(*terms.x, *terms.y, *terms.z)}
        columns = chain(*factors.values(), *self._dataset.columns.values())
        complete = ~np.logical_or.reduce([np.isnan(column.values) for column in columns])
        absorbed = self._dataset.columns.get("absorb", [])
        rows = complete if complete.any() else ~complete
        return _code_interactions(terms, factors, absorbed, complete), rows.tobytes()


def _spans_constant(columns: Sequence[Column]) -> bool:
    """Tell whether a factor is categories, or a basis that adds up to 1, as ``cr(x, 4)`` does."""
    if len(columns) == 1 or columns[0].levels:
        return all(column.levels for column in columns)
    total = np.sum([column.values for column in columns], axis=0)
    return bool(np.allclose(total[~np.isnan(total)], 1))


def _code_interactions(
    terms: Terms,
    columns: Mapping[Factor, Sequence[Column]],
    absorbed: Sequence[Column],
    rows: np.ndarray,
) -> dict[frozenset[Factor], tuple[Product, ...]]:
    """Return the products that formulaic gives each term in the model of a constant, Z and X.

    That model also has whatever an absorbed factor, or one of Z, holds constant in these `rows`. So
    ``treated:C(year)`` has a base year beside the effects of units. Z's terms that span all their
    cells are left out, since they stay categories.
    """
    labelled = {f for f, each in columns.items() if all(c.levels for c in each)}
    spanning = {f for f, each in columns.items() if _spans_constant(each)}
    mixed = [t for t in terms.z + terms.x if len(t) > 1 and spanning.intersection(t)]
    used = {f: placeholder(j) for j, f in enumerate(dict.fromkeys(chain(*mixed)))}
    fixed = [c for t in terms.z if len(t) == 1 for c in columns[t[0]] if c.nominal]
    model: list[Term] = []
    for factor in [*absorbed, *fixed] if rows.any() else []:
        codes = factor.values[rows].astype(int)
        held = {f for f in used if all(is_nested(codes, c.values[rows]) for c in columns[f])}
        model += [tuple(f for f in t if f in held) for t in mixed if not held.issuperset(t)]
    model = [t for t in [*terms.z, *terms.x, *model] if t and used.keys() >= set(t)]

    # The structure depends only on which factors are categories, so two made-up rows will do.
    frame = pd.DataFrame({name: pd.Categorical([0, 1]) for name in used.values()})
    frame = frame.astype({name: float for f, name in used.items() if f not in spanning})
    formula = Formula(["1", *(":".join(used[f] for f in term) for term in model)])
    factors = {name: f for f, name in used.items()}
    coded: dict[frozenset[Factor], tuple[Product, ...]] = {}
    for term, products, _ in formula.get_model_matrix(frame).model_spec.structure[1:]:
        coded.setdefault(
            frozenset(factors[f.expr] for f in term.factors),
            tuple(tuple((factors[f.factor.expr], f.reduced) for f in p.factors) for p in products),
        )
    for term in filter(labelled.issuperset, terms.z):
        if not any(len(x) < len(term) and set(x) & set(term) for x in terms.x):
            coded.pop(frozenset(term), None)
    return coded


def _evaluate_factor(factor: Factor, dataset: Dataset, scope: Scope) -> list[Column]:
    if factor.code is None:
        return [convert_column(get_column(dataset.frame, factor.name), factor.name)]
    found, lost = [], []
    for name, value in Expression(factor, dataset, scope).values():
        names = [f"{name}[{j}]" for j in range(len(value.parts))] if value.parts[1:] else [name]
        columns = list(map(convert_column, value.parts, names))
        made = np.logical_or.reduce([np.isnan(c.values) for c in columns]) & ~value.unknown
        if made.any():
            warn(
                f"{name} is undefined in {made.sum()} rows, which count as missing. Keep its "
                "input in range, as in log(a + 1).",
                "undefined_term",
            )
        found += columns
        lost.append(value.lost)
    return _with_lost(found, lost)


def _with_lost(columns: list[Column], masks: list[Any]) -> list[Column]:
    """Mark those of the columns' missing rows that any of the masks gives as lost to a lag."""
    lost = np.logical_or.reduce([mask for mask in masks if mask is not None])
    return [replace(c, lost=lost & np.isnan(c.values)) for c in columns] if lost.any() else columns


def _multiply(parts: tuple[Column, ...], reduced: tuple[bool, ...], rows: Any) -> list[Column]:
    """Multiply columns. Categories that keep all their levels stay one column of categories."""
    if all(c.levels for c in parts) and not any(reduced):
        if len(parts) > 1:
            name = ":".join(c.name for c in parts)
            return [convert_column(crossed([c.source for c in parts]), name)]
        # With too few contrasts to tell its levels apart, a factor is just those contrasts.
        matrix = contrasts_of(parts[0].source.dtype).matrix
        reduced = (matrix is not None and matrix.shape[1] < len(matrix) - 1,)
    if len(parts) == 1 and not (reduced[0] and parts[0].levels):
        return list(parts)
    coded = [_numbers(c, each, rows) for c, each in zip(parts, reduced, strict=True)]
    # As in formulaic, the first factor's levels change fastest.
    cells = (zip(*cell[::-1], strict=True) for cell in product(*coded[::-1]))
    return [convert_quietly(np.prod(v, axis=0), ":".join(names), "data") for names, v in cells]


def _numbers(column: Column, reduced: bool, rows: Any) -> list[tuple[str, Floats]]:
    """Name a column's numbers, or the contrasts or the indicators of its levels in some rows."""
    if not column.levels:
        return [(column.name, column.values)]
    labels, dtype = as_series(column.source), column.source.dtype
    levels = ordered_levels(dtype, labels[rows].dropna().unique().tolist())
    matrix = pd.DataFrame(np.eye(len(levels)), columns=[f"[{level}]" for level in levels])
    if reduced and len(levels) > 1:
        matrix = contrast_matrix(dtype, levels, column.name, "[T.{}]")
    codes, blank = pd.Index(levels).get_indexer(labels), 0 * column.values
    return [(column.name + end, v.to_numpy()[codes] + blank) for end, v in matrix.items()]
