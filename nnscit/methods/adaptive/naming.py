"""What kind of dependence the scores show. This is for the reader, and does not affect p."""

from typing import NamedTuple

import numpy as np

from nnscit.engine.analysis import Readjusted
from nnscit.engine.families import Adjusted
from nnscit.engine.families.features import Shape
from nnscit.engine.scores.labels import LabelTest
from nnscit.engine.scores.statistic import Comparison
from nnscit.sample import Sample

# A dependence is called a curve if its bends have this share of the strongest score's evidence, and
# this much in all. Less will do if they are the strongest themselves.
MATERIAL, CLEAR = 0.2, 5.0
# Y is read as the outcome, so a curve in Y needs this much more evidence than a curve in X.
REVERSED = 1.5


class Finding(NamedTuple):
    """A kind of `AdaptiveFit`, Z's column that moderates it, and the column that bends."""

    kind: str
    moderator: int | None = None
    bent: int | None = None


def name(found: Readjusted, sample: Sample, mirrored: bool, labels: LabelTest | None) -> Finding:
    """Name what was found, in terms of the caller's columns."""
    if labels:
        finding = Finding("modulated" if labels.differs else "linear")
    else:
        finding = _name(found.comparison, *(found.x, found.y)[:: -1 if mirrored else 1])
    if finding.bent is not None:
        in_x = (finding.kind == "curve_x") != mirrored
        column = (sample.x if in_x else sample.y).encode()[1][finding.bent]
        return Finding("curve_x" if in_x else "curve_y", bent=int(column))
    unordered = any(v.width > len(v.names) + sum(v.nominal) for v in (sample.x, sample.y))
    return Finding("categories") if unordered and finding.kind == "linear" else finding


def _name(comparison: Comparison, x: Adjusted, y: Adjusted) -> Finding:
    """Name the strongest term of the statistic, or a clear curve of which that is a part."""
    products, entry = comparison.products, comparison.strongest()[0]
    i, j = products.i[entry], products.j[entry]
    if moderator := products.moderator(entry):
        return Finding("modulated", moderator.column)
    shapes = x.shapes[i], y.shapes[j]
    if Shape.PRODUCT in shapes:
        return Finding("joint")
    timed = np.isin(products.j, np.flatnonzero(y.shapes == Shape.TIMING))
    if Shape.TIMING in shapes or (comparison.scores[timed] ** 2 / 2 > CLEAR).any():
        return Finding("timing")
    evidence, curve = _clearest_curve(comparison, x, y)
    enough = max(MATERIAL * comparison.scores[entry] ** 2 / 2, CLEAR * (Shape.CURVE not in shapes))
    # Y's square may as well show a change in Y's spread, which is the likelier reading.
    if evidence > enough and shapes[1] != Shape.SQUARE:
        return curve
    return Finding("curved" if Shape.SQUARE in shapes else "linear")


def _clearest_curve(comparison: Comparison, x: Adjusted, y: Adjusted) -> tuple[float, Finding]:
    """The curve furthest from a line, both in the compressed column and in the caller's units."""
    products, best = comparison.products, (0.0, Finding("linear"))
    for members, signal in zip(*products.prior.curves[:2], strict=True):
        in_x = x.shapes[products.i[members[1]]] == Shape.CURVE
        bent, features = (x, products.i[members]) if in_x else (y, products.j[members])
        scores, line = (
            v * (signal > 0) for v in (comparison.scores[members], bent.straight[features])
        )
        off_line = scores - line * (line @ scores) / (line @ line or 1)
        shares = signal / (1 + signal)
        evidence = min(shares[1:] @ scores[1:] ** 2, np.append(1, shares[1:]) @ off_line**2) / 2
        evidence -= REVERSED * (not in_x)
        if evidence > best[0]:
            best = evidence, Finding("curve_x" if in_x else "curve_y", bent=int(features[0]))
    return best
