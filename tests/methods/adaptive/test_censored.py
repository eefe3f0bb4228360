"""A censored time as Y: level, power, hazard ratios, and what is refused."""

import pickle

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from sklearn.linear_model import Ridge
from statsmodels.duration.hazard_regression import PHReg
from statsmodels.duration.survfunc import SurvfuncRight, survdiff

import nnscit
from benchmarks.outcomes import CENSORED, lifetimes
from benchmarks.panels import watched
from nnscit import CITest, NNSCITWarning
from nnscit.engine.families.hazard import RiskSets
from tests.validity import rejections


def pvalues(model, count, dependent):
    draw, effect, _ = CENSORED[model]
    seeds = 1000 * list(CENSORED).index(model) + np.arange(count)
    drawn = (draw(np.random.default_rng(seed), effect * dependent) for seed in seeds)
    return [watched(CITest(x, y, z, **design), 0, 19)[0].pvalue_approx for x, y, z, design in drawn]


@pytest.fixture
def data():
    x, days, z, design = lifetimes(np.random.default_rng(0), 0.7, treated=True)
    columns = {"drug": np.where(x, "new", "old"), "days": days, "died": design["event"]}
    return pd.DataFrame(z[:, :2], columns=["age", "stage"]).assign(**columns)


def fit(data, formula="days ~ drug | age + stage", **design):
    return CITest.from_formula(formula, data, event="died", **design).fit(rng=0)


@pytest.mark.parametrize("model", CENSORED)
def test_power(model):
    assert rejections(pvalues(model, 12, True)) >= 7


def test_the_raw_times_would_mislead():
    draw = CENSORED["follow_up_by_arm"][0]
    x, y, z, _ = draw(np.random.default_rng(0), 0)
    assert nnscit.ci_test(x, y, z, rng=0).pvalue_approx < 1e-6


def test_the_null_residuals_give_the_log_rank_test():
    x, y, _, design = lifetimes(np.random.default_rng(1), 0.3, treated=True)
    sets = RiskSets(0 * y, y, 1.0 * design["event"], np.ones(len(y)), np.zeros(len(y), int))
    share = np.array([x[y >= t].mean() for t in y[design["event"]]])
    chi2 = (x @ sets.at(0 * y).residual) ** 2 / (share @ (1 - share))
    assert chi2 == pytest.approx(survdiff(y, design["event"], x)[0])


def test_only_the_order_of_the_times_matters(data):
    res = fit(data)
    for days in (np.sqrt(data.days), pd.to_timedelta(data.days, "D")):
        assert fit(data.assign(days=days)).statistic == res.statistic
    for died in (1 * data.died, data.died.astype("category"), data.died.astype("boolean")):
        assert fit(data.assign(died=died)).statistic == res.statistic
    assert fit(data, "days ~ drug | .").z_names == ("age", "stage")


@pytest.mark.parametrize("z", ["", " | age + stage", " | I(age > 0)"])
def test_the_hazard_ratio_is_coxs_where_that_is_right(data, z):
    effect = fit(data, f"days ~ drug{z}").partial_effect()
    formula = "days ~ drug" + z.replace("|", "+")
    cox = PHReg.from_formula(formula, data, status=data.died).fit()
    assert effect.params.iloc[0] == pytest.approx(cox.params[0], abs=0.03)
    assert effect.bse.iloc[0] == pytest.approx(cox.bse[0], rel=0.12)
    ratio = effect.summary_frame().hazard_ratio.iloc[0]
    assert f"hazard ratio {ratio:.2f}"[:-1] in str(effect.summary())
    assert ratio == pytest.approx(np.exp(effect.params.iloc[0]))


def test_the_interval_holds_a_ratio_that_cox_misses():
    draw, effect, _ = CENSORED["bent_follow_up_by_dose"]
    drawn = (draw(np.random.default_rng(seed), effect) for seed in range(25))
    tests = (watched(CITest(x, y, z, **design), 0, 19)[0] for x, y, z, design in drawn)
    low, high = np.transpose([res.partial_effect().conf_int().iloc[0] for res in tests])
    assert np.sum((low < effect) & (effect < high)) >= 20


def test_without_z_the_curves_are_kaplan_and_meiers(data):
    for label, curve in fit(data, "days ~ drug").partial_effect().curve().groupby("x"):
        arm = data[data.drug == label.removeprefix("drug = ")]
        plain = SurvfuncRight(arm.days, arm.died)
        expected = np.append(1, plain.surv_prob)[plain.surv_times.searchsorted(curve.time, "right")]
        assert np.abs(curve.estimate - expected).max() < 0.04


def test_adjusted_curves_meet_where_x_does_nothing():
    x, y, z, design = lifetimes(np.random.default_rng(0), 0, n=4000, treated=True)

    def gap(z):
        curves = nnscit.ci_test(x, y, z, rng=0, **design).partial_effect().curve().groupby("x")
        return np.ptp([np.interp(0.7, curve.time, curve.estimate) for _, curve in curves])

    assert gap(z) < 0.04 < 0.08 < gap(None)


def test_crossing_hazards_are_named():
    x, y, z, design = CENSORED["crossing"][0](np.random.default_rng(0), 1.0)
    lines = dict(nnscit.ci_test(x, y, z, rng=0, **design).summary().rows)
    assert "changes over time" in lines["Dependence"]


def test_a_stored_result_has_its_events_plots_and_diagnostics(data):
    res = pickle.loads(pickle.dumps(fit(data)))
    assert dict(res.summary().rows)["Events"].startswith(f"{data.died.sum()}, ")
    assert res.diagnose().ok
    for kind in ("null", "residuals"):
        assert res.plot(Figure().subplots(), kind=kind).has_data()
    assert len(res.plot(Figure().subplots(), kind="curve").lines) == 2
    halves = pickle.loads(pickle.dumps(res.partial_effect(by=data.age > 0)))
    assert halves.summary_frame().pvalue_difference.iloc[0] > 0.01
    assert len(halves.plot(Figure().subplots()).lines) == 4
    both = fit(data, "days ~ drug + age | stage").partial_effect()
    assert "Log hazard" in both.plot(Figure().subplots()).get_ylabel()


def test_a_batch_agrees_with_single_tests(data):
    table = nnscit.screen_features(data, "days", event="died", partial_effect=True, rng=0)
    found, res = table.set_index("x").loc["drug"], fit(data)
    assert table.x.tolist() == ["age", "stage", "drug"]
    assert found.statistic == pytest.approx(res.statistic, rel=1e-4)
    assert found.estimate == pytest.approx(res.partial_effect().params.iloc[0], rel=1e-4)


def test_it_works_with_counts_weights_groups_and_a_learner(data):
    rng, plain = np.random.default_rng(0), fit(data).partial_effect().params.iloc[0]
    assert fit(data, survey_weights=np.full(600, 3.0)).statistic == fit(data).statistic
    weighted = fit(data, survey_weights=rng.uniform(1, 3, 600), groups=rng.integers(40, size=600))
    model = CITest.from_formula("days ~ drug | age + stage", data, event="died")
    for res in (weighted, model.fit(learner=Ridge(), rng=0)):
        assert res.pvalue < 0.01
        assert res.partial_effect().params.iloc[0] == pytest.approx(plain, abs=0.1)
    coarse = data.assign(days=np.ceil(2 * data.days))[["days", "drug", "died"]]
    counted = fit(coarse.value_counts().reset_index(), "days ~ drug", freq_weights="count")
    assert counted.statistic == pytest.approx(fit(coarse, "days ~ drug").statistic, rel=1e-2)


def test_weights_undo_a_sample_that_favours_early_deaths_on_the_drug():
    rng = np.random.default_rng(0)
    x, y, z, design = lifetimes(rng, 0, n=8000, treated=True)
    chance = np.where((x > 0) & (y < 0.3) & design["event"], 0.5, 0.1)
    rows = rng.random(8000) < chance
    drawn, event = (x[rows], y[rows], z[rows]), design["event"][rows]
    assert nnscit.ci_test(*drawn, event=event, rng=0).pvalue_approx < 1e-8
    assert nnscit.ci_test(*drawn, event=event, survey_weights=1 / chance[rows], rng=0).pvalue > 0.02


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"died": lambda d: 1 + d.died}, "read two ways"),
        ({"died": lambda d: d.died * (1 + (d.age > 0))}, "Competing events"),
        ({"died": lambda d: 2 * d.died - 1}, "left or interval"),
        ({"died": lambda d: np.where(d.died, "dead", "alive")}, "which of them is the event"),
        ({"died": False}, "no events"),
        ({"days": lambda d: d.days - 0.1}, "cannot be negative"),
        ({"days": 365}, "same time"),
        ({"days": lambda d: pd.to_datetime(d.days, unit="D")}, "number or a duration"),
    ],
)
def test_bad_times_and_codes_are_refused(data, change, message):
    with pytest.raises(ValueError, match=message):
        fit(data.assign(**change))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda d: fit(d, "days + age ~ drug"), "pass the start as entry="),
        (lambda d: fit(d, time=d.index), "event= cannot be combined with time="),
        (lambda d: nnscit.ci_test(d.age, d.days, event=d.died, method="crt"), "not take event="),
        (lambda d: fit(d).effect_size(), "not take event="),
        (lambda d: nnscit.check_graph(d, [("age", "days")], event="died"), "not take event="),
        (lambda d: nnscit.ci_test_many(d, ["days ~ age", "age ~ days"], event="died"), "same Y"),
        (lambda d: fit(d.assign(died=d.died & (d.drug == "new"))).partial_effect(), "infinite"),
    ],
)
def test_what_has_no_meaning_is_refused_by_name(data, call, message):
    with pytest.raises(ValueError, match=message):
        call(data)


@pytest.mark.parametrize("count", [1, 2, 8])
@pytest.mark.filterwarnings("ignore:Given Z")
def test_very_few_events_draw_a_warning(data, count):
    with pytest.warns(NNSCITWarning, match=f"Only {count} of the 600 times"):
        res = fit(data.assign(died=data.index < count))
    assert res.pvalue > 0.01
    assert "few_events" in [problem.code for problem in res.diagnose().problems]
