"""A partial effect in words."""

import math
from collections.abc import Iterable

import numpy as np
import pandas as pd

from nnscit.data.contrasts import contrasts_of
from nnscit.data.description import absorbed_rows, layout_rows
from nnscit.diagnostics.evidence import MIN_UNEXPLAINED
from nnscit.diagnostics.leverage import few_rows_decide
from nnscit.effects.average import has_averages
from nnscit.effects.model import FEW_DOF, Model
from nnscit.effects.scales import outcome_name, ratio_name
from nnscit.effects.terms import in_order, is_flag, name_with_units, predictors
from nnscit.engine.adjustment.transform import remove_units
from nnscit.engine.design import design_of
from nnscit.sample import Sample, Variable
from nnscit.summary import list_names, row_counts

# A ratio whose logarithm is beyond this is printed as that logarithm.
EXTREME = 12
WEIGHTED_SLOPE = "an average of the curve's slopes, weighted towards where X varies most given Z"
HAZARD_NOTES = [
    "A hazard ratio above 1 means earlier events. It is conditional on Z, and ties follow Efron's "
    "rule. If the effect changes over time, the ratio is an average over the events, and plot() "
    "shows more.",
    "If competing events were counted as censored, the ratio is cause-specific. One minus the "
    "curve is then not the cumulative incidence, but overstates it.",
    "The effect is causal only if Z holds all the confounders, and no collider or mediator. "
    "Censoring must be independent of the true time, given X and Z.",
]

Lines = tuple[tuple[str, str], ...]


def heading(sample: Sample, scale: str, measured: Lines) -> Lines:
    """Return the lines that say what was estimated, how it was `measured`, and from what."""
    clusters = design_of(sample.layout, sample.nobs).ways
    counts = " by ".join(f"{len(way):,}" for way in clusters)
    allowed = f", and {counts} {sample.layout.unit}" if clusters else ""
    known = scale == "odds" and sample.layout.shares is None and not clusters
    variances = (
        "a yes or no's variance" if known and sample.sizes.max() == 1 else "unequal variances"
    )
    return (
        ("Change in", outcome_name(sample, scale)),
        *measured,
        ("Adjusted for", list_names(sample.z.names) or "nothing"),
        row_counts(sample.nobs, sample.n_dropped, sample.layout.n_lost),
        *layout_rows(sample.layout),
        ("Errors allow for", variances + allowed),
        *absorbed_rows(sample.layout),
    )


def measured_steps(x: Variable) -> Lines:
    """Return the line that says what change in X each term is for."""
    # Contrasts such as Helmert's have no one level that they are measured against.
    if any(contrasts_of(dtype).matrix is not None for dtype in x.dtypes):
        return ()
    return (("Measured", list_names([_step(x.select([j])) for j in range(len(x.names))])),)


def effect_rows(frame: pd.DataFrame, difference: float | None, ratio: str) -> list[tuple[str, str]]:
    """Return a line for each term of a summary's frame, and one for the test of subgroups."""
    rows = []
    for name, term in frame.iterrows():
        limits, error = term[["estimate", "low", "high"]], term["std_error"]
        label = "" if ratio == "difference" else f"log {ratio} "
        if label and limits.abs().max() < EXTREME:
            limits, error, label = np.exp(limits), error * term["ratio_low"], f"{ratio} "
        estimate, low, high = _to_precision(limits, error)
        rows.append((str(name), f"{label}{estimate} (95% interval {low} to {high})"))
        rows.append(("  p-value", f"{term['pvalue']:.2g}"))
        if not math.isnan(term["robustness_value"]):
            rows.append(("  robustness value", f"{term['robustness_value']:.1%}"))
    if difference is not None:
        verdict = "too few groups to tell" if math.isnan(difference) else f"p = {difference:.2g}"
        rows.append(("Subgroups differ", verdict))
    return rows


def mean_rows(frame: pd.DataFrame) -> list[tuple[str, str]]:
    """Return a line for each adjusted mean."""
    line, rows = "{} (95% interval {} to {})", frame.iterrows()
    limits = ["estimate", "low", "high"]
    return [(str(k), line.format(*_to_precision(v[limits], v["std_error"]))) for k, v in rows]


def effect_cautions(model: Model, subgroup: str = "") -> list[str]:
    """Return the reasons to doubt a model's terms, beyond those that the test gave."""
    left = model.x_given_z.adjust(remove_units(model.terms))
    # Stray rows would pass for the other reasons, and are to be mended first.
    found = [*filter(None, map(few_rows_decide, model.names, model.terms, left))] or model.cautions
    return [in_subgroup(text, subgroup) for text in found]


def in_subgroup(text: str, subgroup: str) -> str:
    """Say where something holds."""
    return f"In the subgroup {subgroup}: {text}" if subgroup else text


def few_rows_note(sample: Sample, table: pd.DataFrame) -> list[str]:
    """Say so if a term has very few degrees of freedom. Few groups draw a caution instead."""
    if not (few := table.index[table["df"] < FEW_DOF].tolist()) or sample.layout.dependent:
        return []
    return [
        f"A handful of rows decide {list_names(few)}, so the interval is wide, and holds only if "
        "they are no noisier than the rest."
        + ' adjust="linear" assumes more of Z, and may use more rows.'
        * sample.flexible
    ]


def wide_note(models: Iterable[Model]) -> list[str]:
    """Say so if a fit had to assume that few of Z's columns matter."""
    if not any(each.covariates.wide for each in models):
        return []
    return [
        "Z has too many columns to allow for them all. The interval holds only if few of them "
        "affect X or Y, and may otherwise be far too narrow. Leave out those that cannot matter."
    ]


def effect_notes(
    sample: Sample,
    table: pd.DataFrame,
    scale: str,
    *,
    bent: bool,
    hidden: bool,
    varies: bool,
    unexplained: float,
) -> list[str]:
    """Say how to read the terms.

    `hidden` is that the test rejected, and no term shows why. `unexplained` is what Z leaves of X.
    """
    notes, may_bend = [], any(len(np.unique(term)) > 2 for term in predictors(sample.x).values)
    notes += _extreme_ratios(sample, table) if scale != "difference" else []
    if scale == "hazard":
        return notes + HAZARD_NOTES
    if bent:
        notes.append(
            f"The effect is not a line, so one slope says little: it is {WEIGHTED_SLOPE}. See "
            "curve() and plot()."
        )
    elif hidden:
        notes.append(
            "The test found a dependence, though no term is clearly away from zero. It may "
            f"{', or '.join(_hiding_places(sample, may_bend))}."
        )
    if varies and not bent:
        arms = ' For the mean effect in a population, pass average="treated" or average="all".'
        notes.append(
            "The effect clearly varies with Z, and this estimate gives most weight to the rows "
            "whose X is least predictable. To see how it varies, pass by=."
            + arms
            * has_averages(sample)
        )
    notes += few_rows_note(sample, table)
    if np.isclose(table["robustness_value"], 1).any():
        notes.append(
            "X and Z leave nothing of Y, so the interval has no width. If that may be chance, as "
            "in a small table of counts, go by the test's p-value."
        )
    if unexplained < MIN_UNEXPLAINED:
        notes.append(
            f"Z explains over {1 - MIN_UNEXPLAINED:.0%} of the variance of X, so the estimate "
            "rests on little, and perhaps on errors of the fit."
        )
    if may_bend and not bent:
        notes.append(f"If the effect is not a line, the slope is {WEIGHTED_SLOPE}.")
    causal = (
        "The effect is causal only if Z holds all the confounders, and no collider or mediator."
    )
    if scale == "difference":
        erased = (
            " A hidden confounder would erase it by explaining the robustness value's share of "
            "what is left of both X and Y."
        )
        return [*notes, causal + erased]
    return [*notes, _conditional(sample, scale), causal]


def _conditional(sample: Sample, scale: str) -> str:
    """Say which rows a ratio compares."""
    text = (
        f"The {ratio_name(sample, scale)} is conditional on Z: it compares rows with the same Z"
        f"{', within the absorbed levels' * bool(absorbed_rows(sample.layout))}. params are its "
        "logarithms."
    )
    return text + " It is further from 1 than the risk ratio." * (scale == "odds")


def _extreme_ratios(sample: Sample, table: pd.DataFrame) -> list[str]:
    """Give a ratio for a standard deviation, where a unit is far more than a term's range."""
    spreads = np.resize(predictors(sample.x).values.std(axis=1), len(table))
    return [
        f"A unit of {name} is {1 / spread:,.0f} standard deviations. For one of them, the ratio is "
        f"{np.exp(estimate * spread):.3g}. Rescale X to give it in units that mean something."
        for name, estimate, spread in zip(table.index, table["estimate"], spreads, strict=True)
        if abs(estimate) > EXTREME > abs(estimate * spread)
    ]


def _step(x: Variable) -> str:
    """Say what change in one column of X its terms are for."""
    if categories := in_order(x):
        return f"against {x.names[0]} = {categories[1][0]}"
    name = name_with_units(x)
    if name == x.names[0] and np.isin(x.values, (0, 1)).all():
        return f"against {name} = {'False' if is_flag(x) else 0}"
    return f"per unit of {name}"


def _hiding_places(sample: Sample, may_bend: bool) -> list[str]:
    """List what a slope can miss, as far as the kinds of X and Y allow it."""
    places = []
    if may_bend and len(sample.x.names) == 1:
        places.append("be a curve, which curve() and plot() show")
    elif may_bend:
        places.append("be a curve, which shows once X is a single column")
    places.append("differ among subgroups, which the argument by shows")
    if len(np.unique(sample.y.values)) > 2:
        places += ["lie in Y's spread", "be clear only once outliers are pulled in"]
    return places


def _to_precision(values: pd.Series, error: float) -> list[str]:
    """Round to the second significant digit of the standard error."""
    if not 1e-6 < error < 1e9:
        return [f"{value:.4g}" for value in values]
    decimals = max(1 - math.floor(math.log10(error)), 0)
    return [f"{value:.{decimals}f}" for value in values]
