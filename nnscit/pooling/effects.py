"""The effects of several imputed tables, as one."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from nnscit.effects import scale_of
from nnscit.effects.terms import predictors
from nnscit.partial_effect.results import POOLED, PartialEffectResults, with_limits
from nnscit.pooling.rubin import pooled_pvalue, pooled_terms
from nnscit.report.curves import slopes_chart
from nnscit.sample import Sample


def pool_effects(
    each: Sequence[PartialEffectResults], sample: Sample, scale: str | None, note: str
) -> PartialEffectResults:
    """Join the effects of several imputed tables, of which `sample` is the first."""
    first, terms = each[0], each[0].params.index
    if any(not effect.params.index.equals(terms) for effect in each):
        raise ValueError("The tables differ in the categories of X, or of by. Merge the rare ones.")
    table, between = pooled_terms([effect._table for effect in each])
    difference = first._difference
    if difference is not None:
        count = len(terms) - len(predictors(sample.x).names)
        difference = pooled_pvalue(np.array([effect._difference for effect in each]), count)[0]
    cautions = max((effect._cautions for effect in each), key=len)
    shared = [text for text in first._notes if all(text in effect._notes for effect in each)]
    means, curve = None, None
    if first._means is not None:
        means = pooled_terms([effect._means for effect in each])[0]
        limits = with_limits(means)[["estimate", "low", "high"]].reset_index(drop=True)
        curve = first.curve().assign(**limits)
    return replace(
        first,
        _table=table,
        _difference=difference,
        _curve=curve,
        _chart=slopes_chart(sample, scale_of(sample, scale), with_limits(table)),
        _heading=(*first._heading, (POOLED, f"{len(each)}, joined by Rubin's rules")),
        _notes=tuple(dict.fromkeys([*cautions, note, *shared])),
        _covariance=np.mean([effect.cov_params() for effect in each], axis=0) + between,
        _cautions=cautions,
        _means=means,
    )
