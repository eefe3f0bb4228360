"""Constants and copies are found, and nothing else is."""

import numpy as np
import pandas as pd
import pytest

from nnscit.data import assemble, convert_arguments, degeneracy

N = 500
X, Y, A, B = np.random.default_rng(0).normal(size=(4, N))
GROUP = np.random.default_rng(1).integers(3, size=N)
WORDS = np.array(["u", "v", "w"])


def load(x=X, y=Y, z=None, missing="raise"):
    return assemble(**convert_arguments(x=x, y=y, z=z), missing=missing)


def test_constant_and_repeated_columns_of_z_are_ignored():
    z = {"one": np.ones(N), "a": A, "g": WORDS[GROUP], "a2": A, "g2": WORDS[2 - GROUP], "b": B}
    sample = load(z=z)
    assert sample.z.names == ("a", "g", "b")
    assert sample.z.nominal == (False, True, False)
    assert sample.z_given.names == tuple(z)
    np.testing.assert_array_equal(sample.z.values[:, 2], B)


def test_columns_that_differ_in_one_row_are_kept():
    z = np.column_stack([np.eye(N)[:, :40], A[:, None] + np.eye(N)[:, :40]])
    assert len(load(z=z).z.names) == 80


def test_signed_zeros_are_equal():
    sparse = np.eye(N)[1]
    assert len(load(z=np.column_stack([sparse, np.where(sparse, 1.0, -0.0)])).z.names) == 1


def test_columns_that_repeat_once_rows_are_dropped():
    z = {"a": A, "b": [9.0, *A[1:]], "c": [9.0] + [1.0] * (N - 1)}
    assert load(x=[None, *X[1:]], z=z, missing="drop").z.names == ("a",)


def test_categories_are_not_a_repeat_of_their_codes():
    codes = np.arange(N) % 3
    assert load(z={"number": codes, "category": pd.Categorical(codes)}).z.nominal == (False, True)


@pytest.mark.parametrize(
    ("x", "z"),
    [
        (A, A),
        (1e-12 * A, A),
        (32 - 1.8 * A, A),
        (WORDS[GROUP], GROUP),
        (GROUP, WORDS[GROUP]),
        (WORDS[GROUP], WORDS[2 - GROUP]),
        (A > 0, WORDS[(A > 0) * 1]),
    ],
)
def test_copies_of_z(x, z):
    reason = "is a copy of the conditioning variable 'c'"
    assert degeneracy(load(x=x, z={"b": B, "c": z})) == f"'x' {reason}"
    assert degeneracy(load(y=x, z={"b": B, "c": z})) == f"'y' {reason}"


@pytest.mark.parametrize(
    ("x", "z"),
    [
        (X, A),
        (Y, A),
        (A + 1e-11 * B, A),
        (1e15 + A + B / 4, A),
        (A + np.eye(N)[1], A),
        (np.eye(N)[1], np.eye(N)[2]),
        (WORDS[GROUP], A),
        (np.sort(X), np.sort(A)),
    ],
)
def test_near_copies_are_tested(x, z):
    assert degeneracy(load(x=x, z=z)) is None


def test_a_variable_is_degenerate_only_if_all_its_columns_are():
    fixed = {"one": np.ones(N), "copy": A}
    assert degeneracy(load(x=fixed, z=A)) == (
        "'one' is constant and 'copy' is a copy of the conditioning variable 'z'"
    )
    sample = load(x={**fixed, "free": X, "again": X}, z=A)
    assert degeneracy(sample) is None
    assert sample.x.names == ("free",)
