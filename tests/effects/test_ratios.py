"""Odds, risk and rate ratios, and counts with an exposure or trials."""

import pickle
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from matplotlib.figure import Figure
from scipy.special import expit
from sklearn.linear_model import Ridge
from statsmodels.genmod.families import Binomial

import nnscit
from benchmarks import ratios
from nnscit.engine.design import Clusters
from nnscit.engine.families.conditional import Conditional
from tests.validity import assert_level, most_rejections

N = 600
RNG = np.random.default_rng(0)
DATA = pd.DataFrame(RNG.normal(size=(N, 3)), columns=["z", "u", "v"]).assign(
    x=lambda d: d.z + d.u,
    arm=RNG.choice(list("abc"), N),
    school=np.arange(N) // 15,
    day=np.arange(N),
    years=RNG.lognormal(size=N),
    size=RNG.integers(1, 30, N),
    ill=lambda d: RNG.random(N) < expit(0.5 * d.x + d.z - 1),
    falls=lambda d: RNG.poisson(d.years * np.exp(0.3 * d.x + 0.5 * d.z)),
    cured=lambda d: RNG.binomial(d["size"], expit(0.3 * d.x - d.z)),
)


def fitted(formula, data=DATA, adjust="flexible", **design):
    return nnscit.CITest.from_formula(formula, data, **design).fit(rng=0, adjust=adjust)


def test_the_conditional_likelihood_is_that_of_all_the_ways_to_place_the_cases():
    y, predictor = np.array([1.0, 0, 1, 0, 1, 0, 0]), np.linspace(-3, 4, 7)
    working = Conditional(y, np.ones(7), np.ones(7), Clusters(np.zeros(7, int))).at(predictor)
    ways = np.array([np.isin(range(7), cases) for cases in combinations(range(7), 3)], float)
    chances = np.exp(ways @ predictor) / np.exp(ways @ predictor).sum()
    assert working.log_likelihood == pytest.approx(np.log(chances[(ways == y).all(axis=1)][0]))
    assert working.residual == pytest.approx(y - chances @ ways)
    covariance = np.cov(ways.T, aweights=chances, bias=True)
    assert working.information(np.eye(7)) == pytest.approx(covariance)


def test_matched_pairs_in_z_do_not_square_the_odds_ratio():
    x, case = np.tile([1, 0], 50), np.repeat([[1, 0], [0, 1], [1, 1]], [24, 8, 18], axis=0).ravel()
    z = {"pair": pd.Categorical(np.arange(100) // 2), "noise": DATA.v[:100].to_numpy() / 100}
    assert np.exp(nnscit.ci_test(x, case, z).partial_effect(scale="odds").params["x"]) < 3.5


def test_a_summary_names_the_ratio_and_the_frames_hold_it():
    res = fitted("ill ~ x | z")
    for scale, name, column in (
        ("odds", "odds ratio", "odds_ratio"),
        ("ratio", "risk ratio", "ratio"),
    ):
        effect = pickle.loads(pickle.dumps(res.partial_effect(scale=scale)))
        frame, curve = effect.summary_frame(), effect.curve()
        assert frame[column].iloc[0] == pytest.approx(np.exp(effect.params.iloc[0]))
        assert dict(effect.summary().rows)["x"].startswith(name)
        assert any(f"The {name} is conditional on Z" in note for note in effect.summary().notes)
        assert ((curve.ratio_low <= curve.ratio) & (curve.ratio <= curve.ratio_high)).all()
        assert curve.low.min() >= 0
        assert curve.high.max() <= 1
        assert effect.plot(Figure().subplots()).get_ylabel().startswith(f"Log {name}")


def test_an_exposure_makes_a_rate_ratio_the_default_and_trials_a_difference():
    rate = fitted("falls ~ x | z", exposure="years").partial_effect()
    assert dict(rate.summary().rows)["x"].startswith("rate ratio 1.3")
    share = fitted("cured ~ x | z", adjust="linear", trials="size").partial_effect()
    fit = smf.wls("I(cured / size) ~ x + z", DATA, weights=DATA["size"]).fit(cov_type="HC2")
    assert share.params["x"] == pytest.approx(fit.params["x"])
    assert share.bse["x"] == pytest.approx(fit.bse["x"], rel=0.05)


@pytest.mark.parametrize(
    "design",
    [{"groups": "school"}, {"time": "day"}, {"survey_weights": "years"}, {"absorb": "school"}],
    ids=lambda design: next(iter(design)),
)
def test_ratios_combine_with_each_design_and_with_subgroups(design):
    for formula, scale, size, truth in (
        ("ill ~ x | z", "odds", {}, 0.5),
        ("cured ~ x | z", "odds", {"trials": "size"}, 0.3),
        ("falls ~ x | z", "ratio", {"exposure": "years"}, 0.3),
    ):
        res = fitted(formula, **design, **size)
        effect = res.partial_effect(DATA.day % 2, scale=scale)
        assert res.pvalue < 0.01
        assert (abs(effect.params - truth) < 3 * effect.bse).all()
        assert (effect.bse < 0.35).all()


def test_a_batch_and_a_learner_give_the_single_tests_ratio():
    alone = fitted("falls ~ x | z", exposure="years").partial_effect().params["x"]
    options = {"partial_effect": True, "rng": 0}
    batch = nnscit.ci_test_many(DATA, ["falls ~ x | z"], exposure="years", **options)
    assert batch.estimate[0] == pytest.approx(alone)
    odds = nnscit.screen_features(DATA, "ill", features=["x", "z"], scale="odds", **options)
    assert odds.estimate[0] == pytest.approx(
        fitted("ill ~ x | z").partial_effect(scale="odds").params["x"]
    )
    model = nnscit.CITest.from_formula("falls ~ x | z", DATA, exposure="years")
    helped = model.fit(rng=0, learner=Ridge()).partial_effect()
    assert helped.params["x"] == pytest.approx(alone, abs=0.02)


def test_neither_the_order_of_the_rows_nor_the_unit_of_exposure_matters():
    other = DATA.sample(frac=1, random_state=0).assign(years=lambda d: 365 * d.years)
    a, b = (fitted("falls ~ v | z + x", data, exposure="years") for data in (DATA, other))
    assert a.pvalue == b.pvalue
    assert a.partial_effect().params["v"] == pytest.approx(b.partial_effect().params["v"], rel=1e-4)


def test_intervals_hold_where_z_acts_through_curves_and_a_glm_fails():
    cases = [("binary", 1000, 0.3), ("rates", 300, 2), ("shares", 300, 0.2), ("costs", 500, 100)]
    runs = [
        ratios.interval_trial(seed, kind, "curves", n, mean)
        for seed, (kind, n, mean) in enumerate(25 * cases)
    ]
    ours, peer = (len(runs) - sum(run[k] for run in runs) for k in (0, 1))
    assert ours <= most_rejections(len(runs)) < peer


def test_the_level_holds_under_overdispersion_and_effects_are_found():
    def pvalues(count, dependent):
        cases = count * [("rates", "lines", 100, 2), ("shares", "curves", 100, 0.2)]
        return [ratios.test_trial(seed, *case, dependent)[0] for seed, case in enumerate(cases)]

    assert_level(pvalues(250, False), alphas=(0.05, 0.2))
    assert np.mean(np.less_equal(pvalues(15, True), 0.05)) > 0.6


def test_bands_hold_chances_and_counts():
    cases = 15 * [
        ("binary", "line", 700, 0.5),
        ("binary", "hump", 1500, 0.04),
        ("counts", "hump", 500, 1),
    ]
    missed = sum(not ratios.band_trial(seed, *case) for seed, case in enumerate(cases))
    assert missed <= most_rejections(len(cases))


def test_a_level_with_no_cases_gets_an_honest_difference_and_no_ratio():
    data = DATA.assign(
        rare=np.where(DATA.day < 30, "few", "many"), ill=(DATA.day % 30 == 0) & (DATA.day > 29)
    )
    res = fitted("ill ~ rare | z", data.sample(frac=1, random_state=0))
    low, high = res.partial_effect().conf_int().iloc[0]
    assert -0.1 < low < 0 < high < 0.15
    for scale in "odds", "ratio":
        with pytest.raises(ValueError, match="30 rows with rare = few have no cases"):
            res.partial_effect(scale=scale)


@pytest.mark.parametrize("adjust", ["flexible", "linear"])
def test_separation_by_x_is_refused_and_by_z_does_no_harm(adjust):
    with pytest.raises(ValueError, match="Y is separated by 'x'"):
        fitted("I(x > 0) ~ x | z", adjust=adjust).partial_effect(scale="odds")
    data = DATA.assign(ill=DATA.ill & (DATA.arm != "a"))
    effect = fitted("ill ~ x | z + arm", data, adjust).partial_effect(scale="odds")
    rest = smf.logit("I(1 * ill) ~ x + z + arm", data[data.arm != "a"]).fit(disp=0)
    assert effect.params["x"] == pytest.approx(rest.params["x"], abs=rest.bse["x"] / 2)


def test_rates_with_their_counts_point_to_trials():
    data = pd.DataFrame({"arm": [*"aabbcc"], "site": [*"pq"] * 3, "n": [900, 400] * 3})
    data["rate"] = np.random.default_rng(0).binomial(data.n, 0.1) / data.n
    with pytest.warns(nnscit.NNSCITWarning, match="trials="):
        fitted("rate ~ arm | site", data, freq_weights="n")


@pytest.mark.parametrize(
    ("formula", "design", "scale", "message"),
    [
        ("falls ~ x", {}, "odds", "Odds are of a yes or no"),
        ("v ~ x", {}, "ratio", "measured from zero"),
        ("ill ~ x", {}, "logit", "scale must be one of"),
        ("ill ~ x", {"absorb": "arm", "survey_weights": "years"}, "odds", "no survey_weights"),
        ("years ~ x", {"event": "ill"}, "odds", "has hazard ratios"),
        ("falls ~ x", {"exposure": "v"}, None, "exposure must be positive"),
        ("v ~ x", {"exposure": "years"}, None, "Y cannot be negative"),
        ("falls ~ x", {"trials": "years"}, None, "trials must be whole"),
        ("I(cured / size) ~ x", {"trials": "size"}, None, "multiply it by the trials"),
        ("I(cured + 1) ~ x", {"trials": "size"}, None, "more successes than there are trials"),
        ("cured ~ x", {"trials": "size", "exposure": "years"}, None, "cannot be combined"),
    ],
)
def test_what_has_no_meaning_is_refused(formula, design, scale, message):
    with pytest.raises(ValueError, match=message):
        fitted(formula, **design).partial_effect(scale=scale)


@pytest.mark.parametrize("adjust", ["flexible", "linear"])
def test_a_table_that_fits_closely_keeps_its_binomial_noise(adjust):
    table = pd.DataFrame({"x": [1, 0] * 4, "z": [*"aabbccdd"], "y": [12, 10, 24, 20, 18, 15, 6, 5]})
    table["n"] = 100
    effect = fitted("y ~ x | z", table, adjust, trials="n").partial_effect(scale="odds")
    fit = smf.glm("y + I(n - y) ~ x + z", table, family=Binomial()).fit()
    assert effect.conf_int().iloc[0].tolist() == pytest.approx(fit.conf_int().loc["x"], abs=0.01)
    assert any("freq_weights=" in note for note in effect.summary().notes)
    res = fitted("y ~ x | z", table, adjust, trials="n")
    assert res.partial_effect().bse["x"] == pytest.approx((2 * 0.1375 * 0.8625 / 400) ** 0.5, 0.03)
    ratio = res.partial_effect(scale="ratio").bse["x"]
    assert ratio == pytest.approx((1 / 60 + 1 / 50 - 2 / 400) ** 0.5, rel=0.1)


def test_small_sets_as_written_in_z_draw_a_warning():
    with pytest.warns(nnscit.NNSCITWarning, match="Pass that factor as absorb="):
        fitted("ill ~ x | C(day // 3)", DATA[:150], "linear").partial_effect(scale="odds")


def test_a_separated_chance_still_has_a_curve_of_differences():
    curve = fitted("I(x > 0) ~ x | z").partial_effect().curve()
    assert curve.query("x < -1").high.max() < 0.5
    assert curve.query("x > 1").low.min() > 0.5


@pytest.mark.parametrize("size", [2, 5])
def test_the_curve_of_matched_sets_is_their_odds_ratio(size):
    effect = fitted("ill ~ I(u > 0) | z", absorb=DATA.day // size).partial_effect(scale="odds")
    names = ["ratio_low", "ratio_high"]
    term, point = effect.summary_frame().iloc[0], effect.curve().iloc[1]
    assert point.ratio == pytest.approx(term.odds_ratio, rel=0.01)
    assert point[names].tolist() == pytest.approx(term[names].tolist(), rel=0.06)


def test_codes_of_one_and_two_are_not_counted_in_silence():
    with pytest.warns(nnscit.NNSCITWarning, match="are 1 and 2"):
        fitted("I(1 + ill) ~ x | z", exposure="years")
