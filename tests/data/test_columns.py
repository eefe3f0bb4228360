"""Every type of column becomes the right numbers."""

import datetime as dt
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

from nnscit.data import convert_column, split_columns

NAN, DAY, BIG = np.nan, 86400, 2**62
DAYS = ["2024-03-30", "2024-04-02", None, "2024-03-31"]
DATES = pd.Series(pd.to_datetime(DAYS))
PY_DATES = [day and dt.date.fromisoformat(day) for day in DAYS]
ZONED = DATES.dt.tz_localize("UTC").dt.tz_convert("Europe/London")
SPANS = DATES - DATES[0]
GRADES = ["high", "low", None, "mid"]
ORDERED = pd.Categorical(GRADES, ["low", "mid", "high"], ordered=True)
LABELS = ["b", "a", None, "c", "a"]


def convert(data):
    ((name, source),) = split_columns(data, "x")
    return convert_column(source, name, "x")


def cases(expected, *inputs):
    return [(data, expected) for data in inputs]


@pytest.mark.parametrize(
    ("data", "expected"),
    [
        *cases([1, 0], [True, False], np.array([True, False]), torch.tensor([True, False])),
        *cases(
            [1, 0, NAN],
            [True, False, None],
            [1, 0.0, pd.NA],
            pd.array([True, False, None]),
            pd.array([1, 0, None], dtype="UInt8"),
            pd.array([1, 0, None], dtype="Float32"),
            pd.array([1, 0, None], dtype="int32[pyarrow]"),
            pd.array([True, False, None], dtype="bool[pyarrow]"),
            pa.array([1.0, 0.0, NAN]),
            pl.Series([True, False, None]),
            pl.Series([1, 0, None]),
            pl.Series([1, 0, None], dtype=pl.Int128),
        ),
        *cases(
            [1.5, 2, NAN],
            [Decimal("1.5"), Decimal(2), Decimal("NaN")],
            [Fraction(3, 2), np.int8(2), None],
            pa.array([Decimal("1.5"), Decimal(2), None]),
            pl.Series([Decimal("1.5"), Decimal("2.0"), None]),
        ),
        *cases(
            [0, 3 * DAY, NAN, DAY],
            DATES,
            DATES.dt.as_unit("s"),
            DATES.dt.as_unit("ns"),
            DATES.dt.to_period("D"),
            DATES.astype("timestamp[ms][pyarrow]"),
            np.array(DAYS, dtype="M8[D]"),
            PY_DATES,
            pa.array(PY_DATES),
            pl.Series(PY_DATES),
            ZONED,
            pl.Series(ZONED),
            pa.array(ZONED),
            [ZONED[0], ZONED[1].tz_convert("Asia/Tokyo"), pd.NaT, ZONED[3]],
            SPANS,
            SPANS.tolist(),
            pl.Series(SPANS),
            pa.array(SPANS),
            np.array([0, 3, "NaT", 1], dtype="m8[D]"),
        ),
        (np.array([0, 1, 3], dtype="M8[ns]") + np.timedelta64(BIG, "ns"), [0, 1e-9, 3e-9]),
        (np.array(["2023", "2024"], dtype="M8[Y]"), [0, 365 * DAY]),
        ([dt.time(1, 0, 5), None], [3605, NAN]),
        *cases(
            [3, 0, 1],
            np.array([3, 0, 1]) + BIG,
            np.array([3, 0, 1]) - BIG,
            np.array([3, 0, 1], dtype=np.uint64) + np.uint64(2**64 - 4),
            [10**30 + 3, 10**30, 10**30 + 1],
            [Decimal(10**20 + offset) for offset in (3, 0, 1)],
        ),
        *cases(
            [1, 0, NAN],
            [BIG + 1, BIG, None],
            pd.array([BIG + 1, BIG, None]),
            pl.Series([BIG + 1, BIG, None]),
            pa.array([BIG + 1, BIG, None]),
        ),
        (np.array([-(2**63), 2**63 - 1]), [0, 2.0**64]),
        (np.array([1e12 + 0.5, 1e12]), [1e12 + 0.5, 1e12]),
        *cases(
            [2, 0, NAN, 1],
            ORDERED,
            pa.array(ORDERED),
            pl.Series(GRADES, dtype=pl.Enum(["low", "mid", "high"])),
        ),
        ([None, None], [NAN, NAN]),
    ],
)
def test_numbers(data, expected):
    column = convert(data)
    np.testing.assert_array_equal(column.values, np.array(expected, dtype=float), strict=True)
    assert not column.nominal
    if np.isnan(expected).any():
        np.testing.assert_array_equal(column.missing, np.isnan(expected))
    else:
        assert column.missing is None


@pytest.mark.parametrize(
    "data",
    [
        LABELS,
        ["b", "a", NAN, "c", "a"],
        np.ma.array(list("bazca"), mask=[0, 0, 1, 0, 0]),
        np.array(LABELS, dtype=np.dtypes.StringDType(na_object=None)),
        pd.Series(LABELS),
        pd.array(LABELS, dtype="string[pyarrow]"),
        pd.Categorical(LABELS, ["unused", "c", "b", "a"]),
        pa.array(LABELS),
        pa.array(LABELS).dictionary_encode(),
        pl.Series(LABELS),
        pl.Series(LABELS, dtype=pl.Categorical),
    ],
)
def test_labels_are_coded_by_frequency_and_then_by_first_sight(data):
    column = convert(data)
    np.testing.assert_array_equal(column.values, [1, 0, NAN, 2, 0])
    assert column.nominal
    assert column.levels == ("a", "b", "c")


@given(st.lists(st.integers(0, 3), min_size=5), st.permutations(["w", "x", "y", "z"]))
def test_codes_do_not_depend_on_the_order_of_the_rows(groups, labels):
    column = np.array(labels)[groups]
    expected = convert(column).values
    np.testing.assert_array_equal(convert(column[::-1]).values[::-1], expected)
    np.testing.assert_array_equal(convert(column.astype("S")).values, expected)


def test_the_origin_leads_back_to_the_data():
    assert convert(DATES).origin == convert(ZONED).origin == DATES[0].timestamp()
    assert convert([BIG + 1, BIG + 2]).origin == BIG + 1


@pytest.mark.parametrize(
    ("data", "error", "message"),
    [
        (pd.Series([1, np.inf, -np.inf], name="a"), ValueError, "Infinite.*'a' of x: 2 of 3 rows"),
        ([Decimal("Infinity"), Decimal(1)], ValueError, "Infinite values in x: 1 of 2"),
        (pd.array([np.inf, None]), ValueError, "Infinite values in x: 1 of 2"),
        ([10**400, 1], ValueError, "too large"),
        (pd.Series([1j, 2], name="a"), ValueError, "Complex values in column 'a' of x: 2 rows"),
        (np.array([1j, 2.0], dtype=object), ValueError, "Complex values in x: 1 rows"),
        (torch.tensor([1j, 2]), ValueError, "Complex"),
        ([1.5, "n/a", 2.5], ValueError, "in x, such as 'n/a' and 1.5"),
        ([DATES[0], ZONED[1]], ValueError, "with and without a time zone"),
        (pd.Series([{}, {}]), TypeError, "type dict in x"),
        (pd.interval_range(0, 3), TypeError, "type Interval in x"),
    ],
)
def test_refusals_name_the_column(data, error, message):
    with pytest.raises(error, match=message):
        convert(data)
