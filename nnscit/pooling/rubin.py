"""The rules that join the analyses of m imputed tables."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import special

from nnscit.resampling.pvalue import SMALLEST
from nnscit.sample import Floats


def pooled_pvalue(pvalues: Floats, k: int) -> tuple[float, float]:
    """Join p-values (m,) of a test of k terms, by D2 of Li, Meng, Raghunathan and Rubin (1991).

    Also returns the share of the information that is missing.

    >>> [round(v, 3) for v in pooled_pvalue(np.array([0.02, 0.02, 0.02]), 1)]
    [0.02, 0.0]
    """
    m, squares = len(pvalues), special.chdtri(k, np.maximum(pvalues, SMALLEST))
    increase = (1 + 1 / m) * np.sqrt(squares).var(ddof=1)
    missing = increase / (1 + increase)
    statistic = (squares.mean() / k - increase * (m + 1) / (m - 1)) / (1 + increase)
    dof = k ** (-3 / m) * (m - 1) / max(missing, 1e-4) ** 2
    return max(float(special.fdtrc(k, dof, max(statistic, 0))), SMALLEST), float(missing)


def pooled_terms(tables: Sequence[pd.DataFrame]) -> tuple[pd.DataFrame, Floats]:
    """Join tables of p terms' `estimate`, `std_error` and `df`. Other columns are averaged.

    These are Rubin's (1987) rules, with the degrees of freedom of Barnard and Rubin (1999). Also
    returns the covariance (p, p) that the imputation adds.
    """
    m, first = len(tables), tables[0]
    mean = pd.DataFrame(np.mean(tables, axis=0), first.index, first.columns)
    between = (1 + 1 / m) * np.atleast_2d(np.cov([t["estimate"] for t in tables], rowvar=False))
    total = np.mean([t["std_error"] ** 2 for t in tables], axis=0) + between.diagonal()
    missing, complete = between.diagonal() / (total + SMALLEST), mean["df"]
    observed = (complete + 1) / (complete + 3) * complete * (1 - missing)
    dof = observed / (1 + observed * missing**2 / (m - 1))
    return mean.assign(std_error=np.sqrt(total), df=dof), between
