"""A penalised least-squares fit that grows term by term.

A term is a family of functions of Z whose weights have a normal prior with one amplitude, set by
restricted likelihood. So the fit is an additive model with smoothing parameters, and a term that
the data hardly support takes hardly any degrees of freedom.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag, lapack

from nnscit._support.clusters import Clusters
from nnscit.sample import Floats, Ints

#: Maps a slice of the rows to k functions (k, rows). So a fit that was learned on some rows can be
#: applied to the others.
Family = Callable[[slice], Floats]

# In the end each amplitude is multiplied by the term's evidence over TRUSTED, up to UNDERSMOOTHING.
# What shrinkage leaves of a clear term would stay in X and Y alike, and cost the level, while
# fitting a doubtful one would cost power and steadiness.
TRUSTED, UNDERSMOOTHING = 10.0, 15.0
# A term with this much evidence is worth refining. Lower is slower.
CLEAR = 30.0
# Directions of a term that would be fitted by less than this share are dropped, for speed.
NEGLIGIBLE = 0.01
# The signal-to-noise ratios of a whole term over which its restricted likelihood is averaged.
RATIOS = np.geomspace(0.1, 1e10, 50)
# A share of a variance that is no more than rounding error.
ROUNDING = 1e-11


class Term(NamedTuple):
    """The functions ``rotation @ family(rows) - overlap @ free(rows)``.

    ``columns`` are those of Z that it is about, the strongest first. ``evidence`` is its likelihood
    ratio statistic.
    """

    family: Family
    rotation: Floats
    overlap: Floats
    columns: tuple[int, ...]
    evidence: float


@dataclass(frozen=True, eq=False)
class Trial:
    """What a term would add to a fit.

    ``raw`` and ``free`` are the family and the free functions on the learning rows. Each of the
    term's functions has products with the fit's terms in ``cross`` and with the residual in
    ``moments``, and a posterior standard deviation, in units of the noise's, in ``spreads``.
    """

    term: Term
    raw: Floats
    free: Floats
    cross: Floats
    amplitude: float
    spreads: Floats
    moments: Floats

    @cached_property
    def values(self) -> Floats:
        """The term's functions (k, m)."""
        return np.asarray(self.term.rotation @ self.raw - self.term.overlap @ self.free)


class Fit:
    """The fit of a target (m,) on the first m rows.

    ``free`` gives the functions that are not penalised. ``free_values`` are they on those rows,
    where they must be orthonormal. With ``clusters``, a function that mostly tells them apart is
    judged by as little evidence as they hold.
    """

    residual: Floats
    noise: float

    def __init__(
        self, target: Floats, free: Family, free_values: Floats, clusters: Clusters | None = None
    ) -> None:
        self._clusters = clusters
        self.rows, self._family, self._free = slice(0, len(target)), free, free_values
        self._dof = len(target) - len(free_values)
        self.terms: list[Term] = []
        self._values, self._gram = np.zeros((0, len(target))), np.zeros((0, 0))
        self._owner: Ints = np.zeros(0, dtype=np.intp)
        self._amplitudes = np.zeros(0)
        self.aim_at(target)

    def aim_at(self, target: Floats) -> None:
        """Fit another target with the same terms."""
        self.target = target
        self.beyond_free = target - (self._free @ target) @ self._free
        self.noise = float(self.beyond_free @ self.beyond_free) / self._dof
        self._solve(updates=4)

    @property
    def exact(self) -> bool:
        """Whether nothing but rounding error is left of a target with a variance near 1."""
        return self.noise <= ROUNDING

    def try_out(self, family: Family, columns: tuple[int, ...] = ()) -> Trial:
        """Find the amplitude of a further term, and the evidence for it."""
        return self._trial(family, columns, *self._overlaps(family(self.rows)))

    def try_if_promising(self, family: Family, values: Floats) -> Trial | None:
        """Try a term out only if the likelihood rises clearly as it leaves amplitude 0."""
        values, free, cross, known = self._overlaps(values)
        sizes = np.vecdot(values, values) - np.vecdot(free, free) - np.vecdot(known, known)
        moments = values @ self.residual
        if moments @ moments <= self.noise * (sizes.sum() + np.linalg.norm(sizes)):
            return None
        return self._trial(family, (), values, free, cross, known)

    def held_out_score(self, trial: Trial) -> float:
        """The t statistic of the rows' gains from a term, each row predicted from the others."""
        new = trial.spreads[:, None] * (trial.values - trial.cross @ self._whiten.T @ self._basis)
        room = 1 - np.einsum("ij,ij->j", self._free, self._free)
        room -= np.einsum("ij,ij->j", self._basis, self._basis)
        before = self.residual / np.maximum(room, 1e-6)
        room -= np.einsum("ij,ij->j", new, new)
        after = (self.residual - (trial.spreads * trial.moments) @ new) / np.maximum(room, 1e-6)
        gains = before**2 - after**2
        return float(gains.sum() / (np.linalg.norm(gains - gains.mean()) + ROUNDING**2))

    def gains(self, functions: Floats) -> Floats:
        """The chi-squared that each of some functions (k, m) would gain, alone and unpenalised."""
        functions, free, _, known = self._overlaps(functions)
        square = np.vecdot(functions, functions)
        new = square - np.vecdot(known, known) - np.vecdot(free, free)
        new = np.maximum(new, 1e-6 * square + ROUNDING)
        return np.asarray((functions @ self.residual) ** 2 / (new * self.noise))

    def accept(self, trial: Trial, updates: int = 0) -> None:
        """Add a term, and then update all the amplitudes so many times."""
        if not len(trial.term.rotation):
            return
        old, cross = len(self._gram), trial.cross
        gram = np.empty((old + len(cross),) * 2)
        gram[:old, :old], gram[old:, :old], gram[:old, old:] = self._gram, cross, cross.T
        gram[old:, old:] = trial.values @ trial.values.T
        self._gram, self._values = gram, np.concatenate([self._values, trial.values])
        self._owner = np.append(self._owner, np.full(len(cross), len(self.terms)))
        self._amplitudes = np.append(self._amplitudes, trial.amplitude)
        self.terms.append(trial.term)
        gain = ((trial.spreads * trial.moments) ** 2).sum() / self._dof
        self.noise = max(self.noise - gain, 0.0)
        self._solve(updates)

    def add(self, family: Family, values: Floats | None = None, least: float = -np.inf) -> None:
        """Add a term, shrunk as far as the data ask, unless its evidence is below ``least``."""
        values = family(self.rows) if values is None else values
        trial = None if self.exact else self.try_if_promising(family, values)
        if trial and trial.term.evidence >= least:
            self.accept(trial)

    def impose(self, family: Family) -> None:
        """Add a term with next to no penalty."""
        values = family(self.rows)
        amplitude = UNDERSMOOTHING * self.noise * len(values) / (np.vdot(values, values) + ROUNDING)
        self._insert(family, values, amplitude, np.inf)

    def prolong(self, family: Family, rest: Family) -> None:
        """If a term that was cut short is clear, add the rest of it with the same amplitude."""
        for term, amplitude in zip(list(self.terms), self._amplitudes, strict=True):
            if term.family is family and term.evidence > CLEAR:
                self._insert(rest, rest(self.rows), amplitude, term.evidence)

    def settle(self) -> None:
        """Fit the clear terms more closely than prediction asks, and the doubtful ones less."""
        factors = np.minimum([term.evidence / TRUSTED for term in self.terms], UNDERSMOOTHING)
        self._amplitudes = self._amplitudes * factors
        self._solve(updates=0)

    def shares(self) -> Floats:
        """The variance of each term's part of the fit."""
        same = self._owner[:, None] == self._owner
        each = self._weights * ((self._gram * same) @ self._weights)
        return np.bincount(self._owner, each, len(self.terms)) / len(self.target)

    def functions(self) -> Floats:
        """Functions Q (p, m) such that on the learning rows the fit is QᵀQ times the target."""
        return np.vstack([self._free, self._basis])

    def extension(self) -> Family:
        """The same functions on any rows. They are nearly orthonormal, so single precision does."""
        free, count = self._family, len(self._free)
        families = [free, *(term.family for term in self.terms)]
        rotations = block_diag(np.zeros((0, 0)), *(term.rotation for term in self.terms))
        overlaps = np.vstack([np.zeros((0, count)), *(term.overlap for term in self.terms)])
        matrix = (self._whiten @ np.hstack([-overlaps, rotations])).astype("f4")

        def family(rows: slice) -> Floats:
            raw = np.vstack([each(rows) for each in families], dtype="f4", casting="same_kind")
            values = np.empty((count + len(matrix), raw.shape[1]), "f4")
            values[:count] = raw[:count]
            np.matmul(matrix, raw, out=values[count:])
            return values

        return family

    @cached_property
    def _basis(self) -> Floats:
        return np.asarray(self._whiten @ self._values)

    def _overlaps(self, values: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """Functions (k, m), and their products with the free ones, the terms' and the basis."""
        values = values.astype(float, copy=False)
        cross = values @ self._values.T
        return values, values @ self._free.T, cross, cross @ self._whiten.T

    def _trial(
        self,
        family: Family,
        columns: tuple[int, ...],
        values: Floats,
        overlap: Floats,
        cross: Floats,
        known: Floats,
    ) -> Trial:
        gram = values @ values.T
        floor = ROUNDING * (gram.trace() + 1)
        sizes, axes = np.linalg.eigh(gram - overlap @ overlap.T - known @ known.T)
        first = sizes.searchsorted(floor, "right")
        sizes, axes = sizes[first:], axes[:, first:].T
        moments = axes @ (values @ self.residual)
        chi2 = moments**2 / sizes
        if self._clusters:
            effect = self._design_effects(self._clusters, values, overlap, known, axes, sizes)
            axes, moments = axes / np.sqrt(effect)[:, None], moments / np.sqrt(effect)
            sizes, chi2 = sizes / effect, chi2 / effect

        ratios = RATIOS / (sizes.sum() + floor)
        left = 1 / (1 + ratios[:, None] * sizes)
        fitted = 1 - left
        explained = fitted @ chi2 / (self._dof * self.noise)
        unexplained = np.maximum(1 - explained, ROUNDING)
        likelihood = np.log(left).sum(axis=1) - self._dof * np.log(unexplained)
        evidence = float(likelihood.max())
        posterior = np.exp((likelihood - evidence) / 2)
        posterior /= posterior.sum()
        spent = fitted.sum(axis=1)
        ratio = np.interp(posterior @ spent, spent, ratios)

        kept = ratio * sizes * min(evidence / TRUSTED, 1) > NEGLIGIBLE
        axes = axes[kept]
        term = Term(family, axes, axes @ overlap, columns, evidence)
        amplitude = ratio * self.noise * (posterior @ unexplained)
        spreads = np.sqrt(ratio / (1 + ratio * sizes[kept]))
        return Trial(term, values, self._free, axes @ cross, amplitude, spreads, moments[kept])

    def _insert(self, family: Family, values: Floats, amplitude: float, evidence: float) -> None:
        values, free, cross, _ = self._overlaps(values)
        term = Term(family, np.eye(len(values)), free, (), evidence)
        self.accept(Trial(term, values, self._free, cross, amplitude, np.zeros(0), np.zeros(0)))

    def _design_effects(
        self,
        clusters: Clusters,
        values: Floats,
        overlap: Floats,
        known: Floats,
        axes: Floats,
        sizes: Floats,
    ) -> Floats:
        """By what factor dependent rows raise the variance of each new direction's moment."""
        sums = clusters.sums(values) - overlap @ clusters.sums(self._free)
        sums = axes @ (sums - known @ self._whiten @ clusters.sums(self._values))
        shared = clusters.correlation(self.residual)
        return np.maximum(1 - shared + shared * np.vecdot(sums, sums) / sizes, 1)

    def _solve(self, updates: int) -> None:
        """Solve for the weights. An update moves the amplitudes by MacKay's fixed-point rule.

        That rule takes the rows for independent, and is not used on others.
        """
        updates *= not self._clusters
        moments, total = self._values @ self.beyond_free, self.beyond_free @ self.beyond_free
        self._whiten, self._weights = self._gram, moments
        least = ROUNDING * np.maximum.reduceat(self._gram.diagonal(), self._starts())
        for remaining in range(updates, -1, -1) if self.terms else ():
            penalty = np.maximum(self.noise / (self._amplitudes + ROUNDING**3), least)[self._owner]
            factor = lapack.dpotrf(self._gram + np.diag(penalty), lower=True, clean=True)[0]
            self._whiten = lapack.dtrtri(factor, lower=True)[0]
            self._weights = self._whiten @ moments @ self._whiten
            self.noise = max(float(total - moments @ self._weights) / self._dof, 0.0)
            if remaining:
                spent = 1 - penalty * np.einsum("ij,ij->j", self._whiten, self._whiten)
                size, dof = (np.bincount(self._owner, v) for v in (self._weights**2, spent))
                self._amplitudes = size / np.maximum(dof, NEGLIGIBLE)
        self.residual = self.beyond_free - self._weights @ self._values
        vars(self).pop("_basis", None)

    def _starts(self) -> Ints:
        return self._owner.searchsorted(np.arange(len(self.terms)))
