"""The mean of Y along one column of X, adjusted for Z, with a simultaneous band.

The curve is a line, plus a smoothing spline (Wahba, 1978), plus perhaps one jump, since no smooth
curve's band would hold a threshold. It is averaged over the spline's penalty and the jump's place,
by their marginal likelihood. The band comes from posterior draws whose noise is the sandwich's.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from nnscit._support.memory import chunks, require_memory
from nnscit.effects.slopes import Residualised
from nnscit.engine.adjustment.transform import orthonormal, span, standardise
from nnscit.sample import Floats, Ints

# The curve is straight between at most this many knots. More place a jump more finely, slower.
MAX_KNOTS = 50
# The spline runs along a blend of X's ranks, their normal scores and X. The first narrows the band,
# the second lets the curve turn in the tails, and the third keeps it smooth across gaps.
BLEND = (0.15, 0.75, 0.1)
# The signal-to-noise ratios of the spline, all as likely, and of a jump, with Cauchy's tail.
SPLINE_RATIOS = np.geomspace(1, 1e9, 31)
JUMP_RATIOS = np.geomspace(10, 1e7, 7)
# The prior probability of a jump. More widens the band of a smooth curve.
JUMP_PRIOR = 0.75
# The scale of a Cauchy prior on the estimate's trend, in standard deviations of the noise for one
# of X. Less steadies a trend that Z nearly hides, and draws a real one flatter than its slope.
TREND_SCALE = 1.0
# The noise is measured about a rough fit, with a term for so many clusters, up to a limit.
CLUSTERS_PER_TERM, MAX_ROUGH_TERMS = 12, 12
# The Bayes factor against a line from which a curve is said to be none.
CLEARLY_BENT = 20
# The band's level, and the posterior draws behind it.
LEVEL, N_DRAWS = 0.95, 2000
# The band has the shape of these quantiles. Further out they see rarer jumps, and are more ragged.
TAIL = 0.005
# The memory that a knot takes for each row, at the peak.
BYTES_PER_ROW = 24


class Band(NamedTuple):
    """A curve at its knots, a band that holds all of it, and whether it is clearly no line.

    `contrast` (3, K) is the same curve and band less their value at the median of X, or at its
    first category, on the scale on which it was fitted.
    """

    x: Floats
    estimate: Floats
    low: Floats
    high: Floats
    bent: bool
    contrast: Floats


class _Evidence(NamedTuple):
    """The data as ``observed = design @ curve + noise``, with noise of variance near 1."""

    observed: Floats
    design: Floats
    noise: Floats


def fit_curve(x: Floats, data: Residualised, categorical: bool, jump: float = np.inf) -> Band:
    """Estimate f at knots among the values of x (n,), centred at its mean over the rows.

    The codes of categories each get a mean of their own, which is not shrunk. A jump's prior
    standard deviation is at most `jump`.
    """
    knots, position = _knots(x, len(x) if categorical else MAX_KNOTS)
    require_memory(BYTES_PER_ROW * len(x) * len(knots), "The curve", "Use fewer rows.")
    place = np.interp(x, knots, np.arange(len(knots)))
    averaged = np.array([data.root_weights**2, standardise(x) / data.y.std()]) / len(x)
    shares, trend = np.transpose([averaged @ _hat(place, k) for k in range(len(knots))])
    line = (knots - knots[0])[:, None] / np.ptp(knots)
    free, spline = np.eye(len(knots))[:, 1:] if categorical else line, _spline(position, line)

    rng = np.random.default_rng(0)
    evidence, level = _summarise(place, shares, free, spline, data, rng)
    estimate, draws, bent = _posterior(evidence, free, spline, jump, rng)
    if len(knots) > 2 and not categorical:
        estimate += _shrinkage(draws, draws @ trend)
    estimate -= estimate @ shares
    base = 0 if categorical or len(knots) == 2 else int(np.abs(knots - np.median(x)).argmin())
    contrast = _around(estimate - estimate[base], draws - draws[:, base, None])
    estimate, low, high = _around(estimate, draws - (draws @ shares + level)[:, None])
    return Band(knots, estimate, low, high, bent, contrast)


def _knots(x: Floats, most: int) -> tuple[Floats, Floats]:
    """Choose among the values of x, evenly in the spline's coordinate. Return both, from 0 to 1."""
    values = np.unique(x)
    ranks = (np.arange(len(values)) + 0.5) / len(values)
    position = np.dot(
        BLEND, [(v - v[0]) / np.ptp(v) for v in (ranks, special.ndtri(ranks), values)]
    )
    if len(values) <= most:
        return values, position
    nearest = np.interp(np.linspace(0, 1, most), position, np.arange(len(values))).round()
    chosen = np.unique(nearest.astype(int))
    return values[chosen], position[chosen]


def _hat(place: Floats, knot: int | Ints) -> Floats:
    """The function that is 1 at a knot and 0 at the others, at each row's place among them."""
    return np.asarray(np.maximum(1 - np.abs(place - knot), 0))


def _spline(position: Floats, line: Floats) -> Floats:
    """A root (K, r) of a cubic spline's prior covariance, the slowest first, with X's parabola."""
    order = np.arange(1, len(position))
    bends = np.cos(np.pi * np.outer(position, order)) / order**2
    return np.column_stack([position, position**2, line**2, bends[:, 1:]])


def _summarise(
    place: Floats,
    shares: Floats,
    free: Floats,
    spline: Floats,
    data: Residualised,
    rng: np.random.Generator,
) -> tuple[_Evidence, Floats]:
    """Reduce the rows to the span of the adjusted hats. Also draw the errors of Y's mean."""
    basis, knots = np.empty((len(shares), len(place))), np.arange(len(shares))[:, None]
    for part in chunks(*basis.shape):
        basis[part] = data.remove(_hat(place, knots[part]) - shares[part, None])
    n, count = len(data.y), min(data.sandwich.count // CLUSTERS_PER_TERM, MAX_ROUGH_TERMS)
    # The degrees of freedom are those of the contrasts, or of a trend that no outlier decides.
    gauges = (free if free.shape[1] > 1 else spline[:, :1]).T @ basis
    rough = span(np.hstack([free, spline[:, : count + 1]]).T @ basis)
    weights = np.pad(orthonormal(basis, n), ((0, 1), (0, 0))) @ basis
    weights[-1] = data.root_weights / n
    observed, design = weights[:-1] @ data.y, weights[:-1] @ basis.T
    del basis  # It has fifty numbers for each row, and so have the weights and the parts.
    if data.variance is None:
        parts = data.sandwich.parts(weights, data.y, rough, data.unseen)
    else:
        parts = weights * data.variance**0.5
    covariance = parts @ parts.T
    del weights, parts
    least = data.sandwich.degrees_of_freedom(gauges, rough).min()

    sizes, directions = np.linalg.eigh(covariance)
    noise = rng.standard_normal((N_DRAWS, len(sizes))) * np.sqrt(np.maximum(sizes, 0))
    # Student's t, since the sandwich is itself an estimate.
    noise = noise @ directions.T / np.sqrt(rng.chisquare(least, (N_DRAWS, 1)) / least)
    # The likelihood takes the noise to be everywhere as large as along the spline's shapes.
    shapes = design @ np.hstack([free, spline])
    sd = max(
        float(np.sqrt(np.vdot(shapes, covariance[:-1, :-1] @ shapes)) / np.linalg.norm(shapes)),
        1e-5,
    )
    return _Evidence(observed / sd, design / sd, noise[:, :-1] / sd), noise[:, -1]


def _posterior(
    evidence: _Evidence, free: Floats, spline: Floats, largest: float, rng: np.random.Generator
) -> tuple[Floats, Floats, bool]:
    """Return the posterior mean (K,), draws (N_DRAWS, K), and whether the free terms fall short.

    `free` (K, q) has a flat prior.
    """
    observed, design, noise = evidence
    unpenalised = np.linalg.pinv(design @ free)
    # In these axes the free terms vanish, and the spline's weights are independent.
    beyond = np.linalg.svd(design @ free)[0][:, free.shape[1] :].T
    axes, sizes, turn = np.linalg.svd(beyond @ design @ spline)
    axes, spline = axes.T @ beyond, spline @ turn.T / (np.linalg.norm(sizes) or np.inf)
    sizes = sizes / (np.linalg.norm(sizes) or 1)
    jumps = np.tri(len(free), k=-1)
    seen, steps = axes @ observed, axes @ design @ jumps
    variances = 1 + SPLINE_RATIOS[:, None] * sizes**2
    joint, means, spreads = _jump_posterior(seen, steps, variances, largest)
    marginal = special.logsumexp(joint)
    chances, bent = (
        np.exp(joint - marginal),
        bool(marginal + seen @ seen / 2 > np.log(CLEARLY_BENT)),
    )

    def curves(ratio: Floats, jump: Floats, prior: Floats, errors: Floats) -> Floats:
        """Condition prior weights on the data less its errors, by Matheron's rule."""
        rest = seen - jump @ steps.T - errors @ axes.T - prior[:, : len(sizes)] * sizes
        update = rest * ratio * sizes / (1 + ratio * sizes**2)
        curved = prior @ spline.T + update @ spline[:, : len(sizes)].T + jump @ jumps.T
        return curved + (observed - errors - curved @ design.T) @ unpenalised.T @ free.T

    each = chances.sum(axis=(1, 2))
    mean_jump = (chances * means).sum(axis=1) / (each[:, None] + 1e-300)
    zeros = np.zeros((len(each), spline.shape[1])), np.zeros((len(each), len(observed)))
    estimate = each @ curves(SPLINE_RATIOS[:, None], mean_jump, *zeros)

    drawn = np.unravel_index(rng.choice(chances.size, N_DRAWS, p=chances.ravel()), chances.shape)
    ratio = SPLINE_RATIOS[drawn[0], None]
    jump = np.eye(len(free))[drawn[2]] * rng.normal(means[drawn], spreads[drawn])[:, None]
    prior = np.sqrt(ratio) * rng.standard_normal((N_DRAWS, spline.shape[1]))
    return estimate, curves(ratio, jump, prior, noise), bent


def _jump_posterior(
    seen: Floats, steps: Floats, variances: Floats, largest: float
) -> tuple[Floats, ...]:
    """For each penalty, size and place of a jump: log prior times likelihood, and its mean and sd.

    `seen` (m,) has `variances` (penalties, m), and a jump adds one of `steps` (m, K) to it. The
    last place is beyond the last knot, and stands for no jump.
    """
    smooth = -(np.log(variances) + seen**2 / variances).sum(axis=1) / 2
    information, score = (
        ((1 / variances) @ steps**2)[:, None],
        ((seen / variances) @ steps)[:, None],
    )
    lengths = (steps**2).sum(axis=0)
    visible = lengths > 1e-5 * lengths.max()
    prior = np.minimum(JUMP_RATIOS[:, None] * visible / np.where(visible, lengths, 1), largest**2)
    variance = prior / (1 + prior * information)
    log = smooth[:, None, None] + (variance * score**2 - np.log1p(prior * information)) / 2
    odds = np.append(np.full(len(lengths) - 1, JUMP_PRIOR / (len(lengths) - 1)), 1 - JUMP_PRIOR)
    odds = odds * JUMP_RATIOS[:, None] ** -0.5
    return log + np.log(odds / odds.sum() / len(variances)), variance * score, np.sqrt(variance)


def _shrinkage(draws: Floats, trends: Floats) -> Floats:
    """How far the mean (K,) of the draws moves under the prior on their trends (N_DRAWS,).

    That matters only where Z nearly determines X. The band keeps the flat prior, and its coverage.
    """
    weights = 1 / (1 + (trends / TREND_SCALE) ** 2)
    return np.asarray(np.average(draws, axis=0, weights=weights) - draws.mean(axis=0))


def _around(estimate: Floats, draws: Floats) -> Floats:
    """Stretch pointwise quantiles about the median until LEVEL of the curves lie whole between.

    This is the directional quantile envelope of Myllymäki et al. (2017). Returns the estimate and
    both limits (3, K).
    """
    low, middle, high = np.quantile(draws, [TAIL, 0.5, 1 - TAIL], axis=0)
    reach = np.where(draws > middle, high - middle, middle - low)
    stretch = np.quantile((np.abs(draws - middle) / (reach + 1e-300)).max(axis=1), LEVEL)
    low, high = (middle + stretch * (limit - middle) for limit in (low, high))
    return np.array([estimate, np.minimum(low, estimate), np.maximum(high, estimate)])
