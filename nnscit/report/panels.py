"""The advice to absorb the groups."""

import numpy as np

from nnscit.diagnostics.residuals import cheap_residuals
from nnscit.diagnostics.run import Run
from nnscit.engine.design import Clusters
from nnscit.sample import Floats

# Absorbing the groups is suggested if they hold the first share of what Z leaves of Y, and X has
# the second within them. With less there is too little power to gain for the change of question.
BETWEEN_IN_Y, WITHIN_IN_X = 0.5, 0.1


def suggest_absorbing(run: Run) -> list[str]:
    """Return a note on the power that absorbing the groups would gain, if that is much."""
    layout = run.sample.layout
    if layout.groups is None or not layout.dependent or run.trivial:
        return []
    groups = Clusters(layout.groups)
    x, y = (_between(side.values, groups) for side in cheap_residuals(run.sample, run.outcome))
    if not (y.max() > BETWEEN_IN_Y and x.min() < 1 - WITHIN_IN_X):
        return []
    return [
        f"Of what Z leaves of Y, {y.max():.0%} lies between the groups, which costs power. "
        "X varies within them, so passing the groups as absorb= too may win it back. The test "
        "then asks only whether X and Y move together within a group. In a short panel, do so only "
        "if X does not respond to earlier values of Y, and Z holds none."
    ]


def _between(residuals: Floats, groups: Clusters) -> Floats:
    """The intraclass correlation of each column (n, p), or NaN for one that Z determines."""
    columns = residuals.T
    return np.array([groups.correlation(v) if v.var() > 1e-9 else np.nan for v in columns])
