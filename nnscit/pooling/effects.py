"""The effects of several imputed tables, as one."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from nnscit.diagnostics import ALPHA
from nnscit.effects import scale_of
from nnscit.effects.slopes import t_interval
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
    params, covariance, dof = pooled_terms(
        np.array([effect.params for effect in each]),
        np.array([effect.cov_params() for effect in each]),
        np.array([effect._table["df"] for effect in each]),
    )
    bse = np.sqrt(covariance.diagonal())
    robustness = np.mean([effect.robustness_value for effect in each], axis=0)
    table = first._table.assign(estimate=params, std_error=bse, df=dof, robustness_value=robustness)
    difference = first._difference
    if difference is not None:
        count = len(terms) - len(predictors(sample.x).names)
        difference = pooled_pvalue(np.array([effect._difference for effect in each]), count)[0]
    limits = t_interval(params, bse, dof, ALPHA)
    chart = slopes_chart(sample, scale_of(sample, scale), list(terms), params, *limits)
    cautions = max((effect._cautions for effect in each), key=len)
    shared = [text for text in first._notes if all(text in effect._notes for effect in each)]
    notes = tuple(dict.fromkeys([*cautions, note, *shared]))
    lines = *first._heading, (POOLED, f"{len(each)}, joined by Rubin's rules")
    means, curve = None, None
    if first._means is not None:
        means = _pooled_means([effect._means for effect in each])
        limits = with_limits(means)[["estimate", "low", "high"]].reset_index(drop=True)
        curve = first.curve().assign(**limits)
    described = curve, chart, lines, notes, first._scale
    return PartialEffectResults(table, difference, *described, covariance, cautions, means)


def _pooled_means(tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
    params, errors, dof = np.transpose(np.array(tables), (2, 0, 1))
    params, covariance, dof = pooled_terms(params, np.array([*map(np.diag, errors**2)]), dof)
    return tables[0].assign(estimate=params, std_error=np.sqrt(covariance.diagonal()), df=dof)
