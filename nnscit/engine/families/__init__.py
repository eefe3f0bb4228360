"""A variable given Z, as the residuals whose products are summed.

The ``normal`` family fits means, and has the ``features`` of each column. For a censored time,
``cox`` has the martingale residuals of a fitted ``hazard``. X is always of the first.
"""

from nnscit.engine.families.cox import Censored
from nnscit.engine.families.normal import Adjusted
from nnscit.sample import Layout

__all__ = ["Adjusted", "Censored", "family_of"]


def family_of(layout: Layout) -> type[Adjusted]:
    """Return the family of Y."""
    return Adjusted if layout.events is None else Censored
