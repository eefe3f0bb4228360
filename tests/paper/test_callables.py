import numpy as np
import pandas as pd
import pytest
from scipy.stats import pearsonr

from nnscit import ci_test

N = 60
X, Y, A, B = np.random.default_rng(0).normal(size=(4, N))
LABELS = np.resize(["rare", "common", "common", "other"], N)


def noise(z, rng):
    return rng.normal(size=len(z))


def product(x, y, z):
    return x @ y


def fit(x=X, y=Y, z=A, *, sampler=noise, statistic=product):
    options = {"sampler": sampler, "statistic": statistic, "n_resamples": 9}
    return ci_test(x, y, z, method="crt", rng=0, **options)


def calls_of_statistic(**arguments):
    calls = []
    fit(statistic=lambda *data: calls.append(data) or 0.0, **arguments)
    return calls


@pytest.mark.parametrize(
    "z",
    [A, A[:, None], np.column_stack([np.ones(N), A, A, B]), np.ones((N, 1))],
    ids=["flat", "one column", "constant and repeated", "all constant"],
)
def test_z_arrives_as_given(z):
    seen = []
    calls = calls_of_statistic(z=z, sampler=lambda z, rng: seen.append(z) or noise(z, rng))
    assert (len(seen), len(calls)) == (9, 10)
    assert all(np.array_equal(each, z) for each in seen + [call[2] for call in calls])


def test_one_column_is_flat_and_no_z_has_no_columns():
    x, y, z = calls_of_statistic(x=X[:, None], y=np.column_stack([Y, B]), z=None)[0]
    assert (x.shape, y.shape, z.shape) == ((N,), (N, 2), (N, 0))
    assert np.array_equal(x, X)


def test_categories_arrive_and_return_as_labels():
    dose = pd.Categorical(np.resize([50, 5, 10], N), [5, 10, 50], ordered=True)
    z = pd.DataFrame({"dose": dose, "site": np.sort(LABELS), "a": A})
    drawn = []
    calls = calls_of_statistic(
        x=LABELS, z=z, sampler=lambda z, rng: drawn.append(rng.permutation(LABELS)) or drawn[-1]
    )
    assert [call[0].tolist() for call in calls] == [each.tolist() for each in [LABELS, *drawn]]
    assert calls[0][2].tolist() == z.to_numpy().tolist()


def test_rows_stay_paired_under_the_nearest_sampler():
    x, y, z = calls_of_statistic(sampler="nearest")[0]
    assert len(x) == N // 3
    assert set(zip(x, y, z, strict=True)) <= set(zip(X, Y, A, strict=True))


def test_callables_cannot_corrupt_the_data():
    buffer = np.empty(N)

    def careless_sampler(z, rng):
        z += rng.normal(size=N)
        buffer[:] = z
        return buffer

    def careless_statistic(x, y, z):
        value = x @ (y - z)
        x[:] = y[:] = z[:] = 0
        return value

    careless = fit(sampler=careless_sampler, statistic=careless_statistic)
    careful = fit(sampler=lambda z, rng: z + noise(z, rng), statistic=lambda x, y, z: x @ (y - z))
    assert np.array_equal(careless.null_distribution, careful.null_distribution)


@pytest.mark.parametrize("wrap", [list, pd.Series, pd.DataFrame, lambda v: v.astype(object)])
def test_a_sampler_may_return_any_container(wrap):
    wrapped = fit(sampler=lambda z, rng: wrap(noise(z, rng)))
    assert np.array_equal(wrapped.null_distribution, fit().null_distribution)


@pytest.mark.parametrize(
    ("drawn", "error", "message"),
    [
        (None, ValueError, "returned None"),
        (np.zeros((N, N)), ValueError, r"shape \(60,\), but returned shape \(60, 60\)"),
        (np.append(X[2:], [np.nan, np.inf]), ValueError, "2 NaN or infinite"),
        (np.ma.masked_less(X, 0), ValueError, "masked"),
        (X + 1j, TypeError, "real numbers"),
        (LABELS, TypeError, "real numbers"),
    ],
)
def test_bad_draws(drawn, error, message):
    with pytest.raises(error, match=message):
        fit(sampler=lambda z, rng: drawn)


def test_codes_are_not_taken_for_labels():
    with pytest.raises(ValueError, match="not among its categories: 'common'"):
        fit(x=LABELS, sampler=lambda z, rng: rng.integers(3, size=N), statistic="knn_mi")


@pytest.mark.parametrize(
    ("value", "error", "message"),
    [
        (np.nan, ValueError, "returned nan"),
        (np.inf, ValueError, "must be finite"),
        (None, TypeError, "returned a NoneType"),
        ("0.3", TypeError, "returned a str"),
        (np.eye(2), TypeError, r"shape \(2, 2\)"),
        (pearsonr(X, Y), TypeError, "returned a PearsonRResult"),
    ],
)
def test_bad_statistics(value, error, message):
    with pytest.raises(error, match=message):
        fit(statistic=lambda x, y, z: value)
