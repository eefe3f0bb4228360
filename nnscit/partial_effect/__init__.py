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

__all__ = ["PartialEffectResults", "estimate_effect"]


def estimate_effect(
    sample: Sample,
    by: Any,
    pvalue: float,
    cautions: Sequence[str],
    scale: str | None = None,
    average: str | None = None,
    *,
    quiet: bool = False,
) -> PartialEffectResults:
    """Fit the effect in each subgroup, and unless `quiet` warn of any doubt about it.

    The test's `pvalue` and `cautions` shape the notes.
    """
    check_meaning(sample)
    scale = scale_of(sample, scale)
    if average is None:
        effect = fit_slopes(sample, by, pvalue, cautions, scale)
    else:
        effect = fit_average(sample, by, cautions, scale, average)
    return effect if quiet else effect._warned()
