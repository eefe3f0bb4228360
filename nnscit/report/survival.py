"""The effect on a censored time, in words and as a chart."""

from collections.abc import Mapping
from itertools import cycle

import numpy as np

from nnscit.effects.survival import Survival
from nnscit.report.layers import PALETTE, Chart, layer
from nnscit.sample import Floats, Sample
from nnscit.summary import list_names

COMPETING = "If competing events were censored, 1 - curve is not the incidence."
SECONDS_A_DAY = 86_400
HAZARD_NOTES = [
    "A hazard ratio above 1 means earlier events. It is conditional on Z, and ties follow Efron's "
    "rule. If the effect changes over time, the ratio is an average over the events, and plot() "
    "shows more.",
    "If competing events were counted as censored, the ratio is cause-specific. One minus the "
    "curve is then not the cumulative incidence, but overstates it.",
    "The effect is causal only if Z holds all the confounders, and no collider or mediator. "
    "Censoring must be independent of the true time, given X and Z.",
]


def survival_chart(sample: Sample, curves: Mapping[str, Survival]) -> Chart:
    """Show each curve as steps in its band, up to the last time at which any row was followed."""
    in_days = bool(sample.y.dtypes) and getattr(sample.y.dtypes[0], "kind", "") == "m"
    unit, layers = SECONDS_A_DAY if in_days else 1, []
    times = _round_times(curves, unit)
    for (label, curve), colour in zip(curves.items(), cycle(PALETTE)):
        counts = curve.count_at_risk(times * unit)
        time = np.repeat(curve.time / unit, 2)[1:]
        share, low, high = (np.repeat(v, 2)[:-1] for v in (curve.estimate, curve.low, curve.high))
        outline = np.append(time, time[::-1]), np.append(low, high[::-1])
        layers += [
            layer("band", "", colour, *outline, 0.2),
            layer("curve", f"{label} ({', '.join(map(str, counts))})", colour, time, share),
        ]
    names = sample.z.names
    adjusted = f"Adjusted for {list_names(names)}. " * bool(names)
    key = f"In brackets, the numbers at risk at {', '.join(f'{time:g}' for time in times)}."
    return Chart(
        title=f"Survival by {sample.x.names[0]}",
        subtitle=f"{adjusted}Pointwise 95% bands.\n{key}\n{COMPETING}",
        xlabel=sample.y.names[0] + " (days)" * in_days,
        ylabel="Share free of the event" + ", adjusted" * bool(names),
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
