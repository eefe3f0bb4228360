"""What every method hands back."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from nnscit._storage import Stored
from nnscit.resampling.pvalue import at_least_as_large, resampling_pvalue
from nnscit.sample import Floats, Ints


@dataclass(frozen=True, eq=False)
class Outcome(Stored):
    """The result of a method's ``run(sample, rng, *, <options>)``.

    Attributes
    ----------
    statistic : float
        The statistic of the observed data. Larger is stronger evidence of dependence.
    null_distribution : ndarray of shape (n_resamples,)
        The statistic of each resample.
    sampler : object
        The fitted sampler that made the resamples.
    settings : mapping
        What the summary lists about the run, as label and value.
    details : object, optional
        What the method learned on the way, for diagnostics and plots.
    enumerated : bool
        True if the resamples are all that exist, so that p has no Monte Carlo error.
    stopped_pvalue : float, optional
        The p-value, where a sequential rule ended the resampling before its cap.
    pvalue_approx : float
        An approximation of the p-value that needs no resamples, or NaN if the method has none.
    """

    statistic: float
    null_distribution: Floats
    sampler: Any
    settings: Mapping[str, object]
    details: Any = None
    enumerated: bool = False
    stopped_pvalue: float | None = None
    pvalue_approx: float = math.nan

    @property
    def exceedances(self) -> int:
        """The number of resamples that reach the statistic."""
        return int(at_least_as_large(self.statistic, self.null_distribution).sum())

    @property
    def pvalue(self) -> float:
        """The share of the resamples that reach the statistic, counting the data as one."""
        return self.stopped_pvalue or resampling_pvalue(self.statistic, self.null_distribution)


@dataclass(frozen=True, eq=False)
class Draw(Stored):
    """One resample, kept so that it can be set beside the real X and Z.

    Attributes
    ----------
    rows : ndarray of shape (m,)
        The rows of the sample for which X was drawn.
    x : ndarray of shape (m, p)
        The drawn X, coded as ``sample.x.values`` is.
    """

    rows: Ints
    x: Floats
