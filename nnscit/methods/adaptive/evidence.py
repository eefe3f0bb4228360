"""One statistic from the scores of many cross products."""

import numpy as np

from nnscit.sample import Floats, Ints

# With k > 1 linear scores, a further term expects a little dependence in all of them: a variance
# of 1 + DIFFUSE_SPREAD / sqrt(k). Its weight stands beside a total of 1 for the single scores.
DIFFUSE_SPREAD, DIFFUSE_WEIGHT = 3.0, 2.0


class Evidence:
    """The logarithm of the weighted mean of exp(score² / 2): an average likelihood ratio.

    Scores of one ``family`` share its ``weight``. Family 0 holds the linear ones.

    Attributes
    ----------
    log_weights : ndarray of shape (scores,)
    linear : ndarray
        The positions of the scores in the diffuse term, or none if there is no such term.
    share, offset : float
        The logarithm of that term is ``offset + share * sum(score²) / 2``.
    """

    def __init__(self, family: Ints, weight: Floats) -> None:
        weights = weight / np.bincount(family)[family]
        self.log_weights = np.log(weights / weights.sum())
        k = int(np.count_nonzero(family == 0))
        self.linear = np.flatnonzero((family == 0) & (k > 1))
        self.share = DIFFUSE_SPREAD / (DIFFUSE_SPREAD + max(k, 1) ** 0.5)
        self.offset = k / 2 * np.log(1 - self.share) + np.log(DIFFUSE_WEIGHT)

    def __call__(self, scores: Floats) -> Floats:
        """Return the statistic of each row of scores (count, entries)."""
        if not scores.shape[1]:
            return np.zeros(len(scores))
        terms = self.terms(scores)
        largest = terms.max(axis=1)
        return np.asarray(largest + np.log(np.exp(terms - largest[:, None]).sum(axis=1)))

    def terms(self, scores: Floats) -> Floats:
        """The logarithm of what each score adds, and last of what the diffuse term does."""
        halves = scores * scores / 2
        if not len(self.linear):
            return halves + self.log_weights
        diffuse = self.offset + self.share * halves[:, self.linear].sum(axis=1)
        return np.column_stack([halves + self.log_weights, diffuse])
