"""Hazard ratios with ties, strata and late entry, and survival curves with their bands."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from statsmodels.duration.survfunc import SurvfuncRight

import nnscit
from benchmarks import outcomes
from benchmarks.panels import watched
from tests.validity import assert_level, most_rejections, rejections

NEW = [name for name in outcomes.SURVIVAL if name not in outcomes.CENSORED]


def in_years(rate, n=2000):
    rng = np.random.default_rng(0)
    z, u = rng.normal(size=(2, n))
    life = rng.exponential(size=n) / (rate * np.exp(0.7 * (z + u) + 0.5 * z))
    return nnscit.ci_test(z + u, np.minimum(np.ceil(life), 10), z, event=life <= 10, rng=0)


def test_ties_draw_a_warning_only_where_they_bias_the_ratio():
    low, high = in_years(0.02).partial_effect().conf_int().iloc[0]
    assert low < 0.7 < high
    with pytest.warns(nnscit.NNSCITWarning, match="times are so coarse"):
        assert in_years(0.5).partial_effect().conf_int().iloc[0, 1] < 0.7


def test_the_level_holds_in_each_design():
    def pvalue(name, seed):
        x, y, z, design = outcomes.SURVIVAL[name][0](np.random.default_rng(seed), 0)
        return watched(nnscit.CITest(x, y, z, **design), seed, 99)[0].pvalue

    assert_level([pvalue(name, seed) for seed, name in enumerate(84 * NEW)], alphas=(0.05, 0.2))


def test_effects_are_found_and_held_in_each_design():
    runs = [(name, outcomes.trial(seed, "times", name, True)) for seed, name in enumerate(8 * NEW)]
    missed = sum(not run[4] <= outcomes.SURVIVAL[name][1] <= run[5] for name, run in runs)
    assert missed <= most_rejections(len(runs))
    assert rejections([run[0] for _, run in runs]) > len(runs) / 2


def test_pairs_in_z_are_compared_as_absorbed_ones_are():
    x, y, z, design = outcomes.in_strata(np.random.default_rng(0), 0.7, 100)
    given = pd.DataFrame({"z": z[:, 3], "pair": pd.Categorical(design["absorb"])})
    absorbed = nnscit.ci_test(x, y, given.z, rng=0, **design).partial_effect()
    in_z = nnscit.ci_test(x, y, given, event=design["event"], rng=0).partial_effect()
    assert in_z.params["x"] == pytest.approx(absorbed.params["x"], abs=absorbed.bse["x"] / 3)


def test_cutting_a_row_into_spells_changes_no_linear_effect():
    x, y, z, design = outcomes.lifetimes(np.random.default_rng(0), 0.3, 200)
    whole = nnscit.ci_test(x, y, z, adjust="linear", **design).partial_effect()
    twice = np.tile(np.arange(200), 2)
    cut = {"entry": np.append(0 * y, y / 3), "event": np.append(0 * y, design["event"])}
    res = nnscit.ci_test(
        x[twice], np.append(y / 3, y), z[twice], groups=twice, adjust="linear", **cut
    )
    effect = res.partial_effect()
    assert (effect.params["x"], effect.bse["x"]) == pytest.approx(
        (whole.params["x"], whole.bse["x"])
    )
    assert "those at risk" in dict(res.summary().rows)["Null hypothesis"]


def test_without_z_the_band_and_the_numbers_at_risk_are_kaplan_and_meiers():
    x, y, _, design = outcomes.lifetimes(np.random.default_rng(0), 0, treated=True, visits=20)
    effect = nnscit.ci_test(x, y, rng=0, **design).partial_effect()
    curve = effect.curve().query("x == 'x = 1' and 0.2 < estimate < 0.9")
    plain = SurvfuncRight(y[x == 1], design["event"][x == 1])
    steps = plain.surv_times.searchsorted(curve.time)
    assert curve.at_risk.tolist() == plain.n_risk[steps].tolist()
    assert curve.estimate.to_numpy() == pytest.approx(plain.surv_prob[steps], abs=0.003)
    widths = (curve.high - curve.low).to_numpy()
    assert widths == pytest.approx(2 * 1.96 * plain.surv_prob_se[steps], rel=0.08)
    assert "not the incidence" in effect._chart["subtitle"]
    assert any("cause-specific" in note for note in effect.summary().notes)
    assert effect.plot(Figure().subplots()).has_data()


def test_an_adjusted_band_holds_the_true_survival():
    z = np.random.default_rng(0).normal(size=(100_000, 4))
    truth, missed = np.exp(-0.5 * np.exp(outcomes.straight(z) + 0.5)).mean(), 0
    for seed in range(60):
        x, y, z, design = outcomes.lifetimes(np.random.default_rng(seed), 0.5, 300, treated=True)
        res = watched(nnscit.CITest(x, y, z, **design), 0, 99)[0]
        step = res.partial_effect().curve().query("x == 'x = 1' and time <= 0.5").iloc[-1]
        missed += not step.low < truth < step.high
        assert step.high - step.low < 0.2
    assert missed <= most_rejections(60)


def test_a_record_array_is_a_censored_time():
    x, y, z, design = outcomes.lifetimes(np.random.default_rng(0), 0.2, 200)
    record = np.rec.fromarrays([design["event"], y], names="died,days")
    assert (
        nnscit.ci_test(x, record, z, rng=0).pvalue
        == nnscit.ci_test(x, y, z, rng=0, **design).pvalue
    )
    with pytest.raises(ValueError, match="'died' of y marks the events"):
        nnscit.ci_test(x, record, z, **design)


def test_a_reference_level_with_no_events_is_named():
    _, y, z, design = outcomes.lifetimes(np.random.default_rng(0), 0, 300)
    x = np.array([*"a" * 8, *"bc" * 146])
    res = nnscit.ci_test(x, y, z, event=design["event"] & (x != "a"), rng=0)
    with pytest.raises(ValueError, match="8 rows with x = a have no events"):
        res.partial_effect()


def test_a_ratio_too_large_to_print_is_given_for_a_standard_deviation():
    x, y, _, design = outcomes.lifetimes(np.random.default_rng(0), 0.5, 300)
    with np.errstate(over="raise"):
        text = str(nnscit.ci_test(x / 2000, y, rng=0, **design).partial_effect().summary())
    assert "log hazard ratio" in text
    assert "standard deviations" in text
    assert "inf" not in text


def test_impossible_spells_are_refused():
    x, y, z, design = outcomes.spells(np.random.default_rng(0), 0, 100)
    for entry, message in (
        (np.where(np.arange(len(y)) == 5, y, design["entry"]), "must come after its entry"),
        (np.where(design["entry"] == 5, 4.5, design["entry"]), "Rows of one person overlap"),
        (0 * y, "Rows of one person overlap"),
    ):
        with pytest.raises(ValueError, match=message):
            nnscit.CITest(x, y, z, **design | {"entry": entry})
    with pytest.raises(ValueError, match="needs event="):
        nnscit.CITest(x, y, z, entry=design["entry"])
    nnscit.CITest(x, y, z, **design | {"groups": design["groups"] % 10, "entry": y * 0.9})


def test_a_band_is_wide_where_one_row_is_at_risk():
    _, y, _, design = outcomes.lifetimes(np.random.default_rng(0), 0, 100)
    x = np.where(np.arange(100) == design["event"].argmax(), "alone", "others")
    with pytest.warns(nnscit.NNSCITWarning, match="varies mainly in"):
        res = nnscit.ci_test(x, y, rng=0, **design)
    last = res.partial_effect().curve().query("x == 'x = alone'").iloc[-1]
    assert last.high - last.low > 0.7
