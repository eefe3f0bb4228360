"""Can this test be trusted on these data?

`CHECKS` lists every check. ``rows``, ``order``, ``cycles``, ``panels``, ``evidence`` and ``power``
hold the cheap ones, which run in every fit. ``draws`` takes longer, and runs in ``diagnose()``.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from nnscit._support.warn import see
from nnscit.diagnostics import cycles, evidence, order, panels, power, rows
from nnscit.diagnostics.problems import Problem
from nnscit.diagnostics.residuals import adaptive_fit, cheap_residuals
from nnscit.diagnostics.run import Case, Run
from nnscit.resampling.outcome import Outcome
from nnscit.sample import Sample

# The level at which a summary's notes judge the p-value.
ALPHA = 0.05


class Check(NamedTuple):
    """One thing to look for.

    Attributes
    ----------
    find, applies : callable
        Each takes a `Case`.
    kind : {"wrong", "empty", "note", "resamples"}
        The first two are warnings: the p-value is wrong, or no effect could have been found, and
        nothing else would show it. The last is a note that does not question the data.
    unless : tuple of str
        The earlier problems that would pass for this one.
    """

    label: str
    find: Callable[[Case], Problem | None]
    applies: Callable[[Case], object] = lambda case: True
    kind: str = "wrong"
    unless: tuple[str, ...] = ()

    @property
    def warns(self) -> bool:
        """Whether a single test warns of it."""
        return self.kind in ("wrong", "empty")

    def with_entry(self, problem: Problem) -> Problem:
        """Have a problem that is warned of name its entry in the book."""
        return replace(problem, advice=problem.advice + see(problem.code) * self.warns)


def _undeclared(case: Case) -> bool:
    return not (case.layout.dependent or case.layout.counted)


def _fitted(case: Case) -> bool:
    fit = adaptive_fit(case.outcome)
    return fit is not None and not fit.exact and case.sample.flexible and bool(case.sample.z.names)


def _drawn(case: Case) -> bool:
    if case.seed is None or adaptive_fit(case.outcome):
        return False
    return len(case.outcome.details.rows) >= 20


def _poor_sampler(case: Case) -> Problem | None:
    from nnscit.diagnostics.draws import poor_sampler  # scipy.stats is slow to import.

    return poor_sampler(case.sample, case.outcome.details, np.random.default_rng(case.seed))


CHECKS = {
    "duplicated_rows": Check(
        "Duplicated rows", lambda c: rows.duplicated_rows(c.sample), _undeclared
    ),
    "table_of_counts": Check(
        "A table of counts",
        rows.table_of_counts,
        lambda c: not c.layout.counted and c.layout.weights is None and c.layout.sizes is None,
    ),
    "not_counts": Check(
        "Weights taken for counts",
        rows.not_counts,
        lambda c: c.layout.counted and not c.layout.dependent,
    ),
    "uneven_weights": Check(
        "A few rows with most weight", rows.uneven_weights, lambda c: c.layout.weights is not None
    ),
    "few_events": Check("Very few events", rows.few_events, lambda c: c.layout.events is not None),
    "few_crossed": Check("Few crossed groups", rows.few_crossed, lambda c: c.layout.ways[1:]),
    "serial_correlation": Check(
        "Serial correlation",
        lambda c: order.serial_correlation(c.sample, c.x.values, c.y.values),
        _undeclared,
    ),
    "shared_cycle": Check("A shared cycle", cycles.shared_cycle, order.timed),
    "trend": Check("Trends or unit roots", order.trend, order.timed, unless=("shared_cycle",)),
    "common_shocks": Check(
        "Shocks common to the groups",
        panels.common_shocks,
        lambda c: order.timed(c) and len(c.layout.ways) == 1,
        unless=("shared_cycle", "trend"),
    ),
    "lagged_outcome": Check(
        "A lag beside fixed effects",
        panels.lagged_outcome,
        lambda c: panels.units_with_effects(c.sample) is not None,
    ),
    "cannot_reject": Check("No effect could be found", power.cannot_reject, kind="empty"),
    "nearly_determined": Check("X or Y determined by Z", evidence.nearly_determined, kind="note"),
    "too_many_columns": Check(
        "Too many columns in Z",
        evidence.too_many_columns,
        lambda c: c.sample.flexible and adaptive_fit(c.outcome),
        "note",
    ),
    "leftover_confounding": Check("Confounding left over", evidence.shared_pattern, _fitted),
    "poor_sampler": Check("Draws unlike the real X", _poor_sampler, _drawn, "note"),
    "pvalue_floor": Check(
        "p-value at its floor", lambda c: evidence.at_floor(c.outcome, c.alpha), kind="resamples"
    ),
    "pvalue_borderline": Check(
        "p-value close to alpha",
        lambda c: evidence.borderline(c.outcome, c.alpha),
        kind="resamples",
    ),
}


def cheap_problems(sample: Sample, outcome: Outcome, alpha: float = ALPHA) -> tuple[Problem, ...]:
    """Run the checks that every test gets. Nearly always they cost a few passes over the data."""
    if not len(outcome.null_distribution):
        return ()
    return tuple(filter(None, _look(sample, outcome, alpha).values()))


def diagnose(run: Run, alpha: float) -> tuple[tuple[Problem, ...], tuple[str, ...]]:
    """Run every check that applies. Returns what was found, and the codes that were looked for."""
    if run.trivial:
        problem = Problem(
            "nearly_determined",
            "X or Y does not vary once Z is known, so nothing was tested.",
            "Check whether it is constant, or whether Z holds a copy of it.",
        )
        return (problem,), (problem.code,)
    found = _look(run.sample, run.outcome, alpha, run.seed)
    return tuple(sorted(filter(None, found.values()), key=lambda p: not p.serious)), tuple(found)


def _look(
    sample: Sample, outcome: Outcome, alpha: float, seed: int | None = None
) -> dict[str, Problem | None]:
    case = Case(sample, sample.layout, outcome, *cheap_residuals(sample, outcome), alpha, seed)
    found: dict[str, Problem | None] = {}
    for code, check in CHECKS.items():
        if check.applies(case):
            problem = None if any(map(found.get, check.unless)) else check.find(case)
            found[code] = problem and check.with_entry(problem)
    return found
