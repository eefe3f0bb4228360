"""Checks for what fixed effects and groups do not allow for."""

import numpy as np

from nnscit.data.factors import is_nested
from nnscit.diagnostics.keys import n_distinct
from nnscit.diagnostics.order import beyond, clipped
from nnscit.diagnostics.problems import Problem
from nnscit.diagnostics.run import Case
from nnscit.sample import Floats, Ints, Sample, Variable

# The normal score from which a pattern counts. Lower finds fainter ones, and raises false alarms.
EVIDENCE = 3.2
# Common shocks matter once they raise the variance of the test's sums by this share.
MIN_INFLATION = 0.2
# A column is a lag if it is so in this share of the steps, which allows for gaps. Lags of the
# outcome, and its effect on later values of X, are sought over so many steps.
LAG_SHARE, MAX_LAG = 0.8, 3
# A lag is recognised from at least, and at most, so many steps in which the outcome changes.
MIN_STEPS, ENOUGH_STEPS = 10, 200
# Without groups or time, a lag is recognised only in an outcome of more values than this.
FEW_VALUES = 20
# Up to this many rows a unit, feedback too faint to be seen can do harm. With more, it must be seen
# to shift the test's score by the second limit.
SHORT_PANEL, MIN_SHIFT = 10, 0.25


def common_shocks(case: Case) -> Problem | None:
    """Look for residuals that are alike across the groups at each time, on both sides.

    Each is first adjusted for the other, or X's shocks would pass into a Y that depends on it.
    """
    assert case.layout.time is not None
    period = np.unique(case.layout.time, return_inverse=True)[1]
    counts, a, b = np.bincount(period), clipped(case.x.values), clipped(case.y.values)
    if (others := counts @ counts / len(period) - 1) < 1:
        return None
    in_x, in_y = (_design_effect(v, period) - 1 for v in (beyond(a, b), beyond(b, a)))
    # Persistent series leave their periods' means fewer degrees of freedom than there are periods.
    if (
        min(in_x, in_y) < EVIDENCE * np.sqrt(3 / len(counts))
        or in_x * in_y < MIN_INFLATION * others
    ):
        return None
    return Problem(
        "common_shocks",
        f"Groups are alike at each time beyond what Z explains (correlation "
        f"{min(in_x / others, 1):.2f} in X and {min(in_y / others, 1):.2f} in Y), so they are not "
        "independent and the p-value may be far too small.",
        "Pass the time as absorb= too, or put it in Z as a category.",
    )


def _design_effect(residuals: Floats, period: Ints) -> float:
    """By what factor the periods' sums vary more than those of independent rows (k, n) would."""
    return max(float((np.bincount(period, v) ** 2).sum() / (v @ v + 1e-30)) for v in residuals)


def lagged_outcome(case: Case) -> Problem | None:
    """Look for an X or a Z that depends on Y's past, beside the units' effects in a short panel.

    A unit's mean holds its later rows, so removing it ties each row to them (Nickell, 1981).
    """
    sample, layout, x, y = case.sample, case.layout, case.x.values, case.y.values
    if (unit := units_with_effects(sample)) is None:
        return None
    order = np.lexsort([unit] if layout.time is None else [layout.time, unit])
    unit, length = unit[order], len(unit) / n_distinct(unit)
    ordered = layout.time is not None or layout.n_lost > 0
    sides = ("Y", "X", sample.y, sample.x, y, x), ("X", "Y", sample.x, sample.y, x, y)
    for name, other_name, own, other, in_own, in_other in sides:
        # The columns of a sorted table of categories can pass for each other's lags.
        if not ordered and layout.groups is None and n_distinct(own.values[:, 0]) <= FEW_VALUES:
            continue
        lag = _find_lag(own.values[order, 0], (sample.z, other), order, unit)
        # The past of X is usual and harmless, so there the feedback must always be seen.
        if lag and name == "Y" and length <= SHORT_PANEL:
            found = f"{lag!r} is the past of Y"
        elif (lag or (ordered and name == "Y")) and _feeds_back(
            in_other[order], in_own[order], unit, length
        ):
            found = f"{other_name} seems to respond to the past of {name}"
        else:
            continue
        return Problem(
            "lagged_outcome",
            f"{found}, beside an effect for each unit, in a panel of only {length:.3g} rows a "
            "unit. That biases the test and the effect (Nickell's bias), so the p-value may be far "
            "too small or too large.",
            f"Leave out the units' effects and keep the past of {name} in Z, or use an estimator "
            "for dynamic panels, such as Arellano and Bond's. Leaving out the lag alone does not "
            f"help if {other_name} responds to {name}. If {name} depends on later values of a "
            "lagged column, add those to Z.",
        )
    return None


def units_with_effects(sample: Sample) -> Ints | None:
    """Return the finest factor, absorbed or in Z, that keeps any groups apart."""
    z, layout = sample.z, sample.layout
    factors = [z.values[:, j].astype(int) for j in np.flatnonzero(z.nominal)]
    factors += [codes for _, codes in layout.factors]
    if layout.groups is not None:
        factors = [factor for factor in factors if is_nested(factor, layout.groups)]
    return max(factors, key=np.max, default=None)


def _find_lag(
    outcome: Floats, variables: tuple[Variable, ...], order: Ints, unit: Ints
) -> str | None:
    """Name a column that holds an outcome's earlier values, or the level whose step it is."""
    tolerance = 1e-6 * np.abs(outcome - outcome.mean()).mean()
    for k in range(1, MAX_LAG + 1):
        steps = np.flatnonzero((unit[k:] == unit[:-k]) & (outcome[k:] != outcome[:-k]))
        steps = steps[:: len(steps) // ENOUGH_STEPS + 1]
        # Steps that nearly all start from one value, as a law's do, would match a constant.
        if (
            len(steps) < MIN_STEPS
            or np.mean(outcome[steps] == np.median(outcome[steps])) > LAG_SHARE
        ):
            continue
        for variable in variables:
            later, earlier = variable.values[order[steps + k]], variable.values[order[steps]]
            # Two categories may be coded the other way round.
            swapped = np.where(variable.nominal, 1 - later, later)
            for values in (later, later - earlier, swapped):
                agree = (np.abs(values - outcome[steps, None]) <= tolerance).mean(axis=0)
                if agree.max(initial=0) > LAG_SHARE:
                    return variable.names[agree.argmax()]
    return None


def _feeds_back(cause: Floats, outcome: Floats, unit: Ints, length: float) -> bool:
    """Tell whether an outcome's residuals (n, p) predict later steps of the supposed cause's.

    That is a test of strict exogeneity. Steps hold neither a unit's mean nor its trend, through
    which a slow effect of the cause would pass for feedback.
    """
    cause = clipped(cause)
    rest, lags = beyond(clipped(outcome), cause)[0], range(1, MAX_LAG + 1)
    for v in np.diff(cause, prepend=0):
        later = [v[k:] * rest[:-k] * (unit[k:] == unit[:-k]) for k in lags]
        sums = np.array([np.bincount(unit[k:], later[k - 1], unit.max() + 1) for k in lags])
        spread = [np.linalg.norm(sums, axis=1), list(map(np.linalg.norm, later))]
        scores = np.abs(sums.sum(axis=1)) / (np.max(spread, axis=0) + 1e-30)
        if scores.max() > EVIDENCE and scores.sum() > MIN_SHIFT * length:
            return True
    return False
