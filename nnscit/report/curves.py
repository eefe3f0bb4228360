"""Charts of Y against X itself, adjusted for Z, in the user's units."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import cycle

import numpy as np

from nnscit.diagnostics.residuals import adaptive_fit
from nnscit.diagnostics.run import Run
from nnscit.effects import HazardModel, scale_of
from nnscit.effects.curve import LEVEL, Band
from nnscit.effects.mean import PartialModel
from nnscit.effects.scales import outcome_name, ratio_name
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
from nnscit.report.survival import survival_chart
from nnscit.sample import Floats, Sample
from nnscit.summary import list_names

# The rows of a category are spread this far to each side, so that they can be told apart.
JITTER = 0.15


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
            band = band._replace(
                estimate=band.contrast[0], low=band.contrast[1], high=band.contrast[2]
            )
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


def slopes_chart(
    sample: Sample, scale: str, names: list[str], params: Floats, low: Floats, high: Floats
) -> Chart:
    """Show each term in its 95% interval."""
    places = np.arange(len(names), dtype=float)
    layers = [
        layer("curve", "", GREY, [-0.5, len(names) - 0.5], [0, 0], 0.5),
        _intervals(places, low, high, PALETTE[0], "95% interval"),
        layer("dots", "estimate", PALETTE[0], places, params),
    ]
    chart = _frame(sample, layers, names)
    chart.update(
        {
            "title": f"Effects on {sample.y.names[0]}",
            "xlabel": "",
            "ylabel": f"Change in {outcome_name(sample, scale)}",
        }
    )
    return chart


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
    outline = np.append(band.x, band.x[::-1]), np.append(band.low, band.high[::-1])
    return [
        layer("band", "" if label else f"{LEVEL:.0%} band", colour, *outline, 0.25),
        layer("curve", label or "curve", colour, band.x, band.estimate),
    ]


def _intervals(places: Floats, low: Floats, high: Floats, colour: str, label: str) -> Layer:
    return layer("intervals", label, colour, places.repeat(2), np.column_stack([low, high]).ravel())


def _frame(sample: Sample, layers: list[Layer], ticks: list[str] | None, note: str = "") -> Chart:
    """Put the names of the sample's variables round some layers."""
    names = sample.z.names
    adjusted = f"Adjusted for {list_names(names)}." if names else ""
    return Chart(
        title=f"{sample.y.names[0]} against {sample.x.names[0]}",
        subtitle=f"{adjusted}\n{note}".strip(),
        xlabel=name_with_units(sample.x),
        ylabel=outcome_name(sample) + ", adjusted" * bool(names),
        xticks=ticks,
        layers=layers,
    )
