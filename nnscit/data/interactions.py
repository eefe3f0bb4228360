"""Which factors of an interaction have contrasts, and which a column for every level."""

from collections.abc import Mapping, Sequence
from itertools import chain

import numpy as np
import pandas as pd
from formulaic import Formula

from nnscit.data.columns import Column
from nnscit.data.factors import is_nested
from nnscit.data.formula import Factor, Term, Terms, placeholder

# Factors to multiply, each with whether it has contrasts.
Product = tuple[tuple[Factor, bool], ...]


def spans_constant(columns: Sequence[Column]) -> bool:
    """Tell whether a factor is categories, or a basis that adds up to 1, as ``cr(x, 4)`` does."""
    if len(columns) == 1 or columns[0].levels:
        return all(column.levels for column in columns)
    total = np.sum([column.values for column in columns], axis=0)
    return bool(np.allclose(total[~np.isnan(total)], 1))


def code_interactions(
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
    spanning = {f for f, each in columns.items() if spans_constant(each)}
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
