"""Fit a model in each subgroup, and put their terms in one table."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd

from nnscit.effects.model import Model
from nnscit.effects.slopes import Slopes, difference_pvalue
from nnscit.effects.subgroups import covariance, subgroups
from nnscit.report.effects import in_subgroup
from nnscit.sample import Floats, Ints, Sample

M = TypeVar("M", bound=Model)


class Estimates(NamedTuple):
    """A row for every term of every subgroup, their covariance, and the p-value of a difference."""

    table: pd.DataFrame
    covariance: Floats
    difference: float | None


def fit_each(sample: Sample, by: Any, fit: Callable[[Ints], M]) -> tuple[dict[str, M], Estimates]:
    """Return the model of each subgroup, and their terms. Without `by` there is one, named ""."""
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
    names = [within(name, label) for label, model in models.items() for name in model.names]
    table = pd.concat(map(tabulate, slopes)).set_axis(names)
    difference = None if by is None else difference_pvalue(slopes)
    return models, Estimates(table, covariance(slopes), difference)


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
