import numpy as np
import pytest
from scipy.stats import norm

from nnscit.engine.scores.evidence import DIFFUSE_SPREAD, DIFFUSE_WEIGHT, Curves, Evidence, Prior

NO_CURVES = Curves(np.zeros((0, 3), int), np.zeros((0, 3)), np.zeros(0))
SCORES = np.array([1.0, -3.0, 1.0, 0.5])


def evidence(weights, n_linear=1, curves=NO_CURVES, used=slice(None)):
    entries = np.arange(len(weights))
    return Evidence(Prior(np.array(weights, float), entries < n_linear, curves), entries[used])


def ratio_to_wider_normal(scores, added_variance):
    return np.prod(norm.pdf(scores, scale=np.sqrt(1 + added_variance)) / norm.pdf(scores))


def test_evidence_is_the_weighted_mean_of_likelihood_ratios():
    weights = [1.2, 0.2, 0.3, 0.3]
    expected = np.log(np.average(np.exp(SCORES**2 / 2), weights=weights))
    assert evidence(weights)(SCORES[None]) == pytest.approx([expected])


def test_several_linear_scores_add_the_likelihood_ratio_of_a_wider_normal():
    diffuse = ratio_to_wider_normal(SCORES, DIFFUSE_SPREAD / 2)
    expected = np.log(np.exp(SCORES**2 / 2).mean() + DIFFUSE_WEIGHT * diffuse)
    assert evidence([0.25] * 4, 4)(SCORES[None]) == pytest.approx([expected])


@pytest.mark.parametrize("count", [4, 3])
def test_a_curve_adds_the_bayes_factor_of_those_of_its_scores_that_vary(count):
    signal = np.array([0.5, 6.0, 2.0])
    curve = Curves(np.array([[1, 2, 3]]), signal[None], np.array([0.4]))
    factor = ratio_to_wider_normal(SCORES[1:count], signal[: count - 1])
    found = evidence([0.6, 0, 0, 0], curves=curve, used=slice(count))(SCORES[None, :count])
    assert found == pytest.approx([np.log(0.6 * np.exp(0.5) + 0.4 * factor)])
