"""Conditional independence testing: does X tell us anything about Y once Z is known?"""

from nnscit import simulate
from nnscit.exceptions import NNSCITWarning
from nnscit.model import CITest, ci_test
from nnscit.mutual_info import MutualInfo, MutualInfoResults
from nnscit.neighbor_sampler import NeighborSampler, SamplerResults
from nnscit.results import CITestResults

__version__ = "0.1.0"

__all__ = [
    "CITest",
    "CITestResults",
    "MutualInfo",
    "MutualInfoResults",
    "NNSCITWarning",
    "NeighborSampler",
    "SamplerResults",
    "ci_test",
    "simulate",
]
