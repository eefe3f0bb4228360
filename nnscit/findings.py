"""What the adaptive method found, in words: the kind of dependence, and which columns mattered."""

from typing import TYPE_CHECKING

from nnscit.diagnostics import ALPHA
from nnscit.diagnostics.residuals import adaptive_fit
from nnscit.summary import list_names

if TYPE_CHECKING:
    from nnscit.results import CITestResults

KINDS = {
    "linear": "linear",
    "curved": "curved (a bend, a U-shape or a change in spread)",
    "oscillating": "oscillating",
    "modulated": "modulated (its sign or size varies with Z)",
    "joint": "joint (through a product of two columns)",
}


def findings(results: "CITestResults") -> list[tuple[str, str]]:
    """Return labelled lines for a summary or a plot; none unless the adaptive method ran.

    Some kind is the strongest even in pure noise, so it is named only if the test rejects.
    """
    fit = adaptive_fit(results._outcome)
    if fit is None:
        return []
    found = KINDS[fit.kind] if results.pvalue <= ALPHA else f"none found at {ALPHA:g}"
    lines, names = [("Dependence", found)], results._sample.z.names
    for label, side in (("X", fit.x), ("Y", fit.y)) if names else ():
        columns = list_names([names[j] for j in side.columns])
        lines.append((f"{label} depends on", columns or "no column of Z clearly"))
    return lines
