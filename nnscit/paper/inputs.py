"""Inputs with the same I(X;Y|Z) as the data, from which a classifier learns it more easily.

I(X;Y|Z) is unchanged by an increasing function of X or Y, by subtracting a function of Z from
either, and by adding functions of Z to Z. Each step here is one of those.
"""

import numpy as np
from scipy.special import ndtri
from scipy.stats import rankdata

from nnscit._support.scaling import standardise
from nnscit.paper.single_index import fit_on_z
from nnscit.sample import Floats, Ints

# Residuals with less spread than this share of the variable's are rounding error, which must not
# be magnified into data.
MIN_SPREAD = 1e-6

# A column counts as discrete if two rows tie in it with more than this probability. Subtracting a
# fit from it would leave thin sheets that reveal Z, and make both terms of Eq. 2 large and noisy.
MAX_TIE_CHANCE = 0.1


def easier_inputs(x: Floats, y: Floats, z: Floats, fit_rows: Ints) -> tuple[Floats, Floats, Floats]:
    """Return X, Y and Z for every row, having fitted X and Y on Z in `fit_rows`.

    X and Y become their normal scores less those fits, standardised. Z is standardised and divided
    by the square root of its width, and gains any index along which a fit curves. A discrete
    column keeps its scores, and its fit joins Z instead.
    """
    if not z.shape[1]:
        return normal_scores(x), normal_scores(y), z
    z = standardise(z)
    scores = normal_scores(np.hstack([x, y]))
    fitted, indices = fit_on_z(scores, z, fit_rows)
    discrete = np.array([_tie_chance(column) > MAX_TIE_CHANCE for column in scores.T])
    residuals = np.where(discrete, scores, scores - fitted)
    residuals = (residuals - residuals.mean(axis=0)) / np.maximum(residuals.std(axis=0), MIN_SPREAD)
    x, y = np.hsplit(residuals, [x.shape[1]])
    return x, y, np.hstack([indices, fitted[:, discrete], z / np.sqrt(z.shape[1])])


def normal_scores(values: Floats) -> Floats:
    """Replace each column by the normal quantiles of its ranks, standardised. Ties stay tied."""
    return standardise(ndtri(rankdata(values, axis=0) / (len(values) + 1)))


def _tie_chance(column: Floats) -> float:
    counts = np.unique(column, return_counts=True)[1]
    return float(counts @ (counts - 1)) / (len(column) * (len(column) - 1))
