"""The test as a user calls it, with every method."""

import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import torch
from threadpoolctl import threadpool_info

import nnscit
from nnscit import CITest, NNSCITWarning, ci_test
from nnscit.methods import METHODS
from nnscit.resampling.outcome import Outcome

N = 150
A, B, U, V = np.random.default_rng(0).normal(size=(4, N))
X, Z = A + U, np.column_stack([A, B])
Y = A + U + V / 3

every_method = pytest.mark.parametrize("method", METHODS)


def run(x=X, y=Y, z=Z, **options):
    return ci_test(x, y, z, **{"n_resamples": 39, "rng": 0, **options})


def assert_same(first, second):
    assert first.statistic == second.statistic
    np.testing.assert_array_equal(first.null_distribution, second.null_distribution)


@every_method
def test_function_model_and_formula_agree(method):
    data = pd.DataFrame({"x": X, "y": Y, "a": A, "b": B})
    res = run(method=method)
    for model in (CITest(X, Y, Z), CITest.from_formula("y ~ x | .", data)):
        assert_same(model.fit(method=method, n_resamples=39, rng=0), res)
    assert (res.method, res.nobs, res.n_resamples, res.pvalue) == (method, N, 39, 1 / 40)


def test_the_default_is_adaptive():
    assert ci_test(X, Y, Z).method == CITest(X, Y).fit().method == "adaptive"


@every_method
def test_dropping_rows_equals_the_clean_data(method):
    res = run([None] * 5 + list(X[5:]), missing="drop", method=method)
    assert_same(res, run(X[5:], Y[5:], Z[5:], method=method))
    assert (res.nobs, res.n_dropped) == (N - 5, 5)


@every_method
def test_constant_and_repeated_columns_change_nothing(method):
    res = run(np.column_stack([X, X, A]), z=np.column_stack([np.ones(N), Z, A]), method=method)
    assert_same(res, run(method=method))
    assert "Ignored as constant or repeated: x[1], x[2], z[0], z[3]." in res.summary().notes
    assert_same(run(z=np.ones((N, 2)), method=method), run(z=None, method=method))


@every_method
@pytest.mark.parametrize(("unit", "offset"), [(1e-12, 0), (1e12, 0), (1, 1e9)])
def test_units_and_offsets_change_nothing(method, unit, offset):
    res = run(X * unit + offset, Y / unit - offset, Z * [unit, 1 / unit] + offset, method=method)
    plain = run(method=method)
    assert res.pvalue == plain.pvalue
    assert res.statistic == pytest.approx(plain.statistic, rel=0.02)


@every_method
def test_sorted_rows_change_no_conclusion(method):
    order = np.argsort(A)
    assert run(X[order], Y[order], Z[order], method=method).pvalue == 1 / 40
    assert run(X[order], (A + V)[order], Z[order], method=method).pvalue > 1 / 40


@every_method
@pytest.mark.parametrize(
    ("x", "y", "why"), [(np.ones(N), Y, "'x' is constant"), (X, B, r"'y' is a copy .* 'z\[1\]'")]
)
def test_a_variable_fixed_by_z_gives_p_of_one(method, x, y, why):
    with pytest.warns(NNSCITWarning, match=why) as caught:
        res = run(x, y, method=method)
    assert (res.pvalue, res.pvalue_se, res.n_resamples, res.sampler) == (1, 0, 0, None)
    assert str(caught[0].message) in res.summary().notes
    assert caught[0].filename == __file__


def test_own_functions_see_every_column():
    seen = set()

    def statistic(x, y, z):
        seen.add((x.shape, z.shape))
        return 0.0

    def sampler(z, rng):
        return rng.normal(size=(N, 2))

    x, z = np.column_stack([X, np.ones(N)]), np.column_stack([np.ones(N), A, A])
    res = run(x, z=z, method="crt", sampler=sampler, statistic=statistic)
    assert seen == {((N, 2), (N, 3))}
    assert res.sampler is sampler


@pytest.mark.parametrize(
    "rng",
    [None, 5, np.random.default_rng(1), np.random.SeedSequence(2), np.random.PCG64(3), [4, 5]],
)
def test_the_seed_replays_a_result(rng):
    res = run(rng=rng)
    assert_same(run(rng=res.seed), res)
    assert not np.array_equal(run(rng=res.seed + 1).null_distribution, res.null_distribution)


@every_method
def test_global_state_and_the_data_are_left_alone(method):
    def state():
        legacy = pickle.dumps(np.random.get_state())  # noqa: NPY002
        threads = {pool["filepath"]: pool["num_threads"] for pool in threadpool_info()}
        return legacy, torch.get_rng_state().tolist(), torch.get_num_threads(), threads

    run(method=method)  # Loads the method's libraries.
    before, x, z = state(), X.copy(), Z.copy()
    run(x, z=z, method=method, rng=None)
    assert state() == before
    np.testing.assert_array_equal(np.column_stack([x, z]), np.column_stack([X, Z]))


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"method": "kci"}, ValueError, "'adaptive', 'original', 'crt', not 'kci'"),
        ({"method": ["crt"]}, ValueError, "method must be one of"),
        (
            {"k": 3},
            TypeError,
            "'adaptive' has no option 'k'.*n_resamples, progress, learner, adjust, rng",
        ),
        ({"method": "original", "seed": 1}, TypeError, "no option 'seed'.*n_resamples, k, rng"),
        ({"n_resamples": 0}, ValueError, "n_resamples must be a positive integer, not 0"),
        ({"n_resamples": 99.0}, TypeError, "positive integer, not 99.0"),
        ({"n_resamples": 9.5}, TypeError, "positive integer"),
        ({"method": "crt", "k": True}, TypeError, "k must be a positive integer, not True"),
        ({"progress": "no"}, TypeError, "progress must be True, False or None"),
        ({"n_resamples": np.int64(2**62)}, MemoryError, "limit.*Lower n_resamples"),
    ],
)
def test_bad_options(options, error, message):
    with pytest.raises(error, match=message):
        run(**options)


def test_none_is_allowed_where_it_is_the_default():
    assert_same(run(method="crt", k=None), run(method="crt", k=np.int8(3)))


@pytest.mark.parametrize(("statistic", "null"), [(np.nan, 0.0), (1.0, np.nan)])
def test_nan_never_becomes_a_p_value(monkeypatch, statistic, null):
    outcome = Outcome(statistic, np.full(99, null), None, {})
    monkeypatch.setattr("nnscit.methods.adaptive.run", lambda sample, rng, plan: outcome)
    with pytest.raises(ValueError, match="NaN"):
        ci_test(X, Y)


def test_import_and_a_default_test_load_nothing_heavy():
    script = (
        "import sys, nnscit\n"
        "nnscit.ci_test(*nnscit.simulate.draw('chain', 100, rng=0)).summary()\n"
        "print(*sys.modules)"
    )
    output = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    loaded = set(output.stdout.split())
    assert "nnscit" in loaded, output.stderr
    assert not loaded & {"torch", "matplotlib", "statsmodels", "formulaic", "rpy2", "polars"}


def test_public_names_are_documented():
    assert all(getattr(nnscit, name).__doc__ for name in nnscit.__all__)
