"""What is left of a column once Z is taken out.

``covariates`` prepares Z. For each ``column``, a forward ``search`` adds ``candidates`` and smooth
terms to a penalised ``fit``, and a ``smoother`` makes of that a linear map on all rows. Strata and
other ``factors``, perhaps with ``interactions``, are removed by the ``within`` transformation. So
are the ``cells`` in which two residuals still share a pattern. A user's ``learners`` may help.
"""

from nnscit.engine.adjustment.column import Regression, Remove, regress
from nnscit.engine.adjustment.covariates import Covariates

__all__ = ["Covariates", "Regression", "Remove", "regress"]
