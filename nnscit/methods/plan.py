"""How a test differs when it is one of many."""

from dataclasses import dataclass

from nnscit.engine.cache import FitCache
from nnscit.resampling.sequential import Rule


@dataclass(frozen=True)
class Plan:
    """What a batch hands to each of its tests.

    Attributes
    ----------
    cache : FitCache or None
        The fits that the tests share.
    rule : Rule
        When resampling stops. In a batch, `n_resamples` is a cap.
    mirrored : bool
        Whether the adaptive method resamples Y in place of X, so that a hypothesis and its mirror
        image can get the same p-value.
    """

    cache: FitCache | None = None
    rule: Rule = Rule.ALONE
    mirrored: bool = False


ALONE = Plan()
