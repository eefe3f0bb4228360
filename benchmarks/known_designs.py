"""Crossed groups, surveys and incomplete tables, whose effect of x on y is known.

Each function returns a table and the roles of its columns. The formula is ``y ~ x | z``.
"""

from functools import partial

import numpy as np
import pandas as pd


def crossed(rng, effect, levels, x_of, kept=1.0, binary=False, absorbed=False):
    """Subjects by items, of which a share is `kept`. Each has an effect on y, and a slope in x.

    X is a trait of items, of subjects, of both and of each row, or of each row alone.
    """
    subject, item = np.indices(levels).reshape(2, -1)
    chance = kept * (rng.lognormal(-0.3, 0.8, levels[1])[item] if kept < 1 else 1)
    seen = rng.random(len(item)) < chance
    subject, item = subject[seen], item[seen]

    def draw():
        each = rng.normal(size=levels[0])[subject], rng.normal(size=levels[1])[item]
        return *each, rng.normal(size=len(item))

    shares = {"items": (0, 1, 0), "subjects": (1, 0, 0), "all": (0.6, 0.6, 0.6), "rows": (0, 0, 1)}
    z, x = (np.dot(shares[x_of], draw()) for _ in range(2))
    x += z / 2 + z**2 / 4
    slopes = np.dot((0.25, 0.25, 0), draw()) * (x_of == "rows")
    y = (effect + slopes) * (x - z / 2 - z**2 / 4) + np.sin(z) + np.dot((0.7, 0.5, 1), draw())
    table = pd.DataFrame({"x": x, "y": 1 * (y > 0) if binary else y, "z": z})
    roles = dict.fromkeys(["groups", "absorb"][: 1 + absorbed], ("subject", "item"))
    return table.assign(subject=subject, item=item), {k: list(v) for k, v in roles.items()}


CROSSED = {
    "20 by 20, X of items": partial(crossed, levels=(20, 20), x_of="items"),
    "20 by 20, X of all": partial(crossed, levels=(20, 20), x_of="all"),
    "20 by 20, random slopes": partial(crossed, levels=(20, 20), x_of="rows"),
    "the same, absorbed": partial(crossed, levels=(20, 20), x_of="rows", absorbed=True),
    "20 by 60, X of items": partial(crossed, levels=(20, 60), x_of="items"),
    "20 by 60, X of subjects": partial(crossed, levels=(20, 60), x_of="subjects"),
    "30 by 30, sparse": partial(crossed, levels=(30, 30), x_of="all", kept=0.25),
    "100 by 100, sparse": partial(crossed, levels=(100, 100), x_of="all", kept=0.05),
    "30 by 24, yes or no": partial(crossed, levels=(30, 24), x_of="items", binary=True),
}


def survey(rng, effect, strata, x_of="rows", in_z=False, domain=False, varying=0.0):
    """Two units in each stratum. Strata differ in y and in weight, and units in x and y.

    The slope of x is `varying` among the strata, about a mean of `effect` in the population.
    """
    unit = np.repeat(np.arange(2 * strata), rng.integers(10, 40, 2 * strata))
    stratum, n = unit // 2, len(unit)
    weight = rng.lognormal(0, 0.4, strata)[stratum] / np.bincount(unit)[unit]
    slopes = varying * rng.normal(size=strata)[stratum]
    slopes -= np.average(slopes, weights=weight)
    z, own = rng.normal(size=(2, n))
    x = 0.5 * rng.normal(size=2 * strata)[unit] + (own + z / 2) * (x_of == "rows")
    y = (effect + slopes) * (x - z / 2 * (x_of == "rows")) + np.sin(z) + rng.normal(size=n)
    y += 0.4 * rng.normal(size=2 * strata)[unit] + 0.5 * rng.normal(size=strata)[stratum]
    weight *= rng.lognormal(0, 0.4, n)
    if domain:  # The units have very different shares of it.
        weight *= rng.random(n) < rng.beta(0.5, 0.5, 2 * strata)[unit]
    z = pd.Categorical(stratum) if in_z else z
    table = pd.DataFrame({"x": x, "y": y, "z": z, "w": weight, "unit": unit % 2, "h": stratum})
    return table, {"survey_weights": "w", "groups": "unit", "survey_strata": "h"}


SURVEYS = {
    "8 strata": partial(survey, strata=8),
    "15 strata": partial(survey, strata=15),
    "40 strata": partial(survey, strata=40),
    "15, X of units": partial(survey, strata=15, x_of="units"),
    "the same, strata in Z": partial(survey, strata=15, x_of="units", in_z=True),
    "15, a domain": partial(survey, strata=15, domain=True),
    "15, slopes by stratum": partial(survey, strata=15, varying=0.3),
}


def incomplete(rng, effect, missing_by, acts="lines", levels=0, n=300):
    """The confounder z is missing in about 30% of the rows, at random given some of x and y."""
    z, u, v = rng.normal(size=(3, n))
    shared = z if acts == "lines" else z**2 / 2**0.5
    x = 0.6 * shared + u
    if levels:
        x = 1.0 * np.digitize(x, np.quantile(x, np.arange(1, levels) / levels))
    y = effect * x + 0.6 * shared + v
    cause = {"nothing": 0 * x, "x": x, "y": y, "x and y": x + y}[missing_by]
    cause = cause / (cause.std() or 1) + rng.logistic(size=n)
    z = np.where(cause > np.quantile(cause, 0.7), np.nan, z)
    return pd.DataFrame({"x": pd.Categorical(x) if levels else x, "y": y, "z": z}), {}


INCOMPLETE = {
    "by chance": partial(incomplete, missing_by="nothing"),
    "by X": partial(incomplete, missing_by="x"),
    "by X and Y": partial(incomplete, missing_by="x and y"),
    "by Y, X of four labels": partial(incomplete, missing_by="y", levels=4),
    "by chance, Z through curves": partial(incomplete, missing_by="nothing", acts="curves"),
}
