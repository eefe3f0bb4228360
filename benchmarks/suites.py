"""Every model and table of the benchmarks, as data sets that are fixed by a seed.

A draw maps ``(rng, dependent)`` to X, Y, Z and the options that describe the rows.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from benchmarks import (
    awkward,
    dependent,
    hard,
    labels,
    large_tables,
    laws,
    outcomes,
    panels,
    scenarios,
    shapes,
    tables,
    trials,
)
from nnscit import simulate

NULL, EFFECT, AS_IT_IS = "null", "effect", "as it is"
BOTH = NULL, EFFECT


class Model(NamedTuple):
    """A way to draw data, what is known to be true of them, and its share of the repetitions."""

    suite: str
    name: str
    draw: Callable
    truths: tuple[str, ...] = BOTH
    share: float = 1.0


def scaled(model, b):
    return lambda rng, effect: (*model(rng, b * effect), {})[:4]


def plain(model, *arguments):
    return lambda rng, _: (*model(rng, *arguments), {})


def scenario(name, n, d, rng, effect):
    return *simulate.draw(name, n, d, dependent=effect, rng=rng), {}


def question(table, rng):
    return tables.Question.about(table, int(rng.integers(2**32)))


def real(table, rng, effect):
    asked = question(table, rng)
    return *(asked.planted(rng) if effect else asked.null(rng)), {}


def untouched(table, rng, _):
    return *question(table, rng), {}


def shaped(shape, rng, _):
    return *shapes.planted(shape, rng.choice(shapes.large_enough()), int(rng.integers(2**32))), {}


def large(name, rng, effect):
    return *large_tables.draw(name, 5000, rng, effect), {}


def labelled(table, kind, rng, effect):
    frame = labels.label_table(rng, table, kind if effect else "none")
    return frame.x, frame.y, frame.z, {}


def law(panel, rng, effect):
    unit, period, y, z = panels.real_panel(panel)
    staggered = bool(rng.integers(2))
    x = panels.placebo_law(rng, unit, period, staggered)
    y = y + effect * panels.planted_effect(panel, staggered) * x
    return x, y, z, {"groups": unit, "absorb": [unit, period]}


def with_factors(name, rng, effect):
    model, b, in_z = panels.MODELS[name]
    x, y, z, factors, groups = model(rng, b * effect)
    if in_z:
        return x, y, pd.DataFrame(z).assign(code=pd.Categorical(factors[0])), {}
    return x, y, z, {"groups": groups, "absorb": factors}


def models():
    """Yield every `Model`."""
    for truth, names in ((NULL, scenarios.NULL_SCENARIOS), (EFFECT, scenarios.ALTERNATIVES)):
        for name in names:
            for d in (5, 50):
                yield Model("scenarios", f"{name}, {d}", partial(scenario, name, 1000, d), (truth,))
    for name in scenarios.NULL_SCENARIOS:
        yield Model("100 rows", name, partial(scenario, name, 100, 5), (NULL,))
    for table in tables.tables():
        yield Model("real", table, partial(real, table), BOTH, 0.75)
        yield Model("real", table, partial(untouched, table), (AS_IT_IS,), 0.5)
    for shape in shapes.SHAPES:
        yield Model("shapes", shape, partial(shaped, shape), (EFFECT,), 4)
    for name, size in shapes.SIMULATED.items():
        yield Model("shapes", name, partial(scenario, name, *size), (EFFECT,), 2)
    for name in [*large_tables.QUESTIONS, *large_tables.INVENTED]:
        yield Model("large", name, partial(large, name), BOTH, 0.5)
    for name, model in awkward.NULLS.items():
        for d in (5, 50):
            yield Model("awkward", f"{name}, {d}", plain(model, 1000, d), (NULL,), 0.5)
    for name, model in laws.NULLS.items():
        for n in (200, 1000):
            yield Model("spread and shape", f"{name}, {n}", plain(model, n), (NULL,), 0.5)
    for table in labels.TABLES:
        yield Model("labels", f"{table}, alike", partial(labelled, table, "alike"))
        yield Model("labels", f"{table}, differing", partial(labelled, table, "differing"))
    for table in labels.REAL_LABELS:
        yield Model("labels", table, partial(labelled, table, "real"))
    for panel in panels.PANELS:
        yield Model("panels", panel, partial(law, panel))
    for name in panels.MODELS:
        yield Model("panels", name, partial(with_factors, name))
    for suite, cases in {
        "hard": hard.CASES,
        "trials": trials.MODELS,
        "groups and series": dependent.MODELS,
        "censored": outcomes.CENSORED,
        "surveys": outcomes.SURVEYS,
    }.items():
        for name, (model, b, *_) in cases.items():
            yield Model(suite, name, scaled(model, b))


def draw(model, truth, seed):
    """The data set that a seed fixes."""
    return model.draw(np.random.default_rng(seed), truth == EFFECT)
