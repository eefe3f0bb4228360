"""The within transformation equals least squares on the indicators."""

import numpy as np
import pytest

from nnscit.engine.adjustment import within as module
from nnscit.engine.adjustment.within import Within


def layouts():
    rng = np.random.default_rng(0)
    unit, year, firm = (rng.integers(levels, size=300) for levels in (40, 9, 25))
    apart = np.where(unit < 20, year, year + 9)
    return {
        "one": [unit],
        "crossed": [year, unit],
        "nested": [unit // 5, unit, year],
        "disconnected": [unit, apart],
        "three": [unit, year, firm],
    }


def indicators(factors):
    return np.hstack([factor[:, None] == np.unique(factor) for factor in factors]).astype(float)


@pytest.mark.parametrize("inverted", [600, 0], ids=["inverse", "conjugate gradients"])
@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("name", layouts())
def test_it_leaves_the_residuals_of_a_regression_on_indicators(
    name, weighted, inverted, monkeypatch
):
    monkeypatch.setattr(module, "MAX_INVERTED", inverted)
    factors, rng = layouts()[name], np.random.default_rng(1)
    values, weights = rng.normal(size=(3, 300)), rng.uniform(0.2, 2, 300) ** weighted
    design, root = indicators(factors), np.sqrt(weights)[:, None]
    expected = values - (design @ np.linalg.lstsq(design * root, values.T * root)[0]).T
    within = Within(factors, weights if weighted else None)

    np.testing.assert_allclose(within(values), expected, atol=1e-6)
    np.testing.assert_allclose(within(expected), expected, atol=1e-6)
    family = within.of_functions(lambda rows: values[:, rows], [slice(0, 128), slice(128, 300)])
    np.testing.assert_allclose(family(slice(100, 200)), expected[:, 100:200], atol=1e-6)
    assert within.rank == np.linalg.matrix_rank(design)


def test_the_leverage_of_a_balanced_panel_is_exact():
    factors = list(np.indices((7, 4)).reshape(2, -1))
    design = indicators(factors)
    np.testing.assert_allclose(Within(factors).leverage, np.diag(design @ np.linalg.pinv(design)))


def test_means_are_shrunk_as_far_as_they_are_noise():
    rng, level = np.random.default_rng(0), np.repeat(range(2000), 4)
    effect, noise = rng.normal(size=2000)[level] / 2, rng.normal(size=8000)
    within = Within([level])
    assert within.shrunk_means(noise).std() < 0.05
    # The means have a variance of a quarter from each source, and so lose half their size.
    assert within.shrunk_means(effect + noise).std() == pytest.approx(0.5**0.5 / 2, rel=0.1)
