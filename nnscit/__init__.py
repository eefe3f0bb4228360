"""Conditional independence testing: does X tell us anything about Y once Z is known?"""

from nnscit import interop, simulate
from nnscit._storage import keep_old_addresses as _keep_old_addresses
from nnscit._storage.version import VERSION as _VERSION
from nnscit.exceptions import NNSCITWarning
from nnscit.many import check_graph, ci_test_many, screen_features
from nnscit.model import CITest, ci_test
from nnscit.mutual_info import MutualInfo, MutualInfoResults
from nnscit.neighbor_sampler import NeighborSampler, SamplerResults
from nnscit.pooling import pool
from nnscit.report.verdict import Diagnostics
from nnscit.results import CITestResults

__version__ = _VERSION

_keep_old_addresses()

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
    "pool",
    "screen_features",
    "simulate",
]
