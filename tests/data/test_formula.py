"""Formulas give the sample that the same columns give by hand."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nnscit import CITest, NNSCITWarning
from nnscit.data import Dataset
from nnscit.data.formula import parse_formula

N = 40
DATA = pd.DataFrame(np.random.default_rng(0).uniform(1, 2, (N, 4)), columns=list("yxab"))
DATA["g"] = np.arange(N) % 3
DATA["h"] = ["u", "v"] * (N // 2)
A, B, G = DATA.a, DATA.b, DATA.g


def load(formula, data=DATA, missing="raise"):
    return CITest.from_formula(formula, data, missing=missing)._sample


@pytest.mark.parametrize(
    ("formula", "names"),
    [
        ("y ~ x", "y ~ x | "),
        ("y ~ x | 1", "y ~ x | "),
        ("y + b ~ x + a | g", "y b ~ x a | g"),
        ("y~x|.", "y ~ x | a b g h"),
        ("y ~ x |.- a - h", "y ~ x | b g"),
        ("log(y) ~ I(x / a) | .", "log(y) ~ I(x / a) | b g h"),
        ("y ~ x | C(g) + . - g", "y ~ x | C(g) a b h"),
        ("y + a + b ~ x + g + h | .", "y a b ~ x g h | "),
        ("y ~ x | a * b", "y ~ x | a b a:b"),
        ("y ~ x | a + a + `a` + Q('a')", "y ~ x | a"),
        ("y ~ x | I((g == 1) | ~(h == '~|`'))", "y ~ x | I((g == 1) | ~(h == '~|`'))"),
    ],
)
def test_terms(formula, names):
    sample = load(formula)
    y, x, z = (" ".join(v.names) for v in (sample.y, sample.x, sample.z_given))
    assert f"{y} ~ {x} | {z}" == names


@pytest.mark.parametrize(
    ("term", "expected"),
    [
        ("np.log(a)", np.log(A)),
        ("{a + b}", A + B),
        ("I(a.clip(upper=1.5))", A.clip(upper=1.5)),
        ("center(a)", A - A.mean()),
        ("a:b", A * B),
        ("a:h", np.column_stack([A * (DATA.h == "u"), A * (DATA.h == "v")])),
        ("poly(a, 2, raw=True)", np.column_stack([A, A**2])),
        ("C(g)", G.astype("category")),
        ("C(g, Treatment(1))", G.astype("category")),
        ("C(a > 1.5)", (A > 1.5).astype("category")),
        ("C(g):h", G.astype(str) + DATA.h),
        ("pd.qcut(a, 3)", pd.qcut(A, 3)),
    ],
)
def test_values(term, expected):
    z, by_hand = load(f"y ~ x | {term}").z, CITest(DATA.x, DATA.y, expected)._sample.z
    np.testing.assert_allclose(z.values, by_hand.values, atol=1e-14)
    assert z.nominal == by_hand.nominal


def test_splines_have_a_column_for_each_degree_of_freedom():
    assert load("y ~ x | bs(a, df=4)").z.names == tuple(f"bs(a, df=4)[{j}]" for j in range(4))


def test_order_is_kept_unless_c_removes_it():
    data = DATA.assign(g=pd.Categorical(G, [2, 0, 1], ordered=True))
    np.testing.assert_array_equal(load("y ~ x | g", data).z.values[:3, 0], [1, 2, 0])
    assert load("y ~ x | C(g)", data).z.nominal == (True,)


def test_c_declares_digits_to_be_labels():
    assert load("y ~ x | C(g)", DATA.astype({"g": str})).z.levels == (("0", "1", "2"),)


@pytest.mark.parametrize("convert", [pl.DataFrame, pd.DataFrame.to_records, dict])
def test_other_tables(convert):
    formula = "y ~ x | log(a) + h"
    np.testing.assert_array_equal(load(formula, convert(DATA)).z.values, load(formula).z.values)


def test_the_callers_scope_is_seen_but_columns_come_first():
    def double(values):
        return 2 * values

    a, power, C = None, 2, 1.0  # noqa: F841
    model = CITest.from_formula("y ~ x | double(a) + I(b ** power) + C(g)", DATA)
    np.testing.assert_array_equal(model._sample.z.values, np.column_stack([double(A), B**power, G]))


def test_columns_do_not_hide_functions():
    data = DATA.rename(columns={"g": "C", "a": "np", "b": "log"})
    z = load("y ~ x | C(C) + np.log(np) + log(log)", data).z
    np.testing.assert_array_equal(z.values, np.column_stack([G, np.log(A), np.log(B)]))


def test_functions_cannot_change_the_data():
    def spoil(values):
        values.iloc[0] = 0
        return values

    data = DATA.copy()
    assert CITest.from_formula("y ~ x | spoil(a)", data)._sample.z.values[0, 0] == 0
    pd.testing.assert_frame_equal(data, DATA)


AWKWARD = ["a|b ~ .", "class", "it's", 'q"', "\\", "1", ".", "", "1/0", "exit()", "_nnscit_0_", "µ"]


@given(st.sampled_from([*AWKWARD, "`", "a\nb"]) | st.text())
def test_a_name_is_never_code(name):
    data = pd.DataFrame({"y" + name: DATA.y, "x" + name: DATA.x, name: A})
    terms = [".", f"Q({name!r})", f"I(Q({name!r}))"]
    terms += [] if "`" in name else [f"`{name}`", f"I(`{name}` + 0)"]
    for term in terms:
        z = load(f"Q({'y' + name!r}) ~ Q({'x' + name!r}) | {term}", data).z
        np.testing.assert_array_equal(z.values[:, 0], A)
    assert load(f"Q({'y' + name!r}) ~ Q({'x' + name!r}) | .", data).z.names == (name,)


def test_dotted_and_numbered_columns():
    data = DATA.rename(columns={"a": "Sepal.Length", "b": 7})
    assert load("y ~ x | Sepal.Length + `7`", data).z.names == ("Sepal.Length", "7")


def test_the_dot_takes_thousands_of_columns():
    data = pd.DataFrame(np.zeros((3, 2000))).add_prefix("c").assign(x=0, y=0)
    assert len(parse_formula("y ~ x | . - c0", Dataset(data)).z) == 1999


def test_only_the_columns_used_must_be_sound():
    data = pd.concat([DATA, DATA[["b"]]], axis=1).assign(g=np.nan)
    assert load("y ~ x | a", data).nobs == N
    for term in ("b", "log(b)", "."):
        with pytest.raises(ValueError, match="2 columns named 'b'"):
            load(f"y ~ x | {term}", data)


@pytest.mark.parametrize(
    "term",
    [
        *("a", "I(a > 1.5)", "C(a > 1.5)", "np.where(a > 1.5, 'u', 'v')", "a:b", "C(a > 1.5):h"),
        *("center(a)", "scale(a)", "poly(a, 2)", "bs(a, df=4)", "cr(a, df=4)"),
    ],
)
def test_a_term_is_missing_where_its_column_is(term):
    data = DATA.assign(a=A.mask(A.index < 3))
    with pytest.raises(ValueError, match=r"Missing values in column .*\(3\)"):
        load(f"y ~ x | {term}", data)
    sample, clean = load(f"y ~ x | {term}", data, "drop"), load(f"y ~ x | {term}", data[3:])
    assert sample.n_dropped == 3
    np.testing.assert_allclose(sample.z.values, clean.z.values, atol=1e-12)


def test_a_term_may_deal_with_missing_values_itself():
    assert load("y ~ x | I(a.fillna(0)) + I(a.isna())", DATA.assign(a=A.mask(G == 0))).nobs == N


def test_undefined_and_infinite_terms_are_reported():
    with pytest.warns(NNSCITWarning, match=r"log\(g - 0.5\) is undefined in 14 rows"):
        assert load("y ~ x | log(g - 0.5)", missing="drop").n_dropped == 14
    with pytest.raises(ValueError, match=r"Infinite values in column 'log\(g\)' of data: 14"):
        load("y ~ x | log(g)", missing="drop")


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        *[(f, "must have the form") for f in ["", "y", "y | a ~ x", "y ~ x | a | b", "y ~ x ~ a"]],
        *[(f, "a variable on each side") for f in ["~ x", "y ~ | a", "y ~ 1 | a"]],
        *[(f, "Cannot read") for f in ["y ~ x | (a", "y ~ `x", "y ~ x | f(a b)", "y ~ x a"]],
        ("y ~ x |", "nothing follows the bar"),
        ("y ~ . | a", "only after the bar"),
        ("y ~ x | 2:a", "2 is not a variable"),
        ("y ~ x | aa", "no column 'aa'. Did you mean 'a'"),
        ("y ~ x | . - aa", "no column 'aa'"),
        ("y ~ x | log(`c d`)", "no column 'c d'"),
        ("y ~ x | N", "no column 'N'"),
        ("y ~ x | log(aa)", r"Cannot evaluate log\(aa\): name 'aa' is not defined"),
        ("y ~ x | I(a[:5])", "Unequal lengths"),
        ("y ~ x | I(a.sort_values())", "Different indexes"),
    ],
)
def test_refusals(formula, message):
    with pytest.raises(ValueError, match=message):
        load(formula)


def test_swapped_arguments():
    with pytest.raises(TypeError, match="formula must be text"):
        CITest.from_formula(DATA, "y ~ x")
