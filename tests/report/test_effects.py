"""The summary of a partial effect says only what can be true of its X and Y."""

import numpy as np
import pandas as pd
import pytest

import nnscit
from nnscit.partial_effect import estimate_effect

DATA = pd.DataFrame(np.random.default_rng(0).normal(size=(200, 4)), columns=list("xvyz")).assign(
    flag=lambda d: d.x > 0, law=lambda d: 1 * d.flag, dose=lambda d: 5 * d.flag
)


def summary_of(formula, data=DATA, pvalue=1.0):
    sample = nnscit.CITest.from_formula(formula, data)._sample
    return estimate_effect(sample, None, pvalue, []).summary()


@pytest.mark.parametrize(
    ("x", "step"),
    [("law", "against law = 0"), ("flag", "against flag = False"), ("dose", "per unit of dose")],
)
def test_an_indicator_is_measured_against_its_absence(x, step):
    assert dict(summary_of(f"y ~ {x} | z").rows)["Measured"] == step


@pytest.mark.parametrize(
    ("formula", "curve", "spread"),
    [
        ("y ~ x", True, True),
        ("y ~ law", False, True),
        ("y ~ x + v", False, True),
        ("b ~ x", True, False),
    ],
)
def test_a_hidden_dependence_is_sought_only_where_it_can_be(formula, curve, spread):
    # Each row has a twin with the opposite Y, so that every slope is zero.
    twins = pd.concat([DATA, DATA.assign(y=-DATA.y)]).sample(frac=1, random_state=0)
    note = summary_of(formula, twins.assign(b=twins.y > 0), pvalue=0.001).notes[0]
    assert "argument by shows" in note
    assert ("curve()" in note, "spread" in note) == (curve, spread)


def test_the_slope_of_a_clear_curve_is_explained_once():
    notes = " ".join(summary_of("I(x**2 + y / 3) ~ x | z").notes)
    assert notes.count("not a line") == notes.count("average of the curve's slopes") == 1


def test_an_interval_without_width_says_so():
    same = [1] * 4 + [0] * 4
    assert "has no width" in " ".join(nnscit.ci_test(same, same).partial_effect().summary().notes)


def test_an_interval_says_when_it_assumes_that_few_columns_matter():
    x, y, *z = np.random.default_rng(0).normal(size=(43, 60))

    def summary(width):
        result = nnscit.ci_test(x, y, np.transpose(z[:width]), n_resamples=19, rng=0)
        return " ".join(result.partial_effect().summary().notes)

    assert "only if few of them" in summary(41)
    assert "only if few of them" not in summary(40)
