"""Indices and transformations, on data whose truth is known."""

import numpy as np
import pytest

from nnscit.engine.adjustment.curves import fit_index
from nnscit.engine.adjustment.transform import compress, compress_tails, standardise


def test_an_index_is_found_from_a_poor_guess():
    rng = np.random.default_rng(0)
    z, truth = rng.normal(size=(10, 1000)), np.full(10, 10**-0.5)
    target = standardise(np.abs(truth @ z) + 0.2 * rng.normal(size=1000))
    guess = truth + 0.25 * np.resize([1, -1], 10)
    inputs = standardise(z) / 1000**0.5
    target -= np.linalg.lstsq(inputs.T, target)[0] @ inputs
    found = fit_index(inputs, guess, target)[0]
    assert abs(found @ truth) / np.linalg.norm(found) > 0.995


@pytest.mark.parametrize("bend", [np.exp, lambda v: -np.exp(2 * v), lambda v: np.sinh(2 * v)])
def test_compression_undoes_skew_and_heavy_tails(bend):
    normal = np.random.default_rng(0).normal(size=2000)
    columns = standardise(np.array([normal, bend(normal)]))
    assert np.allclose(compress_tails(columns), [columns[0], compress(columns[1])])
    assert abs(np.corrcoef(compress(standardise(bend(normal))), normal)[0, 1]) > 0.99
