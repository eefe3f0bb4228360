"""What the adaptive method found, in words: the kind of dependence, and which columns mattered."""

from nnscit.diagnostics import ALPHA
from nnscit.diagnostics.residuals import adaptive_fit
from nnscit.diagnostics.run import Run
from nnscit.summary import list_names

KINDS = {
    "linear": "linear",
    "curved": "curved (a bend, a U-shape or a change in spread)",
    "oscillating": "oscillating",
    "modulated": "modulated (its sign or size varies with Z)",
    "joint": "joint (through a product of two columns)",
}


def findings(run: Run) -> list[tuple[str, str]]:
    """Return labelled lines for a summary or a plot; none unless the adaptive method ran.

    Some kind is the strongest even in pure noise, so it is named only if the test rejects.
    """
    fit = adaptive_fit(run.outcome)
    if fit is None:
        return []
    found = KINDS[fit.kind] if run.outcome.pvalue <= ALPHA else f"none found at {ALPHA:g}"
    lines, names = [("Dependence", found)], run.sample.z.names
    for label, side in (("X", fit.x), ("Y", fit.y)) if names else ():
        columns = list_names([names[j] for j in side.columns])
        lines.append((f"{label} depends on", columns or "no column of Z clearly"))
    return lines
