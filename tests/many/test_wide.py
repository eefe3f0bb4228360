"""A wide screen finds what whole tests find, and clears the rest at a first look."""

import numpy as np
import pandas as pd
import pytest

from nnscit import screen_features

GIVEN = ["z0", "z1"]


def table(seed=0, n=400, p=60):
    """v0 acts as a line and v1 as a U. v2 follows Y a little, under a large product of Z."""
    rng = np.random.default_rng(seed)
    z, x = rng.normal(size=(n, 2)), rng.normal(size=(n, p))
    y = np.sin(2 * z[:, 0]) + 0.4 * x[:, 0] + 0.4 * x[:, 1] ** 2 + rng.normal(size=n)
    x[:, 2] = 0.3 * y + x[:, 2] + 30 * z[:, 0] * z[:, 1]
    x[:, 3:] += z[:, [1]]
    return pd.DataFrame(x).add_prefix("v").assign(z0=z[:, 0], z1=z[:, 1], y=y)


def cleared(found):
    return found.note.str.startswith("Cleared")


@pytest.mark.parametrize("given", [GIVEN, None])
def test_it_agrees_with_the_whole_tests(given):
    data = table() if given else table().drop(columns="v2").eval("y = y - sin(2 * z0)")
    wide = screen_features(data, "y", given=given, rng=0)
    whole = screen_features(data, "y", given=given, n_resamples=5000, rng=0)
    quick = cleared(wide)
    assert quick.mean() > 0.7
    assert not cleared(whole).any()
    assert (wide.pvalue[quick] > 0.1).all()
    assert wide.reject[: 3 if given else 2].all()
    assert wide.reject.equals(whole.reject)
    assert wide.statistic[~quick].equals(whole.statistic[~quick])
    assert np.corrcoef(wide.correlation[quick], whole.correlation[quick])[0, 1] > 0.7


@pytest.mark.parametrize(("given", "p"), [(GIVEN, 500), (None, 100)])
def test_the_p_values_of_idle_features_are_uniform(given, p):
    pvalues = []
    for seed in range(500 // p):
        data = table(seed, p=p + 3).drop(columns=["v0", "v1", "v2"])
        data["y"] = data.z1 * bool(given) + np.random.default_rng(seed + 9).exponential(size=400)
        pvalues += screen_features(data, "y", given=given, rng=seed).pvalue[:p].tolist()
    assert np.sum(np.array(pvalues) <= 0.05) <= 51
    assert abs(np.sum(np.array(pvalues) <= 0.5) - 250) < 55


def test_a_strong_finding_is_called_approximate_and_not_borderline():
    found = screen_features(table(), "y", given=GIVEN, rng=0).iloc[0]
    assert found.pvalue == found.pvalue_approx < 1e-4
    assert found.note.startswith("No resample reached the statistic, so the p-value is the approx")


def test_a_higher_alpha_clears_fewer():
    found = screen_features(table(), "y", given=GIVEN, alpha=0.2, rng=0)
    assert found.pvalue[cleared(found)].min() > 0.4


def test_columns_that_lines_cannot_take_get_the_whole_test():
    data = table()
    data["v3"], data["v4"] = np.where(data.v3 > 0, "a", "b"), data.v4.mask(data.index == 7)
    found = screen_features(data, "y", given=GIVEN, missing="drop", rng=0)
    assert not cleared(found)[2:5].any()
    assert found.nobs[3:6].tolist() == [400, 399, 400]


def test_a_label_as_target_keeps_the_sign_of_the_correlation():
    data = table().assign(y=lambda d: np.where(d.y > 1, "high", "low"))
    wide, whole = (
        screen_features(data, "y", given=GIVEN, n_resamples=n, rng=0) for n in (None, 2000)
    )
    assert (
        np.corrcoef(wide.correlation[cleared(wide)], whole.correlation[cleared(wide)])[0, 1] > 0.9
    )


@pytest.mark.parametrize(
    "options",
    [
        {"given": []},
        {"given": GIVEN, "correction": None},
        {"given": GIVEN, "groups": np.arange(400) // 8},
    ],
)
def test_exact_uncorrected_and_grouped_tests_get_no_first_look(options):
    assert not cleared(screen_features(table(), "y", rng=0, **options)).any()
