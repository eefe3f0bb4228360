"""Charts hold the right numbers, and matplotlib draws them."""

import io
import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import nnscit
from nnscit.report.charts import CHARTS, chart
from nnscit.report.layers import MAX_POINTS

Z, E, F = np.random.default_rng(0).normal(size=(3, 400))
CRT = {"method": "crt", "statistic": "knn_mi", "n_resamples": 19}
# Matplotlib would fail to read this as mathematics.
NAME = r"$\oops{$"
COLUMNS = {
    "numbers": pd.Series(Z + E, name=NAME),
    "labels": pd.Series(np.array(["a", "b", NAME])[np.digitize(Z + E, [-1, 1])]),
    "booleans": Z + E > 0,
    "dates": pd.Timestamp("2020-01-01") + pd.to_timedelta((100 * (Z + E)).round(), "D"),
    "two columns": np.column_stack([Z + E, F**2]),
}


@pytest.fixture(scope="module")
def curved():
    z = pd.DataFrame({"age": Z, "height": np.roll(Z, 7)})
    return nnscit.ci_test(z.age + E, z.height + E**2 + F, z, rng=0)


@pytest.mark.parametrize("options", [{}, CRT], ids=["adaptive", "crt"])
@pytest.mark.parametrize("x", COLUMNS.values(), ids=COLUMNS)
def test_every_chart_is_plain_finite_and_repeatable(x, options):
    res = nnscit.ci_test(x, Z + F, Z, rng=0, **options)
    for kind in CHARTS:
        assert json.loads(json.dumps(chart(res._run, kind), allow_nan=False)) == chart(
            res._run, kind
        )


@pytest.mark.parametrize("x", ["numbers", "labels"])
def test_plots_draw_on_the_given_axes_and_names_stay_text(x):
    res, figure = nnscit.ci_test(COLUMNS[x], Z + F, Z, rng=0), Figure()
    for kind, ax in zip(CHARTS, figure.subplots(len(CHARTS)), strict=True):
        assert res.plot(ax, kind=kind) is ax
        assert ax.has_data()
    figure.savefig(io.BytesIO(), format="svg")


def test_the_null_chart_holds_every_resample(curved):
    bars, line = chart(curved._run)["layers"]
    assert line["x"] == [curved.statistic]
    assert sum(bars["y"]) == pytest.approx(1)
    assert np.dot(bars["x"], bars["y"]) == pytest.approx(
        curved.null_distribution.mean(), abs=bars["width"] / 2
    )


@pytest.mark.parametrize("value", [0.0, -1e20])
def test_a_constant_statistic_can_be_drawn(value):
    res = nnscit.ci_test(E, F, Z, method="crt", statistic=lambda x, y, z: value, rng=0)
    bars, line = chart(res._run)["layers"]
    assert np.isfinite(bars["x"] + line["x"]).all()
    assert bars["width"] > 0


def test_a_sampler_that_ignores_z_shows_only_in_the_conditional_chart():
    x = 2 * Z + E
    res = nnscit.ci_test(x, F, Z, sampler=lambda z, rng: rng.permutation(x), rng=0, **CRT)
    real, drawn = chart(res._run, "sampler")["layers"]
    assert real["y"] == drawn["y"]
    real, drawn = chart(res._run, "conditional")["layers"][2:]
    assert np.ptp(real["y"]) > 4 * np.ptp(drawn["y"])


def test_the_residual_chart_shows_the_curve_and_names_what_the_summary_does(curved):
    shown, rows = chart(curved._run, "residuals"), dict(curved.summary().rows)
    trend = shown["layers"][1]["y"]
    assert min(trend[0], trend[-1]) > trend[len(trend) // 2] + 1
    assert rows["Dependence"] == "a curve in age"
    assert rows["X depends on"].startswith("age")
    assert rows["Y depends on"].startswith("height")
    for label in ("Dependence", "X depends on", "Y depends on"):
        assert f"{label}: {rows[label]}" in shown["subtitle"]


def test_no_kind_is_named_without_evidence():
    res = nnscit.ci_test(E, F, Z, n_resamples=9, rng=0)
    assert dict(res.summary().rows)["Dependence"] == "none found at 0.05"


def test_a_large_scatter_is_thinned():
    res = nnscit.ci_test(*np.random.default_rng(0).normal(size=(2, 3000)), n_resamples=9, rng=0)
    assert len(chart(res._run, "residuals")["layers"][0]["x"]) == MAX_POINTS


def test_diagnostics_plot_what_the_method_relies_on(curved):
    def title(res):
        return res.diagnose().plot(Figure().subplots()).get_title("left")

    assert title(curved) == "What Z leaves of X and Y"
    assert title(nnscit.ci_test(E, F, Z, rng=0, **CRT)) == "Real and resampled X, given Z"
    assert title(nnscit.ci_test(E, F, rng=0, **CRT)) == "Real and resampled X"


def test_mistakes_are_named(curved):
    with pytest.raises(ValueError, match="kind must be one of 'null'"):
        curved.plot(kind="qq")
    with pytest.raises(TypeError, match="write kind='residuals'"):
        curved.plot("residuals")
    with pytest.raises(ValueError, match="Without Z"):
        nnscit.ci_test(E, F, rng=0).plot(kind="conditional")
    with pytest.warns(nnscit.NNSCITWarning):
        trivial = nnscit.ci_test(Z, F, Z)
    with pytest.raises(ValueError, match="nothing to plot"):
        trivial.plot()


def test_heavy_libraries_load_only_on_request_and_a_figure_is_made_by_default():
    script = """
import os, sys, numpy, nnscit
res = nnscit.ci_test(*numpy.random.default_rng(0).normal(size=(3, 60)))
res.summary(), res.effect_size()
assert not {"matplotlib", "sklearn", "torch"} & set(sys.modules)
os.environ["MPLBACKEND"] = "agg"
assert res.plot().has_data()
"""
    subprocess.run([sys.executable, "-c", script], check=True)


def test_without_matplotlib_the_error_names_a_package_that_pip_can_find(curved, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.axes", None)
    with pytest.raises(ImportError, match=r"pip install matplotlib$"):
        curved.plot()
