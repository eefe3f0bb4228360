"""One integer that replays a result."""

from typing import Any

import numpy as np

# Drawn seeds fit an R integer and are short enough to copy from a printed summary.
SEED_LIMIT = 2**31 - 1


def resolve_seed(rng: Any) -> int:
    """Turn anything that `numpy.random.default_rng` takes into an integer seed.

    An integer is its own seed. Anything else gives one draw, so a generator moves on, and None
    takes fresh entropy from the operating system.

    >>> resolve_seed(7)
    7
    """
    problem = (
        "rng must be None, a non-negative integer, a NumPy Generator or a SeedSequence, "
        f"not {rng!r}."
    )
    if isinstance(rng, bool | np.bool_):
        raise TypeError(problem)
    if isinstance(rng, int | np.integer) and rng >= 0:
        return int(rng)
    try:
        return int(np.random.default_rng(rng).integers(SEED_LIMIT))
    except TypeError:
        raise TypeError(problem) from None
    except ValueError:
        raise ValueError(problem) from None
