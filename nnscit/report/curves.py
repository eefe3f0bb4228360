"""Charts of an effect, adjusted for Z, in the user's units."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from itertools import cycle

import numpy as np
import pandas as pd

from nnscit.diagnostics.residuals import adaptive_fit
from nnscit.diagnostics.run import Run
from nnscit.effects import HazardModel, scale_of
from nnscit.effects.average import AverageModel
from nnscit.effects.curve import LEVEL, Band
from nnscit.effects.mean import PartialModel
from nnscit.effects.scales import outcome_name, ratio_name
from nnscit.effects.survival import Survival
from nnscit.effects.terms import in_order, name_with_units, one_column
from nnscit.engine.cache import cache_of
from nnscit.report.layers import (
    BLACK,
    GREY,
    ORANGE,
    PALETTE,
    Chart,
    Layer,
    fence,
    layer,
    subset,
    trend,
)
from nnscit.sample import Floats, Sample
from nnscit.summary import list_names

# The rows of a category are spread this far to each side, so that they can be told apart.
JITTER = 0.15
# The bars of propensities for each arm.
BINS = 20
COMPETING = "If competing events were censored, 1 - curve is not the incidence."
SECONDS_A_DAY = 86_400


def curve_of_run(run: Run) -> Chart:
    """Show the rows with their curve. X and Y change places if the test found a curve in Y."""
    sample, fit = run.sample, adaptive_fit(run.outcome)
    if fit and fit.kind == "curve_y":
        sample = replace(sample, x=sample.y, y=sample.x)
    sample = one_column(sample, (fit and fit.bent) or 0)
    if scale_of(sample, None) == "hazard":
        return survival_chart(sample, HazardModel(sample, cache_of(sample)).curves())
    model = PartialModel(sample, cache_of(sample))
    band, shown = model.curve(), subset(run.seed, sample.nobs)
    x, y, ticks = model.x, model.adjusted_y(band), _ticks(sample)
    layers = _band_layers(band, bool(ticks), ORANGE)
    if ticks:
        x = band.x.searchsorted(x) + np.random.default_rng(0).uniform(-JITTER, JITTER, len(x))
    else:
        layers.append(layer("dots", "local means", BLACK, *trend(x, y)))
    if len(np.unique(model.y)) == 2:  # Its rows would lie in two clouds, far from the curve.
        return _frame(sample, [*layers, layer("rug", "", GREY, x[shown], [], 0.5)], ticks)
    y, note = fence(y)
    rows = layer("points", "", GREY, x[shown], y[shown], 0.35)
    return _frame(sample, [rows, *layers], ticks, note)


def curves_chart(
    sample: Sample, scale: str, bands: Mapping[str, Band], x: Mapping[str, Floats]
) -> Chart:
    """Show the curve of each subgroup, with a rug of its values of X. A ratio is a logarithm."""
    ticks = _ticks(sample)
    shifts = 2 * JITTER * (np.arange(len(bands)) - (len(bands) - 1) / 2) / len(bands)
    layers = []
    for (label, band), colour, shift in zip(bands.items(), cycle(PALETTE), shifts):
        if scale != "difference":
            estimate, low, high = band.contrast
            band = band._replace(estimate=estimate, low=low, high=high)
        layers += _band_layers(band, bool(ticks), colour, label, shift)
        if not ticks:
            layers.append(layer("rug", "", colour, x[label][subset(0, len(x[label]))], [], 0.4))
    chart = _frame(sample, layers, ticks, f"Each has its {LEVEL:.0%} band." * (len(bands) > 1))
    if scale != "difference":
        base = f"{sample.x.names[0]} = {ticks[0]}" if ticks else "the median"
        chart["ylabel"] = f"Log {ratio_name(sample, scale)}, against {base}"
        ends = [bound(bound(each["x"]) for each in layers) for bound in (min, max)]
        layers.insert(0, layer("curve", "", GREY, ends, [0, 0], 0.5))
    return chart


def slopes_chart(sample: Sample, scale: str, terms: pd.DataFrame) -> Chart:
    """Show each term's `estimate` in its 95% interval, from `low` to `high`."""
    places = np.arange(len(terms), dtype=float)
    layers = [
        layer("curve", "", GREY, [-0.5, len(terms) - 0.5], [0, 0], 0.5),
        _intervals(places, terms["low"], terms["high"], PALETTE[0], "95% interval"),
        layer("dots", "estimate", PALETTE[0], places, terms["estimate"]),
    ]
    return Chart(
        title=f"Effects on {sample.y.names[0]}",
        subtitle=_adjusted_for(sample),
        xlabel="",
        ylabel=f"Change in {outcome_name(sample, scale)}",
        xticks=list(terms.index),
        layers=layers,
    )


def overlap_chart(models: Collection[AverageModel]) -> Chart:
    """Show, for the rows of each arm, their chances of being in any arm but the first."""
    labels = next(iter(models)).labels
    chances = np.concatenate([1 - model.chances[0] for model in models])
    arms = np.hstack([model.arms for model in models])
    edges = np.linspace(0, 1, BINS + 1)
    width, layers = 0.9 / BINS / len(labels), []
    for k, (label, own, colour) in enumerate(zip(labels, arms, cycle(PALETTE))):
        shares = np.histogram(chances[own].clip(0, 1), edges)[0] / np.count_nonzero(own)
        places = edges[:-1] + 0.05 / BINS + (k + 0.5) * width
        layers.append(layer("bars", label, colour, places, shares, width=width))
    treated = f"any arm but {labels[0]}" if labels[2:] else labels[1]
    return Chart(
        title="Overlap of the arms" + ", in all subgroups together" * (len(models) > 1),
        subtitle="Where one arm has rows and another has none, the effect is extrapolated.",
        xlabel=f"Propensity: the chance of {treated}, given Z",
        ylabel="Share of the arm's rows",
        xticks=None,
        layers=layers,
    )


def survival_chart(sample: Sample, curves: Mapping[str, Survival]) -> Chart:
    """Show each curve as steps in its band, up to the last time at which any row was followed."""
    in_days = bool(sample.y.dtypes) and getattr(sample.y.dtypes[0], "kind", "") == "m"
    unit, layers = SECONDS_A_DAY if in_days else 1, []
    times = _round_times(curves, unit)
    for (label, curve), colour in zip(curves.items(), cycle(PALETTE)):
        counts = curve.count_at_risk(times * unit)
        time = np.repeat(curve.time / unit, 2)[1:]
        share, low, high = (np.repeat(v, 2)[:-1] for v in (curve.estimate, curve.low, curve.high))
        layers += [
            layer("band", "", colour, *_outline(time, low, high), 0.2),
            layer("curve", f"{label} ({', '.join(map(str, counts))})", colour, time, share),
        ]
    key = f"In brackets, the numbers at risk at {', '.join(f'{time:g}' for time in times)}."
    return Chart(
        title=f"Survival by {sample.x.names[0]}",
        subtitle=f"{_adjusted_for(sample)} Pointwise 95% bands.\n{key}\n{COMPETING}".strip(),
        xlabel=sample.y.names[0] + " (days)" * in_days,
        ylabel="Share free of the event" + ", adjusted" * bool(sample.z.names),
        xticks=None,
        layers=layers,
    )


def _round_times(curves: Mapping[str, Survival], unit: float) -> Floats:
    """Choose up to six times for the numbers at risk, where an axis would have its ticks."""
    first = min(curve.time[0] for curve in curves.values()) / unit
    last = max(curve.time[-1] for curve in curves.values()) / unit
    steps = np.array([1, 2, 5, 10]) * 10 ** np.floor(np.log10((last - first) / 6))
    step = steps[np.argmax(6 * steps >= last - first)]
    return step * np.arange(np.ceil(first / step), last / step)


def _ticks(sample: Sample) -> list[str] | None:
    """Label X's values, unless there is a curve to draw between them."""
    if categories := in_order(sample.x):
        return [str(label) for label in categories[1]]
    values = np.unique(sample.x.values)
    return [f"{value:g}" for value in values] if len(values) == 2 else None


def _band_layers(
    band: Band, categorical: bool, colour: str, label: str = "", shift: float = 0.0
) -> list[Layer]:
    """Draw a curve in its band, or each category's mean in its interval, `shift` to its right."""
    if categorical:
        places = np.arange(len(band.x)) + shift
        return [
            _intervals(places, band.low, band.high, colour, "" if label else f"{LEVEL:.0%} band"),
            layer("dots", label or "estimate", colour, places, band.estimate),
        ]
    outline = _outline(band.x, band.low, band.high)
    return [
        layer("band", "" if label else f"{LEVEL:.0%} band", colour, *outline, 0.25),
        layer("curve", label or "curve", colour, band.x, band.estimate),
    ]


def _outline(x: Floats, low: Floats, high: Floats) -> tuple[Floats, Floats]:
    return np.append(x, x[::-1]), np.append(low, high[::-1])


def _adjusted_for(sample: Sample) -> str:
    return f"Adjusted for {list_names(sample.z.names)}." if sample.z.names else ""


def _intervals(places: Floats, low: Floats, high: Floats, colour: str, label: str) -> Layer:
    return layer("intervals", label, colour, places.repeat(2), np.column_stack([low, high]).ravel())


def _frame(sample: Sample, layers: list[Layer], ticks: list[str] | None, note: str = "") -> Chart:
    """Put the names of the sample's variables round some layers."""
    return Chart(
        title=f"{sample.y.names[0]} against {sample.x.names[0]}",
        subtitle=f"{_adjusted_for(sample)}\n{note}".strip(),
        xlabel=name_with_units(sample.x),
        ylabel=outcome_name(sample) + ", adjusted" * bool(sample.z.names),
        xticks=ticks,
        layers=layers,
    )
