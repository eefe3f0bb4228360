import numpy as np
import pytest

import nnscit
from nnscit.engine.design.tables import Tables


def test_tables_of_ordered_values_have_the_law_of_permuted_rows(monkeypatch):
    x, y, z = np.indices((4, 3, 2)).reshape(3, -1)
    counts = np.random.default_rng(0).integers(20, 200, 24) * (1 + z)
    nulls, drawn, draw = [], [], Tables.draw
    monkeypatch.setattr(Tables, "draw", lambda *given: drawn.append(1) or draw(*given))
    for rows_per_cell in (50, np.inf):
        monkeypatch.setattr("nnscit.engine.scores.statistic.ROWS_PER_CELL", rows_per_cell)
        res = nnscit.ci_test(x, y, z, freq_weights=counts, n_resamples=8000, rng=0)
        nulls.append(res.null_distribution)
    assert len(drawn) == 1
    for share in (0.1, 0.5, 0.9, 0.99):
        reached = np.mean(nulls[0] <= np.quantile(nulls[1], share))
        assert reached == pytest.approx(share, abs=5 * np.sqrt(share * (1 - share) / 4000))


@pytest.mark.parametrize("labels", [False, True])
def test_a_repeated_row_does_not_make_strata_of_a_wide_z(labels):
    rng = np.random.default_rng(0)
    z, (x, noise) = rng.normal(size=(80, 120)), rng.normal(size=(2, 80))
    z[1] = z[0]
    res = nnscit.ci_test(x, x + noise / 2, z > 0 if labels else z, rng=0)
    assert res.pvalue < 0.01
