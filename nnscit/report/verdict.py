"""What `diagnose()` found, as a table and a plot."""

from dataclasses import dataclass
from typing import Any

from nnscit._storage import Stored
from nnscit.diagnostics import CHECKS
from nnscit.diagnostics.problems import Problem
from nnscit.diagnostics.run import Run
from nnscit.report.charts import chart
from nnscit.report.plots import draw
from nnscit.summary import Summary


@dataclass(frozen=True, eq=False, repr=False)
class Diagnostics(Stored):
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
        Neighbouring rows, or rows a fixed distance apart, are alike in both X and Y beyond what Z
        explains, and neither groups nor time was given. A shuffled file hides this.
    ``trend``
        With time, X and Y both trend or wander as random walks do.
    ``shared_cycle``
        With time, X and Y both have a cycle of one length, such as a week, beyond what Z explains.
    ``common_shocks``
        With groups and time, the groups are alike at each time, in both X and Y.
    ``lagged_outcome``
        The past of Y stands beside an effect for each unit, in a panel of up to 10 rows a unit. Or
        X responds to the past of Y beside such effects, by enough to bias the test; or Y does so to
        a past of X that is in Z.
    ``duplicated_rows``
        More rows are exact copies than discrete values explain.
    ``table_of_counts``
        Every combination of X, Y and Z has the same number of rows, and no counts were given.
    ``not_counts``
        The rows that `freq_weights` repeats have values too fine to have been observed so often.
    ``uneven_weights``
        Ten rows or fewer, and at most a tenth of all, hold half of the survey weights' sum.
    ``few_events``
        A censored time has fewer than 15 events.
    ``few_crossed``
        One of two crossed sets of groups has fewer than 20 levels.
    ``cannot_reject``
        The p-value is large, and no effect would have made it small: Z or the absorbed factors
        determine X or Y, or one of them varies in too few groups, time blocks or rows.
    ``nearly_determined``
        Z explains over 99% of the variance of X or Y, which is serious only if the p-value is
        large. For ``"original"`` and ``"crt"`` only a linear fit is tried.
    ``too_many_columns``
        Z has too many columns for its rows, so the adaptive method assumes that few matter.
    ``leftover_confounding``
        Rows that are near in Z share a pattern in both residuals, and what the test could not
        remove of it may explain a small p-value. That cannot be where the test is exact.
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

    >>> import warnings, numpy as np, nnscit
    >>> x, y, z = np.random.default_rng(0).normal(size=(3, 100))
    >>> x, y, z = np.tile([x, y, z], 3)
    >>> with warnings.catch_warnings(action="ignore"):  # The test warns too.
    ...     checked = nnscit.ci_test(x, y, z, rng=0).diagnose()
    >>> checked.ok, checked.problems[0].code
    (False, 'duplicated_rows')
    """

    problems: tuple[Problem, ...]
    checks: tuple[str, ...]
    _run: Run

    @property
    def ok(self) -> bool:
        """True unless a problem is serious. A mere remark on a significant p-value is not."""
        return not any(problem.serious for problem in self.problems)

    def summary(self) -> Summary:
        """Return a table that prints as text, and has ``as_html()`` and ``as_latex()``."""
        found = {p.code: "PROBLEM" if p.serious else "yes, but harmless" for p in self.problems}
        rows = [(CHECKS[code].label, found.get(code, "not found")) for code in self.checks]
        verdict = "no serious problem found" if self.ok else "treat the p-value with caution"
        notes = [f"[{problem.code}] {problem}" for problem in self.problems]
        return Summary("Diagnostics", [*rows, ("Verdict", verdict)], notes)

    def plot(self, ax: Any = None, *, kind: str | None = None) -> Any:
        """Draw on matplotlib axes, and return them.

        The kinds are those of `CITestResults.plot`. The default shows what the method relies on:
        ``"residuals"`` for the adaptive method, and ``"conditional"`` for the others, or
        ``"sampler"`` if there is no Z.
        """
        return draw(chart(self._run, self._default_kind if kind is None else kind), ax)

    @property
    def _default_kind(self) -> str:
        if self._run.method == "adaptive":
            return "residuals"
        return "conditional" if self._run.sample.z.names else "sampler"

    def __repr__(self) -> str:
        return f"Diagnostics(ok={self.ok}, problems={[p.code for p in self.problems]})"
