"""Checks that each row is one observation, and that counts and weights are what they claim."""

from typing import NamedTuple

import numpy as np

from nnscit.diagnostics.keys import Keys, join, n_distinct, row_keys
from nnscit.diagnostics.problems import Problem
from nnscit.diagnostics.run import Case
from nnscit.sample import Ints, Sample

# Duplicates matter once they are this share of the rows, and this many distinct rows have them.
DUPLICATE_SHARE = 0.05
MIN_REPEATED = 5
# A variable is too fine to tie by chance if it tells apart this share of the distinct rows.
FINE_SHARE = 0.9
# With this many distinct rows, their counts have a common factor by chance once in 4,000 times.
MIN_MULTIPLES = 12
# With fewer distinct rows than this, a strong dependence may be why most cells are empty.
MIN_SPARSE = 50
# So many rows are too few to hold half of a survey's weight.
FEW_HEAVY = 10
# With fewer levels than this in either set, the level of crossed groups has not been shown to hold.
FEW_CROSSED = 20
# Fewer events than this are very few.
FEW_EVENTS = 15
# Observations are as even as a table's cells by chance less often than exp(-this).
EVEN_EVIDENCE = 5.0


class _Copies(NamedTuple):
    """How often each distinct row occurs.

    `by_chance` is the number of distinct rows if each X is paired with an unrelated Y and Z.
    `beyond_chance` is whether many are copied, though some variable is too fine to tie by chance.
    """

    counts: Ints
    by_chance: int
    beyond_chance: bool


def duplicated_rows(sample: Sample) -> Problem | None:
    """Look for more copies of whole rows than discrete columns would make by chance."""
    if (copies := _copies(sample)) is None:
        return None
    counts = copies.counts
    distinct = len(counts)
    multiples = distinct >= MIN_MULTIPLES and np.gcd.reduce(counts) > 1
    # Whole numbers of which one determines the other, as age does its class, tie by themselves.
    coarse = not (sample.z.names or (sample.x.values % 1).any() or (sample.y.values % 1).any())
    if not (multiples or (copies.beyond_chance and not coarse)):
        return None
    return Problem(
        "duplicated_rows",
        f"Only {distinct:,} of the {sample.nobs:,} rows are distinct, which is fewer than discrete "
        "values explain. Copies count as new evidence, so the p-value may be far too small.",
        "Remove rows that were repeated by a join or by resampling. If the copies are real, pass "
        "their counts as freq_weights=, or what they have in common as groups=.",
    )


def not_counts(case: Case) -> Problem | None:
    """Look for counts that observations could not have made, such as a survey's weights."""
    if (copies := _copies(sample := case.sample)) is None:
        return None
    counts = copies.counts
    # A table with many empty cells has many cells of one observation too.
    lumpy = len(counts) >= MIN_SPARSE and np.mean(counts == 1) < DUPLICATE_SHARE
    x, _, z = _keys(sample)
    # Where Y has fractions and one value for each X and Z, it may be the rate of those rows.
    rates = (sample.y.values % 1).any() and n_distinct(join(x, z)) == len(counts) < sample.nobs / 2
    if not (rates or copies.beyond_chance or (lumpy and copies.by_chance > 2 * len(counts))):
        return None
    return Problem(
        "not_counts",
        f"The counts say that {sample.nobs:,} observations fell on only {len(counts):,} distinct "
        "rows, though the values are too fine for that. Each copy counts as new evidence, so the "
        "p-value may be far too small.",
        "If Y is a share or a rate, make it the count, and pass these as trials= or exposure=. "
        * bool(rates)
        + "If they are the weights of a survey, pass them as survey_weights=.",
    )


def uneven_weights(case: Case) -> Problem | None:
    """Look for a few rows that hold most of a survey's weight."""
    if (shares := case.layout.shares) is None:
        return None
    count = int(np.cumsum(np.sort(shares)[::-1]).searchsorted(0.5)) + 1
    if count > min(FEW_HEAVY, len(shares) / 10):
        return None
    return Problem(
        "uneven_weights",
        f"Half of the survey's weight lies on {count} of its {len(shares):,} rows, so the result "
        "rests on those and the p-value is unreliable.",
        "Check the largest weights for errors, or trim them and say so.",
    )


def few_crossed(case: Case) -> Problem | None:
    """Look for crossed groups that are too few for a two-way variance."""
    if (count := min(int(groups.max()) + 1 for groups in case.layout.ways)) >= FEW_CROSSED:
        return None
    return Problem(
        "few_crossed",
        f"One set of the crossed groups has only {count} levels. With under {FEW_CROSSED} the "
        "two-way variance is rough, so the p-value is unreliable and the power low.",
        "If the finding need hold only for these very levels, absorb that set, and pass the other "
        "alone as groups=.",
    )


def few_events(case: Case) -> Problem | None:
    """Look for a censored time with too few events to fit a hazard or to trust a score."""
    events = case.layout.events
    if events is None or (count := int(events.sum())) >= FEW_EVENTS:
        return None
    return Problem(
        "few_events",
        f"Only {count} of the {len(events):,} times end in an event. It is events that carry the "
        "evidence, so the test has little power and its p-value is rough.",
        "Only longer follow-up or more rows help. Keep Z small.",
    )


def _copies(sample: Sample) -> _Copies | None:
    """Count the copies of each row, or return None if there are hardly any."""
    n, most = sample.nobs, (1 - DUPLICATE_SHARE) * sample.nobs
    if any(n_distinct(v.values[:, 0]) > most for v in (sample.x, sample.y, sample.z) if v.names):
        return None
    x, y, z = parts = _keys(sample)
    _, first, counts = np.unique(join(x, y, z), return_index=True, return_counts=True)
    if (distinct := len(counts)) > most:
        return None
    by_chance = n_distinct(join(x[_scramble(n, 1)], y[_scramble(n, 2)], z))
    beyond_chance = (
        np.count_nonzero(counts > 1) >= max(MIN_REPEATED, DUPLICATE_SHARE / 2 * distinct)
        and max(map(n_distinct, parts)) >= FINE_SHARE * distinct >= 4 * MIN_REPEATED
        and by_chance - distinct >= DUPLICATE_SHARE * n
        and np.mean(counts[_unusual(sample, first)] > 1) >= DUPLICATE_SHARE / 2
    )
    return _Copies(counts, by_chance, bool(beyond_chance))


def _unusual(sample: Sample, rows: Ints) -> np.ndarray:
    """Mark the half of the rows whose values are rarest.

    A join copies these as often as any. Chance copies the others, such as rows of zeros.
    """
    columns = np.hstack([v.values[rows] for v in (sample.x, sample.y, sample.z)]).T
    tallies = (np.unique(v, return_inverse=True, return_counts=True) for v in columns)
    commonness = np.sum([np.log(counts[codes]) for _, codes, counts in tallies], axis=0)
    return np.asarray(commonness <= np.median(commonness) + 1e-9)


def _keys(sample: Sample) -> list[Keys]:
    """Hash the rows of X, of Y, and of Z with the absorbed factors."""
    z = np.column_stack([sample.z.values, *(codes for _, codes in sample.layout.factors)])
    of_y = sample.layout.events, sample.layout.entry, sample.layout.sizes
    y = np.column_stack([sample.y.values, *(v for v in of_y if v is not None)])
    return [row_keys(values) for values in (sample.x.values, y, z)]


def _scramble(n: int, stream: int) -> np.ndarray:
    """Return a fixed permutation of the rows, so that the check needs no seed."""
    return np.random.default_rng(stream).permutation(n)


def table_of_counts(case: Case) -> Problem | None:
    """Look for X and Y spread more evenly over their combinations than observations ever are."""
    sample = case.sample
    n, variables = sample.nobs, (sample.x, sample.y, sample.z)
    if any(n_distinct(v.values[:, 0]) > n / 2 for v in variables if v.names):
        return None
    x, y, z = _keys(sample)
    counts = np.unique(join(x, y, z), return_counts=True)[1]
    if np.ptp(counts):
        return None
    cells = n_distinct(x) * n_distinct(y) * n_distinct(z)
    complete = len(counts) == cells and (cells - 1) / 2 * np.log(2 * np.pi * counts[0]) > 3
    # A table may leave out its empty cells, and then still has no row twice.
    ties = min(_unlikeliness(join(x, z), y), _unlikeliness(join(y, z), x))
    if not (complete or (counts[0] == 1 and ties > EVEN_EVIDENCE)):
        return None
    return Problem(
        "table_of_counts",
        "Every combination of X, Y and Z has the same number of rows, as in a table of counts. "
        "Each row was taken for one observation, so the p-value says nothing.",
        "If a column holds the counts, pass it as freq_weights=.",
    )


def _unlikeliness(keys: Keys, other: Keys) -> float:
    """Minus the log of the chance, at best, that all pairs with equal keys differ in the other."""
    counts = np.unique(keys, return_counts=True)[1]
    return float(counts @ (counts - 1) / 2 * -np.log1p(-1 / max(n_distinct(other), 2)))
