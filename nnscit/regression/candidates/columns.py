"""Candidate terms in a few columns: lines, curves, products and order statistics."""

import numpy as np

from nnscit.regression.candidates.state import (
    MAX_JOINED,
    Candidate,
    Proposal,
    Search,
    excess,
    threshold_for,
)
from nnscit.regression.curves import MAX_STEPS, cosines, curves, full_length
from nnscit.regression.fit import Family
from nnscit.sample import Floats

# Products are sought among this many columns; the work grows with its square.
MAX_PRODUCT_COLUMNS = 300


def lines(search: Search, r: Floats) -> Candidate | None:
    """Lines in the columns that stand out, where not every column has one."""
    if search.all_lines:
        return None
    chi2 = (search.covariates.bends[:, 0] @ r) ** 2
    threshold = threshold_for(2 * len(chi2))
    best = np.argsort(-chi2)[: np.count_nonzero(chi2 > max(threshold, chi2.max() / 2))].tolist()
    return search.candidate(chi2[best].sum(), threshold, search.column(best), best)


def curve(search: Search, r: Floats) -> Candidate | None:
    """A curve along one column."""
    covariates = search.covariates
    gain, threshold = excess((covariates.bends @ r) ** 2), threshold_for(2 * covariates.d)
    j = int(gain.argmax())
    column, count = search.column(j), full_length(covariates.m)

    def propose() -> Proposal:
        trial = search.fit.try_out(lambda rows: curves(column(rows), count), (j,))
        return Proposal(trial, threshold, lambda: search.curved.append(j))

    return Candidate(gain[j], threshold, propose) if gain[j] > threshold + 2 else None


def fine_curves(search: Search, j: int) -> Family:
    """The next cosines of a column that has a curve. They trace kinks in precise data."""
    column, count = search.column(j), full_length(search.covariates.m)
    return lambda rows: cosines(column(rows), 3 * count, count)


def product(search: Search, r: Floats) -> Candidate | None:
    """Products of two columns."""
    z, among = search.covariates.single, np.arange(search.covariates.d)
    if len(z) > MAX_PRODUCT_COLUMNS:
        among = np.array(search.suspects(r)[0][:MAX_PRODUCT_COLUMNS])
        z = z[among]
    weighted = z * r
    squares = np.triu(weighted @ z.T, 1) ** 2
    chi2 = squares / ((weighted * weighted) @ (z * z).T + 1)
    threshold = threshold_for(2 * chi2.size)
    i, j = np.nonzero(chi2 > max(threshold, chi2.max() / 2))
    if not len(i):
        return None
    # The robust score above decides whether there is a term, but understates a strong one.
    score = np.maximum(squares[i, j] / np.vecdot(z[i] ** 2, z[j] ** 2), chi2[i, j]).sum()
    left, right = among[i].tolist(), among[j].tolist()
    first, second = search.column(left), search.column(right)
    named = [k for k in search.suspects(r)[0] if k in left or k in right]
    return search.candidate(
        score, threshold * len(left), lambda rows: first(rows) * second(rows), named
    )


def extremes(search: Search, r: Floats) -> Candidate | None:
    """The order statistics of the columns that matter, as where the weakest link decides."""
    fit, raw = search.fit, search.covariates.raw
    ranked, count = search.suspects(fit.beyond_free)
    columns = list(dict.fromkeys(ranked[:count] + search.clear_lines))
    if not 2 <= len(columns) <= MAX_JOINED:
        return None
    threshold = threshold_for(2 * len(raw)) + len(columns)

    def family(rows: slice) -> Floats:
        z = raw[columns, rows]
        return np.vstack([np.sort(z, axis=0), np.abs(z).max(axis=0)])

    def errors_of_scale(rows: slice) -> Floats:
        z = raw[columns, rows]
        rates = weights[z.argsort(axis=0).argsort(axis=0)]
        return np.vstack([rates, rates * z])

    def then() -> None:
        fit.impose(errors_of_scale)
        fit.add(_own_scales(search, columns))

    proposal = Proposal(fit.try_out(family, tuple(columns)), threshold, then)
    trial = proposal.trial
    weights = (trial.spreads**2 * trial.moments) @ trial.term.rotation
    # The other screens give a score statistic, which stays below the number of rows.
    score = -len(r) * np.expm1(-proposal.trial.term.evidence / len(r))
    return Candidate(score, threshold, lambda: proposal) if proposal.excess > 0 else None


def _own_scales(search: Search, columns: list[int]) -> Family:
    """A line in whichever column is largest, and smallest, once each has a scale of its own.

    Fitting the lines and finding the ends take turns, as for Breiman's hinging hyperplanes.
    """
    fit, raw, k = search.fit, search.covariates.raw, len(columns)
    levels, slopes = np.zeros((2, k, 1)), np.ones((2, k, 1))

    def family(rows: slice) -> Floats:
        z = raw[columns, rows]
        top, bottom = np.sign(slopes.sum(axis=1, keepdims=True)) * (levels + slopes * z)
        ends = np.vstack([top == top.max(axis=0), bottom == bottom.min(axis=0)])
        return np.vstack([ends, ends * np.vstack([z, z])])

    for _ in range(MAX_STEPS):
        values = family(fit.rows)
        design = np.vstack([values, raw[columns, fit.rows]])
        weights = np.linalg.solve(design @ design.T + 0.1 * np.eye(5 * k), design @ fit.target)
        levels, slopes = weights[: 4 * k].reshape(2, 2, k, 1)
    return family
