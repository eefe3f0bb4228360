"""What every method hands back."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from nnscit.sample import Floats


@dataclass(frozen=True, eq=False)
class Outcome:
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
    """

    statistic: float
    null_distribution: Floats
    sampler: Any
    settings: Mapping[str, object]
    details: Any = None
    enumerated: bool = False
