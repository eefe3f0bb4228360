"""The adaptive estimate of I(X;Y|Z).

1. ``residuals`` applies the test's regressions to X and Y, each on the increasing scale that
   ``rescaling`` finds, and where the dependence is strong fits them again together.
2. ``tasks`` turns the residuals and summaries of Z into the inputs of a ``classifier``, which
   tells each row's real residual from resampled ones.
3. Its mean log odds, less those of a twin that is not shown the other variable and less what it
   overfits, estimate the information. Several columns are taken in turn, by the chain rule.
"""

import numpy as np

from nnscit.data.rows import some_rows
from nnscit.diagnostics.evidence import MIN_UNEXPLAINED
from nnscit.engine.adjustment import Covariates
from nnscit.engine.analysis import Analysis
from nnscit.engine.cache import cache_of
from nnscit.engine.design import Design
from nnscit.information.classifier import log_ratios
from nnscit.information.residuals import MIN_GAIN, Column, fit_columns, gain, optimism, sharpen
from nnscit.information.tasks import make_tasks
from nnscit.paper.estimate import Estimate, standard_error
from nnscit.sample import Floats, Sample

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

Side = list[Column]


def adaptive_information(sample: Sample, rng: np.random.Generator) -> tuple[Estimate, list[str]]:
    """Estimate I(X;Y|Z) in nats, never below 0. Also return what its summary must say."""
    if sample.nobs < MIN_ROWS:
        raise ValueError(
            f"The adaptive estimate needs at least {MIN_ROWS} rows, not {sample.nobs}."
        )
    analysis = Analysis(sample, cache := cache_of(sample))
    if sample.nobs > MAX_ROWS:
        analysis = Analysis(some_rows(sample, rng.permutation(analysis.order())[:MAX_ROWS]), cache)
    used, covariates = analysis.sample, analysis.covariates
    first, second = fit_columns(used, covariates)
    if not first or not second:
        return Estimate(0.0, 0.0), ["Z determines X or Y, which leaves no information."]
    first, second, excess = _arrange(first, second, covariates)
    terms, df = _chain(first, second, _moderators(covariates))

    noise, worth = standard_error(terms), 1.0
    if clusters := (design := covariates.design).dependent:
        noise, worth = _clustered(terms, first[0].residual * second[0].residual, design)
    # Each degree of freedom raises the fitted log odds by half a nat (Akaike, 1974).
    overfit = df / (2 * worth * used.nobs)
    value = max(float(terms.mean() - overfit - excess), 0.0)
    error = _std_error(
        value, noise, used.nobs, worth, [overfit, excess / 2], first[0].basis.shape[1]
    )
    notes = _notes(value, sample.nobs, (first, second))
    if clusters:
        notes.append(
            f"The interval takes only {len(clusters):,} {used.layout.unit} for independent."
        )
    return Estimate(value, error), notes


def _clustered(terms: Floats, products: Floats, design: Design) -> tuple[float, float]:
    """The standard error of the mean term, and what a row is worth beside an independent one."""

    def variance(v: Floats) -> float:
        partitions = design.ways[0], *design.others
        sums = [c.sums(v - v.mean()) * len(c) / max(len(c) - 2, 1) for c in partitions]
        return max(float(design.squares(sums)), len(v) * float(v.var()))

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
    if all(min(column.spread for column in side) ** 2 < MIN_UNEXPLAINED for side in sides):
        notes.append("Z nearly determines X and Y, so errors of the fits may pass for information.")
    elif value > RESOLVED_NATS:
        notes.append(f"Beyond {RESOLVED_NATS:g} nats, read the estimate as a lower bound.")
    return notes


def _arrange(x: Side, y: Side, covariates: Covariates) -> tuple[Side, Side, float]:
    """Put first the side that is easier to predict, and sharpen a pair of single columns.

    Also returns the nats by which sharpening flatters the estimate.
    """
    if len(x) > 1 or len(y) > 1:
        first, second = sorted((x, y), key=lambda s: (not all(c.discrete for c in s), len(s)))
        return first, second, 0.0
    a, b = x[0], y[0]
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
    return [a], [b], excess


def _moderators(covariates: Covariates) -> Floats:
    """Return the columns of Z, and the indicators of a few strata."""
    z, strata = covariates.z.T, covariates.strata
    if strata is not None and 2 <= strata.max() < MAX_MODERATING_STRATA:
        indicators = strata[:, None] == np.arange(strata.max() + 1)
        z = np.hstack([z, (indicators - indicators.mean(axis=0)) / indicators.std(axis=0)])
    return z


def _chain(first: Side, second: Side, z: Floats) -> tuple[Floats, float]:
    """Sum what `second` adds about each column of `first`, given the columns before it.

    Returns the rows' log odds (n,), and the degrees of freedom that were spent on them.
    """
    terms, df = np.zeros(len(z)), 0.0
    for j, column in enumerate(first):
        # A category is in question only in the rows that have none of the earlier categories.
        rows = np.ones(len(z), dtype=bool)
        for sibling in (c for c in first[:j] if c.source == column.source):
            rows &= sibling.values == 0
        if len(np.unique(column.values[rows])) > 1:
            earlier = [c for c in first[:j] if c.source != column.source]
            tasks = make_tasks(column, earlier, second, z, rows)
            (blind, blind_df), (seeing, seeing_df) = map(log_ratios, tasks)
            terms[rows] += seeing - blind
            df += seeing_df - blind_df
    return terms, df
