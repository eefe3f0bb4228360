"""With adjust="linear", odds, risk and rate ratios are those of glm, on textbook models."""

import pytest

from benchmarks.textbook import RATIOS
from tests.parity import peers

pytestmark = pytest.mark.filterwarnings(
    "ignore::nnscit.NNSCITWarning", "ignore:The inplace keyword"
)


@pytest.mark.parametrize("model", RATIOS, ids=str)
def test_as_glm_clogit_or_svyglm(model):
    peers.assert_as_in_r(model)


@pytest.mark.parametrize("model", [m for m in RATIOS if m.absorbed and m.scale == "ratio"], ids=str)
def test_estimates_as_pyfixest(model):
    peers.assert_estimates(peers.ours(model), peers.in_pyfixest(model))
