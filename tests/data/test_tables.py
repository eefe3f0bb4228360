"""Every container gives the sample of the plain array."""

import array

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import scipy.sparse
import torch

from nnscit.data import as_frame, assemble, convert_arguments, get_column, is_flat

X, Y = np.random.default_rng(0).normal(size=(2, 12))
Z = np.random.default_rng(1).integers(0, 100, size=(12, 2)).astype(float)
AB = {"a": Z[:, 0], "b": Z[:, 1]}


def load(x=X, y=Y, z=None, missing="raise"):
    return assemble(**convert_arguments(x=x, y=y, z=z), missing=missing)


TABLES = {
    "list": Z.tolist,
    "tuples": lambda: tuple(map(tuple, Z)),
    "fortran": lambda: np.asfortranarray(Z),
    "strided": lambda: np.repeat(Z, 2, axis=0)[::2],
    "read-only": lambda: np.broadcast_to(Z, Z.shape),
    "masked": lambda: np.ma.array(Z),
    "matrix": lambda: Z.view(np.matrix),
    "records": lambda: np.rec.fromarrays(Z.T, names="a,b"),
    "dict": lambda: AB,
    "pandas": lambda: pd.DataFrame(AB),
    "multi-index": lambda: pd.MultiIndex.from_arrays(Z.T),
    "nullable": lambda: pd.DataFrame(AB).astype("Int64"),
    "arrow-backed": lambda: pd.DataFrame(AB).astype("double[pyarrow]"),
    "sparse pandas": lambda: pd.DataFrame(AB).astype(pd.SparseDtype(float, 0)),
    "arrow": lambda: pa.table(AB),
    "polars": lambda: pl.DataFrame(AB),
    "tensor": lambda: torch.tensor(Z, requires_grad=True) * 1,
    "list of tensors": lambda: list(torch.tensor(Z, requires_grad=True)),
    "parameter": lambda: torch.nn.Parameter(torch.tensor(Z)),
    "bfloat16": lambda: torch.tensor(Z).bfloat16(),
    "sparse tensor": lambda: torch.tensor(Z).to_sparse(),
    **{
        dtype: lambda dtype=dtype: Z.astype(dtype)
        for dtype in ["i1", "u2", "u8", "f2", "f4", "g", ">f8", ">i4", "O"]
    },
}


@pytest.mark.parametrize("make", TABLES.values(), ids=TABLES)
def test_tables_equal_the_plain_array(make):
    for table in (make(), as_frame(make())):
        z = load(z=table).z
        np.testing.assert_array_equal(z.values, Z, strict=True)
        assert z.values.flags.c_contiguous
        assert z.nominal == (False, False)


@pytest.mark.parametrize(
    "make",
    [list, pd.Series, pd.Index, pd.array, pl.Series, pa.array, torch.tensor, np.ma.array],
)
def test_vectors_equal_the_plain_array(make):
    np.testing.assert_array_equal(load(x=make(X)).x.values, X[:, None])
    assert is_flat(make(X))


@pytest.mark.parametrize("make", [np.array, np.ndarray.tolist, pd.DataFrame, pl.DataFrame])
def test_a_table_of_one_column_is_not_flat(make):
    assert not is_flat(make(X[:, None]))


def test_other_sequences():
    np.testing.assert_array_equal(load(x=range(12)).x.values[:, 0], np.arange(12))
    np.testing.assert_array_equal(load(x=array.array("d", X)).x.values[:, 0], X)


def test_rows_of_numbers_and_labels_keep_their_types():
    z = load(z=[[value, "ab"[i % 2]] for i, value in enumerate(Z[:, 0])]).z
    assert z.nominal == (False, True)
    np.testing.assert_array_equal(z.values[:, 0], Z[:, 0])


@pytest.mark.parametrize("dtype", [float, int, ">i4", "M8[D]", object])
def test_masked_entries_are_missing(dtype):
    masked = np.ma.array(np.arange(12).astype(dtype), mask=np.arange(12) == 11)
    for x in (masked, as_frame(masked)):
        np.testing.assert_array_equal(load(x=x, missing="drop").y.values[:, 0], Y[:11])


def test_a_masked_infinity_is_only_missing():
    assert load(x=np.ma.masked_invalid([np.inf, *X[1:]]), missing="drop").n_dropped == 1


def test_names():
    sample = load(pd.Series(X, name="dose"), Y, pd.DataFrame(Z, columns=["a", "a"]))
    assert (sample.x.names, sample.y.names, sample.z.names) == (("dose",), ("y",), ("a", "a"))
    assert load(z=Z).z.names == load(z=pd.DataFrame(Z)).z.names == ("z[0]", "z[1]")
    assert load(z=pd.DataFrame(Z, columns=[2020, 2021])).z.names == ("2020", "2021")


@pytest.mark.parametrize("z", [None, [], np.empty((12, 0)), pd.DataFrame(), pl.DataFrame()])
def test_empty_z(z):
    assert load(z=z).z.values.shape == (12, 0)


@pytest.mark.parametrize(
    ("x", "error", "message"),
    [
        (X[:10], ValueError, "x has 10 rows and y has 12"),
        (X[None], ValueError, "has 1 rows and .*Rows are observations"),
        (X.reshape(12, 1, 1), ValueError, r"x must have one or two dimensions.*\(12, 1, 1\)"),
        (np.empty((12, 0)), ValueError, "x has no columns"),
        ([[1, 2], [3]], ValueError, "rows of x differ in length"),
        ({"a": Z}, ValueError, "'a' of x has 2 columns"),
        (None, TypeError, "x must be an array.*NoneType"),
        (3.0, TypeError, "not float"),
        (set(X), TypeError, "not set"),
        (iter(X), TypeError, "not iterator"),
        ("age", TypeError, "from_formula"),
        (scipy.sparse.csr_array(Z), TypeError, "toarray"),
        (pl.LazyFrame(AB), TypeError, "collect"),
        (pl.Series([[1]] * 12), TypeError, "type list in x"),
    ],
)
def test_bad_shapes_and_containers(x, error, message):
    with pytest.raises(error, match=message):
        load(x=x)


def test_rows_are_never_paired_against_their_labels():
    x, y = pd.Series(X, name="u"), pd.Series(Y, name="v")
    with pytest.raises(ValueError, match="Different indexes: column 'u' of x and column 'v' of y"):
        load(x, y[::-1])
    with pytest.raises(ValueError, match="Different indexes"):
        load(X, y, pd.DataFrame(Z, index=range(1, 13)))
    with pytest.raises(ValueError, match="Different indexes"):
        as_frame({"u": x, "v": y[::-1]})
    np.testing.assert_array_equal(load(x[::-1], Y).x.values[:, 0], X[::-1])


def test_equal_indexes_may_repeat():
    x, y = pd.Series(X, index=[0] * 12), pd.Series(Y, index=[0] * 12)
    assert load(x, y).nobs == len(as_frame({"x": x, "y": y, "z": X})) == 12


def test_get_column():
    frame = pd.DataFrame([[1, 2, 3, 4]], columns=["income", 7, "a", "a"])
    assert get_column(frame, 7).item() == get_column(frame, "7").item() == 2
    with pytest.raises(ValueError, match=r"no column 'incme'. Did you mean 'income'"):
        get_column(frame, "incme")
    with pytest.raises(ValueError, match="2 columns named 'a'"):
        get_column(frame, "a")
