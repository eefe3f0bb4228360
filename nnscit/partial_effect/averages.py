"""From the models of an average effect to its result."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from nnscit._support.options import check_choice
from nnscit.data.description import assumptions, layout_notes
from nnscit.effects.average import AVERAGES, AverageModel
from nnscit.effects.scales import outcome_name
from nnscit.engine.cache import cache_of
from nnscit.partial_effect.results import PartialEffectResults, with_limits
from nnscit.partial_effect.subgroups import described, fit_each, tabulate, within
from nnscit.report.averages import CAUSAL, MARGINAL, REFERENCE, overlap, overlap_chart, population
from nnscit.report.effects import few_rows_note, in_subgroup
from nnscit.sample import Sample


def fit_average(
    sample: Sample, by: Any, cautions: Sequence[str], scale: str, average: str
) -> PartialEffectResults:
    """Fit the average effect in each subgroup."""
    check_choice("average", average, AVERAGES)
    models, slopes = fit_each(
        sample, by, lambda rows: AverageModel(sample, cache_of(sample), scale, average, rows)
    )
    means = pd.concat(_means(model, label, average) for label, model in models.items())
    cautions, remarks = [*cautions], list[str]()
    for label, model in models.items():
        cautions += [in_subgroup(text, label) for text in model.cautions]
        text, serious = overlap(model)
        (cautions if serious else remarks).extend([in_subgroup(text, label)] * bool(text))

    curve = with_limits(means).drop(columns=["std_error", "df"]).reset_index(drop=True)
    result = described(sample, scale, models, slopes, overlap_chart(models.values()), curve)
    notes = [
        *cautions,
        *remarks,
        *layout_notes(sample.layout),
        *few_rows_note(sample, result._table),
    ]
    notes += [REFERENCE] * (average == "treated" and sample.x.nominal[0])
    notes += [CAUSAL, *[MARGINAL] * (scale != "difference"), *assumptions(sample)]
    lines = (
        ("Change in", outcome_name(sample, scale)),
        ("Measured", f"against {next(iter(models.values())).labels[0]}"),
        ("Averaged over", population(models.values(), average)),
        *(line for line in result._heading if line[0] not in ("Change in", "Measured")),
    )
    return replace(
        result,
        _heading=lines,
        _notes=tuple(notes),
        _cautions=tuple(cautions),
        _means=means[["estimate", "std_error", "df"]],
    )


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
