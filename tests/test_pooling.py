import pickle

import numpy as np
import pytest
from scipy import stats

import nnscit
from benchmarks.known_designs import INCOMPLETE
from nnscit import CITest
from nnscit.pooling.rubin import pooled_pvalue
from tests import validity


def fit(data, formula="y ~ x | z", **options):
    return CITest.from_formula(formula, data).fit(**{"n_resamples": 199, "rng": 0} | options)


@pytest.fixture(scope="module")
def tables():
    rng = np.random.default_rng(0)
    data = INCOMPLETE["by chance"](rng, 0.3)[0].assign(half=[0, 1] * 150)
    guess = (data.x + data.y) / 4
    return [data.assign(z=data.z.fillna(guess + 0.7 * rng.normal(size=300))) for _ in range(4)]


@pytest.mark.parametrize("k", [1, 3])
def test_the_rule_holds_the_level_where_the_mean_p_does_not(k):
    """Each table's score is that of the observed data, plus the noise of its own imputation."""
    rng, between = np.random.default_rng(k), 0.4
    scores = rng.normal(size=(3000, 1, k)) * (1 + between) ** 0.5
    scores = scores + rng.normal(size=(3000, 10, k)) * between**0.5

    def pvalues(shift):
        return stats.chi2.sf(((scores + shift) ** 2).sum(axis=2), k)

    assert np.mean([pooled_pvalue(p, k)[0] <= 0.05 for p in pvalues(0)]) < 0.065
    assert validity.rejections(np.median(pvalues(0), axis=1)) > validity.most_rejections(3000)
    assert np.mean([pooled_pvalue(p, k)[0] <= 0.05 for p in pvalues(3.5)]) > 0.75


def test_tables_that_agree_give_their_own_answer(tables):
    test = fit(tables[0].assign(y=tables[0].y - 0.3 * tables[0].x))
    pooled = nnscit.pool([test] * 3)
    assert pooled.pvalue == pytest.approx(test.pvalue, rel=1e-5)
    assert pooled.partial_effect().bse["x"] == pytest.approx(test.partial_effect().bse["x"])


def test_effects_follow_rubins_rules(tables):
    tests = [fit(data) for data in tables]
    each = [test.partial_effect().summary_frame().loc["x"] for test in tests]
    pooled = pickle.loads(pickle.dumps(nnscit.pool(iter(tests))))
    found = pooled.partial_effect().summary_frame().loc["x"]
    between = 1.25 * np.var([row.estimate for row in each], ddof=1)
    total = np.mean([row.std_error**2 for row in each]) + between
    assert found.estimate == pytest.approx(np.mean([row.estimate for row in each]))
    assert found.std_error**2 == pytest.approx(total)
    complete, share = np.mean([row.df for row in each]), between / total
    observed = (complete + 1) / (complete + 3) * complete * (1 - share)
    assert 1 / found.df == pytest.approx(share**2 / 3 + 1 / observed)
    assert min(test.pvalue_approx for test in tests) < pooled.pvalue < 0.05
    assert dict(pooled.summary().rows)["Imputed tables"] == 4


def test_subgroups_and_scales_are_pooled_and_curves_are_not(tables):
    pooled = nnscit.pool(fit(data, "I(y > 0) ~ x | z + half") for data in tables)
    effect = pooled.partial_effect("half", scale="odds")
    frame = effect.summary_frame()
    assert frame.odds_ratio.gt(1).all()
    assert 0.05 < frame.pvalue_difference.iloc[0] <= 1
    assert [tick.get_text() for tick in effect.plot().get_xticklabels()] == list(frame.index)
    with pytest.raises(ValueError, match="not pooled"):
        effect.curve()


@pytest.mark.parametrize(
    ("other", "aspect"),
    [
        (lambda data: fit(data, "y ~ x | z + half"), "formula"),
        (lambda data: fit(data, adjust="linear"), "options"),
        (lambda data: fit(data.iloc[1:]), "number of rows"),
        (
            lambda data: CITest.from_formula("y ~ x | z", data, groups=data.index // 5).fit(
                n_resamples=199
            ),
            "design",
        ),
    ],
)
def test_unlike_results_are_refused(tables, other, aspect):
    with pytest.raises(ValueError, match=f"1 and 2 differ in their {aspect}"):
        nnscit.pool([fit(tables[0]), other(tables[1])])


def test_one_set_of_groups_is_not_pooled_with_two(tables):
    data = tables[0].assign(a=tables[0].index % 20, b=tables[0].index // 10)
    models = (CITest.from_formula("y ~ x | z", data, groups=g) for g in ("a", ["a", "b"]))
    with pytest.raises(ValueError, match="numbers of groups"):
        nnscit.pool(model.fit(n_resamples=9) for model in models)


def test_too_few_tables_for_their_disagreement_draw_a_warning(tables):
    tests = [fit(data.assign(y=data.y + k * data.x)) for k, data in enumerate(tables[:2])]
    with pytest.warns(nnscit.NNSCITWarning, match="Impute 20 tables"):
        nnscit.pool(tests)


def test_only_several_tests_are_pooled(tables):
    test = fit(tables[0])
    assert nnscit.pool([test, fit(tables[1], adjust="flexible", progress=False, rng=1)]).nobs == 300
    with pytest.raises(ValueError, match="at least 2"):
        nnscit.pool(test)
    with pytest.raises(TypeError, match="call partial_effect"):
        nnscit.pool([test.partial_effect()] * 2)


def test_the_error_for_missing_values_says_when_to_impute():
    with pytest.raises(ValueError, match=r"does not depend on both X and Y.*pool\(\)"):
        fit(INCOMPLETE["by X"](np.random.default_rng(0), 0)[0])
