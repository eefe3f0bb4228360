"""The adaptive estimate of I(X;Y|Z).

1. ``residuals`` applies the test's regressions to X and Y, each on the increasing scale that
   ``rescaling`` finds, and where the dependence is strong fits them again together.
2. ``tasks`` turns the residuals and summaries of Z into the inputs of a ``classifier``, which
   tells each row's real residual from resampled ones.
3. Its mean log odds on held-out rows, less those of a twin that is not shown the other variable,
   estimate the information. Several columns are taken in turn, by the chain rule.
"""

from collections.abc import Iterator

import numpy as np

from nnscit._support.memory import require_memory
from nnscit.data.rows import some_rows
from nnscit.diagnostics.evidence import MIN_UNEXPLAINED
from nnscit.engine.adjustment import Covariates
from nnscit.engine.analysis import Analysis
from nnscit.engine.cache import cache_of
from nnscit.engine.design import Clusters
from nnscit.information.classifier import FOLDS, log_ratios
from nnscit.information.residuals import MIN_GAIN, Column, fit_columns, gain, optimism, sharpen
from nnscit.information.tasks import make_tasks
from nnscit.paper.estimate import Estimate, standard_error
from nnscit.sample import Floats, Ints, Sample

MIN_ROWS = 20
# Larger samples are thinned at random. Beyond this, sampling noise is small beside the bias.
MAX_ROWS = 50_000
# The standard error allows for three biases: a share of the estimate, for what the classifier
# cannot express; and nats summed over all rows, for dependence too faint to be learned and for what
# the penalties take from the rest. Larger ones cover more often, and say less.
RELATIVE_BIAS = 0.03
FAINT_NATS = 3.0
SHRUNK_NATS = 7.0
# Beyond this the classes of a continuous column are too coarse for the dependence.
RESOLVED_NATS = 2.0
# Up to this many strata of a discrete Z may each have a dependence of their own.
MAX_MODERATING_STRATA = 30

Side = list[tuple[Column, int]]
"""A variable's encoded columns, each with the position of the caller's column that it codes."""


def adaptive_information(sample: Sample, rng: np.random.Generator) -> tuple[Estimate, list[str]]:
    """Estimate I(X;Y|Z) in nats, never below 0. Also return what its summary must say."""
    if sample.nobs < MIN_ROWS:
        raise ValueError(
            f"The adaptive estimate needs at least {MIN_ROWS} rows, not {sample.nobs}."
        )
    analysis = Analysis(sample, cache := cache_of(sample))
    order = rng.permutation(analysis.order())
    if sample.nobs > MAX_ROWS:
        analysis, order = Analysis(some_rows(sample, order[:MAX_ROWS]), cache), np.arange(MAX_ROWS)
    used, covariates = analysis.sample, analysis.covariates
    first, second = _fit_sides(used, covariates)
    if not first or not second:
        return Estimate(0.0, 0.0), ["Z determines X or Y, which leaves no information."]
    first, second, excess = _arrange(first, second, covariates)
    clusters = covariates.design.dependent
    folds = (clusters.codes if clusters else np.argsort(order)) % FOLDS
    fitted, held_out = np.sum(list(_chain(first, second, _moderators(covariates), folds)), axis=0)

    # Fitted log odds are too high by about as much as held-out ones are too low.
    gap = (fitted - held_out).mean() / 2
    value = max(float(held_out.mean() + gap - excess), 0.0)
    noise, worth = standard_error(held_out), 1.0
    if clusters:
        noise, worth = _clustered(held_out, first[0][0].residual * second[0][0].residual, clusters)
    error = _std_error(
        value, noise, used.nobs, worth, [gap, excess / 2], first[0][0].basis.shape[1]
    )
    notes = _notes(value, sample.nobs, (first, second))
    if clusters:
        notes.append(
            f"The interval takes only {len(clusters):,} {used.layout.unit} for independent."
        )
    return Estimate(value, error), notes


def _clustered(terms: Floats, products: Floats, clusters: Clusters) -> tuple[float, float]:
    """The standard error of the mean term, and what a row is worth beside an independent one."""

    def variance(v: Floats) -> float:
        sums = clusters.sums(v - v.mean()) * len(clusters) / max(len(clusters) - 2, 1)
        return max(float(sums @ sums), len(v) * float(v.var()))

    return variance(terms) ** 0.5 / len(terms), len(terms) * products.var() / variance(products)


def _std_error(
    value: float, noise: float, n: int, worth: float, doubts: list[float], n_functions: int
) -> float:
    """Combine the sampling noise with allowances for each source of bias.

    Each of the n rows is `worth` so much of an independent one. `doubts` are the sizes of the
    corrections that the estimate already had.
    """
    free = max(n - n_functions, n / 10)
    errors = [
        noise * np.sqrt(n / free),
        *doubts,
        # Each function of Z fitted to one side but not matched on the other shifts half a nat.
        (n - free) / 2 * -np.expm1(-2 * value) / n,
        FAINT_NATS / (worth * free),
        min(SHRUNK_NATS / (worth * free), value / 2),
        RELATIVE_BIAS * value,
    ]
    return float(np.linalg.norm(errors))


def _notes(value: float, n_rows: int, sides: tuple[Side, Side]) -> list[str]:
    notes = [
        "The interval allows for sampling noise and a small bias. Strong dependence that is not "
        "mainly a shift in the mean is underestimated."
    ]
    if n_rows > MAX_ROWS:
        notes.append(f"The estimate is from a random {MAX_ROWS:,} of the rows.")
    if all(min(column.spread for column, _ in side) ** 2 < MIN_UNEXPLAINED for side in sides):
        notes.append("Z nearly determines X and Y, so errors of the fits may pass for information.")
    elif value > RESOLVED_NATS:
        notes.append(f"Beyond {RESOLVED_NATS:g} nats, read the estimate as a lower bound.")
    return notes


def _fit_sides(sample: Sample, covariates: Covariates) -> tuple[Side, Side]:
    """Fit the encoded columns of X and Y, and leave out those that Z determines."""
    (x, x_source), (y, y_source) = sample.x.encode(), sample.y.encode()
    width = x.shape[1] + y.shape[1]
    require_memory(
        8 * sample.nobs * width * (width + covariates.d),
        f"Estimating the information between {width:,} columns and categories",
        "Use fewer columns or categories in x and y, or a random subset of the rows.",
    )
    columns = fit_columns(np.hstack([x, y]), covariates)
    first, second = (
        [pair for pair in zip(part, source.tolist(), strict=True) if pair[0].residual.any()]
        for part, source in ((columns[: x.shape[1]], x_source), (columns[x.shape[1] :], y_source))
    )
    return first, second


def _arrange(x: Side, y: Side, covariates: Covariates) -> tuple[Side, Side, float]:
    """Put first the side that is easier to predict, and sharpen a pair of single columns.

    Also returns the nats by which sharpening flatters the estimate.
    """
    if len(x) > 1 or len(y) > 1:
        first, second = sorted((x, y), key=lambda s: (not all(c.discrete for c, _ in s), len(s)))
        return first, second, 0.0
    a, b = x[0][0], y[0][0]
    forward, backward = gain(a, b), gain(b, a)
    if forward < backward:
        a, b = b, a
    excess = 0.0
    if max(forward, backward) > MIN_GAIN:
        if min(forward, backward) > max(forward, backward) / 2:
            b, a = sharpen(b, a, covariates)
        a, b = sharpen(a, b, covariates)
        excess = optimism(a, b)
    if b.discrete:
        a, b = b, a
    return [(a, 0)], [(b, 0)], excess


def _moderators(covariates: Covariates) -> Floats:
    """Return the columns of Z, and the indicators of a few strata."""
    z, strata = covariates.z.T, covariates.strata
    if strata is not None and 2 <= strata.max() < MAX_MODERATING_STRATA:
        indicators = strata[:, None] == np.arange(strata.max() + 1)
        z = np.hstack([z, (indicators - indicators.mean(axis=0)) / indicators.std(axis=0)])
    return z


def _chain(first: Side, second: Side, z: Floats, folds: Ints) -> Iterator[Floats]:
    """Yield what `second` adds about each column of `first`, given the columns before it.

    Each is the fitted and the held-out log odds, of shape (2, n).
    """
    others = [column for column, _ in second]
    for j, (column, source) in enumerate(first):
        # A category is in question only in the rows that have none of the earlier categories.
        rows = np.ones(len(z), dtype=bool)
        for sibling in (c for c, s in first[:j] if s == source):
            rows &= sibling.values == 0
        terms = np.zeros((2, len(z)))
        if len(np.unique(column.values[rows])) > 1:
            earlier = [c for c, s in first[:j] if s != source]
            terms[:, rows] = _added(column, earlier, others, z, rows, folds[rows])
        yield terms


def _added(
    column: Column,
    earlier: list[Column],
    others: list[Column],
    z: Floats,
    rows: np.ndarray,
    folds: Ints,
) -> Floats:
    blind, seeing = make_tasks(column, earlier, others, z, rows)
    added = np.subtract(log_ratios(seeing, folds), log_ratios(blind, folds))
    # Trusting the twin once in n times bounds what a single surprising row can cost.
    return np.logaddexp(added + np.log1p(-1 / len(z)), -np.log(len(z)))
