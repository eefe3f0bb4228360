"""Terms are coded as formulaic codes them, and their effects are those of least squares."""

import pickle

import formulaic
import numpy as np
import pandas as pd
import pytest
from statsmodels.regression.linear_model import OLS

import nnscit
from nnscit import CITest
from nnscit.effects.terms import predictors

N = 600
rng = np.random.default_rng(0)
DATA = pd.DataFrame(rng.normal(size=(N, 2)), columns=["x", "z"]).assign(
    g=rng.choice(list("abc"), N, p=[0.2, 0.3, 0.5]),
    h=rng.choice(["f", "m"], N),
    unit=np.arange(N) // 6,
    year=2010 + np.arange(N) % 6,
)
DATA["rank"] = pd.Categorical(DATA.g, list("cab"), ordered=True)
DATA["region"], DATA["treated"] = DATA.unit % 4, 1 * (DATA.unit < 50)
DATA["y"] = DATA.x * DATA.g.map({"a": 1, "b": 2, "c": -1}) + (DATA.h == "m") + rng.normal(size=N)


def effect_of(formula, data=DATA, **roles):
    return CITest.from_formula(formula, data, **roles).fit(n_resamples=19, rng=0).partial_effect()


def regression(formula, data=DATA):
    return OLS(*formulaic.model_matrix(formula, data)).fit().params


def as_formulaic(name):
    return "{}[T.{}]".format(*name.split(" = ")) if " = " in name else name


def assert_regressions(params, expected):
    names = list(map(as_formulaic, params.index))
    np.testing.assert_allclose(params, expected[names], atol=1e-8)


@pytest.mark.parametrize(
    "x",
    [
        *("g", "rank", "C(rank)", "C(g, levels=['c', 'a', 'b'])", "C(g, Treatment('b'))"),
        *("C(g, contr.treatment(base='c'))", "C(g, contr.SAS)", "C(g, Sum)", "C(h, Sum)"),
        *("C(g, contr.helmert)", "C(rank, Poly)", "C(g, Diff)", "C(g, {'trend': [-1, 0, 1]})"),
        *("x * g", "x:g", "x:C(region)", "g * h", "g:h", "x * rank", "x * C(g, Sum)", "g / x"),
        "x * C(g, Treatment('b')) * h",
    ],
)
def test_effects_are_the_coefficients_of_a_regression(x):
    params, expected = effect_of(f"y ~ {x}").params, regression(f"y ~ {x}")
    assert len(params) == len(expected) - 1
    assert_regressions(params, expected)


@pytest.mark.parametrize(
    ("x", "z"),
    [
        *[("x:g", z) for z in ("g", "x + g", "x", "z:h")],
        *[("g:h", z) for z in ("g + h", "g", "h + x")],
        *[("x", "x:g"), ("g", "x:g"), ("g", "g:h"), ("x", "g:h"), ("x", "z * rank")],
        *[("x:g:h", "(x + g + h)**2"), ("x", "C(g, {'trend': [-1, 0, 1]})")],
    ],
)
def test_x_and_z_are_coded_as_one_model(x, z):
    sample = CITest.from_formula(f"y ~ {x} | {z}", DATA)._sample
    (terms, names), covariates = predictors(sample.x), predictors(sample.z).values
    design = np.vstack([terms, covariates, np.ones(N)]).T
    expected = regression(f"y ~ {z} + {x}")
    assert np.linalg.matrix_rank(design) == len(expected)
    params = np.linalg.lstsq(design, DATA.y, rcond=None)[0]
    assert_regressions(pd.Series(params[: len(names)], names), expected)


def test_a_reference_is_named_and_kept_in_a_pickle():
    res = CITest.from_formula("y ~ C(g, Treatment('b'))", DATA).fit(n_resamples=19, rng=0)
    effect = pickle.loads(pickle.dumps(res)).partial_effect()
    assert [name.split(" = ")[1] for name in effect.params.index] == ["a", "c"]
    assert dict(effect.summary().rows)["Measured"] == "against C(g, Treatment('b')) = b"
    assert "Measured" not in dict(effect_of("y ~ C(g, Sum)").summary().rows)


def test_contrasts_change_neither_the_test_nor_the_outcome():
    plain, coded = (
        CITest.from_formula(f"y ~ {x} | z", DATA).fit(n_resamples=19, rng=0)
        for x in ("g", "C(g, Helmert)")
    )
    assert coded.statistic == plain.statistic
    assert effect_of("C(h, Treatment('m')) ~ y").params.equals(effect_of("h ~ y").params)


def test_levels_are_those_of_the_rows_in_use():
    data = DATA.assign(y=DATA.y.mask(DATA.g == "a"))
    params = effect_of("y ~ x * g", data, missing="drop").params
    assert params.index.tolist() == ["x", "g = c", "x:g[T.c]"]
    assert_regressions(params, regression("y ~ x * g", data.dropna()))
    for x in ("C(g, Treatment('a'))", "x + x:C(g, Treatment('a'))"):
        with pytest.raises(ValueError, match="No row in use has 'a', the reference level"):
            effect_of(f"y ~ {x}", data, missing="drop")


@pytest.mark.parametrize(
    ("x", "message"),
    [
        ("C(g, Treatment('d'))", "is not among the provided levels"),
        ("C(g, levels=['a', 'b'])", "'c' is not among the levels"),
        ("C(g, spans_intercept=False)", "spans_intercept=False is not supported"),
        ("C(g, base='b')", "'base'"),
    ],
)
def test_a_coding_that_cannot_be_honoured_is_refused(x, message):
    with pytest.raises(ValueError, match=message):
        CITest.from_formula(f"y ~ {x}", DATA)


@pytest.mark.parametrize("treated", ["treated", "C(treated)"])
@pytest.mark.parametrize("year", ["C(year)", "C(year, Treatment(2012))"])
def test_an_event_study_has_a_base_period(treated, year):
    params = effect_of(f"y ~ {treated}:{year}", absorb=["unit", "year"], groups="unit").params
    expected = regression(f"y ~ {treated} * {year}").filter(like=":")
    assert params.index.tolist() == expected.index.tolist()
    assert_regressions(params, expected)


@pytest.mark.parametrize(
    ("x", "first"), [("poly(x, 2)", 0), ("bs(x, df=4)", 0), ("cr(x, df=4)", 1)]
)
def test_a_basis_has_effects_and_advice_in_place_of_a_curve(x, first):
    effect = effect_of(f"y ~ {x}")
    design = formulaic.model_matrix(x, DATA).to_numpy()
    expected = OLS(DATA.y, np.delete(design, 1, axis=1) if first else design).fit().params
    np.testing.assert_allclose(effect.params, expected.iloc[1:], atol=1e-8)
    with pytest.raises(ValueError, match=r"write y ~ x \| z"):
        effect.curve()


@pytest.mark.filterwarnings("ignore:The design matrix is rank-deficient")
@pytest.mark.parametrize("both", ["region:year", "region ^ year", ("region", "year")])
def test_fixed_effects_may_be_crossed(both):
    by_hand = DATA.region * 10_000 + DATA.year
    expected = regression("y ~ x + C(unit) + C(cell)", DATA.assign(cell=by_hand))
    assert_regressions(effect_of("y ~ x", absorb=["unit", both]).params, expected)


def test_crossed_fixed_effects_are_checked():
    with pytest.raises(ValueError, match=r"no column 'yeer'\. Did you mean 'year'"):
        CITest.from_formula("y ~ x", DATA, absorb="region:yeer")
    with pytest.raises(ValueError, match=r"Missing values in column 'g:h' of absorb \(1\)"):
        CITest.from_formula("y ~ x", DATA.assign(g=DATA.g.mask(DATA.index == 0)), absorb="g:h")
    colons = DATA.assign(
        g=np.where(DATA.h == "f", "a:b", "a"), h=DATA.h.map({"f": "c", "m": "b:c"})
    )
    assert CITest.from_formula("y ~ x", colons, absorb="g:h")._sample.layout.absorbed.codes.any()


def test_a_batch_codes_each_formula_by_itself():
    formulas = ["y ~ x:g", "y ~ x + x:g", "y ~ C(g, Sum)"]
    table = nnscit.ci_test_many(DATA, formulas, partial_effect=True, rng=0, n_resamples=99)
    listed = pd.DataFrame(table.attrs["effects"]).groupby("x", sort=False)
    for formula, (_, rows) in zip(formulas, listed, strict=True):
        assert_regressions(rows.set_index("term").estimate, regression(formula))


@pytest.mark.parametrize(
    ("x", "z"), [("x:g", "x + g"), ("g:h", "g + h + z"), ("x", "z * rank"), ("x", "x:h + g:h")]
)
def test_a_linear_adjustment_is_the_regression_on_z_and_x(x, z):
    res = CITest.from_formula(f"y ~ {x} | {z}", DATA).fit(adjust="linear", n_resamples=19, rng=0)
    assert_regressions(res.partial_effect().params, regression(f"y ~ {z} + {x}"))


def test_what_formulaic_marks_as_categories_is_no_number():
    assert CITest.from_formula("y ~ x | hashed(unit, levels=5)", DATA)._sample.z.nominal == (True,)
