"""The four kinds of term that a search looks for in a residual.

Each takes the clipped residual (m,), and returns its best `Candidate`. That must pass a threshold
for multiplicity: 2 log k for k tries, as in the risk inflation criterion (Foster and George, 1994).
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from nnscit._support.ties import rounded, steady_order
from nnscit.engine.adjustment.covariates import ROWS_PER_COEFFICIENT, Covariates
from nnscit.engine.adjustment.curves import curves, fit_index, full_length, slope
from nnscit.engine.adjustment.fit import Fit, Functions
from nnscit.engine.adjustment.kernel import kernel_functions, n_landmarks
from nnscit.engine.adjustment.relevance import relevance
from nnscit.engine.adjustment.transform import standardise
from nnscit.sample import Floats

# Products are sought among this many columns, since the work grows with its square. A surface
# joins at most the second number.
MAX_PRODUCT_COLUMNS, MAX_JOINED = 300, 10
# Each coefficient of an index adds this much to its threshold.
PER_COEFFICIENT = 3.0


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
    sizes = known**2 * np.abs(r)
    squares = (known * r @ known.T) ** 2
    chi2 = squares / (sizes @ sizes.T + 1)
    np.fill_diagonal(chi2, 0)
    threshold = 2 * np.log(2 * chi2.size)
    if chi2.max() <= threshold:
        return None
    i, j = np.nonzero(np.triu(chi2 > max(threshold, chi2.max() / 2)))
    strongest = np.sort(steady_order(-chi2[i, j])[: len(r) // ROWS_PER_COEFFICIENT + 1])
    i, j = i[strongest], j[strongest]
    # The robust score above decides whether there is a term, but understates a strong one.
    score = np.maximum(squares[i, j] / np.vecdot(known[i] ** 2, known[j] ** 2), chi2[i, j]).sum()
    left, right = among[i], among[j]

    def products(rows: np.ndarray | slice) -> Floats:
        return np.asarray(z[:, rows][left] * z[:, rows][right])

    columns = tuple(np.union1d(left, right).tolist())
    return Candidate(score, threshold * len(i), columns, lambda: (products, None))


def index(r: Floats, fit: Fit, covariates: Covariates) -> Candidate | None:
    """A curve along a mixture of columns, as in projection pursuit."""
    if (bend := bent_direction(r, covariates)) is None:
        return None
    components, count = covariates.mixed[0], full_length(len(r))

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


def bent_direction(r: Floats, covariates: Covariates) -> Bend | None:
    """Find a principal Hessian direction (Li, 1992) of a residual (m,), if one stands out."""
    components, rotation, inputs = covariates.mixed
    if (d := len(inputs)) < 2:
        return None
    # Rows of equal length make the edge of the noise the same for any distribution of Z.
    m, lengths = len(r), (np.einsum("ki,ki->i", inputs, inputs) + 0.5 / len(r)) / d
    hessian = inputs * (r / lengths) @ inputs.T
    edge = (2 * np.sqrt(d) * (1 + 1.2 * d / m) + 0.3) * np.sqrt(m)
    if not lapack.dpotrf(edge**2 * np.eye(d) - hessian @ hessian)[1]:
        return None  # Cholesky's factor exists, so no eigenvalue is beyond the edge.
    curvatures, axes = np.linalg.eigh(hessian)
    top = int(np.abs(curvatures).argmax())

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


def _gain(chi2: Floats) -> Floats:
    """The best gain from the first so many functions along the last axis, by Akaike's criterion."""
    return np.asarray((chi2 - 2).cumsum(axis=-1).max(axis=-1))
