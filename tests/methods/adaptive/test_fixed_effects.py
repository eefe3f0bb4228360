"""Power and warnings with absorbed factors, and with a factor of many levels in Z."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest

import nnscit
from benchmarks import panels
from nnscit.engine.adjustment import Covariates, regress
from tests.validity import rejections

# A few nulls in a hundred draw a warning, which other tests bound.
pytestmark = pytest.mark.filterwarnings("ignore::nnscit.NNSCITWarning")


def pvalue(model, seed, dependent):
    draw, effect, in_z = panels.MODELS[model]
    data = draw(np.random.default_rng(seed), effect * dependent)
    return panels.as_test(*data, in_z).fit(n_resamples=99, rng=seed).pvalue


def test_simulated_panels_show_an_effect():
    for model in panels.MODELS:
        assert rejections([pvalue(model, seed, 1.5) for seed in range(4)]) >= 3, model


def test_made_up_laws_on_real_panels():
    def pvalues(dependent, count):
        for name in ("fatalities", "cigarettes", "petrol", "firms"):
            unit, period, y, z = panels.real_panel(name)
            for seed in range(count):
                law = panels.placebo_law(np.random.default_rng(seed), unit, period, True)
                moved = y + dependent * panels.planted_effect(name, True) * law
                ours = nnscit.ci_test(law, moved, z, groups=unit, absorb=[unit, period], rng=seed)
                yield ours.pvalue, panels.least_squares(law, moved, z, [unit, period], unit)[2]

    ours, peer = map(rejections, zip(*pvalues(True, 15), strict=True))
    assert ours >= peer - 6 > 30


@pytest.mark.parametrize("n", [600, 9000])
def test_a_fit_beside_fixed_effects_finds_a_curve_that_lies_mostly_between_levels(n):
    """With many rows the shape is learned on some of them, here on under one row a level."""
    rng = np.random.default_rng(0)
    unit, year = rng.permutation(n) // 3, rng.integers(8, size=n)
    w, noise = rng.normal(size=n)[unit] + rng.normal(size=n) / 3, rng.normal(size=n) / 10
    y = 50 * rng.normal(size=n)[unit] + year + np.sin(3 * w) + noise
    sample = nnscit.CITest(noise, y, w, groups=unit // 4, absorb=[unit, year])._sample
    covariates = Covariates(sample.z, sample.layout)
    fit = regress(y, covariates)
    expected = covariates.within(noise)
    assert np.corrcoef(fit.target - fit.mean, expected)[0, 1] > 0.95


@pytest.mark.parametrize("shared", ["counts", "slopes"])
def test_a_factor_in_z_need_not_add_up(shared):
    def pvalues():
        for seed in range(12):
            rng = np.random.default_rng(seed)
            if shared == "slopes":
                yield panels.sloped(rng).fit(rng=seed).pvalue
            else:
                data = panels.postcodes(rng, 0, 12_000, 1200, outcome=panels.counts)
                yield panels.as_test(*data, True).fit(rng=seed).pvalue

    assert rejections(list(pvalues())) <= 4


@pytest.mark.parametrize("beside", ["a number", "nothing", "another factor"])
def test_many_levels_take_no_column_each(beside):
    """Indicators of 2,000 levels in 20,000 rows would take 320 MB."""
    rng = np.random.default_rng(0)
    code, other = rng.integers(2000, size=(2, 20_000))
    w, u, v = rng.normal(size=(3, 20_000))
    z, shared = pd.DataFrame({"code": pd.Categorical(code)}), 3 * rng.normal(size=2000)[code]
    if beside == "a number":
        z["w"], shared = w, shared + w**2
    elif beside == "another factor":
        z["other"], shared = pd.Categorical(other), shared + rng.normal(size=2000)[other]
    tracemalloc.start()
    null, found = (nnscit.ci_test(shared + u, shared + v + k * u, z, rng=0) for k in (0, 0.06))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 150e6
    assert found.pvalue < 0.01
    assert null.pvalue_approx > 1e-4
    rows = dict(null.summary().rows)
    assert "exact" in rows["Resampling"] if beside == "nothing" else "code (" in rows["Absorbed"]
    assert null.z_names == tuple(z)


def test_the_summary_suggests_absorbing_groups_that_differ_much():
    def advised(x, y, **options):
        res = nnscit.ci_test(x, y, w, groups=unit, rng=0, **options)
        return any("passing the groups as absorb=" in note for note in res.summary().notes)

    x, y, w, _, unit = panels.people(np.random.default_rng(0), 0)
    assert advised(x, y)
    assert not advised(x, y, absorb=unit)
    assert not advised(unit % 2, y)
    assert not advised(y, np.random.default_rng(1).normal(size=len(y)))
