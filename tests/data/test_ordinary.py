"""Tables as people really have them must give the right answer, or name the cause."""

import io

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import nnscit
from nnscit import CITest, NNSCITWarning
from nnscit.data import convert_column

RNG = np.random.default_rng(0)
NORMAL, SCALE = RNG.normal(50, 10, 300), RNG.integers(1, 6, 300)


def with_code(values, code, count=20):
    return np.append(values, [code] * count)


@pytest.fixture
def table():
    rng, y = np.random.default_rng(0), np.repeat([0, 1], 100)
    return pd.DataFrame({"y": y, "income": y + rng.normal(size=200), "age": rng.normal(size=200)})


@pytest.mark.parametrize("label", ["", "  ", "-", "--", "?", ".", "N/A", "n/a", "#N/A", "NULL"])
@pytest.mark.parametrize("kind", [object, "category"])
def test_placeholder_labels(label, kind):
    labels = pd.Series(with_code(["a", "b"] * 50, label), dtype=kind, name="g")
    noise = np.random.default_rng(0).normal(size=120)
    with pytest.warns(NNSCITWarning, match="in 20 rows of column 'g'.*may stand for missing"):
        CITest(labels, noise, missing="drop")


@pytest.mark.parametrize("labels", [["NA", "ZA"], ["None", "Mild"], ["+", "-"], ["May", "June"]])
def test_real_labels_are_left_alone(labels):
    assert convert_column(np.array(labels * 20), "g").nominal


@pytest.mark.parametrize(
    "values",
    [
        *(with_code(NORMAL, code) for code in (-999, 999, -9999, 999.9, -99, -1, 9999999)),
        *(with_code(SCALE, code) for code in (9, 99, -9, -1, 8, 98)),
        with_code(with_code(SCALE, 8), 9),
        with_code(SCALE % 2, 9),
        with_code(NORMAL.round() + 1900, 99),
        with_code(np.exp(NORMAL / 5), -999, 2),
        with_code(NORMAL, 999.9).astype("f4"),
        pd.array([*with_code(SCALE, 99), None], "Int64"),
    ],
)
def test_codes_for_missing_numbers(values):
    with pytest.warns(NNSCITWarning, match="column 'v' of data may be a code for missing"):
        convert_column(values, "v")


@pytest.mark.parametrize(
    "values",
    [
        with_code(NORMAL, 0),
        with_code(NORMAL, 999, 1),
        SCALE - 2,
        SCALE + 4,
        3 ** (SCALE % 3),
        np.clip(2 * NORMAL.round(), 0, 99),
        with_code(RNG.poisson(1.5, 300), 9, 2),
        SCALE % 2 * 2 - 1,
        with_code(np.arange(12, 21).repeat(10), 8),  # Years of schooling.
        with_code(np.arange(11, 80), 9, 2),
        with_code(np.arange(3, 7).repeat(20), 8),  # Cylinders.
    ],
)
def test_real_numbers_are_left_alone(values):
    assert (convert_column(values, "v").values == values).all()


def test_a_batch_warns_of_them_too(table):
    table.loc[:180:9, "age"] = -999
    with pytest.warns(NNSCITWarning, match="-999 in 21 rows of column 'age'"):
        nnscit.screen_features(table, "y", n_resamples=99)


@pytest.mark.parametrize("form", ["%b %d, %Y", "%B %Y", "%b-%y", "%A, %B %d, %Y", "%d %b %Y"])
def test_dates_as_text(form):
    dates = pd.date_range("2021-03-05", periods=12, freq="31D").strftime(form).to_numpy()
    with pytest.warns(NNSCITWarning, match="Dates stored as text in column 'd'"):
        convert_column(dates.repeat(9), "d")


@pytest.mark.parametrize("name", [None, "person"])
def test_a_saved_index_is_an_index(table, name):
    file = io.BytesIO()
    table.sample(frac=0.9, random_state=0).rename_axis(name).to_parquet(file)
    arrow = pq.read_table(file)
    for data in [arrow] if name else [arrow, pl.from_arrow(arrow)]:
        assert list(CITest.from_formula("y ~ income | .", data).fit().z_names) == ["age"]
        assert nnscit.screen_features(data, "y", n_resamples=99).x.tolist() == ["income", "age"]
    res = nnscit.ci_test(arrow["income"], arrow["y"], arrow.drop_columns(["y", "income"]))
    assert list(res.z_names) == ["age"]


@pytest.mark.filterwarnings("ignore:1 of the tests could not have found an effect")
def test_a_row_counter_that_is_taken_in_unasked(table):
    data = pd.read_csv(io.StringIO(table.to_csv()))
    with pytest.warns(NNSCITWarning, match="'Unnamed: 0' seems to number the rows"):
        CITest.from_formula("y ~ income | .", data)
    with pytest.warns(NNSCITWarning, match="number the rows"):
        nnscit.screen_features(data.sample(frac=1, random_state=0), "age", n_resamples=99)
    CITest.from_formula("y ~ income | . - `Unnamed: 0`", data)
    CITest.from_formula("y ~ income | `Unnamed: 0`", data)


def test_arrow_text_in_views(table):
    labels = ["u", "v", "v", None] * 50
    arrow = pa.table(table).append_column("g", pa.array(labels, pa.string_view()))
    expected = CITest.from_formula("y ~ age | g", table.assign(g=labels), missing="drop").fit(rng=0)
    for data in (arrow, arrow.to_pandas(types_mapper=pd.ArrowDtype)):
        res = CITest.from_formula("y ~ age | g", data, missing="drop").fit(rng=0)
        assert (res.nobs, res.pvalue) == (150, expected.pvalue)


@pytest.mark.parametrize(
    ("save", "message"),
    [
        (lambda t: t.rename(columns=str.upper).to_csv(index=False), "Did you mean 'INCOME'"),
        (lambda t: t.to_csv(index=False).replace(",", ", "), "Did you mean ' income'"),
        (lambda t: t.to_csv(index=False, sep=";"), 'semicolons. Read it again with sep=";"'),
        (lambda t: t.to_csv(index=False, sep=";", decimal=","), "separated by semicolons"),
        (lambda t: t.to_csv(index=False, sep="\t"), "separated by tabs"),
        (lambda t: "Survey of 2021\n" + t.to_csv(index=False), "a title seems to stand"),
        (lambda t: "Survey,,\n,,\n" + t.to_csv(index=False), "a title seems to stand"),
    ],
)
def test_a_misread_file(table, save, message):
    data = pd.read_csv(io.StringIO(save(table)))
    with pytest.raises(ValueError, match=message):
        CITest.from_formula("income ~ income", data)
    with pytest.raises(ValueError, match=message):
        nnscit.screen_features(data, "income")


def test_levels_of_a_category(table):
    plain = CITest.from_formula("age ~ C(y)", table).fit(rng=0)
    assert CITest.from_formula("age ~ C(y, levels=[1, 0])", table).fit(rng=0).pvalue == plain.pvalue
    with pytest.raises(ValueError, match="the value 0 is not among the levels"):
        CITest.from_formula("age ~ C(y, levels=[1, 2])", table)


def test_work_beyond_the_limits_is_refused():
    wide = np.random.default_rng(0).normal(size=(30, 3000))
    data = pd.DataFrame(wide[:, :31]).add_prefix("v")
    terms = [f"v{j}" for j in range(29)]
    for z in (f"({' + '.join(terms)})**6", "*".join(terms), "(.)^6", "(v1 + v2)**999999999"):
        with pytest.raises(ValueError, match="multiplies out to over 1,000,000"):
            CITest.from_formula(f"v29 ~ v30 | {z}", data)
    with pytest.raises(ValueError, match="the limit is 1,000,000 pairs"):
        nnscit.ci_test(wide, wide[::-1])
    with pytest.raises((ValueError, MemoryError), match=r"limit.*Lower n_resamples"):
        nnscit.ci_test(data.v0, data.v1, n_resamples=3 * 10**8)


def test_a_wide_z_takes_memory_in_proportion():
    import tracemalloc

    z = np.random.default_rng(0).integers(3, size=(60, 8000))
    x, noise = np.random.default_rng(1).normal(size=(2, 60))
    tracemalloc.start()
    res = nnscit.ci_test(x, x + noise / 2, z, rng=0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert res.pvalue < 0.01
    assert peak < 4 * 8000**2 / 2
