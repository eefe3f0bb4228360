"""The scales of an effect, and the kinds of Y that have each."""

from dataclasses import replace

import numpy as np

from nnscit._support.options import check_choice
from nnscit.effects.terms import response
from nnscit.engine.families import family_of
from nnscit.sample import Sample, Variable

SCALES = ("difference", "ratio", "odds")


def scale_of(sample: Sample, scale: str | None) -> str:
    """Check the scale that the user asked for, or choose one. A censored time has "hazard"."""
    if scale is not None:
        check_choice("scale", scale, SCALES)
    name = sample.y.names[0]
    if not family_of(sample.layout).has_mean:
        if scale not in (None, "ratio"):
            raise ValueError(f'A censored time has hazard ratios, and no scale="{scale}".')
        return "hazard"
    if scale is None:
        return "difference" if sample.layout.exposure is None else "ratio"
    if scale == "odds" and sample.layout.exposure is not None:
        raise ValueError('An exposure or an offset makes Y a rate, which has no scale="odds".')
    if scale == "odds" and not is_chance(sample):
        raise ValueError(
            f"Odds are of a yes or no, and {name!r} is neither 0 and 1 nor two labels. For "
            'successes out of a number, pass trials=. For a count or an amount, use scale="ratio".'
        )
    if scale == "ratio" and not is_amount(sample):
        raise ValueError(
            f"A ratio of means needs a Y that is measured from zero, and {name!r} has negative "
            'values, dates or ranks. Use scale="difference".'
        )
    return scale


def is_chance(sample: Sample) -> bool:
    """Tell whether Y is a yes or no, or counts those."""
    if sample.layout.sizes is not None:
        return sample.layout.trials is not None
    return bool(np.isin(response(sample.y)[0], (0, 1)).all())


def is_counted(sample: Sample) -> bool:
    """Tell whether Y is a whole number with an exposure or trials, and so has a least variance."""
    return sample.layout.sizes is not None and not (sample.y.values % 1).any()


def is_amount(sample: Sample) -> bool:
    """Tell whether Y is measured from zero."""
    y = sample.y
    shifted = any(each and each[0] is not None for each in (y.levels, y.origins))
    return is_chance(sample) or (not shifted and y.values[:, 0].min() >= 0)


def natural_link(sample: Sample) -> str | None:
    """The scale on which the effects on a chance or a count tend to add up, or None for others."""
    if is_chance(sample):
        return "odds"
    counted = sample.layout.exposure is not None or not (sample.y.values[:, 0] % 1).any()
    return "ratio" if counted and is_amount(sample) else None


def ratio_name(sample: Sample, scale: str) -> str:
    """Say what a ratio is of. A difference is just that."""
    if scale != "ratio":
        return scale if scale == "difference" else f"{scale} ratio"
    if sample.layout.exposure is not None:
        return "rate ratio"
    return "risk ratio" if is_chance(sample) else "ratio of means"


def as_shares(sample: Sample) -> Sample:
    """Divide a count by its exposure or trials, and weight each row by those."""
    layout, sizes = sample.layout, sample.layout.sizes
    if sizes is None:
        return sample
    weights = sizes if layout.shares is None else sizes * layout.shares
    y = Variable(sample.y.values / sizes[:, None], sample.y.names, sample.y.nominal)
    return replace(sample, y=y, layout=replace(layout, weights=weights, exposure=None, trials=None))


def outcome_name(sample: Sample, scale: str = "difference") -> str:
    """Name what X's terms change."""
    name, mean = sample.y.names[0], response(sample.y)[1]
    if scale == "hazard":
        return f"Log hazard, along {name}"
    if sample.layout.sizes is not None:
        mean = f"Probability of {name}" if is_chance(sample) else f"Rate of {name}"
    if scale == "difference":
        return mean
    if is_chance(sample):
        return mean.replace("Probability", "Log odds" if scale == "odds" else "Log risk", 1)
    return f"Log mean of {mean}" if sample.layout.sizes is None else f"Log rate of {name}"
