import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import nnscit
from benchmarks.awkward import NULLS
from nnscit import simulate
from nnscit._support import memory
from tests.validity import KINDS

pytestmark = pytest.mark.filterwarnings("ignore::nnscit.NNSCITWarning")


def details(x, y, z):
    return nnscit.ci_test(x, y, z, n_resamples=9, rng=0)._run.outcome.details


@pytest.mark.parametrize("scenario", ["sparse", "skewed", "treatment", "steps"])
def test_units_and_row_order_change_nothing(scenario):
    x, y, z = simulate.draw(scenario, 300, 5, rng=0)
    expected = nnscit.ci_test(x, y, z, rng=1)
    order, units = np.argsort(x), 10.0 ** np.array([-12, -3, 0, 5, 12])
    for other in [(x[order], y[order], z[order]), (x * 1e12, y * 1e-12, (z + 1000) * units)]:
        res = nnscit.ci_test(*other, rng=1)
        assert res.statistic == pytest.approx(expected.statistic, rel=1e-3)
        assert res.pvalue == pytest.approx(expected.pvalue, abs=0.005)


def test_labels_change_nothing():
    rng = np.random.default_rng(0)
    a, b = rng.integers(4, size=(2, 300))
    w, y = rng.normal(size=(2, 300))
    results = [
        nnscit.ci_test(names[a], y + b, pd.DataFrame({"b": names[b], "w": w}), rng=0)
        for names in (np.array(list("abcd")), np.array(list("qzma")))
    ]
    assert np.array_equal(results[0].null_distribution, results[1].null_distribution)
    assert results[0].statistic == results[1].statistic


def test_the_seed_does_not_decide_the_finding():
    x, y, z = simulate.draw("sparse", 1000, 5, rng=0)
    residual = x - np.sin(2 * z[:, 0]) - z[:, 1] ** 2 / 2
    trials = ((y + b * residual) for b in np.arange(0, 0.3, 0.004))
    y = next(y for y in trials if nnscit.ci_test(x, y, z, rng=0).pvalue <= 0.025)
    pvalues = np.array([nnscit.ci_test(x, y, z, rng=seed).pvalue for seed in range(1, 21)])
    assert 0.005 < np.median(pvalues) < 0.06
    assert np.mean(np.abs(np.log(pvalues / np.median(pvalues))) <= np.log(3)) >= 0.9


def test_neither_the_seed_nor_the_order_of_columns_steers_an_intricate_fit():
    x, y, z = NULLS["radial"](np.random.default_rng(0), 500, 5)
    first, second = (nnscit.ci_test(x, y, z, rng=seed) for seed in (0, 1))
    assert first.statistic == second.statistic
    assert not np.array_equal(first.null_distribution, second.null_distribution)
    assert nnscit.ci_test(x, y, z[:, ::-1]).statistic == pytest.approx(first.statistic, rel=1e-3)


@settings(max_examples=150)
@given(
    st.integers(20, 150),
    st.lists(st.sampled_from([*KINDS, "outlier", "rare", "copy", "cube"]), min_size=3, max_size=40),
    st.integers(0, 2**32),
)
def test_any_mixture_of_columns_gives_a_finite_result(n, kinds, seed):
    rng = np.random.default_rng(seed)
    common = rng.normal(size=n)
    makers = KINDS | {
        "outlier": lambda v: np.where(v == v.max(), 1e15, v),
        "rare": lambda v: v == v.max(),
        "copy": lambda v: common + 1e-9 * v,
        "cube": lambda v: common**3,
    }
    columns = {f"c{j}": makers[k](common + rng.normal(size=n)) for j, k in enumerate(kinds)}
    table = pd.DataFrame(columns)
    with np.errstate(all="raise", under="ignore"):
        res = nnscit.ci_test(table.c0, table.c1, table.iloc[:, 2:], n_resamples=19, rng=seed)
    assert np.isfinite([res.statistic, *res.null_distribution]).all()


def test_a_variable_that_z_determines_gives_p_1():
    _, y, z = simulate.draw("dense", 200, 5, rng=0)
    assert nnscit.ci_test(z.sum(axis=1), y, z, rng=0).pvalue == 1


def test_an_unrelated_variable_gets_a_constant_scale():
    spreads = [
        np.log(details(*simulate.draw("unrelated", 500, 30, rng=seed)).x.scale).std()
        for seed in range(10)
    ]
    assert np.median(spreads) < 1e-9
    assert max(spreads) < 0.2


def test_the_fit_recovers_the_mean_the_scale_and_the_columns():
    rng = np.random.default_rng(0)
    z, (e, f) = rng.normal(size=(1000, 20)), rng.normal(size=(2, 1000))
    mean, scale = np.sin(2 * z[:, 3]) + z[:, 7], np.exp(0.4 * z[:, 11])
    fit = details(mean + 0.5 * e, scale * f, z)
    assert np.corrcoef(fit.x.mean[:, 0], mean)[0, 1] > 0.99
    assert np.corrcoef(fit.y.scale[:, 0], scale)[0, 1] > 0.95
    assert (fit.x.columns[:2], fit.y.columns[0]) == ((7, 3), 11)


@pytest.mark.parametrize(
    ("scenario", "kind"),
    [
        ("dense_strong", "linear"),
        ("dose_curve", "curve_x"),
        ("risk_curve", "curve_x"),
        ("one_subgroup", "modulated"),
        ("spread", "curved"),
        ("sign_flip", "modulated"),
        ("wave", "curve_x"),
    ],
)
def test_names_the_kind_of_dependence(scenario, kind):
    assert details(*simulate.draw(scenario, 3000, 5, dependent=True, rng=0)).kind == kind


def test_few_rows_take_few_columns():
    with pytest.raises(ValueError, match="10 columns and categories for 19 rows"):
        nnscit.ci_test(*simulate.draw("dense", 19, 10, rng=0))
    assert nnscit.ci_test(*simulate.draw("dense", 19, 9, rng=0)).nobs == 19


def test_refuses_what_cannot_fit_in_memory(monkeypatch):
    x, y, z = simulate.draw("dense", 1000, 50, rng=0)
    with pytest.raises(MemoryError, match="Lower n_resamples"):
        nnscit.ci_test(x, y, z, n_resamples=10**13)
    monkeypatch.setattr(memory, "memory_limit", lambda: 5e6)
    with pytest.raises(MemoryError, match=r"50 columns and categories in z.*limit.*fewer rows"):
        nnscit.ci_test(x, y, z)


@pytest.mark.parametrize("progress", [True, False, None])
def test_a_short_run_shows_progress_only_when_asked(capsys, progress):
    nnscit.ci_test(*simulate.draw("dense", 100, 2, rng=0), progress=progress)
    assert ("nnscit:" in capsys.readouterr().err) == bool(progress)


def test_the_default_does_not_import_torch():
    code = (
        "import sys, nnscit;"
        "nnscit.ci_test(*nnscit.simulate.draw('sparse')).summary();"
        "assert 'torch' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
