"""The effect on a censored time, in words and as a chart."""

from collections.abc import Mapping
from itertools import cycle

import numpy as np

from nnscit.effects.survival import Survival
from nnscit.report.layers import PALETTE, Chart, layer
from nnscit.sample import Sample
from nnscit.summary import list_names

COMPETING = "If other events were counted as censored, 1 less the curve is not the incidence."
SECONDS_A_DAY = 86_400
HAZARD_NOTES = [
    "A hazard ratio above 1 means earlier events. It is conditional on Z. If the effect "
    "changes over time, the ratio is an average over the events, and plot() shows more.",
    "If competing events were counted as censored, the ratio is cause-specific. One minus the "
    "curve is then not the cumulative incidence, but overstates it.",
    "The effect is causal only if Z holds all the confounders, and no collider or mediator. "
    "Censoring must be independent of the true time, given X and Z.",
]


def survival_chart(sample: Sample, curves: Mapping[str, Survival]) -> Chart:
    """Show each curve as steps in its band, up to the last time at which any row was followed."""
    in_days = bool(sample.y.dtypes) and getattr(sample.y.dtypes[0], "kind", "") == "m"
    unit, layers = SECONDS_A_DAY if in_days else 1, []
    for (label, curve), colour in zip(curves.items(), cycle(PALETTE)):
        time = np.repeat(curve.time / unit, 2)[1:]
        share, low, high = (np.repeat(v, 2)[:-1] for v in (curve.estimate, curve.low, curve.high))
        outline = np.append(time, time[::-1]), np.append(low, high[::-1])
        layers += [
            layer("band", "", colour, *outline, 0.2),
            layer("curve", label, colour, time, share),
        ]
    names = sample.z.names
    adjusted = f"Adjusted for {list_names(names)}. " * bool(names)
    return Chart(
        title=f"Survival by {sample.x.names[0]}",
        subtitle="\n".join([f"{adjusted}Pointwise 95% bands.", *_at_risk(curves, unit), COMPETING]),
        xlabel=sample.y.names[0] + " (days)" * in_days,
        ylabel="Share free of the event" + ", adjusted" * bool(names),
        xticks=None,
        layers=layers,
    )


def _at_risk(curves: Mapping[str, Survival], unit: float) -> list[str]:
    """Give the numbers at risk at a few round times."""
    first = min(curve.time[0] for curve in curves.values()) / unit
    last = max(curve.time[-1] for curve in curves.values()) / unit
    step = float(f"{(last - first) / 4:.1g}")
    times = step * np.arange(np.ceil(first / step), last / step)
    counts = {
        label: ", ".join(map(str, v.count_at_risk(times * unit))) for label, v in curves.items()
    }
    listed = ", ".join(f"{time:g}" for time in times)
    return [f"At risk at {listed}:  {text}  ({label})" for label, text in counts.items()]
