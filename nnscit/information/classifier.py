"""A classifier that picks a row's real value out of all the values that it could be resampled as.

The values are grouped into K classes. Resampling gives class k with probability ``share[k]``, and
the classifier's log odds that it is the real one are ``shapes[k] @ W @ features[row]``. So the
average over resamples is a sum of K terms, with no Monte Carlo error, and the loss is convex.
"""

from dataclasses import dataclass

import numpy as np

from nnscit.sample import Floats, Ints

# Newton steps at most, during which the penalties adapt.
STEPS = 25
# Fitting stops once a step would add less than this to the log likelihood.
TOLERANCE = 0.02
# The limits of a group's ridge penalty. The lower keeps weights finite when classes separate.
MIN_PENALTY, MAX_PENALTY = 1e-3, 1e7
# Each update multiplies a penalty by this. At 1 a group stays in if it predicts better than
# chance at all; higher drops more noise, and shrinks faint dependence more.
SCEPTICISM = 2.0
ABSENT = -1


@dataclass(frozen=True, eq=False)
class Task:
    """What to predict, and from what.

    Attributes
    ----------
    labels : ndarray of shape (n,)
        The real class of each row.
    share : ndarray of shape (K,)
    shapes : ndarray of shape (K, a)
        Functions of the class.
    features : ndarray of shape (n, f)
    groups : ndarray of shape (a, f)
        For each weight, the group whose penalty it shares, or ABSENT if it is fixed at 0.
    """

    labels: Ints
    share: Floats
    shapes: Floats
    features: Floats
    groups: Ints


def log_ratios(task: Task) -> tuple[Floats, float]:
    """Return each row's fitted log odds of being real, and the effective degrees of freedom.

    Each group's penalty is set by MacKay's update of the marginal likelihood.
    """
    group = np.unique(task.groups[task.groups != ABSENT], return_inverse=True)[1]
    weights: Floats = np.zeros(len(group))
    penalties: Floats = np.ones(len(group))
    for step in range(STEPS):
        weights, promise, curvature = _newton_step(task, weights, penalties)
        used = np.bincount(group, 1 - penalties * np.linalg.inv(curvature).diagonal())
        if step > 3 and promise < TOLERANCE:
            break
        if promise < len(weights):  # The update trusts a quadratic, so it waits until that fits.
            updated = SCEPTICISM * (used + 1e-9) / (np.bincount(group, weights**2) + 1e-18)
            penalties = np.clip(updated, MIN_PENALTY, MAX_PENALTY)[group]
    return _predict(task, weights)[0], float(used.sum())


def _predict(task: Task, weights: Floats) -> tuple[Floats, Floats]:
    """Return the log odds (n,) of the real classes, and the probabilities (n, K) of all."""
    matrix = np.zeros(task.groups.shape)
    matrix[task.groups != ABSENT] = weights
    logits = (task.features @ matrix.T) @ task.shapes.T
    logits -= logits.max(axis=1, keepdims=True)
    # The floor keeps out subnormal numbers, which are slow.
    chances = np.exp(np.maximum(logits, -60)) * task.share
    total = chances.sum(axis=1)
    chances /= total[:, None]
    return logits[np.arange(len(logits)), task.labels] - np.log(total), chances


def _newton_step(task: Task, weights: Floats, penalties: Floats) -> tuple[Floats, float, Floats]:
    """Return better weights, the gain that the step promised, and the curvature before it."""
    ratios, chances = _predict(task, weights)
    expected = chances @ task.shapes
    gradient = ((task.shapes[task.labels] - expected).T @ task.features)[task.groups != ABSENT]
    gradient -= penalties * weights
    curvature = _information(task, chances, expected) + np.diag(penalties)
    step = np.linalg.solve(curvature, gradient)
    promise = float(gradient @ step / 2)
    before = ratios.sum() - penalties @ weights**2 / 2
    for length in 0.5 ** np.arange(12):
        moved = weights + length * step
        if _predict(task, moved)[0].sum() - penalties @ moved**2 / 2 >= before:
            return moved, promise, curvature
    return weights, 0.0, curvature


def _information(task: Task, chances: Floats, expected: Floats) -> Floats:
    """Return the Fisher information of the weights, one shape's rows at a time."""
    shape, feature = np.nonzero(task.groups != ABSENT)
    columns, expected = task.features.T[feature], expected.T
    upper = np.zeros((len(shape), len(shape)))
    for a, start, count in zip(
        *np.unique(shape, return_index=True, return_counts=True), strict=True
    ):
        moments = (task.shapes[:, a:] * task.shapes[:, a, None]).T @ chances.T
        covariance = moments - expected[a:] * expected[a]
        own = slice(start, start + count)
        upper[own, start:] = columns[own] @ (covariance[shape[start:] - a] * columns[start:]).T
    return np.triu(upper) + np.triu(upper, 1).T
