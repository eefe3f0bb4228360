"""How much Y changes with X once Z is known, in their own units.

The ``results`` are of ``slopes`` or of ``averages``, either perhaps in ``subgroups``.
"""

from collections.abc import Sequence
from typing import Any

from nnscit.effects import check_meaning, scale_of
from nnscit.partial_effect.averages import fit_average
from nnscit.partial_effect.results import PartialEffectResults
from nnscit.partial_effect.slopes import fit_slopes
from nnscit.sample import Sample

__all__ = ["PartialEffectResults", "estimate_effect", "fit_effect"]


def estimate_effect(
    sample: Sample,
    by: Any,
    pvalue: float,
    cautions: Sequence[str],
    scale: str | None = None,
    average: str | None = None,
) -> PartialEffectResults:
    """Fit the effect, and warn of any doubt about it."""
    return fit_effect(sample, by, pvalue, cautions, scale, average)._warned()


def fit_effect(
    sample: Sample,
    by: Any,
    pvalue: float,
    cautions: Sequence[str],
    scale: str | None,
    average: str | None,
) -> PartialEffectResults:
    """Fit the effect in each subgroup. The test's `pvalue` and `cautions` shape the notes."""
    check_meaning(sample)
    scale = scale_of(sample, scale)
    if average is None:
        return fit_slopes(sample, by, pvalue, cautions, scale)
    return fit_average(sample, by, cautions, scale, average)
