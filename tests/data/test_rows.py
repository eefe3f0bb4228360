"""Missing values, too few rows, and ownership of the data."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest

from nnscit.data import assemble, convert_arguments

X, Y, A = np.random.default_rng(0).normal(size=(3, 8))


def load(x=X, y=Y, z=None, missing="raise"):
    return assemble(**convert_arguments(x=x, y=y, z=z), missing=missing)


def test_missing_values_name_their_columns_and_the_remedy():
    z = {"a": [None, None, *A[2:]], "b": A}
    message = r"in x \(1\), column 'a' of z \(2\)\. Pass missing=\"drop\".* 3 of 8 rows"
    with pytest.raises(ValueError, match=message):
        load(x=[*X[:-1], np.nan], z=z)


def test_a_long_list_of_incomplete_columns_is_cut_short():
    with pytest.raises(ValueError, match="and 20 more columns"):
        load(z=np.full((8, 30), np.nan))


def test_dropping_equals_never_having_had_the_rows():
    z = pd.DataFrame(
        {
            "group": list("aaacbbab"),
            "when": pd.to_datetime([0, 1, 2, *(2**60 + np.array([5, 1, 4, 2, 8]))]),
            "gone": list("uuuvvvvv"),
        }
    )
    dropped = load(x=[None] * 3 + list(X[3:]), z=z, missing="drop")
    clean = load(X[3:], Y[3:], z[3:])
    assert (dropped.nobs, dropped.n_dropped, clean.n_dropped) == (5, 3, 0)
    for got, expected in [(dropped.x, clean.x), (dropped.y, clean.y), (dropped.z, clean.z)]:
        np.testing.assert_array_equal(got.values, expected.values)
        assert (got.levels, got.origins) == (expected.levels, expected.origins)
    assert dropped.z.levels == (("b", "a", "c"), None)


def test_converted_columns_can_be_used_again():
    columns = convert_arguments(x=[None, *X[1:]], y=Y, z=list("abbaabab"))
    assemble(**columns, missing="drop")
    sample = assemble(columns["y"], columns["z"], [])
    np.testing.assert_array_equal(sample.y.values[:, 0], [0, 1, 1, 0, 0, 1, 0, 1])


@pytest.mark.parametrize("n", [0, 1, 3])
def test_too_few_rows(n):
    with pytest.raises(ValueError, match=f"x, y have {n} complete, and at least 4"):
        load(X[:n], Y[:n])


def test_too_few_rows_after_dropping_names_the_cause():
    with pytest.raises(ValueError, match=r"0 complete.*column 'a' of z \(8\)"):
        load(z={"a": [None] * 8}, missing="drop")


def test_missing_must_be_a_known_rule():
    with pytest.raises(ValueError, match="missing must be one of 'raise', 'drop', not 'none'"):
        load(missing="none")


def test_the_sample_is_a_read_only_copy():
    x, y = X.copy(), pd.Series(np.arange(8))
    sample = load(y, x)
    x[:], y.iloc[:] = 0, 0
    np.testing.assert_array_equal(sample.y.values[:, 0], X)
    assert sample.x.values[:, 0].tolist() == sample.x.originals[0].tolist() == list(range(8))
    assert not sample.x.values.flags.writeable


def test_indicators_that_cannot_fit_are_refused(monkeypatch):
    monkeypatch.setattr("nnscit._support.memory.memory_limit", lambda: 10**6)
    with pytest.raises(MemoryError, match=r"500 columns.*Merge rare categories"):
        load(range(2000), range(2000), pd.Categorical(np.arange(2000) % 500))


def test_complete_floats_are_copied_once():
    z = np.random.default_rng(0).normal(size=(20_000, 20))
    tracemalloc.start()
    load(z[:, 0] ** 2, z[:, 1] ** 2, z)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1.5 * z.nbytes
