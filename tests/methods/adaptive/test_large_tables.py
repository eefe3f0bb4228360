"""Tables so large that a smooth fit falls behind. benchmarks/large_tables.py has the figures."""

import numpy as np
import pytest

import nnscit
from benchmarks import hard, large_tables
from nnscit.engine import analysis
from nnscit.engine.adjustment import Covariates
from nnscit.engine.adjustment.cells import Axis, Neighbourhoods, grid
from tests.validity import rejections


def tariffs(seed, b=0.0, n=6000):
    """X and Y share a price that is set for each pair of two measured, banded columns."""
    rng = np.random.default_rng(seed)
    z = rng.random((n, 3))
    bands = (9 * z[:, :2]).astype(int)
    e, f = rng.normal(size=(2, n))
    price = rng.normal(0, 0.35, (9, 9))[*bands.T] + z[:, 2]
    return price + e, price + b * e + f, z


def runs(count, b=0.0):
    return np.transpose([hard.watched(*tariffs(seed, b), 0) for seed in range(count)])


def misled(p, warned):
    return rejections(np.where(warned, 1, p))


def test_a_pattern_that_both_fits_blur_is_removed_in_cells(monkeypatch):
    assert misled(*runs(8)) <= 2
    monkeypatch.setattr(analysis, "MAX_ROUNDS", 0)
    assert misled(*runs(8)) >= 6


def test_a_finding_far_beyond_what_the_cells_removed_draws_no_warning():
    p, warned = runs(3, b=0.6)
    assert (rejections(p), warned.sum()) == (3, 0)


@pytest.mark.parametrize(("dependent", "bounds"), [(False, (0, 2)), (True, (4, 6))])
def test_weekends_are_found_among_numbered_days(dependent, bounds):
    tables = (
        large_tables.draw("calendar", 8000, np.random.default_rng(seed), dependent)
        for seed in range(6)
    )
    p, warned = np.transpose([hard.watched(*table, 0) for table in tables])
    assert bounds[0] <= rejections(p) <= bounds[1]
    assert warned.sum() <= 2


def test_the_weather_of_single_days_cannot_be_learned_and_draws_a_warning():
    tables = (
        large_tables.draw("dep_delay", 15_000, np.random.default_rng(seed)) for seed in range(6)
    )
    p, warned = np.transpose([hard.watched(*table, 0) for table in tables])
    assert warned.sum() >= 2
    assert misled(p, warned) <= 1


def cells_of(residuals, z, **design):
    sample = nnscit.CITest(*residuals, z, **design)._sample
    covariates = Covariates(sample.z, sample.layout)
    near = Neighbourhoods(np.zeros((2, len(z))), np.ones(z.shape[1]), covariates)
    return near.find(residuals)


@pytest.mark.parametrize("b", [0, 1])
def test_noise_shows_no_pattern_whether_or_not_it_is_dependent(b):
    draws = (np.random.default_rng(seed).normal(size=(5, 2000)) for seed in range(60))
    assert sum(bool(cells_of(np.array([x, y + b * x]), np.transpose(z))) for x, y, *z in draws) <= 3


def test_cells_name_the_columns_of_a_pattern():
    x, y, z = tariffs(0)
    assert sorted(cells_of(np.array([x, y]) - z[:, 2], z).columns) == [0, 1]


def test_what_a_group_shares_is_no_pattern_in_z():
    rng, groups = np.random.default_rng(0), np.arange(3000) // 6
    z, shared = rng.random((500, 2))[groups], rng.normal(size=500)[groups]
    residuals = shared + rng.normal(size=(2, 3000))
    assert cells_of(residuals, z + rng.normal(0, 1e-4, z.shape))
    assert not cells_of(residuals, z + rng.normal(0, 1e-4, z.shape), groups=groups)


def test_a_pattern_in_x_alone_that_y_follows_is_left_as_it_is():
    rng = np.random.default_rng(0)
    x, z = rng.normal(size=(2, 300)).repeat(4, axis=1)
    assert not cells_of(np.array([x, x + rng.normal(size=1200)]), z[:, None])


def test_a_grid_gives_to_numbers_the_cells_that_labels_leave():
    rng = np.random.default_rng(0)
    axes = [Axis(rng.random(500), (0,)), Axis(rng.integers(3, size=500), (1,), nominal=True)]
    cells = grid(axes, 30)
    assert (len(set(cells.codes)), cells.exact) == (30, False)
