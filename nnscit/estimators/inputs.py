"""Inputs with the same I(X;Y|Z) as the data, from which a classifier learns it more easily.

I(X;Y|Z) is unchanged by an increasing function of X or Y, by subtracting a function of Z from
either, and by adding functions of Z to Z. Each step here is one of those.
"""

import numpy as np
from scipy.special import ndtri
from scipy.stats import rankdata

from nnscit.estimators.single_index import fit_on_z
from nnscit.sample import Floats, Ints
from nnscit.scaling import standardise

# Residuals with less spread than this share of the variable's are rounding error, which must not
# be magnified into data.
MIN_SPREAD = 1e-6


def easier_inputs(x: Floats, y: Floats, z: Floats, fit_rows: Ints) -> tuple[Floats, Floats, Floats]:
    """Return X, Y and Z for every row, having fitted X and Y on Z in `fit_rows`.

    X and Y become their normal scores less those fits, standardised. Z is standardised and divided
    by the square root of its width, and gains any index along which a fit curves.
    """
    if not z.shape[1]:
        return normal_scores(x), normal_scores(y), z
    z = standardise(z)
    scores = normal_scores(np.hstack([x, y]))
    fitted, indices = fit_on_z(scores, z, fit_rows)
    residuals = scores - fitted
    residuals = (residuals - residuals.mean(axis=0)) / np.maximum(residuals.std(axis=0), MIN_SPREAD)
    x, y = np.hsplit(residuals, [x.shape[1]])
    return x, y, np.hstack([indices, z / np.sqrt(z.shape[1])])


def normal_scores(values: Floats) -> Floats:
    """Replace each column by the normal quantiles of its ranks, standardised. Ties stay tied."""
    return standardise(ndtri(rankdata(values, axis=0) / (len(values) + 1)))
