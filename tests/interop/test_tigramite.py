"""nnscit inside the real tigramite."""

import pickle

import numpy as np
import pytest
from tigramite.data_processing import DataFrame
from tigramite.pcmci import PCMCI

from nnscit import NNSCITWarning
from nnscit.interop.tigramite import NNSCIT

LINKS = {(0, 0, 1), (0, 1, 1), (1, 2, 2)}


@pytest.fixture
def series():
    values = np.random.default_rng(0).normal(size=(400, 3))
    for t in range(2, 400):
        values[t] += [0.6 * values[t - 1, 0], values[t - 1, 0] ** 2 / 2, -0.6 * values[t - 2, 1]]
    return values


def search(frame, run="run_pcmci", **options):
    level = {"alpha_level" if run == "run_pcmci" else "pc_alpha": 1e-4}
    return getattr(PCMCI(frame, NNSCIT(**options)), run)(tau_max=2, **level)


def links(found):
    return set(map(tuple, np.argwhere(found["graph"] == "-->").tolist()))


@pytest.mark.parametrize("run", ["run_pcmci", "run_pcmciplus"])
def test_it_finds_the_links_and_their_signs(series, run):
    found = search(DataFrame(series), run)
    assert links(found) == LINKS
    assert found["val_matrix"][1, 2, 2] < -0.3 < 0.3 < found["val_matrix"][0, 0, 1]


def test_masks_and_missing_flags_hide_their_rows(series):
    mask = np.zeros(series.shape, bool)
    mask[100:140], series[100:140] = True, 30 + np.arange(40)[:, None]
    assert links(search(DataFrame(series, mask=mask), mask_type="xyz")) == LINKS
    assert links(search(DataFrame(np.where(mask, 999.0, series), missing_flag=999.0))) == LINKS


def test_it_is_symmetric_and_can_be_pickled(series):
    x, y, z = series.T[:, :, None]
    test = pickle.loads(pickle.dumps(NNSCIT()))
    assert test.run_test_raw(x, y, z) == NNSCIT().run_test_raw(y, x, z)


def test_discrete_series_are_categories():
    rng = np.random.default_rng(0)
    x = rng.integers(12, size=(300, 1))
    y = x % 2 * 0.8 + rng.normal(size=(300, 1))
    assert NNSCIT().run_test_raw(x, y, x_type=np.ones_like(x))[1] < 0.001


def test_a_copied_series_erases_no_link(series):
    with pytest.warns(NNSCITWarning, match="copy"):
        found = search(DataFrame(np.column_stack([series, 1.8 * series[:, 1] + 32])))
    assert links(found) >= LINKS


@pytest.mark.parametrize("shared", [0, 12])
def test_series_that_hardly_overlap_keep_their_link(series, shared):
    series[:200, 0] = series[200 + shared :, 2] = 999.0
    with pytest.warns(NNSCITWarning, match="too few to test"):
        found = search(DataFrame(series, missing_flag=999.0))
    assert found["p_matrix"][0, 2, 1] == 0
