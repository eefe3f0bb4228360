"""Intervals and bands hold known effects, and are not vacuous. The benchmark has the figures."""

import numpy as np
import pandas as pd
import pytest

from benchmarks import known_effects, shapes, tables
from benchmarks.partial_effect import (
    curve_trial,
    effect_in,
    slope_trial,
    subgroup_trial,
    unless_refused,
)
from tests.validity import most_rejections


def trials(trial, cells):
    frame = pd.DataFrame(unless_refused(trial, seed, **cell) for seed, cell in enumerate(cells))
    assert frame.refused.mean() < 0.05
    return frame[~frame.refused].infer_objects()


def assert_covers(covered):
    assert np.count_nonzero(~covered) <= most_rejections(len(covered))


def test_lines_in_real_tables_are_covered_as_tightly_as_by_the_true_model():
    cells = [{"method": "nnscit", "case": "real", "table": table} for table in tables.tables()]
    found = trials(slope_trial, 2 * cells)
    assert_covers(found.covered)
    assert found.equivalent.sum() <= most_rejections(len(found))
    assert abs(found.bias.mean()) < 4 * found.bias.sem()
    assert found.width.median() < 1.1


def test_a_curved_z_misleads_regression_and_not_the_effect():
    cases = 12 * ["bends", "few_rows", "product", "treatment", "binary_outcome"]
    ours, linear = (
        trials(slope_trial, [{"method": method, "case": case} for case in cases])
        for method in ("nnscit", "regression")
    )
    assert_covers(ours.covered)
    assert (ours.width / linear.width).median() < 1.3
    with pytest.raises(AssertionError):
        assert_covers(linear.covered)


def test_dependent_rows_are_covered():
    cases = 10 * ["schools", "unequal", "few_groups", "assigned_by_group", "panel", "ar_0.8"]
    found = trials(slope_trial, [{"method": "nnscit", "case": case} for case in cases])
    assert_covers(found.covered)
    assert found.width.median() < 2


def test_bands_hold_the_whole_of_planted_curves():
    pairs = zip(shapes.large_enough() * 2, list(shapes.CURVES) * 100, strict=False)
    found = trials(curve_trial, [{"method": "nnscit", "case": c, "table": t} for t, c in pairs])
    assert_covers(found.covered)
    assert found.error.median() < 0.75  # A flat curve has an error of 1.


def test_a_band_follows_a_clear_jump():
    x, y, *_ = known = known_effects.simulated_curve("high_values", 0)
    curve = effect_in(known._replace(y=y + 3 * (x > 2.5))).curve()
    assert curve.query("3 < x < 4").low.min() > curve.query("-2 < x < 2").high.max() + 2


def test_subgroups_are_covered_and_differ_only_if_they_do():
    alike, apart = (
        trials(subgroup_trial, [{"groups": groups, "gap": gap} for groups in (False, True)] * count)
        for gap, count in ((0, 20), (0.8, 3))
    )
    assert_covers(alike[["large", "middle", "small"]].stack())
    assert alike.differ.sum() <= most_rejections(len(alike))
    assert apart.differ.sum() >= 5
