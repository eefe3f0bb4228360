"""Crossed groups, and a survey's strata."""

import pickle

import numpy as np
import pandas as pd
import pytest

import nnscit
from benchmarks.known_designs import CROSSED, SURVEYS
from nnscit import CITest, NNSCITWarning
from tests import validity

SURVEY = {"survey_weights": "w", "groups": "unit", "survey_strata": "h"}


def fit(data, formula="y ~ x | z", adjust="flexible", **roles):
    return CITest.from_formula(formula, data, **roles).fit(n_resamples=99, adjust=adjust, rng=0)


@pytest.fixture(scope="module")
def trials():
    return CROSSED["20 by 60, X of items"](np.random.default_rng(0), 0.5)[0]


@pytest.fixture(scope="module")
def people():
    return SURVEYS["15 strata"](np.random.default_rng(0), 0.5)[0]


@pytest.mark.filterwarnings("ignore::nnscit.NNSCITWarning")
def test_crossed_groups_and_strata_hold_the_level_and_have_power():
    rng = np.random.default_rng(1)
    cases = [CROSSED["20 by 20, X of items"], CROSSED["20 by 20, X of all"], SURVEYS["8 strata"]]

    def pvalues(count, effect):
        drawn = (case(rng, effect) for case in cases for _ in range(count))
        return [fit(data, **roles).pvalue for data, roles in drawn]

    validity.assert_level(pvalues(167, 0))
    assert validity.rejections(pvalues(10, 1)) >= 25


@pytest.mark.filterwarnings("ignore::nnscit.NNSCITWarning")
def test_one_set_of_groups_alone_finds_a_placebo_of_the_other():
    rng = np.random.default_rng(2)
    tables = (CROSSED["20 by 20, X of items"](rng, 0)[0] for _ in range(20))
    pvalues = [fit(data, "y ~ x", groups="subject").pvalue for data in tables]
    assert validity.rejections(pvalues) >= 8


def test_neither_the_order_of_the_groups_nor_that_of_the_rows_matters(trials):
    square = trials.query("item < 20")
    one = fit(square, groups=["subject", "item"])
    other = fit(square.sample(frac=1, random_state=0), groups=["item", "subject"])
    arrays = nnscit.ci_test(square.x, square.y, square.z, groups=square[["item", "subject"]], rng=0)
    assert one.statistic == pytest.approx(other.statistic) == pytest.approx(arrays.statistic)
    assert one.pvalue == other.pvalue
    assert one.partial_effect().bse["x"] == pytest.approx(other.partial_effect().bse["x"])


@pytest.mark.parametrize("groups", [["item", "list"], ["list", "item"], ["row", "list", "item"]])
def test_nested_groups_reduce_to_the_outer(trials, groups):
    data = trials.assign(list=trials.item // 3, row=range(len(trials)))
    assert fit(data, groups=groups).statistic == fit(data, groups="list").statistic


def test_few_crossed_groups_draw_a_warning_and_fewer_an_error(trials):
    with pytest.warns(NNSCITWarning, match="has only 12 levels"):
        assert not fit(trials.query("subject < 12"), groups=["subject", "item"]).diagnose().ok
    with pytest.raises(
        ValueError, match=r"crossed, and one has only 4 levels.*pass only the outer"
    ):
        fit(trials.query("subject < 4"), groups=["subject", "item"])
    with pytest.raises(ValueError, match="at most two"):
        fit(trials.assign(day=np.arange(len(trials)) % 7), groups=["subject", "item", "day"])


@pytest.mark.parametrize("scale", ["difference", "ratio", "odds", "hazard"])
def test_crossed_errors_are_at_least_each_one_way_one_on_every_scale(trials, scale):
    data, roles = trials.assign(y=1 * (trials.y > 0.5)), {}
    if scale == "hazard":
        data, roles, scale = data.assign(died=data.y, y=np.exp(-trials.y)), {"event": "died"}, None
    both, *each = (
        fit(data, adjust="linear", groups=groups, **roles).partial_effect(scale=scale).bse["x"]
        for groups in (["subject", "item"], "subject", "item")
    )
    assert max(each) * (1 - 1e-9) <= both <= np.hypot(*each)


def test_subgroups_of_crossed_rows_covary_through_the_items_that_they_share(trials):
    test = fit(trials, groups=["subject", "item"])
    covariance = test.partial_effect(trials.subject < 10).cov_params().to_numpy()
    assert covariance[0, 1] > 0.5 * covariance.diagonal().min()


def test_lags_beside_crossed_groups_need_time_and_follow_the_first(trials):
    formula, groups = "y ~ lag(x)", ["subject", "item"]
    assert fit(trials, formula, groups=groups, time="item").nobs == 20 * 59
    with pytest.raises(ValueError, match="lags need time="):
        fit(trials, formula, groups=groups)
    with pytest.raises(ValueError, match="name the series first"):
        fit(trials, formula, groups=groups[::-1], time="item")


def test_batches_and_pickles_keep_the_design(trials, people):
    for data, roles in ((trials, {"groups": ["subject", "item"]}), (people, SURVEY)):
        single = pickle.loads(pickle.dumps(fit(data, **roles)))
        batch = nnscit.screen_features(data, "y", partial_effect=True, rng=0, **roles)
        assert batch.x.tolist() == ["x", "z"]
        assert batch.statistic[0] == pytest.approx(single.statistic)
        assert batch.low[0] == pytest.approx(single.partial_effect().conf_int().iloc[0, 0])


def test_units_may_be_numbered_within_strata(people):
    test = fit(people, **SURVEY)
    assert test.pvalue == fit(people, survey_weights="w", groups=2 * people.h + people.unit).pvalue
    assert fit(people, **SURVEY | {"groups": ["h", "unit"]}).pvalue == test.pvalue
    assert "signs of 30 groups" in str(test.summary())
    for result in (test, test.partial_effect()):
        assert any("no finite population correction" in note for note in result.summary().notes)
    for groups in ("unit", ["h", "unit"]):
        with pytest.raises(ValueError, match="pass those as survey_strata="):
            fit(people, survey_weights="w", groups=groups)


def test_strata_narrow_the_default_errors_where_slopes_differ_by_stratum():
    data = SURVEYS["15 strata"](np.random.default_rng(0), 0, varying=1)[0]
    without = fit(data, survey_weights="w", groups="h:unit").partial_effect().bse["x"]
    assert fit(data, **SURVEY).partial_effect().bse["x"] < 0.6 * without


@pytest.mark.parametrize("adjust", ["flexible", "linear"])
def test_strata_in_z_do_not_hide_the_error_of_a_trait_of_units(adjust):
    """The two units of a stratum then have nearly the same total, and svyglm's error is near 0."""
    data = SURVEYS["the same, strata in Z"](np.random.default_rng(0), 0)[0]
    ours, without = (
        fit(data, adjust=adjust, **roles).partial_effect().bse["x"]
        for roles in (SURVEY, {"survey_weights": "w", "groups": "h:unit"})
    )
    assert ours == pytest.approx(without, rel=0.15)


def test_a_survey_that_cannot_be_served_is_refused(people):
    lone = people.query("h != 3 or unit == 0")
    with pytest.raises(ValueError, match=r"two sampling units.* 3 in column 'h'"):
        fit(lone, **SURVEY)
    with pytest.raises(ValueError, match="two sampling units"):
        nnscit.screen_features(lone, "y", **SURVEY)
    assert fit(people.assign(w=people.w * people.index.isin(lone.index)), **SURVEY).nobs == len(
        lone
    )
    with pytest.raises(ValueError, match="Replicate weights are not supported"):
        fit(people, survey_weights=pd.DataFrame({"r1": people.w, "r2": people.w}))
    with pytest.raises(ValueError, match="needs survey_weights"):
        fit(people, survey_strata="h")
