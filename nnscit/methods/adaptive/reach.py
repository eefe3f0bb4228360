"""How small a p-value the signs of clusters could give, however large the effect."""

import numpy as np

from nnscit.engine.analysis import Analysis, Readjusted
from nnscit.engine.design import Clusters, Design
from nnscit.engine.design.flips import Flips
from nnscit.engine.families import Adjusted
from nnscit.engine.scores.statistic import flipped_clusters
from nnscit.sample import Floats

# A cluster carries no information if it has under the first share of a typical one's variation,
# and those as small have under the second share of it all. Higher shares warn of more designs.
SLIGHT, SLIGHT_TOGETHER = 0.05, 0.2
# From this effective number of clusters (Carter, Schnepel and Steigerwald, 2017) a large effect is
# always found.
AMPLE_CLUSTERS = 40


def reach(found: Readjusted, analysis: Analysis) -> tuple[int | None, float]:
    """Count the clusters in which both X and Y vary, and find the p-value of a huge linear effect.

    Y's residual would then be X's own.
    """
    if (clusters := found.comparison.clusters) is None:
        return None, 0.0
    x, design = found.x, analysis.covariates.design
    informative = min(_count(_variation(v, design, clusters)) for v in (x, found.y))
    floor = 0.5 ** max(informative - 1, 0)
    clusters, inflation = flipped_clusters(x, x, analysis.covariates, analysis.order())
    shares = _variation(x, design, clusters)
    if not informative or shares @ shares < 1 / AMPLE_CLUSTERS:
        return informative, floor
    flips = Flips(shares[None], np.zeros(1), inflation)
    chance = np.mean(np.abs(flips.draw(2000, np.random.default_rng(0))) > flips.observed + 1e-9)
    # Under 0.01, so few draws say too little.
    return informative, max(floor, float(chance) * (chance > 0.01))


def _variation(variable: Adjusted, design: Design, clusters: Clusters) -> Floats:
    """Each cluster's share of a residual's sum of squares, sorted, in the most even column."""
    sums = clusters.sums(design.weigh(variable.linear**2))
    shares = sums[sums.any(axis=1)]
    shares /= shares.sum(axis=1, keepdims=True)
    return np.sort(shares[np.vecdot(shares, shares).argmin()]) if len(shares) else np.zeros(0)


def _count(shares: Floats) -> int:
    slight = (shares < SLIGHT * (shares @ shares)) & (np.cumsum(shares) < SLIGHT_TOGETHER)
    return int(np.count_nonzero(~slight))
