"""Leads on single columns and pairs: curves and products."""

import numpy as np

from nnscit.regression.curves import Curves, full_length
from nnscit.regression.leads.state import Lead, Search, surplus
from nnscit.regression.span import chi2_score
from nnscit.sample import Floats

# Products are sought among this many columns; the work grows with its square.
MAX_PRODUCT_COLUMNS = 300


def curve(search: Search, r: Floats) -> Lead:
    """A curve along one column."""
    covariates = search.covariates
    worth = surplus((covariates.bends[0] @ r) ** 2)
    worth[search.curved] = -np.inf
    j = int(worth.argmax())

    def follow() -> None:
        curves, count = Curves.over(covariates.learning[j]), full_length(covariates.m)
        search.curved.append(j)
        search.add_along(j, search.span.offer(lambda z, _: curves(z[j], count), threshold=0))

    return Lead(worth[j] - 2 * np.log(2 * covariates.d), follow)


def many_curves(search: Search, r: Floats) -> Lead:
    """The same degree of curvature in many columns, each too weak to be seen alone."""
    covariates, (bends, weights) = search.covariates, search.covariates.bends
    chi2, present = ((bends @ r) ** 2).sum(0), covariates.bend_variances.sum(0)
    k = int(chi2_score(chi2, present).argmax())

    def follow() -> None:
        each = (bends[:, k] @ r) ** 2
        search.credit += each * search.span.unexplained / len(r)
        search.columns += list(np.flatnonzero(each > 2 * np.log(20 * len(each))))
        d, mix = covariates.d, weights[:, k, : k + 2]
        curves = Curves.over(covariates.learning[:d])
        search.span.add(lambda z, _: np.einsum("jk,jki->ji", mix, curves(z[:d], k + 2)))

    by_chance = present[k] + 3 * np.sqrt(2 * present[k]) + 2 * np.log(len(chi2))
    return Lead(chi2[k] - by_chance, follow, len(bends))


def product(search: Search, r: Floats) -> Lead:
    """Products of two columns."""
    z = search.covariates.single
    among = np.arange(len(z))
    if len(z) > MAX_PRODUCT_COLUMNS:
        among = np.argsort(-search.interplay(r))[:MAX_PRODUCT_COLUMNS]
        z = z[among]
    weighted = z * r
    squares = np.triu(weighted @ z.T, 1) ** 2
    chi2 = squares / ((weighted * weighted) @ (z * z).T + 1)
    price = 2 * np.log(2 * chi2.size)

    def follow() -> None:
        left, right = among[np.argwhere(chi2 > max(price, chi2.max() / 2)).T]
        search.span.add(lambda z, _: np.vstack([z[left], z[right], z[left] * z[right]]))
        search.columns += [*left, *right]

    # The robust score above decides whether there is a lead, but understates a strong one.
    i, j = np.unravel_index(chi2.argmax(), chi2.shape)
    gain = squares[i, j] / (z[i] ** 2 @ z[j] ** 2 + 1) if chi2[i, j] > price else 0
    return Lead(max(gain, chi2[i, j]) - price, follow)
