"""The adaptive estimate meets known values, on every kind of column."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.special import entr

import nnscit
from benchmarks import known_information
from nnscit import information
from tests.validity import most_rejections


def estimate(x, y, z=None, rng=0):
    return nnscit.MutualInfo(x, y, z).fit(rng=rng)


def assert_close(info, truth):
    """One run may be off by the allowed mean error, or by its own sampling noise."""
    assert abs(info.estimate - truth) <= 0.02 + 0.15 * truth + 2 * np.sqrt(2 * truth / info.nobs)


@pytest.mark.parametrize(
    ("case", "nats", "d"),
    [
        ("gaussian", 0.3, 50),
        ("paper_1", 1.11, 50),
        ("curved_means", 1.2, 5),
        ("monotone", 1.2, 5),
        ("u_shape", 1.2, 50),
        ("binary", 0.3, 50),
        ("both_binary", 0.5, 50),
        ("sign_flip", 0.3, 5),
        ("spread", 0.3, 5),
        ("wave", 0.3, 5),
    ],
)
def test_meets_the_truth(case, nats, d):
    assert_close(estimate(*known_information.draw(case, nats, d=d, rng=0)), nats)


def test_the_quadrature_agrees_with_a_closed_form():
    normal_shift = known_information._shift_nats(2 * known_information.NODES)
    assert normal_shift == pytest.approx(np.log(5) / 2, abs=1e-4)


@pytest.mark.parametrize(
    "name", ["sparse", "shared_scale", "sensors", "skewed", "censored", "cauchy", "treatment"]
)
def test_confounding_is_not_information(name):
    assert estimate(*nnscit.simulate.draw(name, rng=0)).estimate < 0.02


def test_the_interval_excludes_zero_for_a_plain_dependence_and_not_for_none():
    excluded = np.zeros(2, dtype=int)
    for seed in range(30):
        x, noise, z = np.random.default_rng(seed).normal(size=(3, 90))
        noise -= x * (x @ noise) / (x @ x)  # So that the t statistic is about 4.5 every time.
        for i, y in enumerate((z + noise + 0.47 * x, z + np.roll(noise, 1))):
            excluded[i] += estimate(x, y, z).conf_int()[0] > 0
    assert excluded[0] >= 22
    assert excluded[1] <= most_rejections(30, 0.025)


def test_intervals_cover_and_are_not_vacuous():
    runs = [estimate(*known_information.draw("binary", 0.2, 300, 3, s), rng=s) for s in range(30)]
    low, high = np.array([info.conf_int() for info in runs]).T
    # At 95% coverage, more than 8 misses in 30 happen about once in 100,000 times.
    assert np.count_nonzero((low > 0.2) | (high < 0.2)) <= 8
    assert np.mean(high - low) < 2 * 3.92 * np.std([info.estimate for info in runs])


def test_categories_without_z_meet_the_entropy_formula():
    rng = np.random.default_rng(0)
    x = rng.integers(4, size=1500)
    y = np.where(rng.random(1500) < 0.6, x, rng.integers(4, size=1500))
    labels = np.array(list("abcd"))
    assert_close(estimate(labels[x], labels[y]), np.log(4) - entr([0.7, 0.1, 0.1, 0.1]).sum())


def test_exclusive_or_holds_one_bit():
    x, z = np.random.default_rng(0).integers(2, size=(2, 600))
    assert estimate(x, x ^ z, z).estimate == pytest.approx(np.log(2), abs=0.03)
    assert estimate(x, x ^ z).estimate < 0.02


def test_several_columns_add_up():
    rng = np.random.default_rng(0)
    e, f, z = rng.standard_normal((3, 1000, 2))
    assert_close(estimate(z + e, z + e + f, z), np.log(2))


def test_a_near_copy_of_a_column_is_not_counted_twice():
    z, e, f, g, h = np.random.default_rng(0).standard_normal((5, 1000))
    x, y = np.column_stack([e, e + 0.3 * g]), np.column_stack([z + e + f, h])
    assert_close(estimate(x, y, z), np.log(2) / 2)


def test_a_categorical_z():
    rng = np.random.default_rng(0)
    group, (e, f) = rng.integers(8, size=800), rng.standard_normal((2, 800))
    assert_close(estimate(group + e, group**2 + e + f, pd.Categorical(group)), np.log(2) / 2)


def test_a_variable_that_z_determines_holds_nothing():
    z = np.random.default_rng(0).standard_normal((300, 3))
    assert estimate(z[:, 0] + z[:, 1], z[:, 0] - z[:, 2], z).estimate == 0


def test_curves_of_z_without_noise_are_not_taken_for_information_unremarked():
    z = np.random.default_rng(0).standard_normal(300)
    notes = " ".join(estimate(np.sin(2 * z), np.abs(z), z).summary().notes)
    assert "determines X" in notes


def test_a_copy_is_reported_as_a_lower_bound():
    x = np.random.default_rng(0).standard_normal(500)
    info = estimate(x, 2 * x)
    assert 2 < info.estimate < np.log(500)
    assert any("lower bound" in note for note in info.summary().notes)


@pytest.mark.parametrize(("n", "d"), [(20, 0), (20, 3), (30, 60)])
def test_few_rows_give_a_wide_interval(n, d):
    rng = np.random.default_rng(0)
    low, high = estimate(*rng.standard_normal((2, n)), rng.standard_normal((n, d))).conf_int()
    assert low == 0
    assert 0.2 < high < np.inf


def test_too_few_rows_are_refused():
    with pytest.raises(ValueError, match="at least 20 rows, not 19"):
        estimate(*np.random.default_rng(0).standard_normal((2, 19)))


def test_many_rows_are_thinned_and_the_summary_says_so(monkeypatch):
    monkeypatch.setattr(information, "MAX_ROWS", 500)
    info = estimate(*known_information.draw("gaussian", 0.3, 20_000, rng=0))
    assert "The estimate is from a random 500 of the rows." in info.summary().notes
    assert info.std_error > np.sqrt(0.3 / 500)


def test_units_and_the_order_of_rows_change_nothing():
    x, y, z = known_information.draw("gaussian", 0.3, 300, rng=0)
    rows = np.random.default_rng(1).permutation(300)
    moved = estimate(1e-9 * x[rows], 1e9 * y[rows] + 1e12, 1e4 * z[rows])
    assert moved.estimate == pytest.approx(estimate(x, y, z).estimate, abs=1e-3)


@pytest.mark.parametrize(
    "options", [{}, {"method": "crt", "statistic": lambda x, y, z: x @ y, "n_resamples": 19}]
)
def test_a_tests_effect_size_is_the_default_estimate_at_its_seed(options):
    x, y, z = known_information.draw("gaussian", 0.3, 200, rng=0)
    z = np.column_stack([z, np.ones(200)])
    res = nnscit.ci_test(x, y, z, **options)
    info, direct = res.effect_size(), estimate(x, y, z, rng=res.seed)
    assert info.method == "adaptive"
    assert str(pickle.loads(pickle.dumps(info)).summary()) == str(direct.summary())
    assert info.partial_correlation == pytest.approx(np.sqrt(1 - np.exp(-2 * direct.estimate)))
