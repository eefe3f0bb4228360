"""What the adaptive method found, in words: the kind of dependence, and which columns mattered."""

import math

import numpy as np

from nnscit._storage.version import VERSION
from nnscit.diagnostics import ALPHA
from nnscit.diagnostics.residuals import adaptive_fit
from nnscit.diagnostics.run import Run
from nnscit.effects.terms import in_order
from nnscit.resampling.sequential import BELOW_RESOLVED, RESOLVED
from nnscit.sample import Variable
from nnscit.summary import list_names

KINDS = {
    "linear": "linear",
    "categories": "a difference between categories",
    "curve_x": "a curve in {}",
    "curve_y": "a curve in {}",
    "curved": "curved (a bend, a U-shape or a change in spread)",
    "oscillating": "oscillating",
    "modulated": "modulated (its sign or size varies with {})",
    "joint": "joint (through a product of two columns)",
    "timing": "an effect on the hazard that changes over time",
}


def findings(run: Run, made_by: str = VERSION) -> list[tuple[str, str]]:
    """Return labelled lines for a summary or a plot; none unless the adaptive method ran.

    Some kind is the strongest even in pure noise, so it is named only if the test rejects.
    """
    fit, names = adaptive_fit(run.outcome), run.sample.z.names
    if fit is None:
        return []
    along = "Z" if fit.moderator is None else names[fit.moderator]
    if fit.bent is not None:
        along = (run.sample.x if fit.kind == "curve_x" else run.sample.y).names[fit.bent]
    kind = KINDS[fit.kind].format(along)
    lines = [("Dependence", kind if run.outcome.pvalue <= ALPHA else f"none found at {ALPHA:g}")]
    # Stored results print as they did then. One of 0.1.0 has no approximate p-value.
    if not math.isnan(run.outcome.pvalue_approx) and not math.isnan(r := correlation(run)):
        higher = [
            f"{v.names[0]} = {(v.levels[0] or ())[higher_code(v)]}"
            for v in (run.sample.x, run.sample.y)
            if v.nominal[0] and v.levels
        ]
        text = f"{r:.3f}" + f", for {' and '.join(higher)}" * bool(higher)
        transformed = run.sample.flexible and made_by != "0.2.0"
        lines.append(("Correlation", text + ", of transformed variables" * transformed))
    for label, side in (("X", fit.x), ("Y", fit.y)) if names else ():
        columns = list_names([names[j] for j in side.columns])
        lines.append((f"{label} depends on", columns or "no column of Z clearly"))
    return lines


def pointers(run: Run) -> list[str]:
    """Return a note on how to see a curve, if one was found."""
    fit = adaptive_fit(run.outcome)
    if fit is None or (fit.bent is None and fit.kind != "timing") or run.outcome.pvalue > ALPHA:
        return []
    return ['To see the curve, plot this result with kind="curve".']


def how_found(run: Run) -> list[tuple[str, str]]:
    """Return a line that says where the p-value came from, and how to report one at its floor."""
    outcome = run.outcome
    total, count = len(outcome.null_distribution), outcome.exceedances
    if run.trivial:
        return [("Found by", "no resamples, as the null holds trivially")]
    limit = "(normal limit)" in str(outcome.settings.get("Resampling"))
    drawn = f"{total:,} draws from the resamples' normal limit" if limit else f"{total:,} resamples"
    if outcome.enumerated:
        drawn = f"all {total:,} other arrangements"
    text = f"{drawn}, of which {count or 'none':{',' if count else ''}} reached the statistic"
    bounded = outcome.pvalue == BELOW_RESOLVED or (not count and outcome.pvalue < RESOLVED)
    if bounded and not outcome.enumerated:
        text += f". So p is an upper bound: report p < {RESOLVED:g}"
    return [("Found by", text)]


def approximation(run: Run) -> list[tuple[str, str]]:
    """Return a line with the approximate p-value, if there is one and p is at its floor."""
    outcome = run.outcome
    floor = 1 / (1 + len(outcome.null_distribution))
    if outcome.enumerated or outcome.pvalue > floor or math.isnan(outcome.pvalue_approx):
        return []
    return [("Approximate p", f"{outcome.pvalue_approx:.2g}")]


def correlation(run: Run) -> float:
    """Return the signed correlation of the tested residuals, or NaN where no sign exists."""
    fit = adaptive_fit(run.outcome)
    if fit is None or fit.x.tested.shape[1] + fit.y.tested.shape[1] > 2:
        return math.nan
    x, y = fit.x.tested[:, 0], fit.y.tested[:, 0]
    if not (x.any() and y.any()):
        return math.nan
    if (shares := run.sample.layout.shares) is not None:
        x, y = x * np.sqrt(shares), y * np.sqrt(shares)
    sign = 1 if higher_code(run.sample.x) == higher_code(run.sample.y) else -1
    return float(np.clip(sign * (x @ y) / np.sqrt((x @ x) * (y @ y)), -1, 1))


def higher_code(variable: Variable) -> int:
    """The code of the category that counts as the higher of two. Codes go by frequency."""
    categories = in_order(variable) if variable.nominal[0] else None
    return 1 if categories is None else int(variable.values[categories[0].argmax(), 0])
