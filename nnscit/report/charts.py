"""What each plot shows, as plain data, so that matplotlib and R's graphics draw the same thing."""

from collections.abc import Callable

import numpy as np

from nnscit._support.options import check_choice
from nnscit.diagnostics.residuals import adaptive_fit, strongest_pair
from nnscit.diagnostics.run import Run
from nnscit.effects.terms import name_with_units
from nnscit.engine.analysis import Analysis
from nnscit.engine.cache import cache_of
from nnscit.methods.adaptive.fit import SideSummary
from nnscit.report.curves import curve_of_run
from nnscit.report.findings import findings
from nnscit.report.layers import (
    BLACK,
    BLUE,
    GREY,
    ORANGE,
    Chart,
    Layer,
    fence,
    layer,
    subset,
    trend,
)
from nnscit.sample import Floats, Ints, Variable

SETS = (("real", BLUE), ("resampled", ORANGE))
MAX_BARS = 30
RESIDUAL_UNITS = 'Both are in standard deviations. The plot "curve" has their own units.'


def chart(run: Run, kind: str = "null") -> Chart:
    """Describe a plot of a test in built-in types. `CITestResults.plot` lists the kinds."""
    check_choice("kind", kind, CHARTS)
    if run.trivial:
        raise ValueError("There is nothing to plot: X or Y does not vary once Z is known.")
    return CHARTS[kind](run)


def _null(run: Run) -> Chart:
    null, statistic = run.outcome.null_distribution, run.outcome.statistic
    bars = _bars("resamples", GREY, null, _edges(null, statistic), 1)
    flipped = f" of the {run.outcome.settings['Resampling']}" if run.sample.layout.dependent else ""
    observed = layer("vline", f"observed ({statistic:.3g})", ORANGE, [statistic], [])
    return Chart(
        title="The statistic against its null distribution",
        subtitle=f"p = {run.outcome.pvalue:.3g} from {len(null):,} resamples{flipped}",
        xlabel="Statistic",
        ylabel="Share of resamples",
        xticks=None,
        layers=[bars, observed],
    )


def _sampler(run: Run) -> Chart:
    x, (rows, drawn) = run.sample.x, _draw(run)
    pair, ticks, subtitle = np.array([x.values[rows, 0], drawn]), None, ""
    if x.levels and x.levels[0] is not None:
        ticks = [str(level) for level in x.levels[0]]
        shares = [np.bincount(codes.astype(int), None, len(ticks)) / len(rows) for codes in pair]
        layers = [
            layer("bars", label, colour, np.arange(len(ticks)) + shift, share, width=0.4)
            for (label, colour), share, shift in zip(SETS, shares, (-0.2, 0.2), strict=True)
        ]
    else:
        pair, subtitle = fence(pair)
        edges = _edges(pair.ravel())
        layers = [_bars(*style, values, edges) for style, values in zip(SETS, pair, strict=True)]
    if adaptive_fit(run.outcome) and np.array_equal(*np.sort(pair)):
        subtitle = "The draws are a permutation of X, so the two agree exactly."
    return Chart(
        title="Real and resampled X",
        subtitle=subtitle,
        xlabel=name_with_units(x),
        ylabel="Share of rows",
        xticks=ticks,
        layers=layers,
    )


def _conditional(run: Run) -> Chart:
    x, (rows, drawn) = run.sample.x, _draw(run)
    pair, name = np.array([x.values[rows, 0], drawn]), name_with_units(x)
    if _is_indicated(x, 0):
        pair, name = 1.0 * (pair == 0), _encoded_names(x)[0]
    if not run.sample.z.names:
        raise ValueError('Without Z there is nothing to set X against. Use kind="sampler".')
    mean = _sides(run)[0].mean[rows, 0].round(9)
    pair, subtitle = fence(pair)
    shown, layers = subset(run.seed, len(rows)), []
    for values, (label, colour) in zip(pair, SETS, strict=True):
        layers.append(layer("points", "", colour, mean[shown], values[shown], 0.25))
        layers.append(layer("line", label, colour, *trend(mean, values)))
    return Chart(
        title="Real and resampled X, given Z",
        subtitle=f"A good sampler's draws follow Z as X does.\n{subtitle}".strip(),
        xlabel=f"{x.names[0]} as Z predicts it (standard deviations)",
        ylabel=name,
        xticks=None,
        layers=sorted(layers, key=lambda each: each["type"] == "line"),
    )


def _residuals(run: Run) -> Chart:
    sample = run.sample
    first, second = _sides(run)
    i, j = strongest_pair(first.tested, second.tested)
    (x, x_note), (y, y_note) = fence(first.residual[:, i]), fence(second.residual[:, j])
    lines = [f"{label}: {value}" for label, value in findings(run)]
    lines = lines or [f"Fitted as by the adaptive method, not by {run.method!r}."]
    shown = subset(run.seed, len(x))
    return Chart(
        title="What Z leaves of X and Y",
        subtitle="\n".join(filter(None, [*lines, RESIDUAL_UNITS, x_note or y_note])),
        xlabel=f"Residual of {_encoded_names(sample.x)[i]}",
        ylabel=f"Residual of {_encoded_names(sample.y)[j]}"
        if sample.layout.events is None
        else "Events expected less those seen",
        xticks=None,
        layers=[
            layer("points", "", BLUE, x[shown], y[shown], 0.3),
            *_cluster_means(run, x, y),
            layer("line", "local mean", ORANGE, *trend(x, y)),
        ],
    )


CHARTS: dict[str, Callable[[Run], Chart]] = {
    "null": _null,
    "sampler": _sampler,
    "conditional": _conditional,
    "residuals": _residuals,
    "curve": curve_of_run,
}


def _draw(run: Run) -> tuple[Ints, Floats]:
    """Return some rows, and one resample for them of X's first column, in its own units."""
    outcome, x = run.outcome, run.sample.x
    fit = adaptive_fit(outcome)
    if fit is None:
        return outcome.details.rows, outcome.details.x[:, 0]
    real, rng = x.values[:, 0], np.random.default_rng(run.seed)
    rows, (values, first) = np.arange(len(real)), np.unique(real, return_index=True)
    discrete = len(values) <= MAX_BARS or (x.levels and x.levels[0] is not None)
    if fit.clusters is None:
        donors = outcome.sampler.draw(rng)
        if fit.exact or discrete:
            return rows, real[donors]
        residual = fit.x.residual[donors, 0]
    elif discrete:
        raise ValueError(
            "With this design a resample flips residuals, which gives no "
            'values of a discrete X. Use kind="residuals".'
        )
    else:
        residual = fit.x.residual[:, 0] * rng.choice([-1, 1], fit.clusters.max() + 1)[fit.clusters]
    # The method moves or flips residuals, and each row keeps its own mean and scale.
    target = fit.x.mean[:, 0] + fit.x.scale[:, 0] * residual
    if run.sample.layout.declared:  # The target is X less its fixed effects, which each row keeps.
        own = fit.x.target[:, 0]
        return rows, real + (target - own) * (real @ own) / len(real)
    return rows, np.interp(target, fit.x.target[first, 0], values)


def _cluster_means(run: Run, x: Floats, y: Floats) -> list[Layer]:
    """The mean of each group or time block, since those are what is independent."""
    fit = adaptive_fit(run.outcome)
    if fit is None or fit.clusters is None or not run.sample.layout.dependent:
        return []
    sizes = np.bincount(fit.clusters)
    means = [(np.bincount(fit.clusters, v) / sizes)[subset(run.seed, len(sizes))] for v in (x, y)]
    return [layer("points", f"means of {run.sample.layout.unit}", BLACK, means[0], means[1])]


def _sides(run: Run) -> list[SideSummary]:
    """Return the adaptive method's fits of X and then Y, making them if another method ran."""
    if fit := adaptive_fit(run.outcome):
        return [fit.x, fit.y]
    return [SideSummary.of(each) for each in Analysis(run.sample, cache_of(run.sample)).fit()]


def _is_indicated(variable: Variable, j: int) -> bool:
    """Tell whether a column is encoded as an indicator for each category."""
    return bool(variable.nominal[j] and variable.values[:, j].max() > 1)


def _encoded_names(variable: Variable) -> list[str]:
    names = []
    for j, name in enumerate(variable.names):
        levels = variable.levels[j] if variable.levels else None
        if levels is not None and variable.nominal[j]:
            shown = levels if _is_indicated(variable, j) else levels[1:2] or levels
            names += [f"{name} = {level}" for level in shown]
        else:
            names.append(name)
    return names


def _edges(values: Floats, also: float | None = None) -> Floats:
    """Return the edges of even bars, which stay visible on an axis that reaches `also`."""
    low, span = values.min(), np.ptp(values)
    reach = span if also is None else np.ptp(np.append(values, also))
    width = max(span / min(MAX_BARS, len(values) ** 0.5 + 1), reach / (4 * MAX_BARS))
    if reach and (values == np.round(values)).all() and span > 0:
        width = np.ceil(width)
        return low - 0.5 + width * np.arange(span // width + 2)
    width = width or max(abs(low), 1.0) / MAX_BARS
    return np.asarray(low + width * (np.arange(span // width + 3) - 0.5))


def _bars(label: str, colour: str, values: Floats, edges: Floats, opacity: float = 0.5) -> Layer:
    width = float(edges[1] - edges[0])
    counts = np.bincount(np.clip(edges.searchsorted(values, "right") - 1, 0, len(edges) - 2))
    centres = edges[: len(counts)] + width / 2
    return layer("bars", label, colour, centres, counts / len(values), opacity, width)
