"""The sampler as a user calls it."""

import pickle

import numpy as np
import pandas as pd
import pytest

from nnscit import NeighborSampler

DATA = pd.DataFrame(
    {
        "a": [0.0, 1, 2, 3, 4, 5],
        "g": list("uuvvww"),
        "one": 1,
        "when": pd.date_range("2024-01-01", periods=6, tz="Asia/Tokyo"),
        "big": 2**62 + np.arange(6),
        "grade": pd.Categorical(list("fedcba"), list("fedcba"), ordered=True),
    }
)
ROWS = np.arange(6)


def test_one_neighbour_is_algorithm_1():
    x, z, z_new = (np.random.default_rng(i).normal(size=(50, 3)) for i in range(3))
    distance = np.linalg.norm((z_new[:, None] - z) / z.std(axis=0), axis=2)
    draws = NeighborSampler(x, z).fit().sample(z_new)
    np.testing.assert_array_equal(draws, x[distance.argmin(axis=1)])


def test_k_neighbours_and_ties_are_drawn_at_random():
    sampler = NeighborSampler(ROWS, DATA.a).fit(k=3)
    assert set(sampler.sample(np.zeros(200), rng=0)) == {0, 1, 2}
    np.testing.assert_array_equal(*(sampler.sample(np.zeros(200), rng=1) for _ in range(2)))
    assert set(NeighborSampler(ROWS, DATA.g).fit().sample(["w"] * 200, rng=0)) == {4, 5}


@pytest.mark.parametrize("columns", [["when"], ["big"], ["grade"], ["one", "g", "a"]])
def test_new_rows_are_converted_as_the_fitted_ones_were(columns):
    sampler = NeighborSampler(ROWS, DATA[columns]).fit()
    pd.testing.assert_series_equal(
        sampler.sample(DATA.loc[[4, 3]]), pd.Series([4, 3], index=[4, 3], name="x")
    )
    assert sampler.sample(DATA.loc[[4], columns].to_numpy()).tolist() == [4]


def test_draws_keep_the_types_of_x():
    sampler = pickle.loads(pickle.dumps(NeighborSampler(DATA, DATA.a).fit()))
    pd.testing.assert_frame_equal(sampler.sample(DATA.a[::-1]), DATA[::-1])


def test_draws_do_not_alias_the_data():
    x = ROWS.copy()
    sampler = NeighborSampler(x, DATA.a).fit()
    x[:] = 9
    sampler.sample(ROWS)[:] = 9
    np.testing.assert_array_equal(sampler.sample(ROWS), ROWS)


def test_no_fitted_row_draws_itself():
    rows = np.arange(200)
    gap = np.abs(NeighborSampler(rows, rows).fit().sample(rng=0) - rows)
    assert gap.min() == 1
    assert gap.mean() < 3


def test_no_new_rows_give_no_draws():
    assert NeighborSampler(ROWS, DATA.a).fit().sample([]).shape == (0,)


def test_summary():
    model = NeighborSampler(DATA.g, DATA[["a", "when"]].assign(a=[None, *ROWS[1:]]), missing="drop")
    rows = dict(model.fit(k=2).summary().rows)
    assert (rows["Draws"], rows["Given"], rows["Neighbours (k)"]) == ("g", "a, when", 2)
    assert rows["Rows"] == "5 used, 1 dropped for missing values"


@pytest.mark.parametrize(
    ("z_new", "message"),
    [
        ([1.0, 2.0], "z_new has 1 columns, and z had 2"),
        ({"a": [1.0], "h": ["u"]}, "one column named 'g'"),
        ({"a": [1.0], "g": ["t"]}, "category 't' in column 'g' of z_new"),
        ({"a": [None], "g": ["u"]}, "Missing values in column 'a' of z_new"),
        ({"a": [np.inf], "g": ["u"]}, "Infinite values in column 'a' of z_new"),
        ({"a": ["u"], "g": ["u"]}, "type of column 'a' of z_new"),
        ({"a": DATA.when, "g": DATA.g}, "type of column 'a' of z_new"),
    ],
)
def test_bad_new_rows(z_new, message):
    with pytest.raises(ValueError, match=message):
        NeighborSampler(ROWS, DATA[["a", "g"]]).fit().sample(z_new)


def test_bad_models():
    with pytest.raises(ValueError, match="z has no columns"):
        NeighborSampler(ROWS, None)
    for k in (0, 7):
        with pytest.raises(ValueError, match=f"k must be.*not {k}"):
            NeighborSampler(ROWS, DATA.a).fit(k=k)
