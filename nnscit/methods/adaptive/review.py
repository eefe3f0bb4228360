"""Compare two sides, and then ask whether something in Z that both fits missed explains it."""

from typing import NamedTuple

import numpy as np

from nnscit.methods.adaptive.neighbours import close_blocks, missed_columns, missed_coordinate
from nnscit.methods.adaptive.side import Side
from nnscit.methods.adaptive.statistic import Comparison
from nnscit.regression import Covariates, shared_leftover, standardise

# Below this statistic p is about 0.25 or more, and there is no finding for Z to explain.
NOTHING_FOUND = 0.7
# Close blocks leave a little of a pattern. A linear score that fell to this share may be no more.
REMNANT = 1 / 3


class Review(NamedTuple):
    """The comparison that stands, and whether it is within close blocks.

    ``missed`` is None unless the residuals still share a pattern in Z. It then holds the caller's
    columns in which they do, as far as those are known.
    """

    comparison: Comparison
    close: bool = False
    missed: tuple[int, ...] | None = None


def compare(x: Side, y: Side, covariates: Covariates) -> Review:
    """Remove what can be removed of a shared pattern, and report what cannot."""
    first = Comparison(x, y, covariates)
    if covariates.strata is not None or first.statistic < NOTHING_FOUND:
        return Review(first)
    if remove := shared_leftover(first.strongest, covariates):
        x, y = x.without(remove), y.without(remove)
        first = Comparison(x, y, covariates)

    along = missed_coordinate(first.strongest, np.round([x.mean[0], y.mean[0]], 9), covariates)
    close, relevance = along is not None, x.relevance + y.relevance
    last = first if along is None else Comparison(x, y, covariates, close_blocks(along))
    found = last.statistic >= NOTHING_FOUND
    if found and (missed := missed_columns(last.strongest, relevance, covariates)):
        return Review(last, close, missed)
    shrunk = abs(last.scores[last.entry]) < REMNANT * abs(first.scores[last.entry])
    remnant = found and shrunk and last.kind == "linear"
    # Where columns act together, one coordinate shows only a part of the pattern.
    if close and (remnant or (x.joint and y.joint)):
        return Review(last, close, tuple(np.flatnonzero(relevance).tolist()))
    return Review(last, close)


def moderating_column(x: Side, y: Side, covariates: Covariates) -> int:
    """The caller's column of Z along which a product of linear features has most slope or bend."""
    a, b = x.features[: len(x.mean)], y.features[: len(y.mean)]
    gains = [
        ((a * standardise(np.array([[v], [v * v]])) @ b.T) ** 2).sum(axis=0).max()
        for v in covariates.z
    ]
    return int(covariates.source[np.argmax(gains)])
