"""Can this test be trusted on these data?

``rows`` and ``evidence`` hold the cheap checks, which run in every fit. ``confounding`` and
``draws`` train learners of their own, and run only in ``diagnose()``.
"""

from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING, Any

import numpy as np

from nnscit.diagnostics.evidence import nearly_determined, resolution, too_many_columns
from nnscit.diagnostics.problems import Problem
from nnscit.diagnostics.residuals import Residuals, adaptive_fit, cheap_residuals
from nnscit.diagnostics.rows import duplicated_rows, serial_correlation
from nnscit.methods.outcome import Outcome
from nnscit.sample import Sample
from nnscit.summary import Summary

if TYPE_CHECKING:
    from nnscit.results import CITestResults

# The level at which a summary's notes judge the p-value.
ALPHA = 0.05

LABELS = {
    "serial_correlation": "Serial correlation",
    "duplicated_rows": "Duplicated rows",
    "nearly_determined": "X or Y determined by Z",
    "too_many_columns": "Too many columns in Z",
    "leftover_confounding": "Confounding left over",
    "poor_sampler": "Draws unlike the real X",
    "pvalue_floor": "p-value at its floor",
    "pvalue_borderline": "p-value close to alpha",
}
THOROUGH = ("leftover_confounding", "poor_sampler")


@dataclass(frozen=True, eq=False, repr=False)
class Diagnostics:
    """The immutable result of `CITestResults.diagnose`.

    Attributes
    ----------
    problems : tuple of Problem
        What was found. Each has a `code`, a `message` and `advice`.
    checks : tuple of str
        The codes that were looked for.

    Notes
    -----
    ``serial_correlation``
        Neighbouring rows are alike in both X and Y, beyond what Z explains. A file that is sorted
        by X or Y has lost its order, and is not flagged.
    ``duplicated_rows``
        More rows are exact copies than discrete values explain.
    ``nearly_determined``
        Z explains over 99% of the variance of X or Y. For ``"original"`` and ``"crt"`` only a
        linear fit is tried.
    ``too_many_columns``
        Z has more columns than half the rows, so the adaptive method assumes that few matter.
    ``leftover_confounding``
        Another learner predicts both residuals of the adaptive method from Z. This needs 50 rows,
        and is not needed where the test is exact. It looks at means, and not at spread or shape.
    ``poor_sampler``
        The draws of ``"original"`` or ``"crt"`` can be told from the real X, given Z. This needs
        20 resampled rows.
    ``pvalue_floor``
        No resample reached the statistic, which is not serious; or there are too few resamples
        to reject at all, which is.
    ``pvalue_borderline``
        Another seed could put the p-value on the other side of alpha.

    Finding no problem does not prove the test valid. In particular, no check can see a confounder
    that is missing from Z.

    Examples
    --------
    Every row three times:

    >>> import numpy as np, nnscit
    >>> x, y, z = np.random.default_rng(0).normal(size=(3, 100))[:, list(range(100)) * 3]
    >>> checked = nnscit.ci_test(x, y, z, rng=0).diagnose()
    >>> checked.ok, checked.problems[0].code
    (False, 'duplicated_rows')
    """

    problems: tuple[Problem, ...]
    checks: tuple[str, ...]
    _results: "CITestResults"

    @property
    def ok(self) -> bool:
        """True unless a problem is serious, as all are but a significant p-value at its floor."""
        return not any(problem.serious for problem in self.problems)

    def summary(self) -> Summary:
        """Return a table that prints as text, and has ``as_html()`` and ``as_latex()``."""
        found = {p.code: "PROBLEM" if p.serious else "yes, but harmless" for p in self.problems}
        rows = [(LABELS[code], found.get(code, "not found")) for code in self.checks]
        verdict = "no serious problem found" if self.ok else "treat the p-value with caution"
        notes = [f"[{problem.code}] {problem}" for problem in self.problems]
        return Summary("Diagnostics", [*rows, ("Verdict", verdict)], notes)

    def plot(self, ax: Any = None, *, kind: str | None = None) -> Any:
        """Draw on matplotlib axes, and return them.

        The kinds are those of `CITestResults.plot`. The default shows what the method relies on:
        ``"residuals"`` for the adaptive method, and ``"conditional"`` for the others, or
        ``"sampler"`` if there is no Z.
        """
        return self._results.plot(ax, kind=self._default_kind if kind is None else kind)

    @property
    def _default_kind(self) -> str:
        if self._results.method == "adaptive":
            return "residuals"
        return "conditional" if self._results._sample.z.names else "sampler"

    def __repr__(self) -> str:
        return f"Diagnostics(ok={self.ok}, problems={[p.code for p in self.problems]})"


def cheap_problems(sample: Sample, outcome: Outcome, alpha: float = ALPHA) -> tuple[Problem, ...]:
    """Run the checks that cost a few passes over the data."""
    if not len(outcome.null_distribution):
        return ()
    fit = adaptive_fit(outcome)
    found = data_problems(sample, *cheap_residuals(sample, outcome), bool(fit and not fit.exact))
    return (*found, *filter(None, [resolution(outcome, alpha)]))


def data_problems(sample: Sample, x: Residuals, y: Residuals, learned: bool) -> tuple[Problem, ...]:
    """Run the cheap checks that need no resamples. `learned` is for an inexact adaptive test."""
    found = (
        duplicated_rows(sample),
        serial_correlation(sample, x.values, y.values),
        nearly_determined(x, y),
        too_many_columns(sample) if learned else None,
    )
    return tuple(problem for problem in found if problem)


def diagnose(results: "CITestResults", alpha: float) -> Diagnostics:
    """Run every check that applies to a test."""
    sample, outcome = results._sample, results._outcome
    if not results.n_resamples:
        problem = Problem(
            "nearly_determined",
            "X or Y does not vary once Z is known, so nothing was tested.",
            "Check whether it is constant, or whether Z holds a copy of it.",
        )
        return Diagnostics((problem,), (problem.code,), results)
    thorough = _thorough_problems(sample, outcome, np.random.default_rng(results.seed))
    problems = (*cheap_problems(sample, outcome, alpha), *filter(None, thorough.values()))
    skipped = set(THOROUGH) - set(thorough)
    if not adaptive_fit(outcome):
        skipped.add("too_many_columns")
    checks = tuple(code for code in LABELS if code not in skipped)
    return Diagnostics(tuple(sorted(problems, key=lambda p: not p.serious)), checks, results)


def _thorough_problems(
    sample: Sample, outcome: Outcome, rng: np.random.Generator
) -> dict[str, Problem | None]:
    """Return the finding of the costly check that applies, if one does, under its code."""
    if fit := adaptive_fit(outcome):
        confounding = import_module("nnscit.diagnostics.confounding")
        if not fit.exact and sample.nobs >= confounding.MIN_ROWS:
            return {"leftover_confounding": confounding.leftover_confounding(sample, fit, rng)}
    else:
        draws = import_module("nnscit.diagnostics.draws")
        if len(outcome.details.rows) >= draws.MIN_ROWS:
            return {"poor_sampler": draws.poor_sampler(sample, outcome.details, rng)}
    return {}
