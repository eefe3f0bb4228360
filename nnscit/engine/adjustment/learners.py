"""The user's own learner, cross-fitted: each row is predicted by a model that has not seen it."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from nnscit.data.typed import learner_tables
from nnscit.engine.adjustment.covariates import Covariates
from nnscit.engine.adjustment.estimators import fitted, seeded, selects_categories
from nnscit.sample import Floats, Ints, Variable

# More folds let each model see more rows, and take longer.
FOLDS = 5


def name_of(learner: Any) -> str:
    """What a summary and an error call a learner, or a pair of them."""
    if isinstance(learner, tuple):
        return " and ".join(
            f"{name_of(v)} for {side}" for v, side in zip(learner, "XY", strict=True)
        )
    if hasattr(learner, "steps"):
        return " > ".join(name_of(step) for _, step in learner.steps if not isinstance(step, str))
    return "none" if learner is None else getattr(learner, "__name__", type(learner).__name__)


def cross_fit(learner: Any, variable: Variable, z: Variable, covariates: Covariates) -> Floats:
    """Predict each encoded column of a variable from Z: (p, n).

    A fold holds whole clusters, and does not depend on the order of the rows.
    """
    order = covariates.order(*variable.values.T)
    order = order[np.random.default_rng(0).permutation(len(order))]
    clusters = covariates.design.dependent
    groups = clusters.ranks(order)[clusters.codes][order] if clusters else None
    variable, predictions = replace(variable, values=variable.values[order]), []
    for j, name in enumerate(variable.names):
        errors = []
        for table in learner_tables(z, selects_categories(learner)):
            try:
                with seeded():
                    column = variable.select([j])
                    predictions.append(_predict(learner, column, _rows(table, order), groups))
                break
            except Exception as error:
                errors.append(error)
        else:
            reasons = " In another form of Z: ".join(dict.fromkeys(map(str, errors)))
            raise ValueError(
                f"The learner {name_of(learner)} failed to predict {name!r}: {reasons}"
            ) from errors[0]
    return np.vstack(predictions)[:, np.argsort(order)]


def _predict(learner: Any, column: Variable, table: Any, groups: Ints | None) -> Floats:
    """A regressor fits each category's indicator. A classifier's chances are averaged over."""
    targets = column.encode()[0].T + float((column.origins and column.origins[0]) or 0)
    predictions = np.empty_like(targets)
    folds = (np.arange(len(table)) if groups is None else groups) % FOLDS
    for fold in np.unique(folds):
        seen = folds != fold
        known, new = (_rows(table, rows) for rows in (seen, ~seen))
        fit = partial(fitted, learner, groups=None if groups is None else groups[seen])
        if hasattr(learner, "fit") and hasattr(learner, "predict_proba"):
            values, first, codes = np.unique(column.values[seen, 0], True, True)
            if not column.nominal[0] and len(values) ** 2 > len(folds):
                raise ValueError(
                    f"it is a classifier, and that column has {len(values):,} different numbers. "
                    "Pass a pair of learners, one for X and one for Y."
                )
            chances = _checked(fit(known, codes).predict_proba(new), (len(new), len(values)))
            predictions[:, ~seen] = targets[:, seen][:, first] @ chances.T
        else:
            for target, prediction in zip(targets, predictions, strict=True):
                predict = fit(known.copy(), target[seen]).predict
                prediction[~seen] = _checked(predict(new.copy()), (len(new),))
    return predictions


def _rows(table: Any, rows: np.ndarray) -> Any:
    is_frame = isinstance(table, pd.DataFrame)
    return table.iloc[rows].reset_index(drop=True) if is_frame else table[rows]


def _checked(predicted: Any, shape: tuple[int, ...]) -> Floats:
    values = np.asarray(predicted)
    if values.shape not in (shape, (*shape, 1)):
        raise ValueError(f"it returned the shape {values.shape} for {shape[0]} rows.")
    if values.dtype.kind not in "biuf":
        raise TypeError(f"it returned values such as {values.flat[0]!r}, and not numbers.")
    if bad := np.count_nonzero(~np.isfinite(values)):
        raise ValueError(f"it returned {bad:,} NaN or infinite values.")
    return values.reshape(shape).astype(float)
