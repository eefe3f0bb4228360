"""The level on every suite of the benchmarks, from enough runs that 0.10 would fail."""

import math

import pytest

from benchmarks import hard, harness, suites
from tests.validity import ENOUGH, assert_level, assert_unbroken

NULLS = [model for model in suites.models() if suites.NULL in model.truths]
# Large tables are too slow for so many runs, and have tests of their own.
SUITES = sorted({model.suite for model in NULLS} - {"large"})
# Their fits fail by design, so a false finding that draws a warning does not count.
WARNED_OF = ("hard", "awkward")
# The book reports these, which mislead too often.
KNOWN = ("few_rows_of_squares", "checkerboard", "clusters")


def pvalue(model, repetition):
    seed = harness.trial_seed({"suite": model.suite, "model": model.name}, repetition, base=1)
    x, y, z, options = suites.draw(model, suites.NULL, seed)
    p, warned = hard.watched(x, y, z, seed + 1, n_resamples=99, **options)
    return 1.0 if warned and model.suite in WARNED_OF else p


@pytest.mark.parametrize("suite", SUITES)
def test_level(suite):
    models = [m for m in NULLS if m.suite == suite and not m.name.startswith(KNOWN)]
    runs = range(math.ceil(ENOUGH / len(models)))
    found = {model.name: [pvalue(model, repetition) for repetition in runs] for model in models}
    assert_level([p for each in found.values() for p in each])
    for name, each in found.items():
        assert_unbroken(each, name)
