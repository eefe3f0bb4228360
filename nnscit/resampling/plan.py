"""How a test differs when it is one of many."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Plan:
    """What a batch hands to each of its tests.

    Attributes
    ----------
    fit : callable
        ``fit(role, make)`` returns the fit of "x", "y" or "z", calling ``make`` unless it has one.
    sequential : bool
        Whether to stop resampling once p is clearly large. `n_resamples` is then a cap.
    mirrored : bool
        Whether the adaptive method resamples Y in place of X, so that a hypothesis and its mirror
        image can get the same p-value.
    approximate : bool
        Whether the approximate p-value serves beyond the floor of the resampled one.
    """

    fit: Callable[[str, Callable[[], Any]], Any] = lambda role, make: make()
    sequential: bool = False
    mirrored: bool = False
    approximate: bool = False


ALONE = Plan()
