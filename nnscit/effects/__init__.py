"""The effect of X on Y in their own units, with Z adjusted for as in the test.

``terms`` turns X and Y into numeric columns with names, and ``model`` has what all effects share.
In the partially linear model, X has ``slopes`` or a ``curve`` on Y's ``mean``. A censored time has
``survival`` curves and hazard ratios. Each may be fitted in ``subgroups``.
"""

from nnscit.effects.mean import PartialModel
from nnscit.effects.model import check_meaning
from nnscit.effects.survival import HazardModel
from nnscit.engine.cache import FitCache
from nnscit.engine.families import family_of
from nnscit.sample import Ints, Sample

__all__ = ["HazardModel", "PartialModel", "check_meaning", "model_of"]


def model_of(
    sample: Sample, cache: FitCache, rows: Ints | None = None
) -> PartialModel | HazardModel:
    """Fit the model of Y's family, in some of a sample's rows or in all."""
    kind = PartialModel if family_of(sample.layout).has_mean else HazardModel
    return kind(sample, cache, rows)
