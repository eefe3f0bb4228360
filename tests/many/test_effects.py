"""Batches add each hypothesis's partial effect on request."""

import numpy as np
import pandas as pd
import pytest

import nnscit

STEPS = np.random.default_rng(0).normal(size=(300, 3))
DATA = pd.DataFrame(STEPS.cumsum(axis=1), columns=["c", "b", "a"]).assign(
    kind=np.array(list("pqr"))[np.digitize(STEPS[:, 0], [-0.5, 0.5])], school=np.arange(300) // 10
)
COLUMNS = ["estimate", "low", "high"]
GRAPH = [("kind", "b"), ("b", "a")]
SET = {"features": {"set": "kind"}, "given": ["b"]}


def test_the_columns_are_those_of_a_single_test():
    formulas = ["a ~ b | c", "b ~ a | c"]
    options = {"groups": "school", "alpha": 0.1, "rng": 0}
    table = nnscit.ci_test_many(DATA, formulas, partial_effect=True, **options)
    for formula, row in zip(formulas, table[COLUMNS].to_numpy(), strict=True):
        effect = nnscit.CITest.from_formula(formula, DATA, groups="school").fit().partial_effect()
        assert row == pytest.approx([*effect.params, *effect.conf_int(0.1).iloc[0]])
    assert table.drop(columns=COLUMNS).equals(nnscit.ci_test_many(DATA, formulas, **options))


def test_a_test_without_one_effect_keeps_its_p_value_and_says_why():
    table = nnscit.ci_test_many(DATA, ["kind ~ a", "a ~ kind"], partial_effect=True, rng=0)
    assert table.reject.all()
    assert table[COLUMNS].isna().all(axis=None)
    assert "No partial effect. 'kind' has 3 unordered labels" in table.note[0]
    assert "X has 2 terms" in table.note[1]


def test_graphs_and_screens_take_the_option():
    graph = nnscit.check_graph(DATA, [("c", "b"), ("b", "a")], partial_effect=True, rng=0)
    assert graph[COLUMNS].abs().max(axis=None) < 0.35
    screen = nnscit.screen_features(DATA, "a", features=["b", "c"], partial_effect=True, rng=0)
    assert screen.estimate.tolist() == pytest.approx([1, 0], abs=0.25)
    with pytest.raises(TypeError, match="partial_effect must be True or False"):
        nnscit.screen_features(DATA, "a", partial_effect="yes")


@pytest.mark.parametrize(
    ("batch", "x"),
    [
        (lambda **given: nnscit.ci_test_many(DATA, ["a ~ kind | b"], **given), "kind"),
        (lambda **given: nnscit.screen_features(DATA, "a", **SET, **given), "set"),
        (lambda **given: nnscit.check_graph(DATA[["kind", "b", "a"]], GRAPH, **given), "kind"),
    ],
)
def test_every_term_is_listed_as_a_single_test_gives_it(batch, x):
    listed = pd.DataFrame(batch(partial_effect=True, rng=0).attrs["effects"]).set_index("term")
    effect = nnscit.CITest.from_formula("a ~ kind | b", DATA).fit(rng=0).partial_effect()
    expected = effect.summary_frame().drop(columns="robustness_value")
    assert listed.x.tolist() == [x, x]
    pd.testing.assert_frame_equal(listed[expected.columns], expected, check_names=False)
