"""Subgroups follow the rows of the data, and their estimates have a covariance."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from statsmodels.regression.linear_model import OLS

from nnscit import CITest

N = 600
rng = np.random.default_rng(0)
DATA = pd.DataFrame(rng.normal(size=(N, 2)), columns=["x", "z"]).assign(
    sex=rng.choice(["f", "m"], N), arm=rng.choice(list("abc"), N), school=np.arange(N) // 10
)
SLOPES = np.where(DATA.sex == "f", 1, 2) + rng.normal(size=N // 10)[DATA.school]
DATA["y"] = DATA.x * SLOPES + rng.normal(size=N)
DATA["count"] = np.arange(N) % 3
HOLED = DATA.assign(z=DATA.z.mask(DATA.index % 20 == 0)).sort_values("x")


def fit(formula, data=DATA, **roles):
    return CITest.from_formula(formula, data, **roles).fit(n_resamples=19, rng=0)


def test_contrasts_covary_as_in_regression():
    effect = fit("y ~ arm").partial_effect()
    expected = OLS.from_formula("y ~ arm", DATA).fit(cov_type="HC2").cov_params().iloc[1:, 1:]
    found = effect.cov_params()
    assert found.index.tolist() == found.columns.tolist() == ["arm = b", "arm = c"]
    np.testing.assert_allclose(np.diag(found), effect.bse**2)
    np.testing.assert_allclose(found, expected, rtol=0.05)


def test_subgroups_covary_only_if_they_share_groups():
    assert fit("y ~ x").partial_effect(by=DATA.sex).cov_params().iloc[0, 1] == 0
    found = fit("y ~ x", groups="school").partial_effect(by=DATA.sex).cov_params()
    model = OLS.from_formula("y ~ sex + x:sex", DATA)
    expected = model.fit(cov_type="cluster", cov_kwds={"groups": DATA.school}).cov_params()
    np.testing.assert_allclose(found, expected.iloc[2:, 2:], rtol=0.15)


def test_a_stored_effect_has_a_covariance_only_if_it_has_one_term():
    folder = Path(__file__).parents[1] / "releases" / "0.3.0"
    one, several = (
        pickle.loads((folder / f"{name}_effect.pickle").read_bytes())
        for name in ("adaptive", "subgroups")
    )
    assert one.cov_params().to_numpy().tolist() == [[one.bse.iloc[0] ** 2]]
    with pytest.raises(ValueError, match="kept no covariances"):
        several.cov_params()


@pytest.mark.filterwarnings("ignore:The counts say")
@pytest.mark.parametrize("roles", [{}, {"freq_weights": "count"}, {"absorb": "school"}])
@pytest.mark.parametrize("x", ["x", "I(x + 0 * z)"])
def test_by_follows_the_index_past_dropped_and_counted_rows(x, roles):
    res = fit(f"y ~ {x} | z + sex", HOLED, missing="drop", **roles)
    pd.testing.assert_series_equal(
        res.partial_effect(by=DATA.sex).params, res.partial_effect(by="sex").params
    )


def test_by_follows_the_index_of_columns_and_the_position_of_arrays():
    data = DATA.sort_values("x")
    labelled = CITest(data.x, data.y).fit(n_resamples=19, rng=0)
    plain = CITest(data.x.to_numpy(), data.y.to_numpy()).fit(n_resamples=19, rng=0)
    expected = labelled.partial_effect(by=data.sex.to_numpy()).params.to_numpy()
    assert labelled.partial_effect(by=DATA.sex).params.to_numpy() == pytest.approx(expected)
    assert plain.partial_effect(by=data.sex).params.to_numpy() == pytest.approx(expected)


@pytest.mark.parametrize("index", [DATA.index + 1, DATA.index // 2])
def test_an_index_that_does_not_name_the_rows_is_refused(index):
    with pytest.raises(ValueError, match="index of by must name each row"):
        fit("y ~ x").partial_effect(by=DATA.sex.set_axis(index))
