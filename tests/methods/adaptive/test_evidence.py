import numpy as np
import pytest

from nnscit.methods.adaptive.evidence import BY_MEANS, BY_Z, WEIGHTS, Evidence


def test_evidence_is_the_weighted_mean_of_likelihood_ratios():
    # X has a linear and a squared feature, Y a linear one; the last modulated entry cannot vary.
    variance, sums = np.array([4.0, 1.0, 9.0, 1.0, 0.0]), np.array([[2.0, -3.0, 3.0, 0.5, 0.0]])
    weights = [WEIGHTS[0, 0], WEIGHTS[1, 0], BY_MEANS, BY_Z]
    expected = np.log(np.average(np.exp(np.array([1, 3, 1, 0.5]) ** 2 / 2), weights=weights))
    evidence = Evidence(np.array([0, 1]), np.array([0]), np.array([True, False, False]), variance)
    assert evidence(sums) == pytest.approx([expected])
    assert evidence.strongest(sums) == (1, "curved")
