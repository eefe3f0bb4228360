"""Conditional independence testing: does X tell us anything about Y once Z is known?"""

from nnscit import interop, simulate
from nnscit.diagnostics import Diagnostics
from nnscit.exceptions import NNSCITWarning
from nnscit.many import check_graph, ci_test_many, screen_features
from nnscit.model import CITest, ci_test
from nnscit.mutual_info import MutualInfo, MutualInfoResults
from nnscit.neighbor_sampler import NeighborSampler, SamplerResults
from nnscit.results import CITestResults

__version__ = "0.1.0"

__all__ = [
    "CITest",
    "CITestResults",
    "Diagnostics",
    "MutualInfo",
    "MutualInfoResults",
    "NNSCITWarning",
    "NeighborSampler",
    "SamplerResults",
    "check_graph",
    "ci_test",
    "ci_test_many",
    "interop",
    "screen_features",
    "simulate",
]
