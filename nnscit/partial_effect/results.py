"""The result of ``partial_effect()``."""

import math
from dataclasses import dataclass
from numbers import Real
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy import special

from nnscit._storage import Stored
from nnscit._storage.version import VERSION
from nnscit._support.options import check_alpha
from nnscit._support.warn import warn
from nnscit.diagnostics import ALPHA
from nnscit.effects.slopes import t_interval
from nnscit.report.effects import effect_rows, mean_rows
from nnscit.report.layers import Chart
from nnscit.report.plots import draw
from nnscit.sample import Floats
from nnscit.summary import Summary

RATIO_COLUMNS = ("odds ratio", "hazard ratio")
POOLED = "Imputed tables"


@dataclass(frozen=True, eq=False, repr=False)
class PartialEffectResults(Stored):
    """The immutable result of `CITestResults.partial_effect`.

    A term is a numeric column of X, or a contrast of categories: by default, of each with the
    first. With `by`, each subgroup has every term.
    """

    _table: pd.DataFrame
    _difference: float | None
    _curve: pd.DataFrame | None
    _chart: Chart
    _heading: tuple[tuple[str, str], ...]
    _notes: tuple[str, ...]
    _scale: str = "difference"  # Or the name of a ratio.
    _covariance: Floats | None = None
    _cautions: tuple[str, ...] = ()
    _means: pd.DataFrame | None = None  # Those of the arms, for an average effect.
    _version: str = VERSION

    @property
    def params(self) -> pd.Series:
        """For each term, the change in Y's mean for a unit of X, or from the first category.

        On the scale of a ratio, and for a censored time, it is the ratio's logarithm.
        """
        return self._table["estimate"].copy()

    @property
    def bse(self) -> pd.Series:
        """The standard errors, which allow for unequal variances, and for any groups or time."""
        return self._table["std_error"].copy()

    @property
    def robustness_value(self) -> pd.Series:
        """For each term, how strong a hidden confounder must be to explain all of it away.

        It would have to explain this share of the variance that is left in both X and Y (Cinelli
        and Hazlett, 2020). It is NaN for a ratio.
        """
        return self._table["robustness_value"].copy()

    def cov_params(self) -> pd.DataFrame:
        """Return the covariance of `params`. Subgroups covary if they share groups or times."""
        terms = self._table.index
        if self._covariance is None and len(terms) > 1:
            raise ValueError(
                f"This effect was stored by nnscit {self._version}, which kept no covariances. "
                "Call partial_effect() on the test's result again."
            )
        matrix = np.diag(self.bse**2) if self._covariance is None else self._covariance
        return pd.DataFrame(matrix, terms, terms, copy=True)

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return each term's t interval of level 1 - `alpha`, in the columns 0 and 1."""
        params, bse, dof = self._table[["estimate", "std_error", "df"]].to_numpy().T
        limits = t_interval(params, bse, dof, check_alpha(alpha))
        return pd.DataFrame(np.transpose(limits), self._table.index)

    def equivalence(self, margin: float) -> pd.Series:
        """Return each term's p-value for the hypothesis that its size is at least `margin`.

        A small one is evidence that the term is smaller than the margin, which is in the units of
        `params`: for a ratio of 1.25, pass ``np.log(1.25)``. These are two one-sided tests. A slope
        near zero does not rule out a curve. Any warning about the effect is given again.
        """
        problem = f"margin must be a positive number, in the units of the effect, not {margin!r}."
        if isinstance(margin, bool) or not isinstance(margin, Real):
            raise TypeError(problem)
        if not 0 < margin < math.inf:
            raise ValueError(problem)
        self._warned()
        t = (self.params.abs() - margin) / self.bse
        return pd.Series(special.stdtr(self._table["df"], t), name="pvalue")

    def curve(self) -> pd.DataFrame:
        """Return Y's mean along X, adjusted for Z, as `x`, `estimate`, `low` and `high`.

        The estimate is the curve that X adds to Z's effect, with that effect averaged over the
        rows. For a chance or a count the two add up in the log odds or the logarithm. It is the
        mean that Y would have if every row had that x only if X acts alike, on that scale, at every
        Z. For those means, pass ``average="all"``.

        The band is simultaneous: it aims to hold the whole curve 95% of the time. `x` is up to 50
        of X's own values. With `by`, a column `subgroup` is added. On the scale of a ratio,
        `ratio`, `ratio_low` and `ratio_high` set each x against X's median or first category.

        An `average` has the mean of each `population` in each arm `x`, with pointwise limits.

        A censored time has survival curves instead, as `x`, `time`, `estimate`, the pointwise 95%
        limits `low` and `high`, and the rows `at_risk`.
        `x` names a category or a third of X. Each curve is for rows that have the Z of the whole
        sample, and has a baseline hazard of its own.
        """
        if self._curve is None:
            raise ValueError(
                "A curve runs along one column. Keep one in X, and move others to Z. In place of "
                "a spline or polynomial of x, write y ~ x | z: the curve finds its own shape."
                if POOLED not in dict(self._heading)
                else "Curves are not pooled. See that of each table's own partial_effect()."
            )
        return self._curve.copy()

    def plot(self, ax: Any = None) -> Any:
        """Draw the curve, its band and a rug on matplotlib axes, and return them.

        If X has several columns, this draws each term in its interval. For an `average` it draws
        the propensities in each arm, which show how far the arms overlap.
        """
        return draw(self._chart, ax)

    def summary(self) -> Summary:
        """Return a table that prints as text, and has ``as_html()`` and ``as_latex()``."""
        rows = effect_rows(self.summary_frame(), self._difference, self._scale)
        means = [] if self._means is None else mean_rows(with_limits(self._means))
        return Summary("Partial effect", [*self._heading, *means, *rows], self._notes)

    def summary_frame(self) -> pd.DataFrame:
        """Return a row for each term, with its 95% interval and the p-value of its being zero.

        With `by`, the column `pvalue_difference` has the test that the subgroups differ. A ratio
        adds `odds_ratio`, `hazard_ratio` or plain `ratio`, and then `ratio_low` and `ratio_high`.
        """
        frame = with_limits(self._table[["estimate", "std_error", "df"]])
        frame["pvalue"] = 2 * special.stdtr(frame["df"], -(self.params / self.bse).abs())
        frame["robustness_value"] = self.robustness_value
        if self._scale != "difference":
            name = self._scale.replace(" ", "_") if self._scale in RATIO_COLUMNS else "ratio"
            with np.errstate(over="ignore"):  # The notes explain it.
                ratios = np.exp(frame[["estimate", "low", "high"]].to_numpy())
            frame[[name, "ratio_low", "ratio_high"]] = ratios
        if self._difference is not None:
            frame["pvalue_difference"] = self._difference
        return frame

    def _warned(self) -> Self:
        for caution in self._cautions:
            warn(caution)
        return self

    def __repr__(self) -> str:
        terms = ", ".join(f"{name!r}: {value:.4g}" for name, value in self.params.items())
        return f"PartialEffectResults(params={{{terms}}})"


def with_limits(table: pd.DataFrame) -> pd.DataFrame:
    """Put the limits of each 95% interval after a table's estimates, errors and their freedom."""
    table, after = table.copy(), table.columns.get_loc("df") + 1
    params, bse, dof = table[["estimate", "std_error", "df"]].to_numpy().T
    low, high = t_interval(params, bse, dof, ALPHA)
    table.insert(after, "low", low)
    table.insert(after + 1, "high", high)
    return table
