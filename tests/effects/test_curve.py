"""The curve follows the slope where that is well measured, and stays steady where it is not."""

import numpy as np
import pytest

from benchmarks.known_effects import Known
from benchmarks.partial_effect import effect_in


def trends(own_share, slope, seed):
    """The slope, and the curve's trend, where so much of X's spread is not Z's."""
    z, u, e = np.random.default_rng(seed).normal(size=(3, 400))
    x = z + own_share * u
    effect = effect_in(Known(x, slope * x + z + e, z, slope, {}))
    curve = effect.curve()
    return effect.params.iloc[0], np.polyfit(x, np.interp(x, curve.x, curve.estimate), 1)[0]


def test_a_well_measured_line_is_not_flattened():
    slope, trend = np.mean([trends(1, 0.5, seed) for seed in range(10)], axis=0)
    assert trend == pytest.approx(slope, rel=0.03)


def test_a_trend_that_z_hides_is_steadier_than_the_slope():
    slope, trend = np.abs([trends(0.01, 0, seed) for seed in range(10)]).mean(axis=0)
    assert trend < 0.6 * slope


def test_the_means_at_two_values_differ_by_the_slope():
    z, u, e = np.random.default_rng(0).normal(size=(3, 40))
    x = 1.0 * (z + u > 0)
    effect = effect_in(Known(x, x + z + e, z, 1, {}))
    assert effect.curve().estimate.diff().iloc[1] == pytest.approx(effect.params.iloc[0])
