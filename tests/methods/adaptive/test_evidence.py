import numpy as np
import pytest

from nnscit.methods.adaptive.evidence import DIFFUSE_SPREAD, DIFFUSE_WEIGHT, Evidence


def test_evidence_is_the_weighted_mean_of_likelihood_ratios():
    scores = np.array([[1.0, -3.0, 1.0, 0.5]])
    evidence = Evidence(np.array([0, 1, 2, 2]), np.array([0.6, 0.1, 0.3, 0.3]))
    expected = np.log(np.average(np.exp(scores[0] ** 2 / 2), weights=[0.6, 0.1, 0.15, 0.15]))
    assert evidence(scores) == pytest.approx([expected])


def test_several_linear_scores_add_the_likelihood_ratio_of_a_wider_normal():
    from scipy.stats import norm

    scores, spread = np.array([1.0, -2.0, 0.5, 1.5]), np.sqrt(1 + DIFFUSE_SPREAD / 2)
    diffuse = np.prod(norm.pdf(scores, scale=spread) / norm.pdf(scores))
    expected = np.log(np.exp(scores**2 / 2).mean() + DIFFUSE_WEIGHT * diffuse)
    assert Evidence(np.zeros(4, int), np.ones(4))(scores[None]) == pytest.approx([expected])
