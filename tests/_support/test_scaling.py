import numpy as np
import pytest

from nnscit._support.scaling import standardise


@pytest.mark.parametrize(("unit", "offset"), [(1e-200, 0), (1e200, 0), (1, 1e9), (1e-12, 1e-6)])
def test_units_and_offsets_are_removed(unit, offset):
    values = np.random.default_rng(0).normal(size=(50, 3))
    expected = (values - values.mean(axis=0)) / values.std(axis=0)
    np.testing.assert_allclose(standardise(values * unit + offset), expected, atol=1e-5)


def test_a_constant_column_is_exactly_zero():
    assert not standardise(np.full((7, 1), 0.1)).any()
