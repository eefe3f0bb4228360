"""Every count that picks a route. The same data sets go down both, and the answers must agree.

`MAX_INVERTED`, which picks a solver, is in tests/engine/test_within.py.
"""

import numpy as np
import pandas as pd
import pytest
from scipy.special import ndtri

import nnscit

pytestmark = pytest.mark.filterwarnings("ignore::nnscit.NNSCITWarning")


def pair(rng, shared):
    """X and Y that follow Z, and each other by about two and a half standard errors."""
    e, f = rng.normal(size=(2, len(shared)))
    return shared + e, shared + 2.5 / len(shared) ** 0.5 * e + f


def numbers(n, d=3):
    def draw(rng):
        z = rng.normal(size=(n, d))
        return *pair(rng, z[:, 0] + np.sin(2 * z[:, 1])), z, {}

    return draw


def whole_years(rng):
    age = rng.integers(32, size=300)
    return *pair(rng, np.sin(age / 6)), age, {}


def factors(n, *levels, number=False):
    def draw(rng):
        codes = [rng.integers(count, size=n) for count in levels]
        shared = sum(rng.normal(size=count)[c] for count, c in zip(levels, codes, strict=True))
        z = pd.DataFrame(np.transpose(codes)).astype("category")
        if number:
            z["w"] = rng.normal(size=n)
            shared = shared + z.w.to_numpy()
        return *pair(rng, shared), z, {}

    return draw


def several_columns(rng):
    x, y, z, _ = numbers(400)(rng)
    return np.column_stack([x, rng.normal(size=(400, 9))]), y + (x - z[:, 0]) / 12, z, {}


def labels(rng):
    x, y, z, _ = factors(600, 20)(rng)
    return x > 0, y > 0, z, {}


def grades(rng):
    x, y, z, _ = factors(1500, 3)(rng)
    return np.digitize(x, [-1, 0, 1]), np.digitize(y, [-0.5, 0.5]), z, {}


def small_levels(rng):
    level = np.arange(600) // 5
    return *pair(rng, rng.normal(size=120)[level]), None, {"absorb": level}


def few_series(rng):
    unit, time = np.indices((10, 60)).reshape(2, -1)
    options = {"groups": unit, "time": time, "absorb": unit}
    return *pair(rng, rng.normal(size=10)[unit]), None, options


#: The constant, values that send data at its threshold either way, and those data.
ROUTES = {
    "engine.adjustment.factors.NUMBER_SHARE": (0.05, 0.2, whole_years),
    "engine.adjustment.factors.LABEL_SHARE": (0.1, 0.4, factors(400, 10, 12)),
    "engine.adjustment.factors.MANY_LEVELS": (50, 70, factors(900, 60, number=True)),
    "engine.adjustment.covariates.MIN_LEARNING_ROWS": (2500, 2600, numbers(2550)),
    "engine.adjustment.candidates.MAX_PRODUCT_COLUMNS": (290, 310, numbers(200, 300)),
    "engine.families.normal.MAX_RICH_COLUMNS": (9, 10, several_columns),
    "engine.scores.statistic.LIMIT_ROWS": (500, 700, numbers(600)),
    "engine.scores.statistic.ROWS_PER_CELL": (40, 50, grades),
    "engine.scores.labels.MAX_CELLS": (10, 1000, labels),
    "engine.scores.moderators.MAX_STRATA": (31, 32, factors(600, 32)),
    "engine.design.clusters.SMALL_LEVEL": (4, 5, small_levels),
    "engine.analysis.NOTHING_FOUND": (-10, 100, numbers(300)),
    "data.layout.FEW_SERIES": (10, 11, few_series),
}


def score(data):
    x, y, z, options = data
    return -ndtri(nnscit.ci_test(x, y, z, n_resamples=999, rng=0, **options).pvalue / 2)


def gaps_between(name, values, draw, monkeypatch):
    sets, sides = [draw(np.random.default_rng(seed)) for seed in range(20)], []
    for value in values:
        monkeypatch.setattr(f"nnscit.{name}", value)
        sides.append(np.array([score(data) for data in sets]))
    return sides[0] - sides[1]


@pytest.mark.parametrize("name", ROUTES)
def test_the_answers_on_both_sides_agree(name, monkeypatch):
    *values, draw = ROUTES[name]
    gaps = gaps_between(name, values, draw, monkeypatch)
    assert abs(gaps.mean()) < 0.35
    assert gaps.std() < 0.6


def test_to_assume_that_few_columns_matter_gains_no_more_than_their_rows(monkeypatch):
    """This route changes the assumption. A third of the rows turns a score of 2.5 into 1.44."""
    name = "engine.adjustment.factors.ALL_LINEAR_SHARE"
    gaps = gaps_between(name, (0.6, 0.8), numbers(210, 140), monkeypatch)
    assert 0 < gaps.mean() < 2.5 - 1.44
