"""From the models of an average effect to its result."""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
import pandas as pd

from nnscit._support.options import check_choice
from nnscit._support.warn import see
from nnscit.data.description import assumptions, layout_notes
from nnscit.effects.average import AVERAGES, AverageModel
from nnscit.effects.scales import ratio_name
from nnscit.engine.cache import cache_of
from nnscit.partial_effect.results import PartialEffectResults, with_limits
from nnscit.partial_effect.subgroups import fit_each, tabulate, within
from nnscit.report.curves import overlap_chart
from nnscit.report.effects import Lines, few_rows_note, heading, in_subgroup, wide_note
from nnscit.sample import Sample

# A population draws a warning once this share of it has no counterpart in another arm.
MANY_UNMATCHED = 0.02
CAUSAL = (
    "Each mean is what the population would have if all of it were in that arm. That is causal "
    "only if Z holds all the confounders, and no collider or mediator. The intervals are for the "
    "population that these rows were drawn from."
)
REFERENCE = "The first level counts as untreated. For another, change the order of the levels."
MARGINAL = (
    "The ratio is of those means, so it is marginal, and not conditional on Z. params are its "
    "logarithms."
)


def fit_average(
    sample: Sample, by: Any, cautions: Sequence[str], scale: str, average: str
) -> PartialEffectResults:
    """Fit the average effect in each subgroup."""
    check_choice("average", average, AVERAGES)
    models, (table, covariance, difference) = fit_each(
        sample, by, lambda rows: AverageModel(sample, cache_of(sample), scale, average, rows)
    )
    means = pd.concat(_means(model, label, average) for label, model in models.items())
    cautions, remarks = [*cautions], list[str]()
    for label, model in models.items():
        cautions += [in_subgroup(text, label) for text in model.cautions]
        text, serious = _overlap(model)
        (cautions if serious else remarks).extend([in_subgroup(text, label)] * bool(text))

    notes = [*cautions, *remarks, *layout_notes(sample.layout), *few_rows_note(sample, table)]
    notes += wide_note(models.values())
    notes += [REFERENCE] * (average == "treated" and sample.x.nominal[0])
    notes += [CAUSAL, *[MARGINAL] * (scale != "difference"), *assumptions(sample)]
    return PartialEffectResults(
        table,
        difference,
        with_limits(means).drop(columns=["std_error", "df"]).reset_index(drop=True),
        overlap_chart(models.values()),
        heading(sample, scale, _measured(models.values(), average)),
        tuple(notes),
        ratio_name(sample, scale),
        covariance,
        tuple(cautions),
        means[["estimate", "std_error", "df"]],
    )


def _measured(models: Collection[AverageModel], average: str) -> Lines:
    """Name the arm that the contrasts are against, and the rows that they are about."""
    labels = next(iter(models)).labels
    count = sum(np.count_nonzero(model.populations.any(axis=0)) for model in models)
    if average == "all":
        rows = f"all {count:,} rows"
    elif len(labels) > 2:
        rows = f"the treated: for each contrast, the rows of its own arm ({count:,} in all)"
    else:
        rows = f"the treated: the {count:,} rows with {labels[1]}"
    return ("Measured", f"against {labels[0]}"), ("Averaged over", rows)


def _overlap(model: AverageModel) -> tuple[str, bool]:
    """Say how many rows have no counterpart, and whether they are many."""
    unmatched, total = model.unmatched(), np.count_nonzero(model.populations.any(axis=0))
    if not (count := np.count_nonzero(unmatched.any(axis=0))):
        return "", False
    arms = [label for label, rows in zip(model.labels, unmatched, strict=True) if rows.any()]
    text = (
        f"{count:,} of the {total:,} rows that are averaged over have no counterpart "
        f"with {' or '.join(arms)}. None was trimmed, so their outcomes there are extrapolated"
    )
    if count < MANY_UNMATCHED * total:
        return f"{text}.", False
    narrower = 'average="treated", ' * bool(model.populations.all() and not unmatched[0].any())
    return (
        f"Poor overlap: {text}, and the interval may miss. See plot(), and use {narrower}the rows "
        f"in which the arms overlap, or the slope.{see('poor_overlap')}"
    ), True


def _means(model: AverageModel, subgroup: str, average: str) -> pd.DataFrame:
    """A row for each arm and population, with the name that a summary gives it."""
    reference, *others = model.labels
    pairs = [(arm, other) for other in others for arm in (reference, other)]
    table = pd.DataFrame(pairs, columns=["x", "population"])
    names = "Mean if " + table.x
    if average == "all":
        table["population"] = "all"
    elif len(others) > 1:
        levels = table.replace(r"^.* = ", "", regex=True)
        names = "Mean of " + levels.population + " if " + levels.x
    table = table.join(tabulate(model.means()).drop(columns="robustness_value"))
    table.index = pd.Index([within(name, subgroup) for name in names])
    return table[~table.index.duplicated()].assign(**{"subgroup": subgroup} if subgroup else {})
