"""The figure of level, power and time, from the results of ``benchmarks.scenarios compare``."""

import json

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

LABELS = {"adaptive": "nnscit, default", "original": "nnscit, original"}
OURS, OTHERS = "#0b63b5", "#6b7280"


def draw(path):
    """Return the figure: a row for each test, a dot for each scenario, a bar for their mean."""
    results = json.loads(path.read_text())
    table = pd.DataFrame(results["rows"])
    methods = list(table.method.unique())
    figure = Figure(figsize=(9.5, 3.7), layout="constrained")
    level, power, seconds = figure.subplots(1, 3, sharey=True, width_ratios=[3, 3, 2.3])
    for row, method in enumerate(methods):
        cells = table[table.method == method]
        colour = OURS if method == "adaptive" else OTHERS
        for ax, dependent in ((level, False), (power, True)):
            shares = cells.rejected[cells.dependent == dependent]
            _strip(ax, row, shares, shares.mean(), f"{shares.mean():.2f}", colour)
        typical = cells.seconds.median()
        _strip(seconds, row, cells.seconds, typical, f"{typical:.2g}", colour)

    runs = table.groupby("method").runs.first()
    level.set_yticks(
        range(len(methods)), [f"{LABELS.get(m, m)}\n{runs[m]} runs a dot" for m in methods]
    )
    level.invert_yaxis()
    level.axvline(results["alpha"], color="#c2410c", linewidth=1, linestyle="--", zorder=0)
    level.set(
        title="Level: 0.05 is right", xlabel="Share of true nulls rejected", xlim=(-0.04, 1.04)
    )
    power.set(
        title="Power: counts only with level",
        xlabel="Share of dependences found",
        xlim=(-0.04, 1.04),
    )
    seconds.set(title="Time", xlabel="Seconds a test, one core", xscale="log", xlim=(1e-4, 10))
    for ax in (level, power, seconds):
        ax.spines[["top", "right"]].set_visible(False)
        ax.tick_params(axis="y", length=0, labelsize=9)
        ax.title.set_fontsize(11)
    return figure


def _strip(ax, row, values, centre, label, colour):
    jitter = np.random.default_rng(0).uniform(-0.16, 0.16, len(values))
    ax.scatter(values, row + jitter, s=12, color=colour, alpha=0.45, linewidths=0)
    ax.plot([centre, centre], [row - 0.24, row + 0.24], color="black", linewidth=1.8)
    ax.text(centre, row - 0.28, label, ha="center", va="bottom", fontsize=8.5)
    ax.set_ymargin(0.07)
