"""The fit of a column by lines alone, and a measure of what that misses."""

from collections.abc import Callable

import numpy as np

from nnscit.regression.candidates.columns import MAX_PRODUCT_COLUMNS
from nnscit.regression.candidates.state import excess, threshold_for
from nnscit.regression.column import Regression
from nnscit.regression.covariates import Covariates
from nnscit.regression.fit import ROUNDING
from nnscit.regression.transform import compress_tails, non_normality, standardise
from nnscit.sample import Floats


def least_squares(raw: Floats, remove: Callable[[Floats], Floats], size: int) -> Regression:
    """Fit a unit-free column (n,) by a projection that removes ``size`` functions.

    As in `regress`, the column is compressed if its residual is far from normal.
    """
    target, residual = raw, remove(raw[None])[0]
    determined = residual @ residual <= 10 * ROUNDING * len(raw)
    if share := np.clip(non_normality(standardise(residual)) - 1, 0, 1):
        target = standardise(share * compress_tails(raw[None])[0] + (1 - share) * raw)
        residual = remove(target[None])[0]
    noise = None if determined else standardise(residual)
    mean, scale, n_values = target - residual, np.ones_like(raw), len(np.unique(raw))
    return Regression(
        target, mean, scale, noise, n_values, size, np.zeros(0), False, remove, remove
    )


def curvature(noise: Floats, covariates: Covariates, skipped: int | None) -> float:
    """Roughly the share of a standardised residual (n,) that clear curves and products explain.

    ``skipped`` is one of the caller's columns that does not count.
    """
    r, used = noise[covariates.learning].astype("f4"), covariates.source != skipped
    curves = excess((covariates.bends @ r) ** 2)[used]
    z = covariates.single[used][:MAX_PRODUCT_COLUMNS]
    squares = z * z
    products = np.triu((z * r) @ z.T, 1) ** 2 / (squares @ squares.T + 1)
    clear = (gains[gains > threshold_for(20 * gains.size)].sum() for gains in (curves, products))
    return float(sum(clear) / len(r))
