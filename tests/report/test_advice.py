"""The summary's advice for persistent series."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from nnscit import CITest

pytestmark = pytest.mark.filterwarnings("ignore:X and Y both trend")


def series(seed, memory=(0.9, 0.9), effect=0.0, units=1, length=300):
    rng = np.random.default_rng(seed)
    w, u, v = (lfilter([1], [1, -r], rng.normal(size=(units, length))) for r in (0.9, *memory))
    unit, time = np.indices(w.shape)
    table = {"id": unit, "t": time, "w": w, "x": w + u, "y": w + v + effect * u}
    return pd.DataFrame({name: values.ravel() for name, values in table.items()})


def advice(formula, data, **roles):
    notes = CITest.from_formula(formula, data, time="t", **roles).fit(rng=0).summary().notes
    return "".join(re.findall("Adding (.*) to Z", " ".join(notes)))


def test_the_suggested_formula_gains_power_and_holds_the_level():
    lags = advice("y ~ x | w", series(0))
    assert lags == "lag(x) + lag(y) + lag(w)"

    def found(z, effect):
        tables = (series(seed, effect=effect) for seed in range(20))
        models = (CITest.from_formula(f"y ~ x | {z}", data, time="t") for data in tables)
        return sum(model.fit(n_resamples=99, rng=0).pvalue <= 0.05 for model in models)

    assert found(f"w + {lags}", 0.25) >= found("w", 0.25) + 6
    assert found(f"w + {lags}", 0) <= 5
    assert not advice(f"y ~ x | w + {lags}", series(0))


def test_it_lags_only_what_has_a_past_of_its_own():
    data = series(0, units=20, length=40).sample(frac=1, random_state=0)
    data = data.assign(size=data.id**0.5, season=data.t % 4).rename(columns={"w": "w 2"})
    formula = "y ~ x | `w 2` + size + I(t / 12) + C(season)"
    assert advice(formula, data, groups="id") == "lag(x) + lag(y) + lag(`w 2`)"


def test_one_persistent_side_or_levels_of_units_get_no_advice():
    assert not advice("y ~ x | w", series(0, memory=(0.9, 0)))
    data = series(0, memory=(0, 0), units=30, length=10)
    levels = 5 * np.random.default_rng(1).normal(size=(30, 2))
    data[["x", "y"]] += levels[data.id]
    assert not advice("y ~ x | w", data, groups="id")


def test_lags_are_not_advised_beside_the_units_effects_in_a_short_panel():
    data = series(0, memory=(1.2, 1.2), units=60, length=10)
    assert advice("y ~ x | w", data, groups="id")
    assert not advice("y ~ x | w", data, groups="id", absorb="id")
