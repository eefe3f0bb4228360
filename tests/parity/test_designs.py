"""With adjust="linear", crossed groups are pyfixest's, and a survey's whole design is svyglm's."""

from functools import cache
from io import StringIO

import numpy as np
import pandas as pd
import pytest
from rpy2 import robjects

from benchmarks.known_designs import CROSSED
from benchmarks.textbook import table
from nnscit import CITest

pytestmark = pytest.mark.filterwarnings(
    "ignore::nnscit.NNSCITWarning", "ignore:The inplace keyword"
)

API = {"survey_weights": "pw"}
NHANES = {"survey_weights": "WTMEC2YR", "groups": "SDMVPSU", "survey_strata": "SDMVSTRA"}
SURVEYS = {
    "apistrat": ("api00 ~ ell | meals", API | {"survey_strata": "stype"}, "ell > 20"),
    "apiclus1": ("api00 ~ ell | meals", API | {"groups": "dnum"}, "stype == 'H'"),
    "apiclus2": ("api00 ~ ell | meals", API | {"groups": "dnum"}, "stype == 'E'"),
    "nhanes": ("HI_CHOL ~ RIAGENDR | agecat", NHANES, "race == 4"),
}


def linear(formula, data, **roles):
    return CITest.from_formula(formula, data, **roles).fit(adjust="linear", n_resamples=1, rng=0)


def from_r(code):
    start = "suppressMessages(library(survey)); data(api); data(nhanes)"
    lines = robjects.r(f"local({{{start}; capture.output(write.csv({code}))}})")
    return pd.read_csv(StringIO("\n".join(lines)), index_col=0)


@cache
def survey(name):
    """The table, and svyglm's estimate and error in all of it and in its domain."""
    formula, roles, domain = SURVEYS[name]
    ids, strata = roles.get("groups", "1"), roles.get("survey_strata")
    design = f"~{ids}, weights = ~{roles['survey_weights']}, nest = TRUE, data = {name}"
    design += f", strata = ~{strata}" * bool(strata)
    family = "quasibinomial" if name == "nhanes" else "gaussian"
    fit = f"svyglm({formula.replace('|', '+')}, d, family = {family}, epsilon = 1e-14)"
    designs = f"list(all <- svydesign({design}), subset(all, {domain}))"
    return from_r(name), from_r(f"sapply({designs}, function(d) coef(summary({fit}))[2, 1:2])")


@pytest.mark.parametrize("name", SURVEYS)
def test_a_survey_and_its_domain_as_svyglm(name):
    (formula, roles, domain), (data, theirs) = SURVEYS[name], survey(name)
    scale, weights = "odds" if name == "nhanes" else None, roles["survey_weights"]
    whole = linear(formula, data, missing="drop", **roles)
    inside = data.eval(domain)
    part = linear(
        formula, data, missing="drop", **roles | {"survey_weights": data[weights] * inside}
    )
    effects = [test.partial_effect(scale=scale) for test in (whole, part)]
    effects.append(whole.partial_effect(inside, scale=scale))
    ours = [[effect.params.iloc[-1], effect.bse.iloc[-1]] for effect in effects]
    np.testing.assert_allclose(np.transpose(ours), theirs.iloc[:, [0, 1, 1]], rtol=1e-6)


def two_way(formula, data, groups, absorbed=""):
    import pyfixest

    model = formula.replace("|", "+") + f" | {absorbed}" * bool(absorbed)
    return pyfixest.feols(model, data, vcov={"CRV1": "+".join(groups)})


@pytest.mark.parametrize("absorb", [[], ["firm"]])
def test_firms_by_years_as_pyfixest(absorb):
    """Many levels leave little to correct, so CR2 and pyfixest's CRV1 agree."""
    data = CROSSED["100 by 100, sparse"](np.random.default_rng(0), 0.3, kept=0.3)[0]
    data, groups = data.rename(columns={"subject": "firm", "item": "year"}), ["firm", "year"]
    effect = linear("y ~ x | z", data, groups=groups, absorb=absorb).partial_effect()
    theirs = two_way("y ~ x | z", data, groups, "".join(absorb))
    assert effect.params["x"] == pytest.approx(theirs.coef()["x"], rel=1e-6)
    assert effect.bse["x"] == pytest.approx(theirs.se()["x"], rel=0.04)


def test_two_way_errors_are_those_of_three_one_way_ones():
    """Each of those is clubSandwich's CR2: see test_differences."""
    data = table("lme4/VerbAgg").query("id <= 60").assign(y=lambda d: 1 * (d.r2 == "Y"))

    def covariance(groups):
        return linear("y ~ btype | situ + Anger", data, groups=groups).partial_effect().cov_params()

    by_id, by_item, by_row = map(covariance, ("id", "item", None))
    largest = np.max([by_id, by_item, by_id + by_item - by_row], axis=0)
    np.testing.assert_allclose(np.diag(covariance(["id", "item"])), np.diag(largest), rtol=1e-6)
    np.testing.assert_allclose(covariance(["id", "item"]), by_id + by_item - by_row, rtol=0.1)
