"""The classifier and the rescaling meet slow references."""

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.special import logsumexp

from nnscit.information import classifier
from nnscit.information.bases import extend
from nnscit.information.rescaling import Rescaling


def noise_task(n, n_features):
    rng = np.random.default_rng(0)
    labels = rng.integers(5, size=n)
    groups = np.zeros((3, n_features), dtype=int)
    groups[2, 1:] = classifier.ABSENT
    shapes, features = rng.standard_normal((5, 3)), rng.standard_normal((n, n_features))
    return classifier.Task(labels, np.bincount(labels) / n, shapes, features, groups)


def test_newton_steps_reach_the_optimum_of_the_loss_over_all_resamples():
    task = noise_task(60, 3)

    def loss(weights):
        matrix = np.zeros((3, 3))
        matrix[task.groups != classifier.ABSENT] = weights
        # Entry (i, j) is row i with the value of row j.
        logits = task.features @ matrix.T @ task.shapes[task.labels].T
        return (logsumexp(logits, axis=1) - logits.diagonal()).sum() + weights @ weights / 2

    weights = np.zeros(7)
    for _ in range(4):
        weights = classifier._newton_step(task, weights, np.ones(7))[0]
    assert weights == pytest.approx(minimize(loss, np.zeros(7)).x, abs=1e-4)


def test_the_degrees_of_freedom_measure_the_overfitting(monkeypatch):
    monkeypatch.setattr(classifier, "MAX_PENALTY", 1.0)
    fitted, df = classifier.log_ratios(noise_task(200, 20))
    assert fitted.mean() > 0.05
    # Twice the gain on noise is chi-squared.
    assert 2 * fitted.sum() == pytest.approx(df, abs=3 * np.sqrt(2 * df))


@pytest.mark.parametrize("transform", [np.exp, np.tanh, lambda v: v**3, lambda v: 5 * v + 1])
def test_the_additive_scale_is_recovered(transform):
    rng = np.random.default_rng(0)
    signal = rng.uniform(-1.5, 1.5, (1000, 1))
    additive = signal[:, 0] + 0.3 * rng.standard_normal(1000)
    basis = extend(np.full((1000, 1), 1000**-0.5), signal)
    found = Rescaling(transform(additive)).best(basis)[0]
    assert np.corrcoef(found, additive)[0, 1] > 0.997
