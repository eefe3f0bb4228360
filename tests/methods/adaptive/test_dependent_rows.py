"""groups= and time=: level, power, and what must not matter."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binom

import nnscit
from benchmarks import dependent

MODELS = ["schools", "assigned_by_group", "one_huge_group", "binary", "panel", "ar_0.8", "gaps"]


def rejections(models, runs, **cell):
    pvalues = [dependent.trial(seed, model, **cell)[0] for model in models for seed in range(runs)]
    return np.count_nonzero(np.array(pvalues) <= 0.05)


def draw(model, effect=0.0, seed=0):
    return dependent.MODELS[model][0](np.random.default_rng(seed), effect)


def test_the_level_is_lost_unless_the_test_is_told():
    assert rejections(MODELS, 10, dependent=False, told=False) > 20


def test_dependence_is_found():
    assert rejections(MODELS, 6, dependent=True, told=True) >= binom.ppf(
        1e-4, 6 * len(MODELS), 0.85
    )


def test_the_order_of_rows_and_the_form_of_labels_and_times_do_not_matter():
    x, y, z, options = draw("panel", 0.2)
    groups, time = options["groups"], options["time"]
    first = nnscit.ci_test(x, y, z, groups=groups, time=time, rng=0)
    rows = np.random.default_rng(1).permutation(len(x))
    periods = pd.period_range("2001-01", periods=20, freq="M")
    for labels, times in ((groups.astype(str), periods[time]), (pd.Categorical(-groups), time / 4)):
        again = nnscit.ci_test(
            x[rows], y[rows], z[rows], groups=labels[rows], time=times[rows], rng=0
        )
        assert again.statistic == pytest.approx(first.statistic, rel=0.02)
        assert again.pvalue == pytest.approx(first.pvalue, abs=0.005)


def test_a_group_for_each_row_is_the_plain_test():
    x, y, z, _ = draw("white", 0.1)
    plain, grouped = (nnscit.ci_test(x, y, z, groups=g, rng=0) for g in (None, np.arange(len(x))))
    assert (grouped.statistic, grouped.pvalue) == (plain.statistic, plain.pvalue)


def test_few_groups_give_every_sign_and_say_how_small_p_can_be():
    x, noise = np.random.default_rng(0).normal(size=(2, 240))
    res = nnscit.ci_test(x, x + noise, groups=np.arange(240) % 8, rng=0)
    assert res.pvalue == 1 / 128
    assert "signs of 8 groups" in str(res.summary())
    assert "0.0078" in dict(res.summary().rows)["Smallest possible p"]


def test_the_interval_of_the_effect_widens_and_the_plots_draw():
    rng, groups = np.random.default_rng(0), np.arange(30).repeat(30)
    x, rest = (dependent.nested_noise(rng, groups, 0.7) for _ in range(2))
    z = rng.normal(size=900)
    told = nnscit.ci_test(x, x + rest + z, z, groups=groups, rng=0)
    with pytest.warns(nnscit.NNSCITWarning, match="groups="):
        untold = nnscit.ci_test(x, x + rest + z, z, rng=0)
    widths = [np.ptp(res.effect_size().conf_int()) for res in (told, untold)]
    assert widths[0] > 2 * widths[1]
    assert told.diagnose().ok
    assert told.plot(kind="residuals") is not None


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"groups": np.arange(100) % 5}, "Too few groups: there are 5"),
        ({"groups": [None, *range(99)]}, "Missing values in groups"),
        ({"time": [np.nan, *range(99)]}, "Missing values in time"),
        ({"time": np.arange(100) // 2}, "Repeated times.*pass groups="),
        ({"time": ["a"] * 100}, "time must be numbers, dates or periods"),
        ({"groups": np.arange(100) % 10, "method": "crt"}, "needs independent rows"),
        ({"freq_weights": np.full(100, 0.5)}, "as survey_weights="),
        ({"freq_weights": np.full(100, -1)}, "whole numbers from 0 up"),
    ],
)
def test_what_cannot_be_used_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        nnscit.ci_test(*np.random.default_rng(0).normal(size=(3, 100)), **options)
