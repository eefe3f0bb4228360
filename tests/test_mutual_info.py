"""The estimators as a user calls them."""

import pickle

import numpy as np
import pytest

from nnscit import MutualInfo, NNSCITWarning

Z, U, V = np.random.default_rng(0).normal(size=(3, 1000))
X, Y = Z + U, Z + U + V


@pytest.mark.parametrize("method", ["knn", "classifier"])
@pytest.mark.parametrize(("z", "truth"), [(Z, np.log(2) / 2), (None, np.log(3) / 2)])
def test_gaussian_information(method, z, truth):
    res = MutualInfo(X, Y, z).fit(method=method, rng=0)
    assert res.estimate == pytest.approx(truth, abs=0.1)
    margin = 1.959964 * res.std_error
    assert res.conf_int() == pytest.approx((res.estimate - margin, res.estimate + margin))


def test_the_seed_replays_a_result():
    model = MutualInfo(X[:60], Y[:60])
    res = model.fit(method="classifier")
    assert model.fit(method="classifier", rng=res.seed).estimate == res.estimate


def test_the_interval_stops_at_zero():
    low, high = MutualInfo(U, V).fit(method="knn").conf_int(alpha=1e-6)
    assert low == 0 < high


def test_a_copy_of_z_holds_no_information():
    with pytest.warns(NNSCITWarning, match="exactly 0: 'x' is a copy"):
        res = MutualInfo(Z, Y, Z).fit()
    assert (res.estimate, *res.conf_int()) == (0, 0, 0)


def test_summary_and_immutability():
    model = MutualInfo({"dose": [None, *X[1:]]}, Y, {"age": Z}, missing="drop")
    res = pickle.loads(pickle.dumps(model.fit(method="knn", k=5)))
    rows = dict(res.summary().rows)
    assert (rows["Quantity"], rows["k"]) == ("I(dose; y | age)", 5)
    assert rows["Rows"] == "999 used, 1 dropped for missing values"
    assert "not bias" in res.summary().as_latex()
    with pytest.raises(AttributeError):
        res.estimate = 0


def test_bad_options():
    model = MutualInfo(X, Y)
    with pytest.raises(ValueError, match="'knn', 'classifier'"):
        model.fit(method="kde")
    with pytest.raises(TypeError, match="'classifier' has no option 'k'"):
        model.fit(method="classifier", k=3)
    with pytest.raises(ValueError, match="alpha must be a number between 0 and 1, not 95"):
        model.fit(method="knn").conf_int(95)
