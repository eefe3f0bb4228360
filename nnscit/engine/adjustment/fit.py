"""A penalised least-squares fit that grows term by term.

A term is a set of functions of Z whose coefficients have a normal prior with one variance, set by
restricted likelihood (REML). So the fit is an additive model with smoothing parameters, and a term
that the data hardly support takes hardly any degrees of freedom.
"""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from nnscit._support.ties import ROUNDING
from nnscit.engine.adjustment.transform import orthonormal
from nnscit.engine.adjustment.within import Within
from nnscit.engine.design import Clusters
from nnscit.sample import Floats, Ints

#: Maps some rows to k functions (k, rows). So what was learned on some can be applied to others.
Functions = Callable[[Ints | slice], Floats]

# In the end each variance is multiplied by the term's evidence over TRUSTED, up to UNDERSMOOTHING.
# What shrinkage leaves of a clear term would stay in X and Y alike, and cost the level, while
# fitting a doubtful one would cost power and steadiness.
TRUSTED, UNDERSMOOTHING = 10.0, 15.0
# Directions of a term that would be fitted by less than this share are dropped, for speed.
NEGLIGIBLE = 0.01
# The ratios of a term's signal to one row's noise, over which its variance is averaged.
SIGNALS = np.geomspace(0.1, 1e10, 50)


class Term(NamedTuple):
    """The functions ``rotation @ functions(rows) - overlap @ free(rows)``.

    ``columns`` are those of Z that it is about. ``evidence`` is its likelihood ratio statistic.
    """

    functions: Functions
    rotation: Floats
    overlap: Floats
    columns: tuple[int, ...]
    evidence: float


class Trial(NamedTuple):
    """What a term would add to a fit.

    Each of its functions has `values` on the fit's rows, products with the residual in `moments`,
    and a posterior standard deviation, in units of the noise's, in `spreads`.
    """

    term: Term
    values: Floats
    variance: float
    spreads: Floats
    moments: Floats


class Fit:
    """The fit of a target (n,) on some `rows`, beside the fixed effects that `within` removes.

    `free` (k, n) are orthonormal functions that are not penalised. With sets of `clusters`, a
    function that mostly tells them apart is judged by as little evidence as they hold.
    """

    residual: Floats
    noise: float
    penalty: Floats  # The ridge on each of the terms' functions.

    def __init__(
        self,
        target: Floats,
        rows: Ints | slice,
        free: Floats,
        within: Within | None = None,
        clusters: Sequence[Clusters] = (),
    ) -> None:
        self.rows, self.free, self._clusters = rows, free, clusters
        self._within = within or (lambda values: values)
        known = self._within(free[:, rows])
        self._to_basis = orthonormal(known)
        self._free, m = self._to_basis @ known, known.shape[1]
        self._dof = max(m - len(self._free) - (within.rank if within else 0), 1)
        self.terms: list[Term] = []
        self.values: Floats = np.zeros((0, m))
        self._gram: Floats = np.zeros((0, 0))
        self._owner: Ints = np.zeros(0, dtype=np.intp)
        self._variances = np.zeros(0)
        self.aim_at(target)

    def aim_at(self, target: Floats) -> None:
        """Fit another target (n,) with the same terms."""
        self.target = self._within(target[self.rows])
        self._beyond_free = self.target - (self._free @ self.target) @ self._free
        self.noise = float(self._beyond_free @ self._beyond_free) / self._dof
        self._solve(updates=4)

    @property
    def exact(self) -> bool:
        """Whether nothing but rounding error is left of a target with a variance near 1."""
        return self.noise <= ROUNDING

    def try_out(
        self,
        functions: Functions,
        columns: tuple[int, ...] = (),
        values: Floats | None = None,
        least: float = -np.inf,
    ) -> Trial | None:
        """Find the variance of a further term, and the evidence for it.

        Returns None unless the likelihood rises clearly as that variance leaves 0, and the evidence
        is above the `least`.
        """
        values = self._within(functions(self.rows) if values is None else values)
        free, known = values @ self._free.T, values @ self.values.T @ self._whiten.T
        moments, square = values @ self.residual, np.vecdot(values, values)
        new = square - np.vecdot(free, free) - np.vecdot(known, known)
        if self.exact or moments @ moments <= self.noise * (new.sum() + np.linalg.norm(new)):
            return None
        sizes, axes = np.linalg.eigh(values @ values.T - free @ free.T - known @ known.T)
        if not (distinct := sizes > ROUNDING * (square.sum() + 1)).any():
            return None
        sizes, axes = sizes[distinct], axes[:, distinct].T
        chi2 = (axes @ moments) ** 2 / (sizes * self.noise)
        if self._clusters:
            effect = np.ones(len(sizes))
            for way in self._clusters:
                effect += self._design_effects(way, values, free, known, axes, sizes) - 1
            axes, sizes, chi2 = axes / np.sqrt(effect)[:, None], sizes / effect, chi2 / effect
        ratio, evidence, unexplained = _reml(sizes, chi2, self._dof)
        if evidence <= least:
            return None

        kept = ratio * sizes * min(evidence / TRUSTED, 1) > NEGLIGIBLE
        term, own = self._term(functions, axes[kept], values, free, columns, evidence)
        spreads = np.sqrt(ratio / (1 + ratio * sizes[kept]))
        return Trial(term, own, ratio * self.noise * unexplained, spreads, axes[kept] @ moments)

    def held_out_score(self, trial: Trial) -> float:
        """The t statistic of the rows' gains from a term, each row predicted from the others."""
        new = trial.spreads[:, None] * (trial.values - trial.values @ self._basis.T @ self._basis)
        room = 1 - (self._free**2).sum(axis=0) - (self._basis**2).sum(axis=0)
        before = self.residual / np.maximum(room, 1e-6)
        room -= (new**2).sum(axis=0)
        after = (self.residual - (trial.spreads * trial.moments) @ new) / np.maximum(room, 1e-6)
        gains = before**2 - after**2
        return float(gains.sum() / (np.linalg.norm(gains - gains.mean()) + 1e-30))

    def accept(self, trial: Trial | None, updates: int = 0) -> None:
        """Add a term, if there is one, and then update all the variances so many times."""
        if trial is None or not len(trial.values):
            return
        cross = trial.values @ self.values.T
        lower = np.hstack([cross, trial.values @ trial.values.T])
        self._gram = np.vstack([np.hstack([self._gram, cross.T]), lower])
        self.values = np.concatenate([self.values, trial.values])
        self._owner = np.append(self._owner, np.full(len(cross), len(self.terms)))
        self._variances = np.append(self._variances, trial.variance)
        self.terms.append(trial.term)
        gain = ((trial.spreads * trial.moments) ** 2).sum() / self._dof
        self.noise = max(self.noise - gain, 0.0)
        self._solve(updates)

    def impose(self, functions: Functions) -> None:
        """Add a term with next to no penalty."""
        values = self._within(functions(self.rows))
        whole, free = np.eye(len(values)), values @ self._free.T
        term, own = self._term(functions, whole, values, free, (), np.inf)
        variance = UNDERSMOOTHING * self.noise * len(values) / (np.vdot(values, values) + ROUNDING)
        self.accept(Trial(term, own, variance, np.zeros(0), np.zeros(0)))

    def settle(self, most: float, share: float) -> None:
        """Fit the clear terms more closely than prediction asks, and the doubtful ones less.

        Together they may spend at `most` so many degrees of freedom, and a `share` of them all.
        """
        factors = np.minimum([term.evidence / TRUSTED for term in self.terms], UNDERSMOOTHING)
        self._variances = self._variances * factors
        self._solve(updates=0)
        dof: float = self._dof
        for way in self._clusters:  # What varies between them has no more freedom than they have.
            count, between = len(way), float(way.share(self._beyond_free))
            dof += between * (min(max(count - len(self._free), count / 2), dof) - dof)
        while self._spent().sum() > min(share * dof, most):
            self.noise = max(self.noise, ROUNDING)
            self._variances = self._variances / 1.5
            self._solve(updates=0)

    def _spent(self) -> Floats:
        """The effective degrees of freedom of each of the terms' functions."""
        return np.asarray(1 - self.penalty * (self._whiten**2).sum(axis=0))

    @cached_property
    def _basis(self) -> Floats:
        return np.asarray(self._whiten @ self.values)

    def _term(
        self,
        functions: Functions,
        rotation: Floats,
        values: Floats,
        free: Floats,
        columns: tuple[int, ...],
        evidence: float,
    ) -> tuple[Term, Floats]:
        """Make a term that is orthogonal to the free functions, and its values."""
        overlap = rotation @ free
        term = Term(functions, rotation, overlap @ self._to_basis, columns, evidence)
        return term, rotation @ values - overlap @ self._free

    def _design_effects(
        self,
        clusters: Clusters,
        values: Floats,
        free: Floats,
        known: Floats,
        axes: Floats,
        sizes: Floats,
    ) -> Floats:
        """By what factor dependent rows raise the variance of each new direction's moment."""
        sums = clusters.sums(values) - free @ clusters.sums(self._free)
        sums = axes @ (sums - known @ clusters.sums(self._basis))
        shared = clusters.correlation(self.residual)
        return np.maximum(1 - shared + shared * np.vecdot(sums, sums) / sizes, 1)

    def _solve(self, updates: int) -> None:
        """Solve for the coefficients. An update moves the variances by MacKay's fixed-point rule.

        That rule takes the rows for independent, and is not used on others.
        """
        updates *= not self._clusters
        moments, total = self.values @ self._beyond_free, self._beyond_free @ self._beyond_free
        self._whiten, coefficients, self.penalty = self._gram, moments, np.zeros(0)
        for remaining in range(updates, -1, -1) if self.terms else ():
            least = ROUNDING * np.bincount(self._owner, self._gram.diagonal())
            self.penalty = np.maximum(self.noise / (self._variances + 1e-30), least)[self._owner]
            self._whiten = inverse_root(self._gram + np.diag(self.penalty))
            coefficients = self._whiten @ moments @ self._whiten
            self.noise = max(float(total - moments @ coefficients) / self._dof, 0.0)
            if remaining:
                size, dof = (np.bincount(self._owner, v) for v in (coefficients**2, self._spent()))
                self._variances = size / np.maximum(dof, NEGLIGIBLE)
        self.residual = self._beyond_free - coefficients @ self.values
        vars(self).pop("_basis", None)


def inverse_root(gram: Floats) -> Floats:
    """Return the triangular W for which WᵀW is the inverse of a positive definite matrix."""
    factor = lapack.dpotrf(gram, lower=True, clean=True)[0]
    return np.asarray(lapack.dtrtri(factor, lower=True)[0])


def _reml(sizes: Floats, chi2: Floats, dof: int) -> tuple[float, float, float]:
    """Average over a term's variance, by the restricted likelihood on a grid.

    Its orthogonal directions have these sums of squares, and alone would gain these chi-squareds.
    Returns its variance over the noise's, its evidence, and the share of the residual that is left.
    """
    ratios = SIGNALS / sizes.sum()
    left = 1 / (1 + ratios[:, None] * sizes)
    unexplained = np.maximum(1 - (1 - left) @ chi2 / dof, ROUNDING)
    likelihood = np.log(left).sum(axis=1) - dof * np.log(unexplained)
    posterior = np.exp((likelihood - likelihood.max()) / 2)
    posterior /= posterior.sum()
    spent = (1 - left).sum(axis=1)
    ratio = np.interp(posterior @ spent, spent, ratios)
    return float(ratio), float(likelihood.max()), float(posterior @ unexplained)
