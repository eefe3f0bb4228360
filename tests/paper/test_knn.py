import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import digamma

from nnscit.paper import knn_batch
from nnscit.paper.knn import knn_information, knn_terms


def slow_terms(x, y, z, k):
    """Eq. 7 with the tie rule of Mesner and Shalizi, one row at a time."""
    x, y, z = (v / np.where(v.std(axis=0) > 0, v.std(axis=0), 1) for v in (x, y, z))
    terms = []
    for i in range(len(x)):
        dx, dy, dz = (np.delete(np.abs(v - v[i]).max(axis=1, initial=0), i) for v in (x, y, z))
        radius = np.sort(np.max([dx, dy, dz], axis=0))[k - 1] * (1 + 1e-7)
        in_x, in_y, in_z = dx <= radius, dy <= radius, dz <= radius
        n_z = in_z.sum() if z.shape[1] else len(x)
        counts = [np.sum(in_x & in_y & in_z), np.sum(in_x & in_z), np.sum(in_y & in_z), n_z]
        terms.append(digamma(counts) @ [1, -1, -1, 1])
    return np.array(terms)


@st.composite
def datasets(draw):
    """Related X, Y and Z of various widths, with columns from continuous to heavily tied."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    common = rng.normal(size=(draw(st.sampled_from([6, 30, 130, 300])), 1))
    widths = [draw(st.integers(least, 2)) for least in (1, 1, 0)]
    digits = [draw(st.sampled_from([0, 1, 12])) for _ in widths]
    return [
        np.round(common + rng.normal(size=(len(common), width)), places)
        for width, places in zip(widths, digits, strict=True)
    ]


def gaussian(n, d, rho, seed):
    rng = np.random.default_rng(seed)
    z, (e, f) = rng.normal(size=(n, d)), rng.normal(size=(2, n, 1))
    mean = z.sum(axis=1, keepdims=True) / 2
    return mean + e, mean + rho * e + np.sqrt(1 - rho**2) * f, z


@settings(max_examples=60)
@given(datasets(), st.integers(1, 5))
def test_terms_match_the_slow_reference(data, k):
    np.testing.assert_allclose(knn_terms(*data, k=k), slow_terms(*data, k), atol=1e-12)


@settings(max_examples=60)
@given(datasets(), st.integers(1, 5))
def test_many_draws_match_one_at_a_time(data, k):
    x, y, z = data
    draws = np.stack([x, x[::-1], x[np.arange(len(x)) // 3], np.ones_like(x)])
    expected = [knn_information(draw, y, z, k=k).value for draw in draws]
    found = knn_batch.knn_information_of_draws(draws, y, z, k)
    np.testing.assert_allclose(found, expected, atol=1e-12)


@pytest.mark.parametrize(("n", "n_draws"), [(2100, 2), (300, 450)], ids=["trees", "two chunks"])
def test_many_draws_at_larger_sizes(n, n_draws):
    x, y, _ = gaussian(n, 0, 0.8, 0)
    draws = x + np.random.default_rng(0).normal(size=(n_draws, n, 1))
    found = knn_batch.knn_information_of_draws(draws, y, None, 3)
    np.testing.assert_allclose(found, [knn_information(draw, y).value for draw in draws])


@settings(max_examples=40)
@given(datasets(), st.integers(-12, 12))
def test_units_row_order_and_swapping_change_nothing(data, power):
    x, y, z = data
    moved = knn_terms(y[::-1] + 1000.1, -x[::-1] * 10.0**power, z[::-1] / 10.0**power)
    np.testing.assert_allclose(moved[::-1], knn_terms(x, y, z), atol=1e-12)


@pytest.mark.parametrize("d", [0, 1])
@pytest.mark.parametrize("rho", [0, 0.5, 0.9])
def test_gaussian_closed_form(rho, d):
    # Counting the boundary adds about 1 / (the neighbours counted), so a larger k comes closer.
    estimate = knn_information(*gaussian(8000, d, rho, 0), k=10)
    assert estimate.value == pytest.approx(-np.log(1 - rho**2) / 2, abs=0.04)


def test_mixed_closed_form():
    rng = np.random.default_rng(0)
    x = rng.integers(5, size=(5000, 1)).astype(float)
    y = x + rng.uniform(0, 2, x.shape)
    assert knn_information(x, y).value == pytest.approx(np.log(5) - 0.8 * np.log(2), abs=0.04)


def test_a_negative_mean_is_reported_as_zero():
    x, y = np.indices((12, 12), dtype=float).reshape(2, -1, 1)
    assert knn_terms(x, y).mean() < 0
    assert knn_information(x, y).value == 0


@pytest.mark.parametrize(("d", "rho"), [(0, 0.5), (0, 0.9), (2, 0.7)])
def test_standard_error_is_the_spread_between_samples(d, rho):
    values, errors = np.transpose([knn_information(*gaussian(300, d, rho, s)) for s in range(150)])
    assert errors.mean() == pytest.approx(values.std(), rel=0.3)


def test_k_must_be_less_than_the_rows():
    with pytest.raises(ValueError, match="less than the 3 rows"):
        knn_information(np.eye(3), np.eye(3), k=3)
