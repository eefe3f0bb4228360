import numpy as np
import pytest
from scipy.stats import spearmanr

from nnscit.simulate import SCENARIOS, draw

CASES = [
    (name, dependent)
    for name, scenario in SCENARIOS.items()
    for dependent in [False] * scenario.null + [True] * scenario.alternative
]


def residual(target, *columns):
    design = np.column_stack([np.ones(len(target)), *columns])
    return target - design @ np.linalg.lstsq(design, target)[0]


@pytest.mark.parametrize(("name", "dependent"), CASES)
def test_shapes_and_seeds(name, dependent):
    d = SCENARIOS[name].min_d
    first, again, other = (draw(name, 30, d, dependent=dependent, rng=s) for s in (1, 1, 2))
    assert [each.shape for each in first] == [(30,), (30,), (30, d)]
    assert all(each.dtype == float and np.isfinite(each).all() for each in first)
    assert all(map(np.array_equal, first, again))
    assert not any(map(np.array_equal, first, other))


@pytest.mark.parametrize(
    ("name", "dependent", "expected"),
    [
        *[(name, False, 0) for name in ("paper_1", "paper_2", "paper_3", "chain", "dense")],
        *[(name, False, 0) for name in ("paper_fit_1", "paper_fit_2", "unrelated", "one_sided")],
        *[(name, True, 2 / np.hypot(2, 0.7)) for name in ("paper_1", "paper_2", "paper_3")],
        ("dense", True, 0.1 / np.hypot(1, 0.1)),
        ("dense_strong", True, 0.5**0.5),
    ],
)
def test_partial_correlation_of_linear_scenarios(name, dependent, expected):
    x, y, z = draw(name, 50_000, dependent=dependent, rng=0)
    assert np.corrcoef(residual(x, z), residual(y, z))[0, 1] == pytest.approx(expected, abs=0.02)


@pytest.mark.parametrize(
    ("name", "noise"),
    [
        ("sparse", lambda v, z: v - np.sin(2 * z[0]) - z[1] ** 2 / 2),
        ("interaction", lambda v, z: v - z[0] * z[1]),
        ("folded", lambda v, z: v - np.abs(z.sum(axis=0)) / np.sqrt(5)),
        ("shared_scale", lambda v, z: v / np.exp(0.6 * z[0])),
        ("steps", lambda v, z: v - 1.5 * (z[1] > 0.3) - (z[2] < -0.5)),
        ("cauchy", lambda v, z: v - z.mean(axis=0)),
    ],
)
def test_nonlinear_nulls_share_nothing_but_their_formula(name, noise):
    x, y, z = draw(name, 50_000, rng=0)
    e, f = noise(x, z.T), noise(y, z.T)
    assert abs(spearmanr(e, f).statistic) < 0.02
    assert abs(spearmanr(e**2, f**2).statistic) < 0.02


@pytest.mark.parametrize(
    ("name", "feature", "slope"),
    [
        ("u_shape", lambda x, z: (x - z) ** 2, 0.12),
        ("sign_flip", lambda x, z: x * z, 0.2),
        ("wave", lambda x, z: np.sin(5 * x), 0.5),
        ("treatment", lambda x, z: x, 0.25),
    ],
)
def test_effect_sizes(name, feature, slope):
    x, y, z = draw(name, 200_000, 2, dependent=True, rng=0)
    effect = residual(feature(x, z[:, 0]), z)
    assert effect @ y / (effect @ effect) == pytest.approx(slope, abs=0.02)


def test_conditioning_on_the_collider_creates_dependence():
    x, y, z = draw("collider", 20_000, rng=0)
    assert abs(np.corrcoef(x, y)[0, 1]) < 0.03
    assert np.corrcoef(residual(x, z), residual(y, z))[0, 1] < -0.7


@pytest.mark.parametrize(
    ("name", "options", "error", "message"),
    [
        ("paper_9", {}, ValueError, "Choose from: paper_1"),
        ("chain", {"dependent": True}, ValueError, "only a null"),
        ("collider", {"dependent": False}, ValueError, "only an alternative"),
        ("dense", {"dependent": "no"}, TypeError, "True, False or None"),
        ("sensors", {"d": 3}, ValueError, "d of at least 4"),
        ("dense", {"n": 0}, ValueError, "n of at least 1"),
        ("dense", {"n": 10.5}, TypeError, "n must be an integer"),
    ],
)
def test_bad_arguments(name, options, error, message):
    with pytest.raises(error, match=message):
        draw(name, **options)
