import numpy as np
import pytest
import torch

from nnscit import simulate
from nnscit.paper.classifier import _donsker_varadhan, classifier_information
from nnscit.paper.network import _Adam


def gaussian(n, d, rho, seed=0):
    rng = np.random.default_rng(seed)
    z, (e, f) = rng.normal(size=(n, d)), rng.normal(size=(2, n, 1))
    mean = z.sum(axis=1, keepdims=True)
    return mean + e, mean + rho * e + np.sqrt(1 - rho**2) * f, z


def estimate(x, y, z):
    return classifier_information(x, y, z, np.random.default_rng(0))


@pytest.mark.parametrize("d", [0, 3, 20])
@pytest.mark.parametrize("rho", [0, 0.5, 0.9])
def test_gaussian_closed_form(rho, d):
    truth = -np.log(1 - rho**2) / 2
    assert estimate(*gaussian(2000, d, rho)).value == pytest.approx(truth, abs=0.03 + truth / 8)


def test_discrete_closed_form():
    x, z = np.random.default_rng(0).integers(2, size=(2, 1500, 1)).astype(float)
    y = np.abs(x - z)
    assert estimate(x, y, z).value == pytest.approx(np.log(2), abs=0.05)
    assert estimate(x, y, z[:, :0]).value == pytest.approx(0, abs=0.01)


def test_information_adds_over_columns():
    x, y, _ = (each.reshape(2000, -1) for each in gaussian(4000, 0, 0.7))
    assert estimate(x, y, np.empty((2000, 0))).value == pytest.approx(-np.log(0.51), abs=0.08)


@pytest.mark.parametrize("name", ["treatment", "censored"])
def test_ties_in_x_add_no_bias(name):
    x, y, z = simulate.draw(name, rng=0)
    assert estimate(x[:, None], y[:, None], z).value == pytest.approx(0, abs=0.04)


def test_standard_error_is_the_spread_between_samples():
    values, errors = np.transpose([estimate(*gaussian(300, 2, 0.7, seed)) for seed in range(40)])
    assert errors.mean() == pytest.approx(values.std(), rel=0.4)


def test_terms_average_to_equation_4():
    logits = np.random.default_rng(0).normal(size=(1, 5, 30))
    expected = logits[0, 0].mean() - np.log(np.exp(logits[0, 1:]).mean())
    assert _donsker_varadhan(logits).mean() == pytest.approx(expected)


def test_adam_matches_pytorch():
    ours, theirs = (torch.tensor([1.0, -2.0, 0.5], requires_grad=True) for _ in range(2))
    adam, reference = _Adam([ours], 0.1), torch.optim.Adam([theirs], lr=0.05, weight_decay=0.1)
    for _ in range(30):
        adam.step(ours.sin().sum(), 0.05)
        reference.zero_grad()
        theirs.sin().sum().backward()
        reference.step()
    torch.testing.assert_close(ours, theirs)


def test_units_and_increasing_functions_change_nothing():
    x, y, z = gaussian(200, 2, 0.7)
    moved = estimate(np.exp(x), y * 1e-12, z * [1e12, 1e-12])
    assert moved.value == pytest.approx(estimate(x, y, z).value, abs=1e-3)


@pytest.mark.parametrize("mode", [torch.no_grad, torch.inference_mode])
def test_the_callers_gradient_mode_is_irrelevant(mode):
    data = gaussian(60, 1, 0.7)
    with mode():
        inside = estimate(*data)
    assert inside == estimate(*data)


@pytest.mark.parametrize(("n", "d"), [(12, 1), (30, 100)])
def test_few_rows_show_no_dependence(n, d):
    x, y, z = simulate.draw("unrelated", n, d, rng=0)
    found = estimate(x[:, None], y[:, None], z)
    assert found.value < 3 * found.std_error < np.inf


def test_too_few_rows():
    with pytest.raises(ValueError, match="at least 12 rows, not 11"):
        estimate(*gaussian(11, 1, 0))
