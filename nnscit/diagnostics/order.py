"""Checks for dependence among the rows: one that was not declared, or too long a memory."""

import numpy as np

from nnscit.diagnostics.keys import Keys, join, n_distinct, row_keys
from nnscit.diagnostics.problems import Problem
from nnscit.engine.adjustment.transform import standardise
from nnscit.engine.design import design_of
from nnscit.engine.design.series import autocorrelation, in_time
from nnscit.sample import Floats, Layout, Sample

MIN_ROWS = 20
# The order of a file is judged on this many of its rows, and so many columns of each side.
MAX_ROWS, MAX_COLUMNS = 20_000, 4
# Neighbouring rows are compared with rows a fiftieth of the file apart, within these limits. A
# longer lag sees slower dependence, and more of the smooth trend that sorting by Z leaves.
MIN_LAG, MAX_LAG = 5, 50
# Each side's serial correlation must reach this many standard errors. Their product must reach
# the second limit, at which the variance of a test's statistic is a tenth too high.
SERIAL_EVIDENCE = 3.0
MIN_PRODUCT = 0.05
# The same product for two drifts. Sorting by a column that is not in the test leaves slight ones.
MIN_DRIFT = 0.15
CLIP = 3.0
# A column that both rises and falls in this share of its steps has not been sorted.
MIN_TURNS = 0.2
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
    n, place = a.shape[1], standardise(np.arange(a.shape[1], dtype=float))
    # Most data is let off by a quick look at both sides as they are.
    memory = autocorrelation(np.vstack([a, b]), n // 3)[:, 1:]
    shared = np.minimum(memory[: len(a)].max(axis=0), memory[len(a) :].max(axis=0)).max()
    drifts = _along(a, b, place, MIN_DRIFT)
    if shared * n**0.5 < SERIAL_EVIDENCE and not drifts:
        return None
    p, q = beyond(a, b), beyond(b, a)
    found = (
        _among_neighbours(p, q)
        or _at_a_distance(p, q)
        or (_along(p, q, place, MIN_PRODUCT) and drifts)
        or _beside_a_wanderer(sample, (a, b), (p, q))
    )
    if not found or _sorted_by_both(sample):
        return None
    which, in_x, in_y = found
    return Problem(
        "serial_correlation",
        f"{which} are alike beyond what Z explains (correlation {in_x:.2f} in X and "
        f"{in_y:.2f} in Y), so the p-value may be far too small.",
        "For grouped rows or repeated measures, pass groups=. For a series, pass time=, and test "
        "differences or add lags to Z if it trends.",
    )


def trend(layout: Layout, x: Floats, y: Floats) -> Problem | None:
    """Look for residuals (n, p) that both drift with time, or wander as a random walk does."""
    clusters = design_of(layout, len(x)).dependent
    if layout.time is None or clusters is None:
        return None
    a, b, time = clipped(x), clipped(y), standardise(layout.time)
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


def _among_neighbours(a: Floats, b: Floats) -> tuple[str, float, float] | None:
    """Find the share by which neighbours differ less than rows a short way apart, on both sides.

    This is the autocorrelation at lag 1 if that dies out within the longer lag. Unlike the
    autocorrelation it is near 0 for a smooth trend plus noise, which is what sorting makes.
    """
    n, shares = a.shape[1], [_local_memory(a), _local_memory(b)]
    if min(shares) < SERIAL_EVIDENCE * np.sqrt(2 / n) or np.prod(shares) < MIN_PRODUCT:
        return None
    return "Neighbouring rows", shares[0], shares[1]


def _local_memory(v: Floats) -> float:
    lags = 1, int(np.clip(v.shape[1] // 50, MIN_LAG, MAX_LAG))
    near, far = (((v[:, k:] - v[:, :-k]) ** 2).mean(axis=1) for k in lags)
    return float(((far - near) / (far + 1e-12)).max())


def _beside_a_wanderer(
    sample: Sample, whole: tuple[Floats, Floats], rest: tuple[Floats, Floats]
) -> tuple[str, float, float] | None:
    """Find a side that moves smoothly up and down, which no sorting does, and a trend beside it."""
    n = whole[0].shape[1]
    for own, variable in enumerate((sample.x, sample.y)):
        steps = np.diff(variable.values[:MAX_ROWS, :MAX_COLUMNS], axis=0)
        turns = np.minimum((steps > 0).mean(axis=0), (steps < 0).mean(axis=0)).min()
        local = _local_memory(whole[own]) if turns > MIN_TURNS else 0
        slow = float(autocorrelation(rest[1 - own], MIN_LAG + 1)[:, 1:].mean(axis=1).max())
        evident = min(local / 2**0.5, slow) * n**0.5 > SERIAL_EVIDENCE
        if evident and local * slow > MIN_PRODUCT:
            return ("Neighbouring rows", slow, local) if own else ("Neighbouring rows", local, slow)
    return None


def _at_a_distance(a: Floats, b: Floats) -> tuple[str, float, float] | None:
    """Find a lag at which both sides' autocorrelation peaks, as in a panel sorted by time."""
    n, peaks = a.shape[1], []
    lags = np.arange(3, n // 3)
    for v in (a, b):
        memory = autocorrelation(v, n // 2)
        around = np.maximum(memory[:, lags - lags // 3], memory[:, lags + lags // 3])
        peaks.append((memory[:, lags] - np.maximum(around, 0)).max(axis=0))
    best = int(np.minimum(*peaks).argmax())
    in_x, in_y = (float(peak[best]) for peak in peaks)
    if min(in_x, in_y) * n**0.5 < np.sqrt(2 * np.log(len(lags))) + 1 or in_x * in_y < MIN_PRODUCT:
        return None
    return f"Rows that are {lags[best]:,} apart", in_x, in_y


def _along(a: Floats, b: Floats, place: Floats, least: float) -> tuple[str, float, float] | None:
    """Find a drift of both sides from the first row to the last."""
    in_x, in_y = (float(np.abs(standardise(v) @ place).max()) / len(place) for v in (a, b))
    if min(in_x, in_y) * len(place) ** 0.5 < TREND_EVIDENCE or in_x * in_y < least:
        return None
    return "Early rows, and late ones,", in_x, in_y


def _sorted_by_both(sample: Sample) -> bool:
    """Tell whether the rows are in order of one side within ties of the other, or of it and Z."""
    x, y, z = (row_keys(variable.values) for variable in (sample.x, sample.y, sample.z))
    # Categories have no direction, but sorting leaves each combination in one run.
    if _in_single_runs(join(x, y)) or _in_single_runs(join(x, y, z)):
        return True
    for first, second in ((x, sample.y), (y, sample.x)):
        for keys in (first, join(first, z)):
            steps = np.diff(second.values, axis=0)[keys[1:] == keys[:-1]]
            up, down = (steps > 0).sum(axis=0), (steps < 0).sum(axis=0)
            if ((np.minimum(up, down) <= (up + down) / 50) & (up + down >= sample.nobs / 3)).any():
                return True
    return False


def _in_single_runs(keys: Keys) -> bool:
    runs = 1 + int(np.count_nonzero(keys[1:] != keys[:-1]))
    return runs <= len(keys) / 2 and runs == n_distinct(keys)
