"""A variable given Z, as the residuals whose products are summed.

The ``normal`` family fits means, and has the ``features`` of each column. X is always of that one.
The others fit a ``predictor`` by a ``likelihood``: that of a ``glm``, a ``conditional`` one, or a
``hazard``. Their residuals are those of plain ``counts``, of a Y that is ``counted`` over or out of
something, and of ``cox`` for a censored time.
"""

from nnscit.engine.families.counted import Counted
from nnscit.engine.families.cox import Censored
from nnscit.engine.families.normal import Adjusted
from nnscit.sample import Layout

__all__ = ["Adjusted", "Censored", "family_of"]


def family_of(layout: Layout) -> type[Adjusted]:
    """Return the family in which Y is tested."""
    if layout.events is not None:
        return Censored
    return Adjusted if layout.sizes is None else Counted
