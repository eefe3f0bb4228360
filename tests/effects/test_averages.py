import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn.neighbors import KNeighborsRegressor

import nnscit
from benchmarks import textbook
from benchmarks.known_averages import CASES, FORMULA, truth
from nnscit import CITest, NNSCITWarning
from tests import validity


def fit(data, formula=FORMULA, options=None, **roles):
    return CITest.from_formula(formula, data, **roles).fit(n_resamples=19, rng=0, **options or {})


@pytest.fixture(scope="module")
def data():
    return CASES["curves"](np.random.default_rng(0), 600)[0]


@pytest.fixture(scope="module")
def cells():
    """The effect is -1 in most rows, and 2 in those that are most often treated."""
    rng = np.random.default_rng(0)
    z = 1 * (rng.random(4000) < 0.2)
    x = 1 * (rng.random(4000) < np.where(z, 0.5, 0.03))
    return pd.DataFrame({"x": x, "y": x * np.where(z, 2, -1) + rng.normal(size=4000), "z": z})


@pytest.mark.filterwarnings("ignore::nnscit.NNSCITWarning")
def test_intervals_hold_the_population_averages_and_are_not_wide():
    rng, misses, lengths = np.random.default_rng(1), 0, []
    for case in ["curves", "steps", "groups of ten", "a survey"] * 20:
        table, roles, _, _ = CASES[case](rng, 500)
        test = fit(table, **roles)
        for average, value in truth(case).items():
            low, high = test.partial_effect(average=average).conf_int().iloc[0]
            misses += not low <= value <= high
            lengths.append(high - low)
    assert misses <= validity.most_rejections(160)
    assert np.mean(lengths) < 0.9


def test_in_cells_it_is_standardisation(cells):
    means, test = cells.groupby(["x", "z"]).y.mean(), fit(cells, "y ~ x | z")
    for average, rows in (("all", cells.z), ("treated", cells.z[cells.x == 1])):
        effect = test.partial_effect(average=average)
        expected = [means[arm][rows].mean() for arm in (0, 1)]
        np.testing.assert_allclose(effect.curve().estimate, expected, atol=1e-8)
        assert effect.params["x"] == pytest.approx(expected[1] - expected[0])
    rows = dict(effect.summary().rows)
    assert rows["Averaged over"] == f"the treated: the {cells.x.sum()} rows with x = 1"
    assert float(rows["Mean if x = 1"].split()[0]) == pytest.approx(expected[1], abs=1e-3)


def test_a_slope_that_varies_points_to_the_average_and_one_that_does_not_is_silent(cells, data):
    def notes(table, formula):
        return " ".join(fit(table, formula).partial_effect().summary().notes)

    assert 'average="treated"' in notes(cells, "y ~ x | z")
    assert "varies" not in notes(data.assign(y=data.x + data.a**2 + data.e), "y ~ x | a + b")
    numeric = notes(data.assign(y=data.b * data.c + data.e), "y ~ b | c")
    assert "pass by=" in numeric
    assert "average=" not in numeric


def test_a_slope_whose_weights_decide_it_draws_a_warning(data):
    with pytest.warns(NNSCITWarning, match="weights are only fitted"):
        fit(data.assign(y=3 * data.x * data.c + data.e), "y ~ x | a + b + c").partial_effect()


@pytest.mark.parametrize("right", ["propensities", "outcomes"])
def test_one_right_model_is_enough(right):
    rng = np.random.default_rng(2)
    z = rng.uniform(-2, 2, 40_000)
    odds, bend = (z, z**2) if right == "propensities" else (z**2 - 1, 0)
    x = 1 * (rng.logistic(size=len(z)) < odds)
    table = {"x": x, "y": z + x + bend * (1 + x) + rng.normal(size=len(z)), "z": z}
    test = fit(table, "y ~ x | z", {"adjust": "linear"})
    for average, rows in (("all", x >= 0), ("treated", x == 1)):
        expected = np.mean((1 + bend + 0 * z)[rows])
        assert test.partial_effect(average=average).params["x"] == pytest.approx(expected, abs=0.06)


@pytest.mark.filterwarnings("ignore::nnscit.NNSCITWarning")
def test_a_line_is_followed_beyond_the_range_of_an_arm():
    rng, errors = np.random.default_rng(5), []
    for z in rng.normal(size=(30, 200)):
        x = 1 * (rng.logistic(size=200) < 2 * z)
        test = fit({"x": x, "y": x + 4 * z + rng.normal(size=200), "z": z}, "y ~ x | z")
        errors.append(test.partial_effect(average="all").params["x"] - 1)
    assert abs(np.mean(errors)) < 0.15


def test_in_a_small_table_rows_beyond_an_arm_have_no_counterpart():
    cats = textbook.table("MASS/cats")
    heavier = np.sum(cats.Bwt > cats.Bwt[cats.Sex == "F"].max())
    with pytest.warns(NNSCITWarning, match=f"{heavier} of the 97 rows"):
        fit(cats, "Hwt ~ Sex | Bwt").partial_effect(average="treated")


def test_units_order_and_storage_change_nothing(data):
    effect = fit(data).partial_effect(average="all")
    other = data.sample(frac=1, random_state=0).assign(y=lambda d: 1e6 + 100 * d.y, a=data.a * 7)
    again = pickle.loads(pickle.dumps(fit(other).partial_effect(average="all")))
    np.testing.assert_allclose(again.conf_int(), 100 * effect.conf_int(), rtol=1e-5)
    assert "Mean if x = 0" in str(again.summary())


@pytest.mark.parametrize("scale", ["ratio", "odds"])
def test_a_ratio_is_that_of_the_adjusted_means(scale):
    test = fit(CASES["yes or no"](np.random.default_rng(0), 800)[0])
    effect = test.partial_effect(scale=scale, average="all")
    means = effect.curve().estimate
    linked = np.log(means / (1 - means) if scale == "odds" else means)
    assert effect.params["x"] == pytest.approx(linked[1] - linked[0])
    difference = test.partial_effect(average="all")
    scores = [each.params["x"] / each.bse["x"] for each in (effect, difference)]
    assert scores[0] == pytest.approx(scores[1], rel=0.15)


def test_each_arm_is_set_against_the_reference_in_its_own_rows():
    rng = np.random.default_rng(3)
    z = rng.normal(size=3000)
    arm = (np.array([0 * z, z, -z]).T + rng.gumbel(size=(3000, 3)) * 1.5).argmax(axis=1)
    y = np.sin(z) + (arm == 1) * z + (arm == 2) * (1 + z) + 0.3 * rng.normal(size=3000)
    table = {"arm": pd.Categorical.from_codes(arm, ["none", "drug", "diet"]), "y": y, "z": z}
    test = fit(table, "y ~ arm | z")
    treated, everyone = (test.partial_effect(average=a) for a in ("treated", "all"))
    assert treated.params.index.tolist() == ["arm = drug", "arm = diet"]
    np.testing.assert_allclose(
        treated.params, [z[arm == 1].mean(), 1 + z[arm == 2].mean()], atol=0.06
    )
    np.testing.assert_allclose(everyone.params, [0, 1], atol=0.08)
    assert (len(treated.curve()), len(everyone.curve())) == (4, 3)
    assert everyone.cov_params().iloc[0, 1] > 0


def test_subgroups_are_fitted_apart_and_compared(data):
    effect = fit(data).partial_effect("d", average="treated")
    alone = fit(data.query("d == 1"), "y ~ x | a + b + c + e").partial_effect(average="treated")
    assert effect.params["x | d = 1"] == pytest.approx(alone.params["x"])
    assert effect.summary_frame().pvalue_difference.iloc[0] < 0.01
    assert effect.curve().subgroup.tolist() == ["d = 0", "d = 0", "d = 1", "d = 1"]


def test_a_rate_is_averaged_over_the_exposure(cells):
    years = 1 + np.arange(len(cells)) % 5
    table = cells.assign(years=years, y=np.random.default_rng(0).poisson(years * (1 + cells.x)))
    effect = fit(table, "y ~ x", exposure="years").partial_effect(average="all")
    rates = table.groupby("x").y.sum() / table.groupby("x").years.sum()
    assert effect.summary_frame().ratio["x"] == pytest.approx(rates[1] / rates[0])


@pytest.mark.filterwarnings("ignore::nnscit.NNSCITWarning")
def test_a_learner_narrows_the_interval_where_it_knows_more():
    rng = np.random.default_rng(4)
    a, b = rng.uniform(0, 1, (2, 2000))
    x, board = 1 * (rng.random(2000) < 0.5), (np.floor(9 * a) + np.floor(9 * b)) % 2
    table = {"x": x, "y": x + 4 * board + 0.3 * rng.normal(size=2000), "a": a, "b": b}
    plain, helped = (
        fit(table, "y ~ x | a + b", {"learner": learner}).partial_effect(average="all").bse["x"]
        for learner in (None, KNeighborsRegressor(3))
    )
    assert helped < 0.8 * plain


def test_rows_without_a_counterpart_are_counted_and_kept(data):
    never = data.c < -0.8
    test = fit(data.assign(x=data.x * ~never))
    with pytest.warns(NNSCITWarning, match=r"(\d+) of the 600 rows .* with x = 1") as caught:
        effect = test.partial_effect(average="all")
    assert int(str(caught[0].message).split()[2]) == pytest.approx(never.sum(), rel=0.4)
    assert dict(effect.summary().rows)["Averaged over"] == "all 600 rows"
    axes = test.partial_effect(average="treated").plot()
    untreated, treated = ([bar.get_height() for bar in bars] for bars in axes.containers)
    assert sum(treated) == pytest.approx(1)
    assert untreated[0] > 0.1 > 5 * treated[0]


def test_imputed_tables_pool_their_averages_and_means(data):
    rng = np.random.default_rng(0)
    tests = [fit(data.assign(c=data.c + 0.3 * rng.normal(size=600))) for _ in range(3)]
    each = pd.concat(test.partial_effect(average="all").curve() for test in tests)
    pooled, means = (
        nnscit.pool(tests).partial_effect(average="all"),
        each.groupby("x").estimate.mean(),
    )
    assert pooled.params["x"] == pytest.approx(means.iloc[1] - means.iloc[0])
    np.testing.assert_allclose(pooled.curve().estimate, means)


@pytest.mark.filterwarnings("ignore::nnscit.NNSCITWarning")
@pytest.mark.parametrize(
    ("formula", "roles", "message"),
    [
        ("y ~ a | b", {}, r"binary or has a few arms.*slope.*curve\(\)"),
        ("y ~ x + d | b", {}, "2 columns"),
        ("y ~ x | b", {"absorb": "d"}, "does not take absorb="),
        ("I(y**2) ~ x | b", {"event": "d"}, "does not take event="),
        ("y ~ x | b + C(site)", {}, "100 levels of"),
        ("y ~ I(row % 2) | C(row // 2)", {}, "Pass matched pairs as groups="),
        ("y ~ I(site < 2) | b", {"groups": "site"}, "needs 3 groups"),
    ],
)
def test_what_it_cannot_serve_is_refused_by_name(data, formula, roles, message):
    test = fit(data.assign(site=data.index % 100, row=data.index), formula, **roles)
    with pytest.raises(ValueError, match=message):
        test.partial_effect(average="all")
    with pytest.raises(ValueError, match="average must be"):
        test.partial_effect(average="ate")
