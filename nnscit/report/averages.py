"""An average effect in words, and the overlap of its arms in a chart."""

from collections.abc import Collection
from itertools import cycle

import numpy as np

from nnscit.effects.average import AverageModel
from nnscit.report.layers import PALETTE, Chart, layer

# A population draws a warning once this share of it has no counterpart in another arm.
MANY_UNMATCHED = 0.02
BINS = 20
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


def population(models: Collection[AverageModel], average: str) -> str:
    """Name the rows that the contrasts are about."""
    labels = next(iter(models)).labels
    count = sum(np.count_nonzero(model.populations.any(axis=0)) for model in models)
    if average == "all":
        return f"all {count:,} rows"
    if len(labels) > 2:
        return f"the treated: for each contrast, the rows of its own arm ({count:,} in all)"
    return f"the treated: the {count:,} rows with {labels[1]}"


def overlap(model: AverageModel) -> tuple[str, bool]:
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
        "in which the arms overlap, or the slope."
    ), True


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
