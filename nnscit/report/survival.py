"""The effect on a censored time, in words and as a chart."""

from collections.abc import Mapping
from itertools import cycle

import numpy as np

from nnscit.effects.survival import Survival
from nnscit.effects.terms import name_with_units
from nnscit.report.layers import PALETTE, Chart, layer
from nnscit.sample import Sample
from nnscit.summary import list_names

HAZARD_NOTES = (
    "A hazard ratio above 1 means earlier events. If the effect changes over time, the ratio is an "
    "average over the events, and plot() shows more.",
    "The effect is causal only if Z holds all the confounders, and no collider or mediator. "
    "Censoring must be independent of the true time, given X and Z.",
)


def survival_chart(sample: Sample, curves: Mapping[str, Survival]) -> Chart:
    """Show each curve as steps, up to the last time at which any of its rows was followed."""
    layers = [
        layer("curve", label, colour, np.repeat(time, 2)[1:], np.repeat(share, 2)[:-1])
        for (label, (time, share)), colour in zip(curves.items(), cycle(PALETTE))
    ]
    names = sample.z.names
    return Chart(
        title=f"Survival by {sample.x.names[0]}",
        subtitle=f"Adjusted for {list_names(names)}." if names else "",
        xlabel=name_with_units(sample.y),
        ylabel="Share free of the event" + ", adjusted" * bool(names),
        xticks=None,
        layers=layers,
    )
