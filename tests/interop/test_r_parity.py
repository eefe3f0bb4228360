"""Python, the bridge and the R package give the same answer, to the last bit."""

import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from rpy2.robjects import r

import nnscit
from nnscit.diagnostics import CHECKS
from nnscit.interop._r.wording import reword
from nnscit.interop.r import from_r
from nnscit.many.pairs import PairTester
from nnscit.report.charts import chart

PACKAGE = Path(__file__).parents[2] / "r_wrapper"

FORMULAS = {
    "airquality": "Ozone ~ Temp | `Solar.R` + Wind",
    "iris": "`Sepal.Width` ~ `Petal.Width` | .",
    "mtcars": "mpg ~ qsec | wt + cyl",
}
CASES = [
    ("airquality", "adaptive"),
    ("airquality", "original"),
    ("airquality", "crt"),
    ("iris", "adaptive"),
    ("iris", "original"),
    ("iris", "crt"),
    ("mtcars", "adaptive"),
]
# Each batch in R, and in Python.
BATCHES = {
    "many": (
        "ci_test_many(airquality, list(Ozone ~ Temp | log(Wind) + Day, "
        "list('Solar.R', c('Temp', 'Wind'), 'Month')), correction = 'hochberg'",
        lambda data, **options: nnscit.ci_test_many(
            data,
            ["Ozone ~ Temp | log(Wind) + Day", ("Solar.R", ["Temp", "Wind"], "Month")],
            correction="simes-hochberg",
            **options,
        ),
    ),
    "screen": (
        "screen_features(airquality, 'Ozone'",
        lambda data, **options: nnscit.screen_features(data, "Ozone", **options),
    ),
    "graph": (
        "check_graph(airquality, cbind(c('Month', 'Temp', 'Wind'), c('Temp', 'Ozone', 'Ozone'))",
        lambda data, **options: nnscit.check_graph(
            data, [("Month", "Temp"), ("Temp", "Ozone"), ("Wind", "Ozone")], **options
        ),
    ),
}
FUNCTIONS = """
fit <- mgcv::gam(Petal.Width ~ s(Petal.Length) + Species, data = iris)
sampler <- function(z) rnorm(nrow(z), predict(fit, z), sqrt(fit$sig2))
statistic <- function(x, y, z) abs(cor(x, y))
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Run the R package in a process of its own: Python inside R inside Python crashes at exit."""
    folder = tmp_path_factory.mktemp("parity")
    tests = "\n".join(
        f"keep('{name}-{method}', ci_test({FORMULAS[name]}, {name}, na.action = na.omit,"
        f" method = '{method}', n_resamples = 19, seed = 7))"
        for name, method in CASES
    )
    batches = "\n".join(
        f"keep('{name}', {call}, na.action = na.omit, n_resamples = 300, seed = 7))"
        for name, (call, _) in BATCHES.items()
    )
    readme = (PACKAGE.parent / "README.md").read_text()
    (folder / "readme.R").write_text("".join(re.findall(r"```r\n(.*?)```", readme, re.DOTALL)))
    (folder / "run.R").write_text(
        f"""
        pkgload::load_all(commandArgs(TRUE), export_all = FALSE, quiet = TRUE)
        keep <- function(name, value) saveRDS(value, paste0(name, ".rds"))
        for (name in c("airquality", "iris", "mtcars")) {{
          write.csv(get(name), paste0(name, ".csv"), row.names = FALSE)
        }}
        capture.output(source("readme.R", print.eval = TRUE), file = "readme.txt")
        {tests}
        {batches}
        keep("pair", bnlearn_test("qsec", "mpg", c("wt", "cyl"), mtcars, list()))
        air <- readRDS("airquality-adaptive.rds")
        size <- effect_size(air)
        keep("size", c(size$estimate, size$partial.correlation, confint(size, 1, level = 0.8)))
        keep("problems", diagnose(air, alpha = 0.01)$problems)
        keep("chart", nnscit:::replay("chart", air, list(kind = "residuals")))
        {FUNCTIONS}
        keep("functions", ci_test({FORMULAS["iris"]}, iris, method = "crt", sampler = sampler,
                                  statistic = statistic, n_resamples = 19, seed = 7))
        keep("information", mutual_info(mpg ~ qsec | wt, mtcars, seed = 7)$estimate)
        keep("draws", neighbor_sample(mtcars$mpg, mtcars[c("wt", "hp")], k = 2, seed = 7))
        """
    )
    # rpy2 marks this process as the one that reticulate should use, and R's children inherit that.
    env = {key: value for key, value in os.environ.items() if "SESSION_INITIALIZED" not in key}
    env["RETICULATE_PYTHON"] = sys.executable
    subprocess.run(["Rscript", "run.R", PACKAGE], cwd=folder, env=env, check=True)
    return folder


def saved(folder, name):
    return r["readRDS"](str(folder / f"{name}.rds"))


def table(folder, name):
    """R's data by a route that shares no code with the bridge."""
    return pd.read_csv(folder / f"{name}.csv")


@pytest.mark.parametrize(("name", "method"), CASES)
def test_all_three_agree_on_rs_own_data(folder, name, method):
    python, bridge = (
        nnscit.CITest.from_formula(FORMULAS[name], data, missing="drop").fit(
            method=method, n_resamples=19, rng=7
        )
        for data in (table(folder, name), r(name))
    )
    package = saved(folder, f"{name}-{method}")
    for only_in_r in ("nnscit.call", "nnscit.rows"):  # They refer to R's call and to its data.
        package = r["attr<-"](package, only_in_r, r("NULL"))
    assert r["identical"](bridge.to_r(), package)[0], r["all.equal"](bridge.to_r(), package)
    assert package.rx2("statistic")[0] == python.statistic
    assert package.rx2("p.value")[0] == python.pvalue
    assert package.rx2("n.dropped")[0] == python.n_dropped == (42 if name == "airquality" else 0)
    np.testing.assert_array_equal(package.rx2("null.distribution"), python.null_distribution)


def test_the_same_r_functions_give_the_same_result_by_both_routes(folder):
    sampler, statistic = r(f"local({{ {FUNCTIONS}\n list(sampler, statistic) }})")
    res = nnscit.CITest.from_formula(FORMULAS["iris"], r("iris")).fit(
        method="crt", sampler=sampler, statistic=statistic, n_resamples=19, rng=7
    )
    package = saved(folder, "functions")
    np.testing.assert_array_equal(package.rx2("null.distribution"), res.null_distribution)
    assert r["identical"](res.to_r().rx2("inputs").rx2("sampler"), sampler)[0]


def test_the_estimator_and_the_sampler_agree(folder):
    cars = table(folder, "mtcars")
    information = nnscit.MutualInfo(cars["qsec"], cars["mpg"], cars["wt"]).fit(rng=7)
    assert saved(folder, "information")[0] == information.estimate
    draws = nnscit.NeighborSampler(cars["mpg"], cars[["wt", "hp"]]).fit(k=2).sample(rng=7)
    np.testing.assert_array_equal(saved(folder, "draws"), draws)


def test_effect_size_diagnostics_and_plots_agree(folder):
    data = table(folder, "airquality")
    model = nnscit.CITest.from_formula(FORMULAS["airquality"], data, missing="drop")
    res = model.fit(n_resamples=19, rng=7)

    size, in_r = res.effect_size(), list(saved(folder, "size"))
    assert in_r[:2] == [size.estimate, size.partial_correlation]
    assert in_r[2:] == pytest.approx(size.conf_int(0.2))

    problems = [(p.code, p.message, p.serious) for p in res.diagnose(0.01).problems]
    found = from_r(saved(folder, "problems"))[["code", "message", "serious"]]
    assert list(found.itertuples(index=False, name=None)) == problems != []

    layers = saved(folder, "chart").rx2("layers"), chart(res._run, "residuals")["layers"]
    for drawn, expected in zip(*layers, strict=True):
        assert [list(drawn.rx2(axis)) for axis in "xy"] == [expected["x"], expected["y"]]


@pytest.mark.filterwarnings("ignore:.*Neighbouring rows are alike")  # They are days.
@pytest.mark.parametrize("name", BATCHES)
def test_batches_agree(folder, name):
    expected = BATCHES[name][1](table(folder, "airquality"), missing="drop", n_resamples=300, rng=7)
    # R's notes name R's options.
    expected["note"] = expected["note"].map(reword)
    np.testing.assert_equal(from_r(saved(folder, name)).to_dict("list"), expected.to_dict("list"))


def test_the_discovery_adapters_agree(folder):
    verdict = PairTester(table(folder, "mtcars"))("mpg", "qsec", ["cyl", "wt"])
    assert list(saved(folder, "pair")) == [verdict.statistic, verdict.pvalue]


def test_rs_help_page_lists_every_problem():
    page = (PACKAGE / "man" / "diagnose.Rd").read_text()
    assert set(re.findall(r"\\item\{\\code\{(\w+)\}\}", page)) == set(CHECKS)


def test_the_readmes_r_code_runs(folder):
    assert "data:  Ozone and Temp given Wind" in (folder / "readme.txt").read_text()
