"""With empty or discrete Z the test is exact."""

from itertools import permutations, product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import nnscit
from tests.validity import ENOUGH, assert_exact, assert_level

pytestmark = pytest.mark.filterwarnings("ignore::nnscit.NNSCITWarning")

values = st.one_of(st.integers(0, 2), st.floats(-100, 100).map(lambda v: round(v, 3)))


@st.composite
def stratified(draw):
    sizes = draw(st.sampled_from([(4,), (5,), (3, 3), (4, 2), (2, 2, 3), (3, 1, 3)]))
    column = st.lists(values, min_size=sum(sizes), max_size=sum(sizes)).map(np.array)
    x = np.column_stack(draw(st.lists(column, min_size=1, max_size=2)))
    return x, draw(column), np.repeat(np.arange(len(sizes)), sizes)


def orders_within(strata):
    each = [permutations(np.flatnonzero(strata == s)) for s in np.unique(strata)]
    return [np.concatenate(parts) for parts in product(*each)]


@settings(max_examples=15)
@given(stratified())
def test_pvalues_over_all_permutations_within_strata_are_valid(data):
    x, y, z = data
    assert_exact([nnscit.ci_test(x[order], y, z, rng=0).pvalue for order in orders_within(z)])


def test_few_permutations_are_enumerated():
    res = nnscit.ci_test([1, 2, 3, 4, 9], [1, 2, 3, 4, 9], rng=0)
    assert (res.n_resamples, res.pvalue, res.pvalue_se) == (119, 1 / 120, 0)


def test_the_null_distribution_holds_the_statistics_of_the_permuted_data():
    rng = np.random.default_rng(0)
    x, y, z = *rng.normal(size=(2, 7)), np.repeat([0, 1], [4, 3])
    res = nnscit.ci_test(x, y, z, rng=0)
    refitted = [nnscit.ci_test(x[order], y, z, rng=0).statistic for order in orders_within(z)]
    assert np.allclose(np.sort([res.statistic, *res.null_distribution]), np.sort(refitted))


def test_level_when_strata_change_everything_about_both_sides():
    pvalues = []
    for seed in range(ENOUGH):
        rng = np.random.default_rng(seed)
        z = rng.integers(3, size=(120, 2))
        shape, scale = rng.uniform(0.1, 3, (2, 9))[:, z @ [3, 1]]
        x, y = rng.gamma(shape, scale**3, (2, 120))
        pvalues.append(nnscit.ci_test(x, np.round(y), z, n_resamples=99, rng=seed).pvalue)
    assert_level(pvalues)


def test_resamples_never_cross_strata():
    rng = np.random.default_rng(0)
    z = pd.DataFrame({"a": rng.choice(list("pqr"), 200), "b": rng.random(200) < 0.5})
    x = pd.factorize(z.a)[0] * 10 + z.b * 100 + rng.random(200)
    res = nnscit.ci_test(x, rng.random(200), z, rng=0)
    drawn = np.ravel(res.sampler.sample(rng=1))
    assert np.array_equal(np.floor(drawn), np.floor(x))
    assert (drawn != x).mean() > 0.8
    assert "6 strata (exact)" in str(res.summary())


def test_finds_dependence_whose_sign_flips_between_strata():
    rng = np.random.default_rng(0)
    x, a, b = rng.random((3, 400)) < 0.5
    y = x ^ a ^ b ^ (rng.random(400) < 0.25)
    assert nnscit.ci_test(x, y, np.column_stack([a, b]), rng=0).pvalue <= 0.01
