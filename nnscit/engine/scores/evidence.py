"""One statistic from the scores of many cross products: an average likelihood ratio."""

from typing import NamedTuple

import numpy as np

from nnscit.sample import Floats, Ints

# With k > 1 linear scores, a further term expects a little dependence in all of them: a variance
# of 1 + DIFFUSE_SPREAD / sqrt(k). Its weight stands beside the others' total of about 2.
DIFFUSE_SPREAD, DIFFUSE_WEIGHT = 3.0, 2.5


class Curves(NamedTuple):
    """Sets of entries (sets, k), in which a curve would raise each variance by its ``signal``."""

    members: Ints
    signal: Floats
    weight: Floats


class Prior(NamedTuple):
    """The weight of each entry alone, whether it is a linear one, and the curves.

    With no such weights the linear entries count only together, as in an F test.
    """

    weight: Floats | None
    linear: np.ndarray
    curves: Curves


class Evidence:
    """The logarithm of a weighted mean of likelihood ratios, for the ``used`` entries' scores.

    A single score s has the ratio exp(s² / 2). A set of them, whose means have normal priors, has
    the Bayes factor exp(Σ share · s² / 2) · Π sqrt(1 - share), with share = signal / (1 + signal).

    Attributes
    ----------
    single, log_weights : ndarray
        The scores that count alone, and their weights.
    members, shares : ndarray of shape (curves, k)
    offsets : ndarray of shape (curves,)
        The logarithm of a curve's term where its scores are 0.
    linear : ndarray
        The scores in the diffuse term, or none if there is no such term.
    share, offset : float
        The same for the diffuse term.
    weights : ndarray of shape (scores,)
        Each score's part of all the weight, alone or in a curve.
    """

    def __init__(self, prior: Prior, used: Ints) -> None:
        place = np.full(len(prior.linear), -1)
        place[used] = np.arange(len(used))
        members = place[prior.curves.members]
        signal = prior.curves.signal * (members >= 0)
        kept = signal[:, 1:].any(axis=1)
        self.members, self.shares = members[kept].clip(0), (signal / (1 + signal))[kept]
        k, curves = int(np.count_nonzero(prior.linear[used])), prior.curves.weight[kept]
        alone = prior.linear[used] * float(k == 1) if prior.weight is None else prior.weight[used]
        total = alone.sum() + curves.sum() or 1.0
        self.single = np.flatnonzero(alone)
        self.log_weights = np.log(alone[self.single] / total)
        self.offsets = np.log(curves / total) + np.log1p(-self.shares).sum(axis=1) / 2

        self.linear = np.flatnonzero(prior.linear[used] & (k > 1))
        self.share = DIFFUSE_SPREAD / (DIFFUSE_SPREAD + max(k, 1) ** 0.5)
        self.offset = k / 2 * np.log(1 - self.share) + np.log(DIFFUSE_WEIGHT / total)

        parts = self.shares * (np.exp(self.offsets) / self.shares.sum(axis=1))[:, None]
        weights = alone / total + np.bincount(self.members.ravel(), parts.ravel(), len(used))
        self.weights = weights / weights.sum() if weights.any() else np.ones(len(used)) / (k or 1)

    def __call__(self, scores: Floats) -> Floats:
        """Return the statistic of each row of scores (count, entries)."""
        if not scores.shape[1]:
            return np.zeros(len(scores))
        terms = self.terms(scores)
        largest = terms.max(axis=1)
        return np.asarray(largest + np.log(np.exp(terms - largest[:, None]).sum(axis=1)))

    def terms(self, scores: Floats) -> Floats:
        """The logarithm of what each single score adds, then each curve, then the diffuse term."""
        halves = scores * scores / 2
        curves = self.offsets + np.vecdot(halves[:, self.members], self.shares)
        terms = [halves[:, self.single] + self.log_weights, curves]
        if len(self.linear):
            terms.append(self.offset + self.share * halves[:, self.linear].sum(axis=1))
        return np.column_stack(terms)
