"""The effect of X on Y in their own units, with Z adjusted for as in the test.

``terms`` turns X and Y into numeric columns with names, and ``model`` has what all effects share.
X has ``slopes`` or a ``curve``, on one of the ``scales``: a difference in Y's ``mean``, or a
``ratio`` of its odds, means or hazards. The first two ratios have a ``link``, and a censored time
has ``survival`` curves. The ``arms`` of a treatment also have an ``average`` effect. Each may be
fitted in ``subgroups``.
"""

from nnscit.effects.link import LinkModel
from nnscit.effects.mean import PartialModel
from nnscit.effects.model import check_meaning
from nnscit.effects.scales import SCALES, scale_of
from nnscit.effects.survival import HazardModel
from nnscit.engine.cache import FitCache
from nnscit.sample import Ints, Sample

__all__ = ["SCALES", "AnyModel", "HazardModel", "check_meaning", "model_of", "scale_of"]

AnyModel = PartialModel | LinkModel | HazardModel


def model_of(sample: Sample, cache: FitCache, scale: str, rows: Ints | None = None) -> AnyModel:
    """Fit the model of a scale, in some of a sample's rows or in all."""
    if scale == "difference":
        return PartialModel(sample, cache, rows)
    if scale == "hazard":
        return HazardModel(sample, cache, rows)
    return LinkModel(sample, cache, scale, rows)
