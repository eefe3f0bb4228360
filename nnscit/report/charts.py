"""What each plot shows, as plain data, so that matplotlib and R's graphics draw the same thing."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypedDict

import numpy as np

from nnscit._support.options import check_choice
from nnscit.diagnostics.residuals import adaptive_fit, strongest_pair
from nnscit.diagnostics.run import Run
from nnscit.methods.adaptive.fit import SideSummary
from nnscit.methods.adaptive.side import fit_side
from nnscit.regression import Covariates
from nnscit.report.findings import findings
from nnscit.sample import Floats, Ints, Variable

# These can be told apart with any common form of colour blindness.
BLUE, ORANGE, GREY, BLACK = "#0072b2", "#d55e00", "#8c8c8c", "#000000"
SETS = (("real", BLUE), ("resampled", ORANGE))
MAX_BARS = 30
# A scatter of more points than this is a random subset, as more only hide one another.
MAX_POINTS = 2000
# A trend joins the means of at most this many groups of at least this many rows.
MAX_GROUPS, GROUP_ROWS = 16, 40
# Values beyond this many interquartile ranges from the quartiles are drawn at that limit.
FENCE = 6.0


class Layer(TypedDict):
    """Bars (centred at `x`), points, a line, or a vertical line at ``x[0]``."""

    type: str
    label: str
    colour: str
    opacity: float
    x: list[float]
    y: list[float]
    width: float


class Chart(TypedDict):
    """A whole plot. `xticks`, if given, label the positions 0, 1, and so on."""

    title: str
    subtitle: str
    xlabel: str
    ylabel: str
    xticks: list[str] | None
    layers: list[Layer]


def chart(run: Run, kind: str = "null") -> Chart:
    """Describe a plot of a test in built-in types. `CITestResults.plot` lists the kinds."""
    check_choice("kind", kind, CHARTS)
    if run.trivial:
        raise ValueError("There is nothing to plot: X or Y does not vary once Z is known.")
    return CHARTS[kind](run)


def _null(run: Run) -> Chart:
    null, statistic = run.outcome.null_distribution, run.outcome.statistic
    bars = _bars("resamples", GREY, null, _edges(null, statistic), 1)
    observed = _layer("vline", f"observed ({statistic:.3g})", ORANGE, [statistic], [])
    return Chart(
        title="The statistic against its null distribution",
        subtitle=f"p = {run.outcome.pvalue:.3g} from {len(null):,} resamples{_flipped(run)}",
        xlabel="Statistic",
        ylabel="Share of resamples",
        xticks=None,
        layers=[bars, observed],
    )


def _sampler(run: Run) -> Chart:
    x, (rows, drawn) = run.sample.x, _draw(run)
    pair, ticks = np.array([x.values[rows, 0], drawn]), None
    if x.levels and x.levels[0] is not None:
        ticks = [str(level) for level in x.levels[0]]
        shares = [np.bincount(codes.astype(int), None, len(ticks)) / len(rows) for codes in pair]
        subtitle, layers = (
            "",
            [
                _layer("bars", label, colour, np.arange(len(ticks)) + shift, share, width=0.4)
                for (label, colour), share, shift in zip(SETS, shares, (-0.2, 0.2), strict=True)
            ],
        )
    else:
        pair, subtitle = _fence(pair)
        edges = _edges(pair.ravel())
        layers = [_bars(*style, values, edges) for style, values in zip(SETS, pair, strict=True)]
    if adaptive_fit(run.outcome) and np.array_equal(*np.sort(pair)):
        subtitle = "The draws are a permutation of X, so the two agree exactly."
    return Chart(
        title="Real and resampled X",
        subtitle=subtitle,
        xlabel=_axis_name(x),
        ylabel="Share of rows",
        xticks=ticks,
        layers=layers,
    )


def _conditional(run: Run) -> Chart:
    x, (rows, drawn) = run.sample.x, _draw(run)
    pair, name = np.array([x.values[rows, 0], drawn]), _axis_name(x)
    if _is_indicated(x, 0):
        pair, name = 1.0 * (pair == 0), _encoded_names(x)[0]
    if not run.sample.z.names:
        raise ValueError('Without Z there is nothing to set X against. Use kind="sampler".')
    mean = _sides(run, x.select([0]))[0].mean[rows, 0].round(9)
    pair, subtitle = _fence(pair)
    shown, layers = _subset(run, len(rows)), []
    for values, (label, colour) in zip(pair, SETS, strict=True):
        layers.append(_layer("points", "", colour, mean[shown], values[shown], 0.25))
        layers.append(_layer("line", label, colour, *_trend(mean, values)))
    return Chart(
        title="Real and resampled X, given Z",
        subtitle=f"A good sampler's draws follow Z as X does.\n{subtitle}".strip(),
        xlabel="X as Z predicts it (standardised)",
        ylabel=name,
        xticks=None,
        layers=sorted(layers, key=lambda layer: layer["type"] == "line"),
    )


def _residuals(run: Run) -> Chart:
    sample = run.sample
    first, second = _sides(run, sample.x, sample.y)
    i, j = strongest_pair(first.tested, second.tested)
    (x, x_note), (y, y_note) = _fence(first.residual[:, i]), _fence(second.residual[:, j])
    lines = [f"{label}: {value}" for label, value in findings(run)]
    lines = lines or [f"Fitted as by the adaptive method, not by {run.method!r}."]
    shown = _subset(run, len(x))
    return Chart(
        title="What Z leaves of X and Y",
        subtitle="\n".join(filter(None, [*lines, x_note or y_note])),
        xlabel=f"Residual of {_encoded_names(sample.x)[i]}",
        ylabel=f"Residual of {_encoded_names(sample.y)[j]}",
        xticks=None,
        layers=[
            _layer("points", "", BLUE, x[shown], y[shown], 0.3),
            *_cluster_means(run, x, y),
            _layer("line", "local mean", ORANGE, *_trend(x, y)),
        ],
    )


CHARTS: dict[str, Callable[[Run], Chart]] = {
    "null": _null,
    "sampler": _sampler,
    "conditional": _conditional,
    "residuals": _residuals,
}


class _Drawn(NamedTuple):
    rows: Ints
    values: Floats


def _draw(run: Run) -> _Drawn:
    """Return one resample of X's first column, in its own units."""
    outcome, x = run.outcome, run.sample.x
    fit = adaptive_fit(outcome)
    if fit is None:
        return _Drawn(outcome.details.rows, outcome.details.x[:, 0])
    real, rng = x.values[:, 0], np.random.default_rng(run.seed)
    values, first = np.unique(real, return_index=True)
    discrete = len(values) <= MAX_BARS or (x.levels and x.levels[0] is not None)
    if fit.clusters is None:
        donors = outcome.sampler.draw(rng)
        if fit.exact or discrete:
            return _Drawn(np.arange(len(real)), real[donors])
        residual = fit.x.residual[donors, 0]
    elif discrete:
        raise ValueError(
            "With groups or time a resample flips residuals, which gives no values of a discrete "
            'X. Use kind="residuals".'
        )
    else:
        residual = fit.x.residual[:, 0] * rng.choice([-1, 1], fit.clusters.max() + 1)[fit.clusters]
    # The method moves or flips residuals, and each row keeps its own mean and scale.
    target = fit.x.mean[:, 0] + fit.x.scale[:, 0] * residual
    return _Drawn(np.arange(len(real)), np.interp(target, fit.x.target[first, 0], values))


def _flipped(run: Run) -> str:
    return f" of the {run.outcome.settings['Resampling']}" if run.sample.layout.dependent else ""


def _cluster_means(run: Run, x: Floats, y: Floats) -> list[Layer]:
    """The mean of each group or stretch, since those are what is independent."""
    fit = adaptive_fit(run.outcome)
    if fit is None or fit.clusters is None:
        return []
    sizes = np.bincount(fit.clusters)
    means = [(np.bincount(fit.clusters, v) / sizes)[_subset(run, len(sizes))] for v in (x, y)]
    return [_layer("points", f"means of {run.sample.layout.unit}", BLACK, means[0], means[1])]


def _sides(run: Run, *variables: Variable) -> list[SideSummary]:
    """Return the adaptive method's fits of X and then Y, making them if another method ran."""
    if fit := adaptive_fit(run.outcome):
        return [fit.x, fit.y]
    covariates = Covariates(run.sample.z)
    return [SideSummary.of(fit_side(v, covariates), covariates.order) for v in variables]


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


def _axis_name(variable: Variable) -> str:
    """Name a variable's first column, with its units where they are not the user's own."""
    name = variable.names[0]
    kind = getattr(variable.dtypes[0], "kind", "") if variable.dtypes else ""
    if kind in ("m", "M"):
        return f"{name} (seconds{' since the earliest' * (kind == 'M')})"
    shifted = variable.origins and variable.origins[0] is not None
    return f"{name} (less its smallest value)" if shifted else name


def _fence(values: Floats) -> tuple[Floats, str]:
    """Pull in outliers that would squeeze the rest into a corner, and say if there were any."""
    low, high = np.quantile(values, [0.25, 0.75])
    limits = low - FENCE * (high - low), high + FENCE * (high - low)
    outside = (values < limits[0]) | (values > limits[1])
    if high == low or not 0 < outside.mean() < 0.1:
        return values, ""
    return np.clip(values, *limits), "Outliers are drawn at the edge."


def _subset(run: Run, n: int) -> Ints:
    return np.random.default_rng(run.seed).permutation(n)[:MAX_POINTS]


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
    return _layer("bars", label, colour, centres, counts / len(values), opacity, width)


def _trend(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Return the means of x and y in groups of neighbouring x. Ties stay in one group."""
    count = int(np.clip(len(x) // GROUP_ROWS, 2, MAX_GROUPS))
    values = np.unique(x.round(9))
    cuts = values if len(values) <= count else np.quantile(x.round(9), np.arange(1, count) / count)
    group = np.unique(cuts.searchsorted(x.round(9)), return_inverse=True)[1]
    sizes = np.bincount(group)
    return np.bincount(group, x) / sizes, np.bincount(group, y) / sizes


def _layer(
    shape: str, label: str, colour: str, x: Any, y: Any, opacity: float = 1.0, width: float = 0.0
) -> Layer:
    x, y = (np.asarray(v, dtype=float).tolist() for v in (x, y))
    return Layer(
        type=shape, label=label, colour=colour, opacity=float(opacity), x=x, y=y, width=width
    )
