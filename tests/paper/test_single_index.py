import numpy as np
import pytest

from nnscit.paper.single_index import fit_on_z

TRAIN, TEST = np.arange(600), np.arange(600, 900)


def data(link, d=20):
    rng = np.random.default_rng(0)
    z = rng.normal(size=(900, d))
    index = z.sum(axis=1, keepdims=True) / np.sqrt(d)
    return link(index) + 0.3 * rng.normal(size=index.shape), z, index


@pytest.mark.parametrize("link", [np.abs, np.square, lambda v: np.tanh(3 * v)])
def test_a_curve_and_its_direction_are_found(link):
    target, z, index = data(link)
    fitted, found = fit_on_z(target, z, TRAIN)
    assert np.std((fitted - link(index))[TEST]) < 0.25 * link(index).std()
    assert abs(np.corrcoef(found.T, index.T)[0, 1]) > 0.98


def test_a_plane_is_close_to_least_squares():
    target, z, _ = data(lambda v: v)
    design = np.column_stack([np.ones(900), z])
    expected = design @ np.linalg.lstsq(design[TRAIN], target[TRAIN])[0]
    assert np.std(fit_on_z(target, z, TRAIN)[0] - expected) < 0.05


def test_noise_is_not_interpolated_when_columns_outnumber_rows():
    target, z, _ = data(np.zeros_like, d=200)
    left_over = [
        np.std((target - fit_on_z(target, z, rows)[0])[rows]) / target[rows].std()
        for rows in TRAIN.reshape(10, 60)
    ]
    assert min(left_over) > 0.05
    assert np.median(left_over) > 0.7


def test_other_rows_do_not_enter_the_fit():
    target, z, _ = data(np.square)
    changed = target.copy()
    changed[TEST] = 0
    assert np.array_equal(fit_on_z(target, z, TRAIN)[0], fit_on_z(changed, z, TRAIN)[0])


def test_a_constant_target_and_a_binary_z():
    z = np.resize([[-1.0], [1.0]], (900, 1))
    targets = np.hstack([np.zeros_like(z), z])
    np.testing.assert_allclose(fit_on_z(targets, z, TRAIN)[0], targets, atol=1e-4)
