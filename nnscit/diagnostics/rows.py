"""Checks that the rows are independent: every method takes that for granted."""

import numpy as np
from numpy.typing import NDArray

from nnscit.diagnostics.problems import Problem
from nnscit.sample import Floats, Sample

# Neighbouring rows are compared with rows a fiftieth of the file apart, within these limits. A
# longer lag sees slower dependence, and more of the smooth trend that sorting by Z leaves.
MIN_LAG, MAX_LAG = 5, 50
# Each side's serial correlation must reach this many standard errors. Their product must reach
# the second limit, at which the variance of a test's statistic is a tenth too high.
SERIAL_EVIDENCE = 3.0
MIN_PRODUCT = 0.05
CLIP = 3.0
# A column counts as sorted if this share of its changes go the same way.
SORTED_SHARE = 0.9
# Duplicates matter once they are this share of the rows, and this many distinct rows have them.
DUPLICATE_SHARE = 0.05
MIN_REPEATED = 5
# A variable is too fine to tie by chance if it tells apart this share of the distinct rows.
FINE_SHARE = 0.9
# With this many distinct rows, their counts have a common factor by chance once in 4,000 times.
MIN_MULTIPLES = 12

Keys = NDArray[np.uint64]


def serial_correlation(sample: Sample, x: Floats, y: Floats) -> Problem | None:
    """Look for residuals (n, p) that resemble those of the row before, on both sides.

    One side alone does no harm, as the other's rows are then still exchangeable.
    """
    n = sample.nobs
    if n < 4 * MIN_LAG:
        return None
    in_x, in_y = _local_correlation(x), _local_correlation(y)
    if min(in_x, in_y) < SERIAL_EVIDENCE * np.sqrt(2 / n) or in_x * in_y < MIN_PRODUCT:
        return None
    if _is_sorted(sample):
        return None
    return Problem(
        "serial_correlation",
        f"Neighbouring rows are alike beyond what Z explains (serial correlation {in_x:.2f} in X "
        f"and {in_y:.2f} in Y), so the p-value may be far too small.",
        "For a time series, add earlier values of X and Y to Z, or keep only rows that are far "
        "apart. For grouped rows, add the group to Z, or keep one row of each.",
    )


def _local_correlation(residuals: Floats) -> float:
    """Return the largest share by which neighbours differ less than rows a short way apart.

    This is the autocorrelation at lag 1 if that dies out within the longer lag. Unlike the
    autocorrelation it is near 0 for a smooth trend plus noise, which is what sorting makes.
    """
    lag = int(np.clip(len(residuals) // 50, MIN_LAG, MAX_LAG))
    columns = np.ascontiguousarray(residuals.T)
    limit = CLIP * np.abs(columns).mean(axis=1, keepdims=True)
    columns = np.clip(columns, -limit, limit)
    near, far = (((columns[:, k:] - columns[:, :-k]) ** 2).mean(axis=1) for k in (1, lag))
    return float(((far - near) / (far + 1e-9)).max())


def _is_sorted(sample: Sample) -> bool:
    """Tell whether the order of the rows follows X or Y, and so says nothing about time."""
    steps = np.diff(np.hstack([sample.x.values, sample.y.values]), axis=0)
    up, down = (steps > 0).sum(axis=0), (steps < 0).sum(axis=0)
    if ((np.maximum(up, down) >= SORTED_SHARE * (up + down)) & (up + down > 0)).any():
        return True
    # Categories have no direction. Sorted by X or Y, or written out from a table of counts, they
    # leave each value in one run, in the whole file or within each run of the same Z.
    x, y, z = (_keys(variable.values) for variable in (sample.x, sample.y, sample.z))
    return any(_in_single_runs(keys) for keys in (x, y, _join(x, z), _join(y, z), _join(x, y, z)))


def _in_single_runs(keys: Keys) -> bool:
    runs = 1 + int(np.count_nonzero(keys[1:] != keys[:-1]))
    return runs <= len(keys) / 2 and runs == _n_distinct(keys)


def duplicated_rows(sample: Sample) -> Problem | None:
    """Look for more copies of whole rows than discrete columns would make by chance."""
    n, variables = sample.nobs, (sample.x, sample.y, sample.z)
    most = (1 - DUPLICATE_SHARE) * n
    if any(_n_distinct(v.values[:, 0]) > most for v in variables if v.names):
        return None
    x, y, z = parts = [_keys(variable.values) for variable in variables]
    counts = np.unique(_join(x, y, z), return_counts=True)[1]
    distinct = len(counts)
    if distinct > most:
        return None
    multiples = distinct >= MIN_MULTIPLES and np.gcd.reduce(counts) > 1
    # Pairing each X with the Y and Z of unrelated rows shows how many ties chance would make.
    shuffled = _join(x[_scramble(n, 1)], y[_scramble(n, 2)], z)
    beyond_chance = (
        np.count_nonzero(counts > 1) >= max(MIN_REPEATED, DUPLICATE_SHARE / 2 * distinct)
        and max(map(_n_distinct, parts)) >= FINE_SHARE * distinct >= 4 * MIN_REPEATED
        and _n_distinct(shuffled) - distinct >= DUPLICATE_SHARE * n
    )
    if not (multiples or beyond_chance):
        return None
    return Problem(
        "duplicated_rows",
        f"Only {distinct:,} of the {n:,} rows are distinct, which is fewer than discrete values "
        "explain. Copies count as new evidence, so the p-value may be far too small.",
        "Remove rows that were repeated by a join, by weighting or by resampling.",
    )


def _keys(values: Floats) -> Keys:
    """Hash each row of (n, p) values. Adding 0 makes the two signs of zero equal."""
    bits = _mix((values + 0.0).view(np.uint64))
    return np.asarray(bits @ (_mix(np.arange(1, bits.shape[1] + 1, dtype=np.uint64)) | 1))


def _join(*parts: Keys) -> Keys:
    joined = parts[0]
    for part in parts[1:]:
        joined = _mix(joined) + part
    return joined


def _mix(bits: Keys) -> Keys:
    """Spread every bit over the whole word, one to one."""
    bits = (bits ^ (bits >> 32)) * np.uint64(0x9E3779B97F4A7C15)
    return np.asarray(bits ^ (bits >> 29))


def _scramble(n: int, stream: int) -> np.ndarray:
    """Return a fixed permutation of the rows, so that the check needs no seed."""
    return np.random.default_rng(stream).permutation(n)


def _n_distinct(values: np.ndarray) -> int:
    ordered = np.sort(values)
    return 1 + int(np.count_nonzero(ordered[1:] != ordered[:-1]))
