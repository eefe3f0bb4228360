"""Can this test be trusted on these data?

``rows``, ``order``, ``cycles``, ``panels``, ``evidence`` and ``power`` hold the cheap checks, which
run in every fit. ``confounding`` and ``draws`` take longer, and run in ``diagnose()``.
"""

import numpy as np

from nnscit.diagnostics.cycles import shared_cycle
from nnscit.diagnostics.evidence import (
    few_events,
    nearly_determined,
    resolution,
    shared_pattern,
    too_many_columns,
)
from nnscit.diagnostics.order import serial_correlation, trend
from nnscit.diagnostics.panels import (
    common_shocks,
    lagged_outcome,
    units_with_effects,
)
from nnscit.diagnostics.power import cannot_reject
from nnscit.diagnostics.problems import Problem
from nnscit.diagnostics.residuals import adaptive_fit, cheap_residuals
from nnscit.diagnostics.rows import duplicated_rows, not_counts, table_of_counts, uneven_weights
from nnscit.diagnostics.run import Run
from nnscit.resampling.outcome import Outcome
from nnscit.sample import Floats, Layout, Sample

# The level at which a summary's notes judge the p-value.
ALPHA = 0.05

LABELS = {
    "serial_correlation": "Serial correlation",
    "trend": "Trends or unit roots",
    "shared_cycle": "A shared cycle",
    "common_shocks": "Shocks common to the groups",
    "lagged_outcome": "A lag beside fixed effects",
    "duplicated_rows": "Duplicated rows",
    "table_of_counts": "A table of counts",
    "not_counts": "Weights taken for counts",
    "uneven_weights": "A few rows with most weight",
    "few_events": "Very few events",
    "cannot_reject": "No effect could be found",
    "nearly_determined": "X or Y determined by Z",
    "too_many_columns": "Too many columns in Z",
    "leftover_confounding": "Confounding left over",
    "poor_sampler": "Draws unlike the real X",
    "pvalue_floor": "p-value at its floor",
    "pvalue_borderline": "p-value close to alpha",
}
ABOUT_RESAMPLES = ("pvalue_floor", "pvalue_borderline")
# These are warnings as well as notes: the p-value is wrong, and nothing else would show it.
URGENT = (
    "serial_correlation",
    "trend",
    "shared_cycle",
    "common_shocks",
    "lagged_outcome",
    "table_of_counts",
    "not_counts",
    "uneven_weights",
    "few_events",
    "leftover_confounding",
)
# So is this, where the p-value is not wrong but empty.
EMPTY = "cannot_reject"
THOROUGH = ("leftover_confounding", "poor_sampler")


def cheap_problems(sample: Sample, outcome: Outcome, alpha: float = ALPHA) -> tuple[Problem, ...]:
    """Run the checks that every test gets. Nearly always they cost a few passes over the data."""
    if not len(outcome.null_distribution):
        return ()
    fit = adaptive_fit(outcome)
    x, y = cheap_residuals(sample, outcome)
    skipped, rejected = _needless(sample), outcome.pvalue <= alpha
    found = (
        None if "duplicated_rows" in skipped else duplicated_rows(sample),
        None if "table_of_counts" in skipped else table_of_counts(sample),
        None if "not_counts" in skipped else not_counts(sample),
        uneven_weights(sample),
        few_events(sample),
        None if "serial_correlation" in skipped else serial_correlation(sample, x.values, y.values),
        _shared_in_time(sample.layout, x.values, y.values, skipped),
        None if "lagged_outcome" in skipped else lagged_outcome(sample, x.values, y.values),
        cannot_reject(sample, outcome, x, y, alpha),
        nearly_determined(x, y, rejected),
        too_many_columns(sample) if fit and not fit.exact else None,
        shared_pattern(sample, fit.missed) if fit else None,
        resolution(outcome, alpha),
    )
    return tuple(problem for problem in found if problem)


def _shared_in_time(layout: Layout, x: Floats, y: Floats, skipped: set[str]) -> Problem | None:
    """Each of these can pass for the later ones, so only the first that is found is reported."""
    checks = {"shared_cycle": shared_cycle, "trend": trend, "common_shocks": common_shocks}
    found = (check(layout, x, y) for code, check in checks.items() if code not in skipped)
    return next(filter(None, found), None)


def diagnose(run: Run, alpha: float) -> tuple[tuple[Problem, ...], tuple[str, ...]]:
    """Run every check that applies. Returns what was found, and the codes that were looked for."""
    sample, outcome = run.sample, run.outcome
    if run.trivial:
        problem = Problem(
            "nearly_determined",
            "X or Y does not vary once Z is known, so nothing was tested.",
            "Check whether it is constant, or whether Z holds a copy of it.",
        )
        return (problem,), (problem.code,)
    thorough = _thorough_problems(sample, outcome, np.random.default_rng(run.seed))
    found = (*cheap_problems(sample, outcome, alpha), *filter(None, thorough.values()))
    found += tuple(problem for problem in run.problems if problem.code in THOROUGH)
    problems = {problem.code: problem for problem in found}.values()
    skipped = set(THOROUGH) - set(thorough) - {problem.code for problem in problems}
    skipped |= _needless(sample)
    if not adaptive_fit(outcome):
        skipped.add("too_many_columns")
    checks = tuple(code for code in LABELS if code not in skipped)
    return tuple(sorted(problems, key=lambda p: not p.serious)), checks


def _needless(sample: Sample) -> set[str]:
    """The checks of the rows that do not apply, given what the user has said about them."""
    layout = sample.layout
    declared, timed = (
        layout.dependent or layout.counted,
        layout.dependent and layout.time is not None,
    )
    applies = {
        "serial_correlation": not declared,
        "duplicated_rows": not declared,
        "table_of_counts": not layout.counted and layout.weights is None,
        "not_counts": layout.counted and not layout.dependent,
        "uneven_weights": layout.weights is not None,
        "few_events": layout.events is not None,
        "trend": timed,
        "shared_cycle": timed,
        "common_shocks": timed and layout.unit == "groups",
        "lagged_outcome": units_with_effects(sample) is not None,
    }
    return {code for code, needed in applies.items() if not needed}


def _thorough_problems(
    sample: Sample, outcome: Outcome, rng: np.random.Generator
) -> dict[str, Problem | None]:
    """Return the finding of the costly check that applies, if one does, under its code."""
    from nnscit.diagnostics import confounding, draws  # scipy.stats is slow to import.

    if fit := adaptive_fit(outcome):
        if sample.z.names and not fit.exact and sample.nobs >= confounding.MIN_ROWS:
            return {"leftover_confounding": confounding.leftover_confounding(sample, fit)}
    elif len(outcome.details.rows) >= draws.MIN_ROWS:
        return {"poor_sampler": draws.poor_sampler(sample, outcome.details, rng)}
    return {}
