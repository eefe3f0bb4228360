"""The user's own learner, cross-fitted: each row is predicted by a model that has not seen it."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from nnscit.data.typed import is_unnamed, typed_frame
from nnscit.engine.adjustment.covariates import Covariates
from nnscit.sample import Floats, Variable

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
    frame = typed_frame(z)
    labels = [j for j, nominal in enumerate(z.nominal) if nominal]
    frame.isetitem(labels, frame.iloc[:, labels].astype("category"))
    table = frame.astype(float).to_numpy() if is_unnamed(z, "z") and not labels else frame
    order = covariates.order(*variable.values.T)
    order = order[np.random.default_rng(0).permutation(len(order))]
    clusters = covariates.design.dependent
    folds = (
        clusters.ranks(order)[clusters.codes][order] if clusters else np.arange(len(order))
    ) % FOLDS
    table, variable = _rows(table, order), replace(variable, values=variable.values[order])
    predictions = []
    for j, name in enumerate(variable.names):
        try:
            predictions.append(_predict_column(learner, variable.select([j]), table, folds))
        except Exception as error:
            raise ValueError(
                f"The learner {name_of(learner)} failed to predict {name!r}: {error}"
            ) from error
    return np.vstack(predictions)[:, np.argsort(order)]


def _predict_column(learner: Any, column: Variable, table: Any, folds: np.ndarray) -> Floats:
    """A regressor fits each category's indicator. A classifier's chances are averaged over."""
    targets = column.encode()[0].T + float((column.origins and column.origins[0]) or 0)
    predictions = np.empty_like(targets)
    for fold in np.unique(folds):
        seen = folds != fold
        known, new = (_rows(table, rows) for rows in (seen, ~seen))
        if _classifies(learner):
            values, first, codes = np.unique(column.values[seen, 0], True, True)
            if not column.nominal[0] and len(values) ** 2 > len(folds):
                raise ValueError(
                    f"it is a classifier, and that column has {len(values):,} different numbers. "
                    "Pass a pair of learners, one for X and one for Y."
                )
            chances = _fitted(learner, known, codes).predict_proba(new)
            chances = _checked(chances, (len(new), len(values)))
            predictions[:, ~seen] = targets[:, seen][:, first] @ chances.T
        else:
            for target, prediction in zip(targets, predictions, strict=True):
                predict = _regressor(learner, known.copy(), target[seen])
                prediction[~seen] = _checked(predict(new.copy()), (len(new),))
    return predictions


def _rows(table: Any, rows: np.ndarray) -> Any:
    is_frame = isinstance(table, pd.DataFrame)
    return table.iloc[rows].reset_index(drop=True) if is_frame else table[rows]


def _classifies(learner: Any) -> bool:
    return hasattr(learner, "fit") and hasattr(learner, "predict_proba")


def _regressor(learner: Any, z: Any, y: Floats) -> Callable[[Any], Any]:
    predict = _fitted(learner, z, y).predict if hasattr(learner, "fit") else learner(z, y)
    if not callable(predict):
        raise TypeError("a function (z, y) must return a function that predicts from z_new.")
    return predict


def _fitted(learner: Any, z: Any, y: np.ndarray) -> Any:
    """Fit a copy. Any seed that was left open is fixed, as no fit depends on the test's seed."""
    from sklearn.base import clone  # Slow to import.

    model = clone(learner, safe=False)
    if hasattr(model, "get_params"):
        unset = [
            k for k, v in model.get_params().items() if k.endswith("random_state") and v is None
        ]
        model.set_params(**dict.fromkeys(unset, 0))
    model.fit(z, y)
    return model


def _checked(predicted: Any, shape: tuple[int, ...]) -> Floats:
    values = np.asarray(predicted)
    if values.shape not in (shape, (*shape, 1)):
        raise ValueError(f"it returned the shape {values.shape} for {shape[0]} rows.")
    if values.dtype.kind not in "biuf":
        raise TypeError(f"it returned values such as {values.flat[0]!r}, and not numbers.")
    if bad := np.count_nonzero(~np.isfinite(values)):
        raise ValueError(f"it returned {bad:,} NaN or infinite values.")
    return values.reshape(shape).astype(float)
