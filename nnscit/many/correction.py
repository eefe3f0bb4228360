"""Corrections for multiple testing, and the number of resamples that they need."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from nnscit._support.options import check_alpha, check_choice, check_count
from nnscit._support.warn import warn
from nnscit.sample import Floats

CORRECTIONS = (
    *("bonferroni", "sidak", "holm", "holm-sidak", "simes-hochberg", "hommel"),
    *("fdr_bh", "fdr_by", "fdr_tsbh", "fdr_tsbky"),
)
# The most resamples that a test draws by default, which is what a strongly false hypothesis costs.
# The adaptive method's lets Holm's correction reject one of 1,000 hypotheses at 0.05. Resamples of
# the other methods cost far more, so they start from the number that a single test draws.
DEFAULT_CAPS = {"adaptive": 20_000, "original": 500, "crt": 500}


@dataclass(frozen=True)
class Correction:
    """A method of statsmodels' `multipletests`, or None for no correction, and its level."""

    name: str | None
    alpha: float

    def __post_init__(self) -> None:
        if self.name is not None:
            check_choice("correction", self.name, CORRECTIONS)
        check_alpha(self.alpha)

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
        # A hypothesis that is the only false one is rejected if its p-value is at most 1 / this.
        odds = self._penalty(max(n_tests, 1)) / self.alpha
        needed = round(odds)  # The floor is then below that bound by more than any rounding.
        if n_resamples is None:
            return max(DEFAULT_CAPS[method], needed)
        cap = check_count("n_resamples", n_resamples)
        if cap + 1 < round(odds, 6):
            family = f"among {n_tests:,} under {self.name!r} " if self.name else ""
            warn(
                f"With n_resamples={cap} no p-value is below 1/{cap + 1:,}, so a lone false "
                f"hypothesis cannot be rejected {family}at alpha={self.alpha}. "
                f"Leave n_resamples out, or raise it to {needed}.",
                "few_resamples",
            )
        return cap

    def _penalty(self, n_tests: int) -> float:
        """The factor by which the correction may multiply the smallest p-value."""
        if self.name == "fdr_by":
            return n_tests * sum(1 / rank for rank in range(1, n_tests + 1))
        if self.name == "fdr_tsbky":
            return n_tests * (1 + self.alpha)
        return n_tests if self.name else 1
