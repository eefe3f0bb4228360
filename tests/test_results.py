"""What a result holds and says."""

import pickle

import numpy as np
import pandas as pd
import pytest

from nnscit import CITest, ci_test
from nnscit.methods import METHODS

DATA = pd.DataFrame(np.random.default_rng(0).normal(size=(100, 4)), columns=list("abcd"))
DATA.loc[:2, "c"] = np.nan


@pytest.fixture(scope="module", params=METHODS)
def res(request):
    model = CITest.from_formula("a ~ b | c + d", DATA, missing="drop")
    return model.fit(method=request.param, n_resamples=49, rng=123456)


def test_the_p_value_and_its_error(res):
    p = (1 + np.sum(res.null_distribution >= res.statistic)) / 50
    assert res.pvalue == p
    assert res.pvalue_se == pytest.approx(np.sqrt(max(p * (1 - p), 0.02 * 0.98) / 49))


def test_a_resampled_p_value_of_one_has_an_error():
    res = ci_test(DATA.a, DATA.b, method="crt", statistic=lambda x, y, z: 0.0, n_resamples=99)
    assert (res.pvalue, res.pvalue_se) == (1, pytest.approx(0.01))


def test_listing_every_permutation_leaves_no_monte_carlo_error():
    res = ci_test([1, 2, 3, 5], [1, 2, 4, 9], rng=0)
    assert (res.n_resamples, res.pvalue_se) == (23, 0)


def test_results_are_immutable_also_after_pickling(res):
    copy = pickle.loads(pickle.dumps(res))
    assert str(copy.summary()) == str(res.summary())
    for result in (res, copy):
        for name in ("pvalue", "seed", "new"):
            with pytest.raises(AttributeError):
                setattr(result, name, 0)
        with pytest.raises(ValueError, match="read-only"):
            result.null_distribution[0] = 0


def test_the_summary_states_what_a_reader_needs(res):
    rows = dict(res.summary().rows)
    assert rows["Null hypothesis"] == "a is independent of b given c, d"
    assert rows["Rows"] == "97 used, 3 dropped for missing values"
    assert rows["p-value"] == res.pvalue
    assert float(rows["Monte Carlo error"]) == pytest.approx(res.pvalue_se, rel=0.05)
    assert rows["Seed"] == "123456"


def test_the_hypothesis_with_several_columns_and_no_z():
    rows = dict(ci_test(DATA[["a", "b"]], DATA.d, n_resamples=9).summary().rows)
    assert rows["Null hypothesis"] == "d is independent of (a, b)"


def test_summary_frames_stack(res):
    table = pd.concat([res.summary_frame()] * 2)
    expected = {"x": "b", "y": "a", "z": "c, d", "nobs": 97, "n_dropped": 3, "pvalue": res.pvalue}
    assert table[list(expected)].to_dict("records") == [expected] * 2


def test_the_sampler_draws_for_the_fitted_rows(res):
    draws = res.sampler.sample(rng=0)
    assert draws.shape == (97,)
    assert set(draws) <= set(DATA.b[3:])
    assert (draws != DATA.b[3:]).mean() > 0.5
    assert res.sampler.sample(DATA[3:], rng=0).index.equals(DATA.index[3:])
    assert dict(res.sampler.summary().rows)["Given"] == "c, d"


def test_the_adaptive_sampler_refuses_other_rows():
    sampler = ci_test(DATA.a, DATA.b, DATA.d, n_resamples=9).sampler
    with pytest.raises(ValueError, match="use NeighborSampler"):
        sampler.sample(DATA.d + 1)
