"""The four kinds of term that a search looks for in a residual.

Each takes the clipped residual (m,), and returns its best `Candidate`. That must pass a threshold
for multiplicity: 2 log k for k tries, as in the risk inflation criterion (Foster and George, 1994).
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from nnscit._support.ties import rounded, steady_order
from nnscit.engine.adjustment.covariates import Covariates
from nnscit.engine.adjustment.curves import curves, fit_index, full_length, slope
from nnscit.engine.adjustment.fit import Fit, Functions
from nnscit.engine.adjustment.kernel import kernel_functions, n_landmarks
from nnscit.engine.adjustment.relevance import relevance
from nnscit.engine.adjustment.transform import orthonormal, standardise
from nnscit.sample import Floats, Ints

# Products are sought among this many columns, since the work grows with its square. A surface
# joins at most the second number.
MAX_PRODUCT_COLUMNS, MAX_JOINED = 300, 10
# An index has at most one coefficient for so many rows, and each adds this much to its threshold.
ROWS_PER_COEFFICIENT, PER_COEFFICIENT = 8, 3.0


class Candidate(NamedTuple):
    """A term's score statistic, its threshold, and the columns of Z that it is about.

    `build` returns its functions, and those in which an error of their direction would show.
    """

    score: float
    threshold: float
    columns: tuple[int, ...]
    build: Callable[[], tuple[Functions, Functions | None]]


def curve(r: Floats, fit: Fit, covariates: Covariates) -> Candidate | None:
    """A function of one column: a smooth one, or a step if that explains more."""
    z, gains, count = covariates.z, _gain((covariates.bends @ r) ** 2), full_length(len(r))
    j, threshold = int(gains.argmax()), 2 * np.log(2 * len(z))
    order, precision = covariates.cuts
    steps = r[order].cumsum(axis=1) ** 2 * precision
    k, place = divmod(int(rounded(steps).argmax()), len(r))
    step_threshold, cut = 2 * np.log(steps.size), z[k, fit.rows][order[k, place]]
    if steps[k, place] - step_threshold > gains[j]:
        return Candidate(
            steps[k, place],
            step_threshold,
            (k,),
            lambda: (lambda rows: 1.0 * (z[k, rows] > cut)[None], None),
        )
    return Candidate(
        gains[j] - 2, threshold, (j,), lambda: (lambda rows: curves(z[j, rows], count), None)
    )


def product(r: Floats, fit: Fit, covariates: Covariates) -> Candidate | None:
    """Products of two columns. Among very many, those go first along which the spread varies."""
    z, among = covariates.z, np.arange(covariates.d)
    if len(among) > MAX_PRODUCT_COLUMNS:
        among = np.argsort(-_gain((covariates.bends @ np.abs(r)) ** 2))[:MAX_PRODUCT_COLUMNS]
    known = z[:, fit.rows][among]
    weighted = known * r
    squares = np.triu(weighted @ known.T, 1) ** 2
    chi2 = squares / (weighted**2 @ (known**2).T + 1)
    threshold = 2 * np.log(2 * chi2.size)
    i, j = np.nonzero(chi2 > max(threshold, chi2.max() / 2))
    # The robust score above decides whether there is a term, but understates a strong one.
    score = np.maximum(squares[i, j] / np.vecdot(known[i] ** 2, known[j] ** 2), chi2[i, j]).sum()
    left, right = among[i], among[j]

    def products(rows: np.ndarray | slice) -> Floats:
        return np.asarray(z[:, rows][left] * z[:, rows][right])

    columns = tuple(np.union1d(left, right).tolist())
    return Candidate(score, threshold * len(i), columns, lambda: (products, None))


def index(r: Floats, fit: Fit, covariates: Covariates) -> Candidate | None:
    """A curve along a mixture of columns, as in projection pursuit."""
    if (bend := bent_direction(r, fit.rows, covariates)) is None:
        return None
    components, count = _components(covariates), full_length(len(r))

    def build() -> tuple[Functions, Functions]:
        along, shape = bend.refine(fit.residual)
        return (
            lambda rows: curves(along[rows], count),
            lambda rows: components[:, rows] * slope(along[rows], shape),
        )

    # Its curvature has vouched for it, so it is tried whatever its score.
    threshold = PER_COEFFICIENT * len(components)
    return Candidate(max(bend.score, threshold + 1), threshold, (), build)


class Bend(NamedTuple):
    """The score statistic of a parabola along a direction.

    `refine` fits the direction to a residual, and returns an index (n,) and its curves' weights.
    """

    score: float
    refine: Callable[[Floats], tuple[Floats, Floats]]


def bent_direction(r: Floats, rows: Ints | slice, covariates: Covariates) -> Bend | None:
    """Find a principal Hessian direction (Li, 1992) of a residual (m,), if one stands out."""
    components = _components(covariates)
    rotation = orthonormal(components[:, rows])
    inputs = rotation @ components[:, rows]
    if (d := len(inputs)) < 2:
        return None
    # Rows of equal length make the edge of the noise the same for any distribution of Z.
    m, unit = len(r), inputs / np.sqrt(((inputs**2).sum(axis=0) + 0.5 / len(r)) / d)
    curvatures, axes = np.linalg.eigh((unit * r) @ unit.T)
    top = int(np.abs(curvatures).argmax())
    if abs(curvatures[top]) < (2 * np.sqrt(d) * (1 + 1.2 * d / m) + 0.3) * np.sqrt(m):
        return None

    def refine(residual: Floats) -> tuple[Floats, Floats]:
        direction, shape = fit_index(inputs, axes[:, top], residual - inputs @ residual @ inputs)
        return direction @ rotation @ components, shape

    return Bend(float(standardise((axes[:, top] @ inputs) ** 2) @ r) ** 2 / m, refine)


def surface(r: Floats, fit: Fit, covariates: Covariates) -> Candidate | None:
    """A kernel on the few columns that matter to the mean, or along which the spread varies.

    Any interaction makes the spread vary. A kernel with a few landmarks gives the score.
    """
    spread = _gain((covariates.bends @ standardise(np.abs(r))) ** 2)
    spread *= spread > 2 * np.log(2 * covariates.d)
    suspicion = spread / len(r) + relevance(fit.target, fit, covariates)[covariates.source]
    columns = steady_order(-suspicion)[: min(np.count_nonzero(suspicion), MAX_JOINED)]
    if len(columns) < 2:
        return None

    def kernel(share: float) -> Functions:
        z, count = covariates.z, min(int(share * n_landmarks(len(r))), len(r) // 6)
        landmarks = covariates.landmarks[:count]
        return kernel_functions(lambda rows: z[:, rows][columns], fit.rows, landmarks, 4.0)

    pilot = fit.try_out(kernel(0.4))
    score = pilot.term.evidence if pilot else 0.0
    return Candidate(score, 2 * np.log(20), tuple(columns.tolist()), lambda: (kernel(1.6), None))


def _components(covariates: Covariates) -> Floats:
    """The leading principal components, as many as an index may mix."""
    return covariates.linear[1 : 1 + covariates.m // ROWS_PER_COEFFICIENT]


def _gain(chi2: Floats) -> Floats:
    """The best gain from the first so many functions along the last axis, by Akaike's criterion."""
    return np.asarray((chi2 - 2).cumsum(axis=-1).max(axis=-1))
