"""How to win back power: by absorbing the groups, or by conditioning on the past."""

import numpy as np

from nnscit.diagnostics.panels import SHORT_PANEL, units_with_effects
from nnscit.diagnostics.residuals import cheap_residuals
from nnscit.diagnostics.run import Run
from nnscit.engine.design import Clusters
from nnscit.engine.design.series import in_time
from nnscit.sample import Floats, Ints

# With this autocorrelation on both sides, a row is worth three fifths of an independent one. With
# less there is too little power to gain for the change of question.
PERSISTENT = 0.5
# Fewer pairs of successive rows reach that by chance.
MIN_PAIRS = 30
# A clock takes the same step this often or more, gaps aside.
STEADY_SHARE = 0.9
# The note lists this many lags.
MAX_LISTED = 12
# Absorbing the groups is suggested if they hold the first share of what Z leaves of Y, and X has
# the second within them. With less there is too little power to gain for the change of question.
BETWEEN_IN_Y, WITHIN_IN_X = 0.5, 0.1


def suggest_absorbing(run: Run) -> list[str]:
    """Return a note on the power that absorbing the groups would gain, if that is much."""
    layout = run.sample.layout
    if layout.groups is None or not layout.dependent or run.trivial:
        return []
    residuals = cheap_residuals(run.sample, run.outcome)
    for groups in map(Clusters, layout.ways or [layout.groups]):
        x, y = (_between(side.values, groups) for side in residuals)
        if y.max() > BETWEEN_IN_Y and x.min() < 1 - WITHIN_IN_X:
            break
    else:
        return []
    which = f"{len(groups):,} " * (layout.crossed is not None)
    return [
        f"Of what Z leaves of Y, {y.max():.0%} lies between the {which}groups, which costs power. "
        "X varies within them, so passing the groups as absorb= too may win it back. The test "
        "then asks only whether X and Y move together within a group. In a short panel, do so only "
        "if X does not respond to earlier values of Y, and Z holds none."
    ]


def _between(residuals: Floats, groups: Clusters) -> Floats:
    """The intraclass correlation of each column (n, p), or NaN for one that Z determines."""
    columns = residuals.T
    return np.array([groups.correlation(v) if v.var() > 1e-9 else np.nan for v in columns])


def suggest_lags(run: Run) -> list[str]:
    """Return a note with the lags to add to Z, if both residuals are persistent in time."""
    sample, layout = run.sample, run.sample.layout
    if layout.time is None or run.trivial:
        return []
    order = in_time(layout)[0]
    series = np.zeros_like(order) if layout.groups is None else layout.groups[order]
    follows = series[1:] == series[:-1]
    # Beside the units' effects in a short panel, lags bring Nickell's bias.
    short = len(series) <= SHORT_PANEL * (1 + np.count_nonzero(~follows))
    if follows.sum() < MIN_PAIRS or (short and units_with_effects(sample) is not None):
        return []
    in_x, in_y = (
        _persistence(side.values[order], series) for side in cheap_residuals(sample, run.outcome)
    )
    if min(in_x, in_y) < PERSISTENT:
        return []
    z = sample.z
    steps = np.diff(z.values[order], axis=0)[follows]
    moving = [name for j, name in enumerate(z.names) if not z.nominal[j] and _moves(steps[:, j])]
    lags = [f"lag({_quoted(name)})" for name in (*sample.x.names, *sample.y.names, *moving)]
    if not (lags := [lag for lag in lags if lag not in z.names]):
        return []
    listed = " + ".join(lags[:MAX_LISTED] + ["..."] * (len(lags) > MAX_LISTED))
    return [
        f"Both residuals are persistent (autocorrelation {in_x:.2f} in X and {in_y:.2f} in Y), "
        f"which costs power. Adding {listed} to Z in a formula may win it back. The test then asks "
        "whether what is new in X at each step tells us about what is new in Y, and can miss an "
        "effect that takes several steps."
    ]


def _persistence(residuals: Floats, series: Ints) -> float:
    """The largest correlation of a column (n, p) with its last value, about each series' mean."""
    counts = np.maximum(np.bincount(series), 1)
    own = [column - (np.bincount(series, column) / counts)[series] for column in residuals.T]
    follows = series[1:] == series[:-1]
    pairs = ((column[1:][follows], column[:-1][follows]) for column in own)
    return max(float(a @ b / (np.sqrt((a @ a) * (b @ b)) + 1e-12)) for a, b in pairs)


def _moves(steps: Floats) -> bool:
    """Tell a column from a unit's trait or a clock, whose past follows from its present."""
    return bool(np.isclose(steps, np.median(steps), atol=0).mean() < STEADY_SHARE)


def _quoted(name: str) -> str:
    """Put backticks round an unusual name, but not round an expression."""
    return name if name.isidentifier() or name.endswith(")") else f"`{name}`"
