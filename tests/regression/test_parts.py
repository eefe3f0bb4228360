"""The fast routines of the regression, against slow and obvious ones."""

import numpy as np
import pytest
from scipy import stats

from benchmarks.awkward import NULLS
from nnscit.regression.covariates import Covariates
from nnscit.regression.curves import Curves, fit_index
from nnscit.regression.kernel import learn_metric
from nnscit.regression.projection import Projection
from nnscit.regression.search import finish_mean, sketch_mean
from nnscit.regression.span import Span, chi2_score
from nnscit.regression.transform import compress, is_wild, standardise
from nnscit.sample import Variable


def powers(z, _):
    return np.array([z[0], z[0] ** 2, 2 * z[0] - 1, z[1], z[0] * z[1]])  # The third is redundant.


def least_squares_residual(z, target):
    design = np.column_stack([np.ones(len(target)), powers(z, None).T])
    return target - design @ np.linalg.lstsq(design, target)[0]


@pytest.mark.parametrize("m", [5000, 300])
def test_projection_is_least_squares_on_all_rows(m):
    *z, target = np.random.default_rng(0).normal(size=(3, 5000))
    z = np.array(z)
    span = Span(z[:, :m], target[:m])
    assert span.add(powers) == 4
    projection = Projection(span, z)
    assert np.allclose(span.residual, least_squares_residual(z[:, :m], target[:m]))
    assert np.allclose(projection.residual(target), least_squares_residual(z, target), atol=1e-6)
    assert np.allclose(projection.fitted(target, 1), target.mean(), atol=1e-6)
    assert projection.leverage(3).sum() == pytest.approx(3, rel=1e-4)


def test_a_family_is_kept_only_as_far_as_it_pays():
    u, noise = np.random.default_rng(0).normal(size=(2, 1000))
    curves = Curves.over(u)
    kept = [
        Span(u[None], target).offer(lambda z, _: curves(z[0], 40), threshold=3)
        for target in (noise, u**2 + noise, np.sin(5 * u) + noise)
    ]
    assert kept[0] == 0
    assert 2 <= kept[1] < kept[2] < 40


@pytest.mark.parametrize("name", ["precise", "boxes", "two_indices", "many_curves", "counts"])
def test_a_learned_basis_is_orthonormal_and_can_be_recomputed(name):
    rng = np.random.default_rng(0)
    x, _, z = NULLS[name](rng, 1000, 12)
    covariates = Covariates(Variable(z, ("z",) * 12, (False,) * 12))
    search = sketch_mean(standardise(1.0 * x[covariates.order]), covariates)
    finish_mean(search)
    basis = search.span.basis
    assert np.allclose(basis @ basis.T, np.eye(len(basis)), atol=1e-6)
    assert np.allclose(search.span.evaluate(covariates.z[:, :99]), basis[:, :99], atol=1e-3)


def test_slope_is_the_derivative_of_the_curves():
    rng = np.random.default_rng(0)
    u, weights = 3 + 2 * rng.normal(size=50), rng.normal(size=8)
    curves = Curves.over(u)
    numeric = weights @ (curves(u + 0.01, 8) - curves(u - 0.01, 8)) / 0.02
    assert np.allclose(curves.slope(u, weights), numeric, atol=2e-3)


def test_an_index_is_found_from_a_poor_guess():
    rng = np.random.default_rng(0)
    z, truth = rng.normal(size=(10, 1000)), np.full(10, 10**-0.5)
    target = standardise(np.abs(truth @ z) + 0.2 * rng.normal(size=1000))
    guess = truth + 0.25 * np.resize([1, -1], 10)
    found = fit_index(z, guess, target, np.full((1, 1000), 1000**-0.5))[0]
    assert abs(found @ truth) / np.linalg.norm(found) > 0.995


def test_the_metric_shrinks_what_does_not_matter():
    z = np.random.default_rng(0).normal(size=(5, 1000))
    stretch = np.linalg.norm(learn_metric(z, np.eye(5), np.sin(z[1] * z[3])), axis=0)
    assert stretch[[1, 3]].min() > 3 * stretch[[0, 2, 4]].max()


@pytest.mark.parametrize("dof", [1, 5, 100])
def test_chi2_score_follows_the_exact_tail(dof):
    scores = np.array([1.0, 3.0, 8.0])
    assert np.allclose(
        chi2_score(stats.chi2.isf(stats.norm.sf(scores), dof), dof), scores, rtol=0.05
    )


@pytest.mark.parametrize("bend", [np.exp, lambda v: -np.exp(2 * v), lambda v: np.sinh(2 * v)])
def test_compression_undoes_skew_and_heavy_tails(bend):
    normal = np.random.default_rng(0).normal(size=2000)
    assert not is_wild(standardise(normal))
    assert is_wild(standardise(bend(normal)))
    assert abs(np.corrcoef(compress(standardise(bend(normal))), normal)[0, 1]) > 0.99
