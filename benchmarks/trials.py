"""Everyday trials, samples and tables of labels. Each model maps ``(rng, b)`` to X, Y, Z and the
options that describe its rows, and the null holds if b = 0.
"""

from functools import partial

import numpy as np
import pandas as pd
from scipy.special import expit


def by_age(rng, b, n, spread):
    """A randomised trial, adjusted for age in whole years."""
    age, x = rng.normal(55, spread, n).round(), rng.permutation(n) % 2
    return x, b * x + 0.05 * age + rng.normal(size=n), age, {}


def by_site(rng, b, n=150):
    """Three arms in five sites, adjusted also for a score from 0 to 4 that acts by a curve."""
    arm, site, score = (rng.integers(count, size=n) for count in (3, 5, 5))
    y = b * (arm == 2) + site / 3 + (score - 2) ** 2 / 2 + rng.normal(size=n)
    return pd.Categorical(arm), y, pd.DataFrame({"site": pd.Categorical(site), "score": score}), {}


def tiny(rng, b, n=14):
    """A handful of rows, with a confounder in whole units."""
    z = rng.integers(9, size=n)
    x = z / 3 + rng.normal(size=n)
    return x, z / 3 + b * x + rng.normal(size=n), z, {}


def replicated(rng, b):
    """150 settings of X and Z, each measured three times."""
    x, z = rng.normal(size=(2, 150))[:, rng.permutation(450) % 150]
    return x, b * x + z + rng.normal(size=450), z, {}


def case_control(rng, b, n=30_000):
    """Cases are oversampled, exposed ones most, and the weights say so."""
    z = rng.normal(size=(n, 2))
    x = rng.logistic(size=n) < z[:, 0]
    y = rng.random(n) < expit(z[:, 0] + z[:, 1] ** 2 / 3 - 3 + b * x)
    chance = np.where(y, 0.1, 0.015) * np.where(x & y, 2, 1)
    seen = rng.random(n) < chance
    return x[seen], y[seen], z[seen], {"survey_weights": 1 / chance[seen]}


#: Each model, and the b of its alternative.
MODELS = {
    "age_in_24": (partial(by_age, n=24, spread=6), 1.1),
    "age_in_40": (partial(by_age, n=40, spread=6), 0.9),
    "age_in_120": (partial(by_age, n=120, spread=7), 0.55),
    "by_site": (by_site, 0.6),
    "tiny": (tiny, 1.0),
    "replicated": (replicated, 0.3),
    "case_control": (case_control, 0.7),
}
