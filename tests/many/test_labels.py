"""Which of a search's tests are made from counts, and what they still warn of."""

import pickle

import numpy as np
import pandas as pd
import pytest

from nnscit import NNSCITWarning, ci_test_many
from nnscit.many.pairs import PairTester
from nnscit.many.tester import Tester as Whole

LETTERS = np.array(list("abc"))


@pytest.fixture
def chain():
    """a → b → c, with a number that follows c."""
    rng = np.random.default_rng(0)
    codes = rng.choice(3, (3, 900), p=[0.7, 0.2, 0.1]).cumsum(axis=0) % 3
    frame = pd.DataFrame(LETTERS[codes.T], columns=list("abc"))
    return frame.assign(flag=codes[2] == 0, dose=codes[2] + rng.integers(3, size=900))


def test_labels_need_no_whole_test(chain, monkeypatch):
    monkeypatch.delattr(Whole, "test")
    test = PairTester(chain)
    assert test("a", "c").pvalue < 1e-6 < 0.01 < test("a", "c", ["b"]).pvalue
    assert test("flag", "b", ["dose"]).pvalue < 1e-6


def test_names_of_labels_and_order_of_rows_change_nothing(chain):
    other = chain.replace({"a": "z", "c": "e"}).sample(frac=1, random_state=0)
    expected = PairTester(chain)("a", "c", ["b"]).pvalue
    assert PairTester(other)("c", "a", ["b"]).pvalue == pytest.approx(expected)


def test_missing_rows_are_left_out(chain):
    holed = chain.assign(b=chain.b.mask(chain.index < 50))
    found = PairTester(holed, missing="drop")("a", "c", ["b"])
    assert found.nobs == 850
    assert found.pvalue == pytest.approx(PairTester(chain[50:])("a", "c", ["b"]).pvalue)


@pytest.mark.parametrize("question", [("dose", "a", ["b"]), ("a", "c", ["noise"])])
def test_numbers_in_order_and_a_continuous_z_get_the_whole_test(chain, question):
    chain["noise"] = np.random.default_rng(1).normal(size=900)
    whole = ci_test_many(chain, [question], rng=0).statistic[0]
    assert PairTester(chain)(*question).statistic == whole


def test_labels_that_come_in_spells_draw_a_warning():
    spells = np.random.default_rng(0).random((600, 2)) < 0.05
    with pytest.warns(NNSCITWarning, match="pass time="):
        PairTester(LETTERS[spells.cumsum(axis=0) % 3])(0, 1)


@pytest.mark.parametrize("fault", ["table of counts", "rows are distinct"])
def test_cells_and_copies_draw_a_warning(chain, fault):
    cells = chain[list("abc")].drop_duplicates()
    rows = (
        cells
        if fault == "table of counts"
        else pd.concat([chain, chain]).sample(frac=1, random_state=0)
    )
    with pytest.warns(NNSCITWarning, match=fault):
        PairTester(rows)("a", "c", ["b"])


def test_a_tester_that_has_counted_can_be_pickled(chain):
    test = PairTester(chain)
    test("a", "b")
    assert pickle.loads(pickle.dumps(test))("a", "c", ["b"]) == test("a", "c", ["b"])
