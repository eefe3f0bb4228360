"""Checks for dependence among the rows: one that was not declared, or too long a memory."""

import numpy as np

from nnscit.diagnostics.keys import Keys, join, n_distinct, row_keys
from nnscit.diagnostics.problems import Problem
from nnscit.diagnostics.run import Case
from nnscit.engine.adjustment.transform import standardise
from nnscit.engine.design import design_of
from nnscit.engine.design.series import autocorrelation, in_time
from nnscit.sample import Floats, Ints, Sample, Variable

MIN_ROWS = 20
# The order of a file is judged on this many of its rows, and so many columns of each side.
MAX_ROWS, MAX_COLUMNS = 20_000, 4
# Autocorrelation counts beyond what is left of it a tenth of the file later. A longer distance sees
# slower dependence, and more of the smooth trend that sorting leaves.
FAR = 10
# Each side's must reach this many standard errors at lag 1. Their product must reach the second
# limit, at which the variance of a test's statistic is a seventh too high.
SERIAL_EVIDENCE, MIN_PRODUCT = 3.0, 0.07
# The same product for two drifts. Sorting by a column that is not in the test leaves slight ones.
MIN_DRIFT = 0.15
CLIP = 3.0
# A series whose products are worth fewer independent rows than this wanders too slowly to test.
MIN_EFFECTIVE_ROWS = 20
# The t statistic from which a side has a trend.
TREND_EVIDENCE = 4.0


def serial_correlation(sample: Sample, x: Floats, y: Floats) -> Problem | None:
    """Look for residuals (n, p) that resemble those a fixed number of rows before, on both sides.

    One side alone does no harm, as the other's rows are then still exchangeable. Each side is first
    adjusted for the other, or sorting by X would put a pattern into a Y that depends on it.
    """
    if sample.nobs < MIN_ROWS:
        return None
    a, b = clipped(x[:MAX_ROWS]), clipped(y[:MAX_ROWS])
    # Most data is let off by a quick look at both sides as they are.
    drift = _shared_drift(a, b, MIN_DRIFT)
    if not (drift or _shared_memory(a, b)) or _sorted_by_both(sample):
        return None
    p, q = (
        beyond(a, np.vstack([b, *_ranks(sample.y)])),
        beyond(b, np.vstack([a, *_ranks(sample.x)])),
    )
    if not (found := _shared_memory(p, q) or (_shared_drift(p, q, MIN_PRODUCT) and drift)):
        return None
    which, in_x, in_y = found
    return Problem(
        "serial_correlation",
        f"{which} are alike beyond what Z explains (correlation {in_x:.2f} in X and "
        f"{in_y:.2f} in Y), so the p-value may be far too small.",
        "For grouped rows or repeated measures, pass groups=. For a series, pass time=, and test "
        "differences or add lags to Z if it trends.",
    )


def timed(case: Case) -> bool:
    """Tell whether rows may depend on each other through time."""
    return case.layout.dependent and case.layout.time is not None


def trend(case: Case) -> Problem | None:
    """Look for residuals that both drift with time, or wander as a random walk does."""
    layout, clusters = case.layout, design_of(case.layout, case.sample.nobs).dependent
    if layout.time is None or clusters is None:
        return None
    a, b, time = clipped(case.x.values), clipped(case.y.values), standardise(layout.time)
    if layout.unit == "groups":
        slopes = [clusters.sums(v * time) for v in (a, b)]
        drifts = [np.abs(s.mean(axis=1)) / (s.std(axis=1, ddof=1) + 1e-12) for s in slopes]
        wanders = False
    else:
        means = [standardise(clusters.sums(v) / clusters.sizes) for v in (a, b, time)]
        slopes = [v @ means[2] / len(clusters) for v in means[:2]]
        drifts = [np.abs(r) / np.sqrt(1 - r * r + 1e-6) for r in slopes]
        order, length = in_time(layout)
        p, q = (autocorrelation(v[:, order], length // 3) for v in (a, b))
        wanders = length < min(MIN_EFFECTIVE_ROWS, length / 3) * (2 * (p @ q.T).max() - 1)
    drifting = min(map(np.max, drifts)) * (len(clusters) - 2) ** 0.5 > TREND_EVIDENCE
    size = np.prod([np.abs(standardise(v) @ time).max() / len(time) for v in (a, b)])
    if not (wanders or (drifting and size > 1 / len(time) ** 0.5)):
        return None
    return Problem(
        "trend",
        "X and Y both trend, or wander as random walks do, beyond what Z explains. Unrelated "
        "series of that kind look dependent, so the p-value may be far too small.",
        "Test their differences, or add lags of both to Z.",
    )


def clipped(residuals: Floats) -> Floats:
    """The first columns (k, n) of residuals (n, p), with their outliers pulled in."""
    columns = np.ascontiguousarray(residuals.T[:MAX_COLUMNS])
    limit = CLIP * np.abs(columns).mean(axis=1, keepdims=True)
    return np.clip(columns, -limit, limit)


def beyond(own: Floats, other: Floats) -> Floats:
    """What cubics in the other side's columns leave of these (k, n)."""
    v = standardise(other)
    basis = np.vstack([np.ones(v.shape[1]), v, v * v, v * v * v])
    gram = basis @ basis.T + 1e-9 * v.shape[1] * np.eye(len(basis))
    left = own - np.linalg.solve(gram, basis @ own.T).T @ basis
    return np.asarray(left * (left.var(axis=1) > 1e-8 * own.var(axis=1))[:, None])


def _ranks(variable: Variable) -> list[Ints]:
    return [np.sort(v).searchsorted(v) for v in variable.values[:MAX_ROWS, :MAX_COLUMNS].T]


def _shared_memory(a: Floats, b: Floats) -> tuple[str, float, float] | None:
    """Find the first lag at which both sides (k, n) are autocorrelated.

    By Bartlett's formula, twice the product of the two adds to the variance of a correlation.
    """
    n = a.shape[1]
    lags, far = np.arange(1, n // 3), max(n // FAR, FAR // 2)
    memories = (autocorrelation(v, n // 3 + far) for v in (a, b))
    in_x, in_y = ((m[:, lags] - np.maximum(m[:, lags + far], 0)).max(axis=0) for m in memories)
    bar = np.where(lags == 1, SERIAL_EVIDENCE, np.sqrt(2 * np.log(len(lags))) + 1) / n**0.5
    if not (found := (np.minimum(in_x, in_y) > bar) & (in_x * in_y > MIN_PRODUCT)).any():
        return None
    k = int(found.argmax())
    which = f"Rows that are {lags[k]:,} apart" if k else "Neighbouring rows"
    return which, min(in_x[k], 1), min(in_y[k], 1)


def _shared_drift(a: Floats, b: Floats, least: float) -> tuple[str, float, float] | None:
    """Find a drift of both sides from the first row to the last."""
    place = standardise(np.arange(a.shape[1], dtype=float))
    in_x, in_y = (float(np.abs(standardise(v) @ place).max()) / len(place) for v in (a, b))
    if min(in_x, in_y) * len(place) ** 0.5 < TREND_EVIDENCE or in_x * in_y < least:
        return None
    return "Early rows, and late ones,", in_x, in_y


def _sorted_by_both(sample: Sample) -> bool:
    """Tell whether the rows are in order of one side within ties of the other, or of it and Z.

    Within ties of Z too, some runs may start afresh, as they do after sorting by a further column.
    Within ties of one side alone, that is more likely to be subjects who grow.
    """
    x, y, z = (row_keys(variable.values) for variable in (sample.x, sample.y, sample.z))
    # Categories have no direction, but sorting leaves each combination in one run.
    if _in_single_runs(join(x, y)) or _in_single_runs(join(x, y, z)):
        return True
    for first, second in ((x, sample.y), (y, sample.x)):
        for keys, afresh in ((first, 0), (join(first, z), 0.5 * bool(sample.z.names))):
            steps = np.diff(second.values, axis=0)[keys[1:] == keys[:-1]]
            up, down = (steps > 0).sum(axis=0), (steps < 0).sum(axis=0)
            runs = sample.nobs - len(steps)
            allowed = np.minimum((up + down) / 10, (up + down) / 50 + afresh * runs)
            if ((np.minimum(up, down) <= allowed) & (up + down >= sample.nobs / 3)).any():
                return True
    return False


def _in_single_runs(keys: Keys) -> bool:
    runs = 1 + int(np.count_nonzero(keys[1:] != keys[:-1]))
    return runs <= len(keys) / 2 and runs == n_distinct(keys)
