"""With adjust="linear", hazard ratios are those of Cox's model, on textbook models."""

import pytest

from benchmarks.textbook import HAZARDS
from tests.parity import peers


@pytest.mark.filterwarnings("ignore::nnscit.NNSCITWarning")
@pytest.mark.parametrize("model", HAZARDS, ids=str)
def test_as_coxph_or_svycoxph(model):
    peers.assert_as_in_r(model, digits=5)
