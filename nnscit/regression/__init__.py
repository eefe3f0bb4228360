"""The fit of one variable on Z. Other layers use only the names here.

``covariates`` removes the units of Z. For each ``column`` a forward ``search`` adds terms to a
penalised ``fit``: ``candidates`` that predict held-out rows, and smooth ones. A ``smoother``
carries the fit to all rows. Factors may be ``absorbed`` beside it. A censored time has a
``hazard``, with ``cox_scores``. ``lines`` is the quick fit without a search. Nothing here depends
on the caller's seed, or knows of tests.
"""

from nnscit.regression.candidates.state import ALL_LINEAR_SHARE
from nnscit.regression.column import Regression, mean_and_scale, regress, shared_leftover
from nnscit.regression.covariates import (
    MAX_STRATA_SHARE,
    Covariates,
    absorb_many_levels,
    require_room,
)
from nnscit.regression.cox_scores import CoxScores, moments
from nnscit.regression.hazard import RiskSets, fit_hazard
from nnscit.regression.lines import curvature, least_squares
from nnscit.regression.transform import CLIP, compress, is_binary, remove_units, standardise

__all__ = [
    "ALL_LINEAR_SHARE",
    "CLIP",
    "MAX_STRATA_SHARE",
    "Covariates",
    "CoxScores",
    "Regression",
    "RiskSets",
    "absorb_many_levels",
    "compress",
    "curvature",
    "fit_hazard",
    "is_binary",
    "least_squares",
    "mean_and_scale",
    "moments",
    "regress",
    "remove_units",
    "require_room",
    "shared_leftover",
    "standardise",
]
