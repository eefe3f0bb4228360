"""Fit a model in each subgroup, and put their terms in one result."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from nnscit.effects.model import Model
from nnscit.effects.scales import ratio_name
from nnscit.effects.slopes import Slopes, difference_pvalue
from nnscit.effects.subgroups import covariance, subgroups
from nnscit.partial_effect.results import PartialEffectResults
from nnscit.report.effects import heading, in_subgroup
from nnscit.report.layers import Chart
from nnscit.sample import Ints, Sample

M = TypeVar("M", bound=Model)


def fit_each(
    sample: Sample, by: Any, fit: Callable[[Ints], M]
) -> tuple[dict[str, M], list[Slopes]]:
    """Return the model and the slopes of each subgroup. Without `by` there is one, named ""."""
    rows = {"": np.arange(sample.nobs)} if by is None else subgroups(sample, by)
    models, slopes = {}, []
    for label, own in rows.items():
        try:
            models[label] = fit(own)
            slopes.append(models[label].slopes())
        except ValueError as error:
            if not label:
                raise
            raise ValueError(in_subgroup(str(error), label)) from None
    return models, slopes


def term_names(models: Mapping[str, Model]) -> list[str]:
    """Name every term of every subgroup."""
    return [within(name, label) for label, model in models.items() for name in model.names]


def described(
    sample: Sample,
    scale: str,
    models: Mapping[str, Model],
    slopes: Sequence[Slopes],
    chart: Chart,
    curve: pd.DataFrame | None,
) -> PartialEffectResults:
    """Return a result that has no notes yet."""
    table = pd.concat(map(tabulate, slopes)).set_axis(term_names(models))
    difference = None if "" in models else difference_pvalue(slopes)
    lines, ratio = heading(sample, scale), ratio_name(sample, scale)
    return PartialEffectResults(
        table, difference, curve, chart, lines, (), ratio, covariance(slopes)
    )


def within(name: str, subgroup: str) -> str:
    """Name something of a subgroup."""
    return f"{name} | {subgroup}" if subgroup else name


def tabulate(slopes: Slopes) -> pd.DataFrame:
    """Return a row for each term."""
    return pd.DataFrame(
        {
            "estimate": slopes.params,
            "std_error": slopes.bse,
            "df": slopes.dof,
            "robustness_value": slopes.robustness_value,
        }
    )
