"""From the models of slopes or contrasts, and their curves, to a result."""

from collections.abc import Mapping, Sequence
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from nnscit._support.warn import see
from nnscit.data.description import assumptions, layout_notes
from nnscit.data.originals import take_rows
from nnscit.diagnostics import ALPHA
from nnscit.effects import AnyModel, HazardModel, model_of
from nnscit.effects.average import has_averages
from nnscit.effects.curve import Band
from nnscit.effects.scales import ratio_name
from nnscit.effects.terms import in_order
from nnscit.engine.cache import cache_of
from nnscit.partial_effect.results import PartialEffectResults, with_limits
from nnscit.partial_effect.subgroups import fit_each, within
from nnscit.report.curves import curves_chart, slopes_chart, survival_chart
from nnscit.report.effects import effect_cautions, effect_notes, heading, measured_steps, wide_note
from nnscit.report.layers import Chart
from nnscit.sample import Sample

# An effect varies much once that explains this share of the residual, and so does a propensity once
# it explains this share of X. Lower warns of more slopes whose intervals hold.
VARIES_MUCH = 0.1
FITTED_WEIGHTS = (
    "The effect varies much with Z. This estimate is an average with most weight where the arms "
    "overlap, but those weights are only fitted, and the interval does not allow for that. For the "
    'mean effect in a population, pass average="treated" or average="all". To see how it varies, '
    f"pass by=.{see('effect_varies')}"
)


def fit_slopes(
    sample: Sample, by: Any, pvalue: float, cautions: Sequence[str], scale: str
) -> PartialEffectResults:
    """Fit X's terms and its curve in each subgroup."""
    models, (table, covariance, difference) = fit_each(
        sample, by, lambda rows: model_of(sample, cache_of(sample), scale, rows)
    )
    terms = with_limits(table)
    hazards = {label: model for label, model in models.items() if isinstance(model, HazardModel)}

    bands: dict[str, Band] = {}
    if len(sample.x.names) > 1:
        curve, chart = None, slopes_chart(sample, scale, terms)
    elif hazards:
        curve, chart = _survival_curves(sample, hazards)
    else:
        bands = {k: v.curve() for k, v in models.items() if not isinstance(v, HazardModel)}
        curve = _curve_frame(sample, bands, scale)
        chart = curves_chart(sample, scale, bands, {k: model.x for k, model in models.items()})

    cautions = (*cautions, *chain(*map(effect_cautions, models.values(), models)))
    varies = models[""].varies() if by is None else 0.0
    if _weights_decide(sample, models, varies):
        cautions, varies = (*cautions, FITTED_WEIGHTS), 0.0
    notes = [*cautions, *wide_note(models.values()), *layout_notes(sample.layout)]
    notes += effect_notes(
        sample,
        table,
        scale,
        bent=any(band.bent for band in bands.values()),
        hidden=pvalue <= ALPHA and bool(((terms["low"] < 0) & (terms["high"] > 0)).all()),
        varies=bool(varies),
        unexplained=min(model.unexplained for model in models.values()),
    )
    notes += assumptions(sample)
    lines, ratio = heading(sample, scale, measured_steps(sample.x)), ratio_name(sample, scale)
    return PartialEffectResults(
        table, difference, curve, chart, lines, tuple(notes), ratio, covariance, cautions
    )


def _weights_decide(sample: Sample, models: Mapping[str, AnyModel], varies: float) -> bool:
    """Tell whether an error in the fitted propensities could move a contrast beyond its interval.

    A row's weight is its squared residual of X, which any such error adds to.
    """
    if varies < VARIES_MUCH or not has_averages(sample):
        return False
    model = models[""]
    return sample.flexible and not model.covariates.fixed and model.unexplained < 1 - VARIES_MUCH


def _survival_curves(sample: Sample, models: dict[str, HazardModel]) -> tuple[pd.DataFrame, Chart]:
    curves = {
        (x, label): curve for label, each in models.items() for x, curve in each.curves().items()
    }
    frame = pd.concat(
        pd.DataFrame({"x": x, **dict(zip(curve._fields[:4], curve[:4], strict=True))})
        .assign(at_risk=curve.count_at_risk(curve.time))
        .assign(**{"subgroup": label} if label else {})
        for (x, label), curve in curves.items()
    )
    chart = survival_chart(sample, {within(*key): curve for key, curve in curves.items()})
    return frame.reset_index(drop=True), chart


def _curve_frame(sample: Sample, bands: dict[str, Band], scale: str) -> pd.DataFrame:
    """Stack the bands, with each knot as the user's own value of X."""
    categories = in_order(sample.x)
    values, first = np.unique(categories[0] if categories else sample.x.values, return_index=True)
    x, estimate, low, high = np.hstack([band[:4] for band in bands.values()])
    own = take_rows(sample.x, first[values.searchsorted(x)])
    frame = pd.DataFrame({"x": own, "estimate": estimate, "low": low, "high": high})
    if scale != "difference":
        logs = np.hstack([band.contrast for band in bands.values()])
        frame[["ratio", "ratio_low", "ratio_high"]] = np.exp(np.minimum(logs.T, 700))
    if len(bands) > 1:
        frame["subgroup"] = [label for label, band in bands.items() for _ in band.x]
    return frame
