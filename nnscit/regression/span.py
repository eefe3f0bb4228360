"""A least-squares fit that grows by the functions of Z that pay for themselves.

The fit is a projection, with no shrinkage: shrinking leaves a part of the signal in the residuals
of X and of Y alike, and the test would report it as dependence.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from nnscit.sample import Floats, Ints

#: Maps covariates (d, rows) and the basis so far (p, rows) to k functions (k, rows), the most
#: promising first. Being a function, it can be learned on some rows and applied to the others.
Family = Callable[[Floats, Floats], Floats]

# A function is redundant if less than this share of its square is new. Lower is more accurate on
# almost noiseless data, and nearer to rounding error.
REDUNDANT = 1e-8
# A family is kept to this multiple of the length that predicts best. More removes more bias, which
# is what the level needs, and costs a row's worth of power for each function.
UNDERSMOOTHING = 1.5
# Functions that need more magnification than this, squared, are orthogonalised twice.
WELL_CONDITIONED = 1e3
# A basis never has more functions than this share of the rows.
MAX_SHARE = 0.8
# The fit is exact once this share of the target's variance is left.
EXACT_FIT = 1e-11


def orthonormaliser(gram: Floats, norms: Floats | float) -> tuple[Floats, Ints]:
    """Gram-Schmidt from a Gram matrix, passing over functions that add nothing to earlier ones.

    Returns the lower-triangular matrix that orthonormalises the functions kept, and their indices.
    ``norms`` are the squared lengths against which "nothing" is judged.
    """
    floor = REDUNDANT * norms
    kept = np.flatnonzero(gram.diagonal() > floor)
    floor = floor + np.zeros(len(gram))
    while len(kept):
        square = gram.copy() if len(kept) == len(gram) else gram.take(kept, 0).take(kept, 1)
        square.flat[:: len(kept) + 1] += 1e-3 * floor[kept]
        factor, failed_at = lapack.dpotrf(square.T, lower=True, clean=True, overwrite_a=True)
        useful = factor.diagonal() ** 2 > floor[kept]
        if failed_at:
            useful[failed_at - 1], useful[failed_at:] = False, True
        if useful.all():
            return lapack.dtrtri(factor, lower=True, overwrite_c=True)[0], kept
        kept = kept[useful]
    return np.zeros((0, 0)), kept


def chi2_score(chi2: Floats | float, dof: Floats | Ints | int) -> Floats:
    """Put chi-squared values on the normal scale, by the signed root of the likelihood ratio."""
    dof = np.maximum(dof, 1)
    ratio = np.maximum(chi2 / dof, 1e-12)
    root = np.sqrt(dof * np.maximum(ratio - 1 - np.log(ratio), 0))
    return np.asarray(np.sign(ratio - 1) * root + np.sqrt(2 / (9 * dof)))


@dataclass(frozen=True, eq=False)
class Trial:
    """What a family would add to a span. ``gains`` is the fall in the residual sum of squares."""

    family: Family
    values: Floats
    overlap: Floats
    rotation: Floats
    kept: Ints
    gains: Floats


@dataclass(frozen=True, eq=False)
class Verdict:
    """A trial's normal score, its least generalised cross-validation error, the length to keep."""

    trial: Trial
    evidence: float
    error: float
    length: int


class Span:
    """An orthonormal basis of functions of Z, and the residual of a target on it.

    Parameters
    ----------
    z : ndarray of shape (d, m)
        The covariates of the rows to learn from.
    target : ndarray of shape (m,)
    growth : float
        How much longer to keep each family, because the final fit will have more rows.
    """

    def __init__(self, z: Floats, target: Floats, growth: float = 1.0) -> None:
        self.z, self.target, self.growth = z, target, growth
        self.basis: Floats = np.full((1, len(target)), len(target) ** -0.5)
        self.residual = target - target.mean()
        self.limit = int(MAX_SHARE * len(target))
        self._total = float(self.residual @ self.residual)
        self._recipe: list[tuple[Family, Ints, Floats, Floats]] = []

    @property
    def unexplained(self) -> float:
        """The share of the target's variance that is left."""
        return float(self.residual @ self.residual) / self._total if self._total else 0.0

    @property
    def room(self) -> int:
        """How many more functions may be added."""
        return max(self.limit - len(self.basis), 0) if self.unexplained > EXACT_FIT else 0

    @property
    def noise(self) -> float:
        """The residual variance."""
        return float(self.residual @ self.residual) / (len(self.target) - len(self.basis))

    def retargeted(self, target: Floats) -> "Span":
        """A copy with the same functions and another target."""
        other = Span(self.z, target, self.growth)
        other.basis, other._recipe = self.basis, list(self._recipe)
        other.residual = target - (self.basis @ target) @ self.basis
        return other

    def try_out(self, family: Family, values: Floats | None = None) -> Trial:
        """Measure each function of a family, given the span and the functions before it."""
        values = family(self.z, self.basis) if values is None else values
        values = values.astype(float, copy=False)
        overlap, gram = values @ self.basis.T, values @ values.T
        rotation, kept = orthonormaliser(gram - overlap @ overlap.T, gram.diagonal())
        gains = (rotation @ (values @ self.residual)[kept]) ** 2
        return Trial(family, values, overlap, rotation, kept, gains[: self.room])

    def offer(self, family: Family, threshold: float, values: Floats | None = None) -> int:
        """Add the start of a family if its evidence, a normal score, passes the threshold.

        Returns the number of functions added.
        """
        verdict = self.judge(family, values)
        return self.accept(verdict.trial, verdict.length) if verdict.evidence >= threshold else 0

    def judge(self, family: Family, values: Floats | None = None) -> Verdict:
        """Decide how much of a family to keep, and measure the evidence that any is needed."""
        trial = self.try_out(family, values)
        if not len(trial.gains):
            return Verdict(trial, -np.inf, np.inf, 0)
        count = np.arange(1, len(trial.gains) + 1)
        free = len(self.target) - len(self.basis)
        left = np.maximum(1 - np.cumsum(trial.gains) / (self.noise * free), 1e-15)
        evidence = chi2_score(-(free - count / 2 - 1) * np.log(left), count)
        error = left / (free - count) ** 2
        best = max(error.argmin(), evidence.argmax()) + 1
        length = int(UNDERSMOOTHING * self.growth * best) + 2
        return Verdict(trial, evidence.max(), error.min(), length)

    def add(self, family: Family, values: Floats | None = None) -> int:
        """Add a whole family, as far as there is room. Returns the number of functions added."""
        trial = self.try_out(family, values)
        return self.accept(trial, len(trial.gains))

    def accept(self, trial: Trial, count: int) -> int:
        """Add the first ``count`` functions of a trial. Returns the number added."""
        count = min(count, len(trial.gains))
        if not count:
            return 0
        kept, rotation = trial.kept[:count], trial.rotation[:count, :count]
        overlap = trial.overlap[kept]
        new = rotation @ (trial.values[kept] - overlap @ self.basis)
        overlap = rotation @ overlap
        if np.abs(rotation).max() ** 2 * np.vdot(trial.values, trial.values) > WELL_CONDITIONED:
            # The first pass loses orthogonality on nearly redundant functions.
            drift = new @ self.basis.T
            polish, sound = orthonormaliser(new @ new.T - drift @ drift.T, 1.0)
            new = polish @ (new - drift @ self.basis)[sound]
            rotation, overlap = polish @ rotation[sound], polish @ (overlap + drift)[sound]
        self._recipe.append((trial.family, kept, rotation, overlap))
        self.basis = np.vstack([self.basis, new])
        self.residual = self.residual - (new @ self.residual) @ new
        return len(new)

    def evaluate(self, z: Floats) -> Floats:
        """Compute the basis (p, rows) at other covariates (d, rows)."""
        basis = np.empty((len(self.basis), z.shape[1]))
        basis[0], size = self.basis[0, 0], 1
        for family, kept, rotation, overlap in self._recipe:
            known = basis[:size]
            basis[size : size + len(rotation)] = rotation @ family(z, known)[kept] - overlap @ known
            size += len(rotation)
        return basis
