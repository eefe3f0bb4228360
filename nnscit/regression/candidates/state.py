"""What the screens share: the search in progress, and the form of a candidate term."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from nnscit.regression.covariates import Covariates
from nnscit.regression.fit import Family, Trial
from nnscit.regression.transform import CLIP, standardise
from nnscit.sample import Floats

# Up to this share of the rows, every column's linear effect is removed unasked: many effects too
# weak to be seen add up to a bias, and removing them costs only power.
ALL_LINEAR_SHARE = 0.5
# A candidate with this threshold must gain twice as much to go before one that has none.
PATIENCE = 60
# An index or a surface has at most one weight for so many rows.
ROWS_PER_WEIGHT = 8
# The most columns that one term joins.
MAX_JOINED = 10
# The evidence from which a smooth term is carried beyond the learning rows. Higher is faster.
CARRIED = 2.0


class Proposal(NamedTuple):
    """A candidate that has been fitted, its threshold, and what to note if it is accepted."""

    trial: Trial
    threshold: float
    then: Callable[[], object] = lambda: None

    @property
    def excess(self) -> float:
        """The likelihood ratio statistic beyond the threshold."""
        return self.trial.term.evidence - self.threshold


class Candidate(NamedTuple):
    """A term's score statistic, its threshold for multiplicity, and how to fit it."""

    score: float
    threshold: float
    propose: Callable[[], Proposal]

    @property
    def priority(self) -> float:
        """The score beyond the threshold. Of two that do as well, the simpler goes first."""
        return (self.score - self.threshold) / (1 + self.threshold / PATIENCE)


class Search:
    """The forward selection for a target (m,) in progress, and what has mattered to it so far.

    Attributes
    ----------
    all_lines : bool
        Whether every column has a line that is not penalised.
    directions : list of ndarray
        The weights of the `components` in each index that has curves.
    regions : list of callable
        The indicators of the jumps.
    named, curved : list of int
        The columns of the terms that passed, the latest last, and those with curves of their own.
    smooth : list of tuple
        The smooth terms that are not yet in the fit: the last evidence seen, family and values.
    tangents : list of callable
        The functions in which the errors of the indices would show.
    """

    def __init__(
        self, target: Floats, covariates: Covariates, *, lines: bool = True, smooth: bool = True
    ) -> None:
        family, values = covariates.lines
        self.all_lines = lines and len(values) - 1 <= ALL_LINEAR_SHARE * covariates.m
        count = len(values) if self.all_lines else 1
        self.covariates = covariates
        self.fit = covariates.start_fit(target, lambda rows: family(rows)[:count], values[:count])
        self.directions: list[Floats] = []
        waiting = (covariates.gentle, covariates.plain) if smooth else ()
        self.smooth = [(np.inf, *term) for term in waiting]
        self.named: list[int] = []
        self.curved: list[int] = []
        self.regions: list[Family] = []
        self.tangents: list[Family] = []

    def candidate(
        self, score: float, threshold: float, family: Family, columns: list[int]
    ) -> Candidate | None:
        """The candidate for a term that only needs fitting, if its score passes its threshold."""
        if score <= threshold:
            return None
        return Candidate(
            score, threshold, lambda: Proposal(self.fit.try_out(family, tuple(columns)), threshold)
        )

    def add(self, family: Family, values: Floats | None = None) -> None:
        """Add a smooth term. One with next to no evidence is not worth carrying to further rows."""
        further = self.covariates.n > self.covariates.m
        self.fit.add(family, values, CARRIED if further else -np.inf)

    def column(self, j: int | list[int]) -> Family:
        """The function that picks one compressed column of Z, or several."""
        z = self.covariates.z
        return lambda rows: z[j, rows]

    def components(self, rows: slice) -> Floats:
        """The leading principal components, as many as an index may mix."""
        family, known = self.covariates.lines
        values = known if rows == self.fit.rows else family(rows)
        return values[1 : 1 + self.covariates.m // ROWS_PER_WEIGHT]

    def index(self, direction: Floats) -> Family:
        """The mixture of the components with these weights."""
        return lambda rows: direction @ self.components(rows)

    def scores(self) -> Floats:
        """The clipped residual with mean 0 and variance 1."""
        r = (self.fit.residual / self.fit.noise**0.5).clip(-CLIP, CLIP)
        return standardise(r).astype("f4")

    def suspects(self, r: Floats) -> tuple[list[int], int]:
        """Rank the columns that may act together, and count those that stand out.

        A column is suspect if a term has it, or if the size of the residual r varies with
        it, as any interaction makes it.
        """
        size = standardise(np.minimum(np.abs(r), CLIP * (r @ r / len(r)) ** 0.5)).astype("f4")
        gain = excess((self.covariates.bends @ size) ** 2)
        bar = threshold_for(2 * len(gain))
        shares = len(r) * self.fit.shares() / self.fit.target.var() if self.fit.terms else ()
        for term, share in zip(self.fit.terms, shares, strict=True):
            gain[list(term.columns)] += share
        gain[self.named] += bar + 2
        return np.argsort(-gain, kind="stable").tolist(), int(np.count_nonzero(gain > bar))

    @cached_property
    def clear_lines(self) -> list[int]:
        """The columns whose lines are clear, unless many are."""
        covariates, fit = self.covariates, self.fit
        if not self.all_lines:
            return []
        z = covariates.raw[:, fit.rows]
        inverse = np.linalg.inv(z @ z.T / covariates.m + 1e-6 * np.eye(len(z)))
        slopes = inverse @ (z @ fit.target)
        chi2 = slopes**2 / (inverse.diagonal() * (fit.beyond_free @ fit.beyond_free))
        clear = np.argsort(-chi2)[: np.count_nonzero(chi2 > threshold_for(20 * len(chi2)))].tolist()
        return clear if len(clear) <= MAX_JOINED else []


def threshold_for(tries: float) -> float:
    """The largest chi-squared that so many tries find in noise, roughly."""
    return 2 * math.log(tries)


def excess(chi2: Floats) -> Floats:
    """The best gain from the first so many functions along the last axis, by Akaike's criterion."""
    return np.asarray((chi2 - 2).cumsum(axis=-1).max(axis=-1))
