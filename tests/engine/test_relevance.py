"""A factor is credited with what is lost when it is left out."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

import nnscit
from nnscit.engine.adjustment import Covariates, regress


def test_a_factors_share_is_that_of_the_analysis_of_variance():
    rng = np.random.default_rng(0)
    codes = rng.choice(3, 2000, p=[0.5, 0.45, 0.05])
    data = pd.DataFrame({"race": np.array(list("abc"))[codes], "age": rng.normal(codes)})
    data["x"] = rng.random(2000) < np.array([0.6, 0.3, 0.45])[codes]
    sample = nnscit.CITest(data.x, data.x, data[["race", "age"]])._sample
    covariates = Covariates(sample.z)
    shares = regress(sample.x.values[:, 0], covariates).relevance
    with_race, without = (
        smf.ols(f"I(1.0 * x) ~ age + I(age**2){race}", data).fit() for race in (" + race", "")
    )
    assert shares == pytest.approx([with_race.rsquared - without.rsquared, 0], rel=0.01)
