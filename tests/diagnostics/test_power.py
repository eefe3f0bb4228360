"""A test that could not have rejected says so, and one that has rejected is left alone."""

import warnings

import numpy as np
import pandas as pd
import pytest

import nnscit
from nnscit import NNSCITWarning

UNIT, PERIOD = np.indices((40, 12)).reshape(2, -1)
NOISE = np.random.default_rng(0).normal(size=(2, len(UNIT)))


def law(count):
    return 1.0 * ((count > UNIT) & (3 + UNIT % 6 <= PERIOD))


def warned(match, *args, **options):
    with pytest.warns(NNSCITWarning, match=match):
        res = nnscit.ci_test(*args, rng=0, **options)
    assert res.pvalue > 0.05
    assert ("cannot_reject", True) in [(p.code, p.serious) for p in res.diagnose().problems]
    return res


def test_a_variable_that_z_determines():
    after, high = PERIOD > 5, UNIT < 20
    z = np.column_stack([after, high])
    warned("Z determines X.*absorb=", after & high, NOISE[0], z)
    warned("Z determines Y", NOISE[0], NOISE[1] + 2 * PERIOD, np.column_stack([NOISE[1], PERIOD]))


@pytest.mark.parametrize("z", [None, NOISE[1]])
def test_a_variable_that_absorbing_removes(z):
    warned("X, which leaves nothing to test.*Do not absorb", UNIT < 20, NOISE[0], z, absorb=UNIT)


@pytest.mark.parametrize("units", [40, 80])
def test_a_law_given_its_units_and_periods(units):
    unit, period = np.indices((units, 12)).reshape(2, -1)
    x, y = (unit % 2 == 0) & (period >= 3 + unit % 7), np.sin(1.0 + np.arange(len(unit)) ** 2)
    z = pd.DataFrame({"unit": unit, "period": period}).astype("category")
    warned("determine.* X.*absorb=", x, y, z, groups=unit)
    nnscit.ci_test(x, y, groups=unit, absorb=z, rng=0)
    nnscit.ci_test(np.random.default_rng(0).permutation(x), y, z, groups=unit, rng=0)


@pytest.mark.parametrize("given", [{"z": PERIOD}, {"absorb": [UNIT, PERIOD]}])
def test_one_treated_group(given):
    res = warned(
        "mainly in 1 of the 40 groups", law(1), 20 * law(1) + NOISE[0], groups=UNIT, **given
    )
    assert float(dict(res.summary().rows)["Smallest possible p"]) > 0.05


def test_the_smallest_pvalue_counts_the_groups_in_which_x_varies():
    x = NOISE[1] * (UNIT < 10)
    res = nnscit.ci_test(x, NOISE[0], groups=UNIT, absorb=UNIT, rng=0)
    assert dict(res.summary().rows)["Smallest possible p"] == f"{0.5**9:.2g}"
    assert nnscit.ci_test(x, NOISE[0] + 5 * x, groups=UNIT, absorb=UNIT, rng=0).pvalue < 0.01


@pytest.mark.parametrize("effect", [0, 20])
@pytest.mark.parametrize("start", [20, 60, 170])
@pytest.mark.filterwarnings("ignore:X and Y both trend")
def test_one_step_in_a_series(start, effect):
    x = np.arange(200) >= start
    warned("time blocks", x, effect * x + NOISE[0, :200], time=np.arange(200))


def test_too_few_rare_rows_for_an_exact_test():
    """Two cases fall in one half by chance a quarter of the time, and six under 2% of the time."""
    row = np.arange(400)
    warned("too little for a p-value under 0.25", row < 2, row % 2 == 0)
    assert nnscit.ci_test(row < 6, row % 2 == 0, rng=0).diagnose().ok


def test_a_batch_warns_once_and_marks_the_rows():
    data = pd.DataFrame({"one": law(1), "half": law(20), "y": NOISE[0], "unit": UNIT, "t": PERIOD})
    with pytest.warns(NNSCITWarning, match="1 of the tests could not have found an effect"):
        table = nnscit.screen_features(
            data, "y", given=[], groups="unit", absorb=["unit", "t"], rng=0
        )
    assert table.note.str.contains("no evidence of independence").tolist() == [True, False]


def test_little_left_to_test_is_no_doubt_on_a_finding():
    z, u, v = np.random.default_rng(0).normal(size=(3, 300))
    with warnings.catch_warnings(action="error"):
        found, not_found = (
            nnscit.ci_test(z + u / 30, z + noise / 30, z, rng=0).diagnose() for noise in (u + v, v)
        )
    assert "nearly_determined" in [problem.code for problem in found.problems]
    assert (found.ok, not_found.ok) == (True, False)


@pytest.mark.parametrize("beside", [[], ["age"]])
def test_a_screen_of_dummies_is_told_to_test_them_as_a_set(beside):
    data = pd.DataFrame({"age": NOISE[1], "region": np.array(list("NSEW"))[UNIT % 4]})
    data = pd.get_dummies(data[[*beside, "region"]]).assign(y=2 * (UNIT % 4 == 0) + NOISE[0])
    with pytest.warns(NNSCITWarning) as said:
        table = nnscit.screen_features(data, "y", rng=0)
    assert any("features={...}" in str(each.message) for each in said)
    assert not table.note.str.contains("absorb").any()
    sets = {"region": list(data.filter(like="region"))}
    assert nnscit.screen_features(data, "y", features=sets, given=beside, rng=0).reject.all()
