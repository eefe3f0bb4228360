"""Treatments whose effect varies with Z, and whose confounding is curved.

Each case returns a table, the roles of its columns, and every row's true effect and propensity.
"""

from functools import cache, partial

import numpy as np
import pandas as pd
from scipy.special import expit

FORMULA = "y ~ x | a + b + c + d + e"


def observed(rng, n, shape, binary=False, share=0.0, clustered=False, weighted=False):
    """Five covariates, of which one is binary and one idle. `share` shifts the log odds of X."""
    a, b, c, e = rng.normal(size=(4, n))
    d, group = 1.0 * (rng.random(n) < 0.4), np.arange(n) // 10
    if clustered:
        a = (a + rng.normal(size=n)[group]) / 2**0.5
    if shape == "curves":
        odds = np.sin(1.5 * a) + 0.5 * np.abs(b) - 0.5 * d - 0.2
        base, effect = 1.5 * np.sin(1.5 * a) + 0.5 * b**2 + c, 1 + 0.5 * a + 0.4 * b**2 - d
    elif shape == "products":
        odds = 0.8 * np.tanh(a * b) + 0.6 * c - 0.3
        base, effect = a * b + c + d * a, 0.5 + np.maximum(c, 0) + 0.5 * a * b
    else:
        odds = 1.2 * (a > 0.5) - 0.8 * (b < 0) * d + 0.3 * c - 0.3
        base, effect = 2 * (a > 0.5) + (b < 0) * d + np.exp(c / 2), 2 * (a > 0.5) - 0.5 * d
    chance = expit(odds + share)
    x = rng.random(n) < chance
    if binary:
        base, effect = expit(base - 1), expit(base + effect - 1) - expit(base - 1)
        y = 1 * (rng.random(n) < base + effect * x)
    else:
        y = base + effect * x + (0.8 + 0.4 * x) * rng.normal(size=n)
        y += clustered * 0.6 * rng.normal(size=(2, n))[1 * x, group]
    table = pd.DataFrame({"x": 1 * x, "y": y, "a": a, "b": b, "c": c, "d": d, "e": e})
    roles = {"groups": group} if clustered else {}
    if weighted:  # Rows with a large effect are drawn more often.
        drawn = expit(effect - 1) / 2 + 0.15
        roles["survey_weights"] = (rng.random(n) < drawn) / drawn
    return table, roles, effect, chance


CASES = {
    "curves": partial(observed, shape="curves"),
    "products": partial(observed, shape="products"),
    "steps": partial(observed, shape="steps"),
    "few treated": partial(observed, shape="curves", share=-1.5),
    "yes or no": partial(observed, shape="curves", binary=True),
    "groups of ten": partial(observed, shape="curves", clustered=True),
    "a survey": partial(observed, shape="products", weighted=True),
}


@cache
def truth(case):
    """The population's mean effect on the treated and on all."""
    _, _, effect, chance = CASES[case](np.random.default_rng(0), 2_000_000)
    return {"treated": np.average(effect, weights=chance), "all": effect.mean()}
