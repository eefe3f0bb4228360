"""With adjust="linear", Z's terms enter as written, and the test is of X's terms as written."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy.special import ndtri
from sklearn.linear_model import Ridge

import nnscit
from tests.validity import most_rejections


def table(seed, n=200):
    rng = np.random.default_rng(seed)
    data = pd.DataFrame(rng.normal(size=(n, 4)), columns=["x", "z", "u", "e"])
    return data.assign(arm=rng.choice(list("abc"), n), rare=rng.random(n) < 0.15)


def linear(formula, data, **options):
    return nnscit.CITest.from_formula(formula, data).fit(adjust="linear", rng=0, **options)


def test_a_curve_in_x_is_found_only_if_it_is_written():
    data = table(0).assign(y=lambda d: d.x**2 + d.z + d.e)
    mirrored = pd.concat([data, data.assign(x=-data.x, z=data.z + 1e-3 * data.u)])
    assert linear("y ~ x | z", mirrored).pvalue > 0.5
    assert linear("y ~ x + I(x**2) | z", mirrored).pvalue < 0.001


def test_a_curve_in_z_is_removed_only_if_it_is_written():
    data = table(1).assign(x=lambda d: d.z**2 + d.u, y=lambda d: d.z**2 + d.e)
    assert linear("y ~ x | z", data).pvalue < 0.001
    assert linear("y ~ x | z + I(z**2)", data).pvalue > 0.01


@pytest.mark.parametrize("term", ["x", "arm"])
def test_the_p_value_is_close_to_that_of_robust_regression(term):
    gaps = []
    for seed in range(10):
        data = table(seed).assign(y=lambda d: 0.1 * d.x + 0.25 * (d.arm == "a") + d.z + d.e)
        fit = smf.ols(f"y ~ {term} + z", data).fit(cov_type="HC2", use_t=True)
        theirs = max(float(fit.wald_test_terms(scalar=True).table.pvalue[term]), 0.001)
        gaps.append(ndtri(linear(f"y ~ {term} | z", data).pvalue / 2) - ndtri(theirs / 2))
    assert np.abs(gaps).mean() < 0.15


def test_a_spread_that_follows_x_is_no_effect_of_its_term():
    tables = (table(seed).assign(y=lambda d: d.z + d.e * (1 + 3 * d.rare)) for seed in range(200))
    rejected = sum(linear("y ~ rare | z", data, n_resamples=99).pvalue <= 0.05 for data in tables)
    assert rejected <= most_rejections(200)


def test_ordered_categories_and_raw_powers_span_what_they_do_in_regression():
    data = table(2).assign(
        grade=lambda d: pd.Categorical(d.arm, list("bacd"), ordered=True),
        year=lambda d: 2000 + (3 * d.z).round(),
        y=lambda d: d.x + (d.arm == "a") + d.z**3 + d.e,
    )
    effect = linear("y ~ x | grade + year + I(year**2) + I(year**3)", data).partial_effect()
    fit = smf.ols("y ~ x + arm + t + I(t**2) + I(t**3)", data.assign(t=data.year - 2000)).fit()
    assert effect.params["x"] == pytest.approx(fit.params["x"], rel=1e-6)


def test_a_batch_gives_the_same_effect_and_every_summary_states_the_assumption():
    data = table(3).assign(y=lambda d: d.x + d.z**2 + d.e)
    res = linear("y ~ x | z", data)
    found = nnscit.ci_test_many(data, ["y ~ x | z"], adjust="linear", partial_effect=True, rng=0)
    assert found.estimate[0] == pytest.approx(smf.ols("y ~ x + z", data).fit().params["x"])
    for summary in res.summary(), res.partial_effect().summary():
        assert any("The adjustment is linear" in note for note in summary.notes)
    flexible = nnscit.CITest.from_formula("y ~ x | z", data).fit(rng=0)
    assert res.effect_size().estimate == flexible.effect_size().estimate


def test_what_has_no_meaning_is_refused():
    data = table(4, 12).assign(y=lambda d: d.e)
    with pytest.raises(ValueError, match="takes no learner"):
        linear("y ~ x | z", data, learner=Ridge())
    with pytest.raises(ValueError, match="adjust must be one of 'flexible', 'linear'"):
        nnscit.ci_test(data.x, data.y, adjust="ols")
    with pytest.raises(ValueError, match="Z's terms take 11 degrees of freedom, of 12 rows"):
        linear("y ~ x | poly(z, 5) + poly(u, 5)", data)


def test_an_interaction_beside_its_parts_points_to_the_linear_adjustment():
    data = table(5).assign(y=lambda d: d.x * d.rare + d.e)
    with pytest.warns(nnscit.NNSCITWarning, match='To test it, pass adjust="linear"'):
        nnscit.CITest.from_formula("y ~ x:rare | x + rare", data).fit(rng=0)
    assert linear("y ~ x:rare | x + rare", data).pvalue < 0.01
