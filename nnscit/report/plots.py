"""Draw a chart with matplotlib."""

import textwrap
from typing import Any

from nnscit.report.layers import Chart, Layer

# Lines under the title are wrapped at this many characters, which fit a default figure.
SUBTITLE_WIDTH = 75
SUBTITLE_POINTS = 9
# More labelled ticks than this are slanted.
MAX_LEVEL_TICKS = 5
# The share of the axes' height that a rug takes.
RUG_HEIGHT = 0.025


def draw(chart: Chart, ax: Any = None) -> Any:
    """Draw on `ax`, or on the axes of a new figure, and return the axes."""
    ax = _axes(ax)
    for layer in chart["layers"]:
        _draw_layer(ax, layer)
    # The user's names are text: a dollar sign in one must not start mathematics.
    plain = {"parse_math": False, "usetex": False}
    lines = [
        wrapped
        for line in chart["subtitle"].splitlines()
        for wrapped in textwrap.wrap(line, SUBTITLE_WIDTH)
    ]
    ax.set_title(chart["title"], loc="left", pad=6 + 1.45 * SUBTITLE_POINTS * len(lines), **plain)
    ax.annotate(
        "\n".join(lines),
        (0, 1),
        (0, 3),
        xycoords="axes fraction",
        textcoords="offset points",
        verticalalignment="bottom",
        fontsize=SUBTITLE_POINTS,
        **plain,
    )
    ax.set_xlabel(chart["xlabel"], **plain)
    ax.set_ylabel(chart["ylabel"], **plain)
    if ticks := chart["xticks"]:
        slant = {"rotation": 40, "ha": "right"} if len(ticks) > MAX_LEVEL_TICKS else {}
        ax.set_xticks(range(len(ticks)), ticks, **slant, **plain)
        ax.set_xlim(-0.5, len(ticks) - 0.5)
    ax.legend(loc="best")
    return ax


def _axes(ax: Any) -> Any:
    try:
        from matplotlib.axes import Axes
    except ImportError as error:
        raise ImportError("Plots need matplotlib. Run: pip install matplotlib") from error
    if ax is None:
        from matplotlib import pyplot

        return pyplot.subplots(layout="constrained")[1]
    if not isinstance(ax, Axes):
        hint = f" For that plot, write kind={ax!r}." if isinstance(ax, str) else ""
        raise TypeError(f"ax must be matplotlib axes or None, not {type(ax).__name__}.{hint}")
    return ax


def _draw_layer(ax: Any, layer: Layer) -> None:
    style = {"color": layer["colour"], "alpha": layer["opacity"], "label": layer["label"] or None}
    match layer["type"]:
        case "bars":
            ax.bar(layer["x"], layer["y"], layer["width"], linewidth=0, **style)
        case "points":
            ax.scatter(layer["x"], layer["y"], s=10, linewidths=0, **style)
        case "line":
            ax.plot(layer["x"], layer["y"], linewidth=2, marker="o", markersize=3, **style)
        case "curve":
            ax.plot(layer["x"], layer["y"], linewidth=2, **style)
        case "band":
            ax.fill(layer["x"], layer["y"], linewidth=0, **style)
        case "intervals":
            ax.vlines(layer["x"][::2], layer["y"][::2], layer["y"][1::2], linewidth=2, **style)
        case "dots":
            ax.scatter(layer["x"], layer["y"], s=30, linewidths=0, zorder=3, **style)
        case "rug":
            ax.vlines(layer["x"], 0, RUG_HEIGHT, transform=ax.get_xaxis_transform(), **style)
        case "vline":
            ax.axvline(layer["x"][0], linewidth=2, **style)
