"""Corrections for multiple testing, and the number of resamples that they need."""

from dataclasses import dataclass
from numbers import Real

import numpy as np
from numpy.typing import NDArray

from nnscit.options import check_choice, check_count
from nnscit.sample import Floats
from nnscit.warn import warn

CORRECTIONS = (
    *("bonferroni", "sidak", "holm", "holm-sidak", "simes-hochberg", "hommel"),
    *("fdr_bh", "fdr_by", "fdr_tsbh", "fdr_tsbky"),
)
# The most resamples that a test draws by default, which is what a strongly false hypothesis costs.
# The adaptive method's lets Holm's correction reject one of 1,000 hypotheses at 0.05. Resamples of
# the other methods cost far more, so they start from the number that a single test draws.
DEFAULT_CAPS = {"adaptive": 19_999, "original": 500, "crt": 500}


@dataclass(frozen=True)
class Correction:
    """A method of statsmodels' `multipletests`, or None for no correction, and its level."""

    name: str | None
    alpha: float

    def __post_init__(self) -> None:
        if self.name is not None:
            check_choice("correction", self.name, CORRECTIONS)
        problem = f"alpha must be a number between 0 and 1, not {self.alpha!r}."
        if not isinstance(self.alpha, Real):
            raise TypeError(problem)
        if not 0 < self.alpha < 1:
            raise ValueError(problem)

    def apply(self, pvalues: Floats) -> tuple[Floats, NDArray[np.bool_]]:
        """Return the adjusted p-values and the rejections. NaNs are not part of the family."""
        from statsmodels.stats.multitest import multipletests

        adjusted, reject, tested = pvalues.copy(), pvalues <= self.alpha, ~np.isnan(pvalues)
        if self.name is not None and tested.any():
            with np.errstate(divide="ignore"):  # Šidák's corrections take the log of 1 - p.
                result = multipletests(pvalues[tested], float(self.alpha), self.name)
            reject[tested], adjusted[tested] = result[:2]
        return adjusted, reject

    def choose_cap(self, n_resamples: object, method: str, n_tests: int) -> int:
        """Return the most resamples a test may draw, with a warning if the user's are too few."""
        needed = self._resamples_needed(n_tests)
        if n_resamples is None:
            return max(DEFAULT_CAPS[method], needed)
        cap = check_count("n_resamples", n_resamples)
        if cap < needed:
            family = f"among {n_tests:,} under {self.name!r} " if self.name else ""
            warn(
                f"With n_resamples={cap} no p-value is below 1/{cap + 1:,}, so a lone false "
                f"hypothesis cannot be rejected {family}at alpha={self.alpha}. "
                f"Leave n_resamples out, or raise it to {needed}."
            )
        return cap

    def _resamples_needed(self, n_tests: int) -> int:
        """The fewest resamples with which one hypothesis can be rejected when no other is."""
        # Every correction multiplies a lone small p-value by a factor, which a probe reveals.
        small = 1e-30
        probe = np.append(small, np.ones(max(n_tests - 1, 0)))
        factor = self.apply(probe)[0][0] / small
        needed = round(factor / self.alpha)
        probe[0] = 1 / needed  # On the boundary, rounding decides.
        return needed - 1 if self.apply(probe)[1][0] else needed
