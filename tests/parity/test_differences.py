"""With adjust="linear", a difference in means is that of least squares, on textbook models."""

import numpy as np
import pytest

from benchmarks.textbook import DIFFERENCES, LONE_TREATED
from tests.parity import peers

# Some textbook models leave out the groups, and rightly draw a warning. An event study's main
# effects repeat its dummies.
pytestmark = pytest.mark.filterwarnings(
    "ignore::nnscit.NNSCITWarning",
    "ignore:The design matrix is rank-deficient",
    "ignore:The inplace keyword",
)

ORDINARY = [model for model in DIFFERENCES if model is not LONE_TREATED]
UNWEIGHTED = [m for m in ORDINARY if not m.roles.keys() & {"survey_weights", "time"}]


@pytest.mark.parametrize("model", ORDINARY, ids=str)
def test_as_lm_with_a_sandwich_or_svyglm(model):
    peers.assert_as_in_r(model)


@pytest.mark.parametrize("model", UNWEIGHTED, ids=str)
def test_as_statsmodels(model):
    effect, fit = peers.ours(model), peers.in_statsmodels(model)
    peers.assert_estimates(effect, fit.params)
    if "groups" not in model.roles:
        peers.assert_errors(effect, fit.cov_params())


@pytest.mark.filterwarnings(r"ignore:\s*\d+ variables dropped due to multicollinearity")
@pytest.mark.parametrize("model", [m for m in DIFFERENCES if m.absorbed], ids=str)
def test_estimates_as_pyfixest(model):
    peers.assert_estimates(peers.ours(model), peers.in_pyfixest(model))


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_a_lone_treated_unit_is_as_noisy_as_the_rest():
    """Its rows have a leverage of 1, so HC2 is 0 / 0. Least squares' classical error stands in."""
    effect, fit = peers.ours(LONE_TREATED), peers.in_statsmodels(LONE_TREATED).model.fit()
    peers.assert_estimates(effect, fit.params)
    classical = fit.bse[peers.same_terms(effect, fit.bse)]
    np.testing.assert_allclose(effect.bse, classical, rtol=0.05)
