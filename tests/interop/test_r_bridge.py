"""The rpy2 bridge, against real R."""

import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from rpy2 import robjects
from rpy2.rinterface_lib.embedded import RRuntimeError
from rpy2.robjects import pandas2ri, r

import nnscit
from nnscit.interop.r import from_r, read_rds

QUICK = {"method": "crt", "n_resamples": 9, "rng": 1}


@pytest.mark.parametrize(
    ("code", "first"),
    [
        ("c(FALSE, NA)", False),
        ("c(-2147483647L, NA)", -2147483647),
        ("c(2^40 + 0.5, NA)", 2**40 + 0.5),
        ("bit64::as.integer64(c('1152921504606846977', NA))", 2**60 + 1),
        ("c('NA', NA)", "NA"),
        ("c(iconv('\\u00e9', 'UTF-8', 'latin1'), NA)", "é"),
        ("factor(c('b', NA), c('a', 'b'))", "b"),
        ("as.Date(c('1492-10-12', NA))", pd.Timestamp("1492-10-12")),
        (
            "as.POSIXct(c('2021-07-01 12:00', NA), 'Europe/Paris')",
            pd.Timestamp("2021-07-01 10:00Z"),
        ),
        ("as.POSIXlt(c('2021-07-01 12:00', NA), 'UTC')", pd.Timestamp("2021-07-01 12:00Z")),
        ("as.difftime(c(90, NA), units = 'mins')", pd.Timedelta(hours=1.5)),
        ("haven::labelled(c(2, haven::tagged_na('a')), c(two = 2))", 2),
        ("haven::labelled_spss(c(2L, 99L), na_values = 99L)", 2),
    ],
)
def test_values_and_their_na_arrive_intact(code, first):
    in_frame = from_r(r(f"tibble::tibble(`größe` = {code})"))["größe"]
    for column in (pd.Series(from_r(r(code))), in_frame):
        assert column[0] == first
        assert column.isna().tolist() == [False, True]


def test_factors_keep_their_levels_and_order():
    factor = from_r(r("ordered(c('low', 'high'), c('low', 'mid', 'high'))"))
    assert factor.ordered
    assert factor.categories.tolist() == ["low", "mid", "high"]


def test_tables_keep_their_shape():
    np.testing.assert_array_equal(from_r(r("matrix(1:6, 2)")), [[1, 3, 5], [2, 4, 6]])
    assert from_r(r("cbind(a = c(1L, NA), b = 3:4)")).isna().sum().to_dict() == {"a": 1, "b": 0}
    nested = from_r(r("data.table::data.table(a = 1:2, models = list(mean, globalenv()))"))
    assert nested["a"].tolist() == [1, 2]
    wide = from_r(r("data.frame(a = 1:2, m = I(cbind(u = 3:4, v = 5:6)))"))
    assert wide.to_dict("list") == {"a": [1, 2], "m.u": [3, 4], "m.v": [5, 6]}
    assert from_r(r("iris[0, ]")).shape == (0, 5)


@pytest.mark.parametrize("code", ["globalenv()", "lm(mpg ~ wt, mtcars)", "mean", "y ~ x"])
def test_what_is_not_data_is_refused(code):
    with pytest.raises(TypeError, match="not a"):
        from_r(r(code))


def test_code_held_in_data_is_never_run():
    frame = from_r(r("tibble::tibble(a = 1:2, code = list(quote(stop('run')), quote(absent)))"))
    assert frame.shape == (2, 2)


def test_r_data_is_accepted_by_every_model():
    x, y, z = r("mtcars$mpg"), r("mtcars$hp"), r("as.matrix(mtcars[c('wt', 'qsec')])")
    arrays = [np.array(each) for each in (x, y, z)]
    expected = nnscit.MutualInfo(*arrays).fit(rng=0).estimate
    assert nnscit.MutualInfo(x, y, z).fit(rng=0).estimate == expected
    np.testing.assert_array_equal(nnscit.NeighborSampler(x, z).fit().sample(z, rng=0), arrays[0])
    with pytest.raises(ValueError, match=r"Missing values in x \(37\)"):
        nnscit.ci_test(r("airquality$Ozone"), r("airquality$Temp"))


def test_the_users_converters_change_nothing():
    data, sampler = r("airquality"), r("function(z) sample(airquality$Temp, nrow(z))")

    def run():
        model = nnscit.CITest.from_formula("Ozone ~ Temp | Wind", data, missing="drop")
        return model.fit(sampler=sampler, **QUICK).to_r()

    with (robjects.default_converter + pandas2ri.converter).context():
        converted = run()
    assert r["identical"](converted, run())[0]


def test_read_rds(tmp_path):
    path = tmp_path / "größe.rds"
    r["saveRDS"](r("mtcars"), str(path))
    assert read_rds(path).loc["Valiant", "mpg"] == 18.1
    r["saveRDS"](r("airquality"), str(path))
    pd.testing.assert_frame_equal(read_rds(str(path)), from_r(r("airquality")))
    r["saveRDS"](r("iris[0, ]"), str(path))
    assert read_rds(path).shape == (0, 5)
    path.write_text("a,b\n1,2\n")
    with pytest.raises(ValueError, match="not a file from saveRDS"):
        read_rds(path)
    with pytest.raises(FileNotFoundError):
        read_rds(tmp_path / "absent.rds")


def test_a_result_prints_and_tidies_without_the_r_package():
    res = nnscit.CITest.from_formula("Ozone ~ Temp | Wind", r("airquality"), missing="drop")
    res = res.fit(**QUICK)
    assert "data:  Ozone and Temp given Wind" in str(res.to_r())
    assert r("function(test) broom::tidy(test)$p.value")(res.to_r())[0] == res.pvalue


def test_a_result_with_python_types_and_functions_converts():
    x, y = np.random.default_rng(0).normal(size=(2, 60))
    z = pd.DataFrame({"code": pd.Categorical([1, 2] * 30), "at": pd.date_range("2020", periods=60)})
    test = nnscit.ci_test(x, y, z, statistic=lambda x, y, z: x @ y, **QUICK | {"rng": 2**70}).to_r()
    assert test.rx2("seed")[0] == str(2**70)
    assert list(r("function(test) sapply(test$inputs$z, class)")(test)) == ["factor", "Date"]


def test_r_functions_follow_rng_and_leave_rs_generator_alone():
    x, y, z = np.random.default_rng(0).normal(size=(3, 50))
    options = {
        "sampler": r("function(z) rnorm(length(z), z)"),
        "statistic": r("function(x, y, z) cor(x, y) + runif(1)"),
    }
    before = list(r("set.seed(5); .Random.seed"))
    first, again, other = (
        nnscit.ci_test(x, y, z, **options, **QUICK | {"rng": seed}).null_distribution
        for seed in (1, 1, 2)
    )
    assert list(r(".Random.seed")) == before
    np.testing.assert_array_equal(first, again)
    assert len({*first, *other}) == 18


def test_an_r_statistic_equals_the_same_one_in_python():
    x, y, *z = np.random.default_rng(0).normal(size=(4, 90))
    in_r, in_python = (
        nnscit.ci_test(x, y, np.transpose(z), statistic=statistic, **QUICK).null_distribution
        for statistic in (
            r("function(x, y, z) sum(x * y * z %*% c(1, 2))"),
            lambda x, y, z: (x * y) @ z @ [1, 2],
        )
    )
    np.testing.assert_allclose(in_r, in_python)


def test_an_error_in_an_r_function_is_raised():
    x, y = np.random.default_rng(0).normal(size=(2, 60))
    with pytest.raises(RRuntimeError, match="no model"):
        nnscit.ci_test(x, y, sampler=r("function(z) stop('no model')"), **QUICK)


@pytest.mark.parametrize("absent", ["rpy2", "R"])
def test_without_r_or_rpy2_only_the_bridge_fails_and_says_what_to_install(absent, tmp_path):
    code = f"""
import sys
{"sys.modules['rpy2'] = None" if absent == "rpy2" else ""}
import nnscit, nnscit.interop._r.server
res = nnscit.ci_test(range(60), [0, 1, 2] * 20, method="crt", n_resamples=9)
try:
    res.to_r()
except ImportError as error:
    print(error)
"""
    env = os.environ | {"PATH": str(tmp_path), "R_HOME": str(tmp_path)}
    done = subprocess.run([sys.executable, "-c", code], env=env, capture_output=True, text=True)
    assert "pip install rpy2" in done.stdout, done.stderr


def test_a_batch_takes_r_data_and_r_functions():
    statistic = r("function(x, y, z) abs(cor(x, y)) + 100 * (names(z) == 'Wind')")
    table = nnscit.ci_test_many(
        r("airquality"),
        [("Temp", "Ozone", "Wind"), ("Temp", "Wind", "Month")],
        method="crt",
        statistic=statistic,
        n_resamples=49,
        missing="drop",
        rng=0,
    )
    assert table["nobs"].tolist() == [116, 153]
    assert (table["statistic"] > 100).tolist() == [True, False]
