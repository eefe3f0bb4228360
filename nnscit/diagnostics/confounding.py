"""A check for confounding that the adaptive method's fits left in both residuals.

The method fits smooth functions to one side at a time. The learners here are unlike it in two ways:
two of them are trees, and all learn from the sum of both residuals, in which a shared leftover is
twice as clear. Each is judged on rows that it has not seen.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.random import Generator
from scipy.special import ndtri
from scipy.stats import rankdata

from nnscit.diagnostics.problems import Problem
from nnscit.diagnostics.residuals import strongest_pair
from nnscit.methods.adaptive.fit import AdaptiveFit
from nnscit.sample import Floats, Ints, Sample

# Fewer rows than the first limit train no learner. Beyond the second, a random subset is used.
MIN_ROWS, MAX_ROWS = 50, 5000
# A wider Z is cut to the columns that mattered to the method, and a random choice of the others.
MAX_COLUMNS = 100
FOLDS = 5
# A learner must predict each residual with this normal score. Lower finds fainter leftovers, and
# raises more false alarms.
EVIDENCE = 3.2
# The forest's size, and the rows in a leaf. More trees are steadier and slower.
TREES = 20
LEAF_ROWS = 8
# The grid cuts each column into bins that leave about this many rows in a cell.
CELL_ROWS = 12
MAX_BINS = 12

Learner = Callable[[Floats, Floats, Floats], Floats]
"""Maps training rows of Z, their target and new rows of Z to predictions."""


def leftover_confounding(sample: Sample, fit: AdaptiveFit, rng: Generator) -> Problem | None:
    """Look for a function of Z that predicts the residuals of both X and Y."""
    rows = rng.permutation(sample.nobs)[:MAX_ROWS]
    units = np.arange(len(rows)) if fit.clusters is None else fit.clusters[rows]
    i, j = strongest_pair(fit.x.tested, fit.y.tested)
    x, y = fit.x.tested[rows, i], fit.y.tested[rows, j]
    y = y if fit.x.tested[:, i] @ fit.y.tested[:, j] >= 0 else -y
    z = _normal_columns(sample, fit, rows, rng)
    means = np.column_stack([fit.x.mean[rows, i], fit.y.mean[rows, j]]).round(6)
    removed = np.column_stack([np.ones(len(z)), means, z[:, : len(z) // 4]])
    forest = partial(_forest, int(rng.integers(2**31)))
    predictions = {
        "A forest of trees": _cross_fit(forest, np.hstack([z, means]), x + y, removed, units),
        "A grid on two columns": _cross_fit(_grid, z, x + y, removed, units),
        "A curve along one direction": _cross_fit(_bowl, z, x + y, removed, units),
    }
    scores = {
        name: min(_score(p, x, units), _score(p, y, units)) for name, p in predictions.items()
    }
    name = max(scores, key=scores.__getitem__)
    if scores[name] < EVIDENCE:
        return None
    in_x, in_y = (np.corrcoef(predictions[name], side)[0, 1] for side in (x, y))
    return Problem(
        "leftover_confounding",
        f"{name} still predicts both residuals from Z (correlation {in_x:.2f} with X's and "
        f"{in_y:.2f} with Y's), so a small p-value may come from Z and not from X.",
        "Add to Z the interactions, groups or transformations that you suspect, or leave out "
        "columns that cannot matter, and test again.",
    )


def _normal_columns(sample: Sample, fit: AdaptiveFit, rows: Ints, rng: Generator) -> Floats:
    """Return the normal scores of at most MAX_COLUMNS encoded columns of Z."""
    z, source = sample.z.encode()
    order = rng.permutation(len(source))
    mattered = np.isin(source[order], fit.x.columns + fit.y.columns)
    columns = order[np.argsort(~mattered, kind="stable")][:MAX_COLUMNS]
    return np.asarray(ndtri((rankdata(z[np.ix_(rows, columns)], axis=0) - 0.5) / len(rows)))


def _score(prediction: Floats, residual: Floats, units: Ints) -> float:
    """Return the normal score of a covariance, from its sums in independent units of rows."""
    products = np.bincount(units, (prediction - prediction.mean()) * residual)
    return float(products.sum() / (np.linalg.norm(products) + 1e-12))


def _cross_fit(learner: Learner, z: Floats, target: Floats, removed: Floats, units: Ints) -> Floats:
    """Predict each fold of whole units from the others.

    The effect of the functions that the method `removed` is 0 over all rows. What the other folds
    show of it therefore points the wrong way, and is taken out before learning.
    """
    prediction, folds = np.empty(len(z)), np.unique(units, return_inverse=True)[1] % FOLDS
    for fold in np.unique(folds):
        seen = folds != fold
        rest = target[seen] - removed[seen] @ np.linalg.lstsq(removed[seen], target[seen])[0]
        prediction[~seen] = learner(z[seen], rest, z[~seen])
    return prediction


def _forest(seed: int, z: Floats, target: Floats, new: Floats) -> Floats:
    """Predict by extremely randomised trees."""
    from sklearn.ensemble import ExtraTreesRegressor  # Slow to import.

    forest = ExtraTreesRegressor(
        TREES, min_samples_leaf=LEAF_ROWS, max_features=0.5, random_state=seed
    )
    return np.asarray(forest.fit(z, target).predict(new))


def _grid(z: Floats, target: Floats, new: Floats) -> Floats:
    """Predict by cell means on the best of all pairs of columns.

    Greedy trees overlook a pair in which neither column matters alone.
    """
    d, bins = z.shape[1], int(np.clip((len(z) / CELL_ROWS) ** 0.5, 2, MAX_BINS))
    cells, new_cells = (np.digitize(v, ndtri(np.arange(1, bins) / bins)) for v in (z, new))
    indicators = (cells[:, :, None] == np.arange(bins)).reshape(len(z), -1).astype("f4")
    sums = (indicators.T * target.astype("f4")) @ indicators
    means = sums / (indicators.T @ indicators + 1)
    gains = (sums * means).reshape(d, bins, d, bins).sum(axis=(1, 3))
    a, b = np.unravel_index(gains.argmax(), gains.shape)
    return np.asarray(means[a * bins + new_cells[:, a], b * bins + new_cells[:, b]], dtype=float)


def _bowl(z: Floats, target: Floats, new: Floats) -> Floats:
    """Predict by a parabola along the direction of most curvature.

    Trees cut one column at a time, and overlook a direction that mixes many.
    """
    variance, axes = np.linalg.eigh(np.atleast_2d(np.cov(z.T)))
    whiten = axes / np.sqrt(np.maximum(variance, 1e-2))
    z, new = (z - z.mean(axis=0)) @ whiten, (new - z.mean(axis=0)) @ whiten
    bends, directions = np.linalg.eigh((z.T * target) @ z)
    best = np.abs(bends).argmax()
    return np.asarray(np.sign(bends[best]) * (np.minimum((new @ directions[:, best]) ** 2, 9) - 1))
