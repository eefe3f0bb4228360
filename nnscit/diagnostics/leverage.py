"""A check for a slope that a few rows decide, by their partial leverage."""

import numpy as np

from nnscit._support.warn import see
from nnscit.sample import Floats

# So many rows, and at most a tenth of all, are a few.
FEW_ROWS = 10
# A row lies apart at this many of the other rows' standard deviations. Lower finds slighter slips,
# and takes the tail of a skewed column for one.
APART = 10.0


def few_rows_decide(name: str, values: Floats, residuals: Floats) -> str | None:
    """Say so if a few rows that lie apart hold most of what Z leaves of a term (n,).

    A row's weight in the slope is its share of the squared residuals (Velleman and Welsch, 1981).
    The rows of a rare category hold most of those too, but are what its contrast is about.
    """
    squares = np.sort(residuals**2)
    spread = squares[: len(squares) - min(FEW_ROWS, len(squares) // 10)].mean()
    apart = squares[squares > APART**2 * spread]
    rare = len(np.unique(values)) <= 2 or np.count_nonzero(values) <= 2 * len(apart)
    if (share := apart.sum() / squares.sum()) <= 0.5 or rare:
        return None
    rows = "One row holds" if len(apart) == 1 else f"{len(apart)} rows hold"
    return (
        f"{rows} {min(share, 0.99):.0%} of what Z leaves of {name!r}, so the slope, its interval "
        "and any equivalence may not be true of the other rows. Check the extreme values of X "
        "and Z for slips or codes. If they are real, take a logarithm, or report the effect "
        f"without them too.{see('few_rows_decide')}"
    )
