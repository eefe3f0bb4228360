"""The test of a table of counts, against permutations of its rows and textbook formulas."""

import numpy as np
import pytest
from scipy.stats import chi2, chi2_contingency, fisher_exact
from statsmodels.stats.contingency_tables import StratifiedTable

from nnscit.engine.design.tables import draw_tables
from nnscit.engine.scores.labels import ALIKE, LabelTest
from nnscit.resampling.sequential import Rule, resample
from tests.validity import assert_level


def pvalue(tables, count=999, seed=0):
    return resample(LabelTest(tables), count, np.random.default_rng(seed), Rule.SEARCH).pvalue


def null_tables(rng, strata, k, rows, concentration):
    x, y = rng.dirichlet([concentration] * k, (2, strata))
    chances = (x[:, :, None] * y[:, None]).reshape(strata, -1)
    return rng.multinomial(rows, chances).reshape(strata, k, k)


def test_drawn_tables_keep_their_margins_and_have_the_hypergeometric_moments():
    rng = np.random.default_rng(0)
    tables = rng.integers(0, 9, (2, 3, 4))
    drawn = draw_tables(tables, 20_000, rng)
    assert all((drawn.sum(axis=k) == tables.sum(axis=k)).all() for k in (-1, -2))
    means = tables.sum(2)[:, :, None] * tables.sum(1)[:, None] / tables.sum((1, 2))[:, None, None]
    assert drawn.mean(axis=0) == pytest.approx(means, abs=0.05)
    total, a, b = tables.sum((1, 2)), tables[:, 0].sum(1), tables[:, :, 0].sum(1)
    variance = a * b * (total - a) * (total - b) / (total**2 * (total - 1))
    assert drawn[:, :, 0, 0].var(axis=0) == pytest.approx(variance, rel=0.05)


def test_drawing_tables_is_permuting_rows():
    rng = np.random.default_rng(0)
    test = LabelTest(np.array([[[2, 1], [0, 2]], [[1, 1], [2, 0]]]))
    every = np.append(test.others(10_000), test.statistic)
    by_cells = np.log(sum(test._evidence(draw_tables(test._tables, 20_000, rng))))
    for drawn in (by_cells, test.draw(20_000, rng)):
        shares = [(np.mean(v >= test.statistic - 1e-9), v.mean()) for v in (drawn, every)]
        assert shares[0] == pytest.approx(shares[1], abs=0.02)


def test_one_large_table_gets_the_p_value_of_the_chi_squared_test():
    table = np.array([[[5000, 4800, 5100], [4900, 5050, 4850]]])
    assert LabelTest(table).approximate == pytest.approx(
        chi2_contingency(table[0]).pvalue, rel=0.03
    )


def test_its_two_parts_are_mantel_and_haenszels_test_and_g_squared():
    tables = np.random.default_rng(0).integers(80, 120, (6, 2, 2))
    alike, differing = LabelTest(tables)._evidence(tables)
    common = StratifiedTable(list(tables)).test_null_odds().pvalue
    g = sum(chi2_contingency(t, False, "log-likelihood").statistic for t in tables)
    assert ALIKE / alike == pytest.approx(common, rel=0.02)
    assert (1 - ALIKE) / differing == pytest.approx(chi2.sf(g, 6), rel=0.05)


def test_one_small_table_gets_fishers_p_value():
    table = np.array([[[9, 3], [3, 9]]])
    assert pvalue(table) == pytest.approx(fisher_exact(table[0]).pvalue, rel=0.5)


@pytest.mark.parametrize(
    "design", [(9, 3, 200, 3), (200, 3, 5, 1), (4, 8, 100, 0.5), (3, 2, 20, 2), (9, 3, 200, 0.2)]
)
def test_the_level_holds_in_full_and_in_sparse_tables(design):
    rng = np.random.default_rng(1)
    assert_level([pvalue(null_tables(rng, *design), 199, seed) for seed in range(600)])


def test_it_finds_what_cancels_over_strata_and_what_shows_only_in_their_sum():
    one = np.array([[30, 10], [10, 30]])
    assert pvalue(np.array([one, one[::-1]])) < 1e-6
    assert pvalue(np.tile([[3, 2], [2, 3]], (60, 1, 1))) < 1e-4


def test_two_rare_labels_that_coincide_once_are_no_stronger_than_their_chance():
    assert pvalue(np.array([[[1, 0], [0, 1999]]])) > 0.1 / 2000


def test_margins_that_allow_one_table_give_p_1():
    assert pvalue(np.array([[[9, 4], [0, 0]], [[0, 0], [5, 7]]])) == 1
