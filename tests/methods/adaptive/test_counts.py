"""The test of a table of counts, against permutations of its rows and textbook formulas."""

import numpy as np
import pytest
from scipy.special import xlogy
from scipy.stats import chi2, chi2_contingency, fisher_exact

from nnscit.methods.adaptive.counts import Splits, count_test, draw_tables


def null_tables(rng, strata, k, rows, concentration):
    x, y = rng.dirichlet([concentration] * k, (2, strata))
    chances = (x[:, :, None] * y[:, None]).reshape(strata, -1)
    return rng.multinomial(rows, chances).reshape(strata, k, k)


def test_the_splits_deviances_add_up_to_g_squared():
    table = np.random.default_rng(0).integers(5, 40, (1, 3, 4))
    a, row, column, total = Splits.of(table)
    cells = sum(xlogy(v, v) for v in (a, row - a, column - a, total - row - column + a, total))
    margins = sum(xlogy(v, v) for v in (row, column, total - row, total - column))
    expected = chi2_contingency(table[0], lambda_="log-likelihood").statistic
    assert 2 * (cells - margins).sum() == pytest.approx(expected)


def test_drawn_tables_keep_their_margins_and_have_the_hypergeometric_moments():
    rng = np.random.default_rng(0)
    tables = rng.integers(0, 9, (2, 3, 4))
    drawn = draw_tables(tables, 20_000, rng)
    assert all((drawn.sum(axis=k) == tables.sum(axis=k)).all() for k in (-1, -2))
    means = tables.sum(2)[:, :, None] * tables.sum(1)[:, None] / tables.sum((1, 2))[:, None, None]
    assert drawn.mean(axis=0) == pytest.approx(means, abs=0.05)
    assert drawn[:, :, 0, 0].var(axis=0) == pytest.approx(
        Splits.of(tables).moments()[1][:, 0], rel=0.05
    )


def test_one_large_table_gets_the_p_value_of_the_g_test():
    table = np.array([[[5000, 4800, 5100], [4900, 5050, 4850]]])
    g = chi2_contingency(table[0], lambda_="log-likelihood").statistic
    assert count_test(table, 0, 1000).pvalue == pytest.approx(chi2.sf(g, 2), rel=0.03)


def test_one_small_table_gets_an_exact_p_value():
    table = np.array([[[9, 3], [3, 9]]])
    found = count_test(table, 0, 1000)
    assert found.n_resamples
    assert found.pvalue == pytest.approx(fisher_exact(table[0]).pvalue, rel=0.5)


@pytest.mark.parametrize(
    "design", [(9, 3, 200, 3), (200, 3, 5, 1), (4, 8, 100, 0.5), (3, 2, 20, 2), (9, 3, 200, 0.2)]
)
def test_the_level_holds_in_full_and_in_sparse_tables(design):
    rng = np.random.default_rng(1)
    tests = [count_test(null_tables(rng, *design), seed, 1000) for seed in range(1000)]
    pvalues = np.array([test.pvalue if test else 1 for test in tests])
    assert 10 < np.sum(pvalues <= 0.05) <= 86
    assert np.sum(pvalues <= 0.01) <= 28


def test_it_finds_what_cancels_over_strata_and_what_shows_only_in_their_sum():
    one = np.array([[30, 10], [10, 30]])
    assert count_test(np.array([one, one[::-1]]), 0, 1000).pvalue < 1e-6
    faint = np.tile([[3, 2], [2, 3]], (60, 1, 1))
    assert count_test(faint, 0, 1000).pvalue < 1e-4


def test_margins_that_allow_one_table_get_no_answer():
    assert count_test(np.array([[[9, 4], [0, 0]], [[0, 0], [5, 7]]]), 0, 1000) is None
